"""Ways to solve a boxed program. None is believed: the caller tests each answer."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from companion.algorithms.programs.boxed import BoxedProgram
from companion.algorithms.programs.dual_newton import NEWTON_TOLERANCE, dual_newton, proximal_steps
from companion.algorithms.programs.dual_simplex import VERTEX_TOLERANCE, dual_simplex
from companion.core import Array, conic
from companion.core.driver import drive
from companion.core.result import Result, outcome
from companion.core.vectors import dot, length

Solved = tuple[Result, Array]  # the result and the multiplier y

# The relative errors to expect of the dual methods, and of a general solver.
EXACT_TOLERANCE = 1e-9
GENERAL_TOLERANCE = 1e-6
# A bound this many times beyond the solution only spoils a general solver's conditioning.
_FAR = 1e4
# With curvatures this far apart, one run of Newton's method loses the smaller.
_NEARLY_LINEAR = 1e-4


def solve_dual(program: BoxedProgram, tiebreak: Array, max_iter: int | None = None) -> Solved:
    """Solve for the multiplier: by the simplex method if q = 0, and otherwise by Newton's."""
    method, mixed = "dual Newton", program.q.min() < _NEARLY_LINEAR * program.q.max()
    cost: Any = program.cost
    if mixed:
        tol, iterates = EXACT_TOLERANCE / 100, proximal_steps(program)
    elif program.q[0]:
        tol, iterates = NEWTON_TOLERANCE, dual_newton(program, _first_multiplier(program))
    else:
        method, tol, iterates = "dual simplex", VERTEX_TOLERANCE, dual_simplex(program, tiebreak)
        cost = partial(dot, program.c)
    try:
        limit = max_iter or 200 + 50 * len(program.b)
        result, last = drive(iterates, method, tol, limit, objective=lambda state: cost(state.x))
    except np.linalg.LinAlgError:
        return _failure(program, method, f"{method} met a singular matrix.")
    if mixed and last.residual <= EXACT_TOLERANCE:
        x = _vertex(program, last.x, last.y, tiebreak)
        result = replace(result, x=x, converged=True, message="")
    return result, last.y


def _vertex(program: BoxedProgram, x: Array, y: Array, tiebreak: Array) -> Array:
    """An optimum with at most d linear variables off their bounds; x, if none is found."""
    (G, _, *variables), linear, vertex = program, program.q == 0, x.copy()
    if np.count_nonzero(linear & (program.lower < x) & (x < program.upper)) <= len(G):
        return x
    face = BoxedProgram(G[:, linear], G[:, linear] @ x[linear], *(v[linear] for v in variables))
    vertex[linear] = solve_dual(face, tiebreak[linear])[0].x
    return vertex if program.error(vertex, y) <= EXACT_TOLERANCE else x


def linear_attempts(program: BoxedProgram, tiebreak: Array) -> Iterator[tuple[Any, Array, float]]:
    """The answer of the simplex method and then that of HiGHS, each with the error to expect."""
    yield *solve_dual(program, tiebreak), EXACT_TOLERANCE
    yield *solve_highs(program), GENERAL_TOLERANCE


def _first_multiplier(program: BoxedProgram) -> Array:
    """The multiple of b that pays the marginal cost of the least-norm solution."""
    x = program.b @ program.G
    squared_length = dot(x, x)
    linear = dot(np.abs(program.c), np.abs(x)) / squared_length if squared_length else 0.0
    return (program.q.mean() + linear) * program.b


def solve_highs(program: BoxedProgram, units: Array | None = None) -> Solved:
    """Solve a program with q = 0 by HiGHS, which returns a vertex. `units` are the sizes of x."""
    (G, b, c, _, *bounds), units, y_units = _equilibrated(program, units)
    options = {f"{side}_feasibility_tolerance": EXACT_TOLERANCE for side in ("primal", "dual")}
    found = linprog(
        c, A_eq=G, b_eq=b, bounds=np.column_stack(bounds), options=options | {"presolve": False}
    )
    if found.x is None:
        return _failure(program, "HiGHS", f"HiGHS found no solution: {found.message}")
    return _answer(program, "HiGHS", found.x * units, found.nit), found.eqlin.marginals * y_units


def solve_cvxpy(program: BoxedProgram, units: Array | None = None) -> Solved:
    """Solve through CVXPY with Clarabel, an interior-point method. `units` are the sizes of x."""
    import cvxpy as cp

    (G, b, c, q, lower, upper), units, y_units = _equilibrated(program, units)
    x, limits = cp.Variable(len(c)), np.append(-lower, upper)
    cost = c @ x + cp.quad_form(x, sparse.diags_array(q / 2), assume_PSD=True) if q.any() else c @ x
    sides = sparse.diags_array([-1.0, 1.0], offsets=[0, -len(c)], shape=(len(limits), len(c)))
    equations, bounds = G @ x == b, sides.tocsr()[limits < np.inf] @ x <= limits[limits < np.inf]
    problem = cp.Problem(cp.Minimize(cost), [equations, bounds])
    attempt = conic.solve(problem, **conic.tolerances(EXACT_TOLERANCE / 10))
    if attempt.failure:
        return _failure(program, "cvxpy", attempt.failure)
    result = _answer(program, "cvxpy", x.value * units, attempt.iterations)
    return result, -equations.dual_value * y_units


def _equilibrated(program: BoxedProgram, units: Any) -> tuple[BoxedProgram, Array, Array]:
    """For absolute tolerances: x, G and the costs all near one, and the units of that x and y."""
    G, b, c, q, lower, upper = program
    if units is None:
        units = min(1.0, length(b) * len(c) ** 0.5) or 1.0
    units = np.minimum(units, np.where(upper > lower, upper - lower, np.inf))
    G = G * units
    rows = abs(G).sum(axis=1) / np.maximum((G != 0).sum(axis=1), 1)
    rows[rows == 0] = 1.0
    price = np.max((np.abs(c) + q * units) * units) or 1.0
    bounds = (np.where(np.isinf(x), x, np.clip(x / units, -_FAR, _FAR)) for x in (lower, upper))
    G, c, q = G * (1 / rows[:, None]), c * units / price, q * units * (units / price)
    return BoxedProgram(G, b / rows, c, q, *bounds), units, price / rows


def _answer(program: BoxedProgram, method: str, x: Array, iterations: int) -> Result:
    x = np.clip(x, program.lower, program.upper)
    return outcome(x, program.cost(x), method, iterations)


def _failure(program: BoxedProgram, method: str, message: str) -> Solved:
    x = np.clip(0.0, program.lower, program.upper)
    return outcome(x, np.nan, method, message=message), np.zeros(len(program.b))
