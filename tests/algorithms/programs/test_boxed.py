"""The solvers for boxed programs, against a model written directly in CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

from companion.algorithms.programs import boxed_solvers
from companion.algorithms.programs.boxed import BoxedProgram


def random_program(seed, curved):
    """Four orthonormal equations; the share `curved` of the 40 variables has a quadratic cost."""
    rng = np.random.default_rng(seed)
    G, width = np.linalg.qr(rng.normal(size=(40, 4)))[0].T, rng.uniform(0.2, 1, (2, 40))
    b, q = G @ rng.uniform(-width[0], width[1]), rng.uniform(0.1, 1, 40) * (rng.random(40) < curved)
    return BoxedProgram(G, b, rng.normal(size=40), q, -width[0], width[1])


@pytest.mark.parametrize("curved", [0, 0.3, 1])
@pytest.mark.parametrize("seed", range(4))
def test_every_solver_finds_the_optimum_and_the_error_tells_it_from_others(seed, curved):
    G, b, c, q, lower, upper = program = random_program(seed, curved)
    x = cp.Variable(40)
    rules = [G @ x == b, lower <= x, x <= upper]
    best = cp.Problem(cp.Minimize(c @ x + q @ cp.square(x) / 2), rules).solve(cp.CLARABEL)
    answers = [boxed_solvers.solve_dual(program, np.zeros(40)), boxed_solvers.solve_cvxpy(program)]
    for result, y in answers + ([] if curved else [boxed_solvers.solve_highs(program)]):
        assert result.objective == pytest.approx(best, rel=1e-6)
        assert program.error(result.x, y) < 1e-7
        assert program.error(0.99 * result.x, y) > 1e-3
        assert program.error(result.x, y + 1) > 1e-3


@pytest.mark.parametrize("curved", [0, 0.3, 1])
def test_equations_that_the_box_cannot_meet_are_never_solved(curved):
    program = random_program(0, curved)._replace(b=np.full(4, 10.0))
    assert not boxed_solvers.solve_dual(program, np.zeros(40))[0].converged
    assert not boxed_solvers.solve_cvxpy(program)[0].converged
