"""A boxed program in which some variables have a linear cost and others a quadratic one."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from companion.algorithms.programs.boxed import BoxedProgram, PrimalDual
from companion.algorithms.programs.boxed_solvers import (
    EXACT_TOLERANCE,
    Solved,
    solve_cvxpy,
    solve_dual,
)
from companion.algorithms.programs.dual_newton import dual_newton
from companion.core.checks import Array
from companion.core.driver import drive
from companion.core.vectors import length

_MAX_NEWTON_STEPS = 60


def solve_mixed(program: BoxedProgram, tiebreak: Array, max_iter: int | None = None) -> Solved:
    """Solve by proximal steps, or else by Clarabel; then move the linear variables to a vertex."""
    try:
        result, last = drive(
            proximal_steps(program),
            method="dual Newton",
            tol=EXACT_TOLERANCE / 100,
            max_iter=max_iter or 12,
            residual=lambda state: state.violation,
            objective=lambda state: program.cost(state.x),
            warn=False,
        )
        solved = last.violation <= EXACT_TOLERANCE
    except np.linalg.LinAlgError:
        solved = False
    result, y = (
        (replace(result, converged=True, message=""), last.y) if solved else solve_cvxpy(program)
    )
    if result.converged:
        result = replace(result, x=_vertex(program, result.x, y, tiebreak))
    return result, y


def proximal_steps(program: BoxedProgram) -> Iterator[PrimalDual]:
    """The proximal point method in the linear variables, with steps that grow.

    The proximal term makes every cost strictly convex, so Newton's method solves each step.
    """
    G, b, c, q, lower, upper = program
    linear, x, y = q == 0, np.clip(0.0, lower, upper), np.zeros_like(b)
    stiffness = 1 / (min(1.0, length(b) * np.sqrt(len(c))) or 1.0)
    for k in range(1_000):
        price = np.abs(y @ G)[linear].max(initial=1.0)
        pull = linear * (price * stiffness * max(0.3 / 30**k, 1e-9))
        step = program._replace(c=c - pull * x, q=q + pull)
        for x, y, violation in islice(dual_newton(step, y), _MAX_NEWTON_STEPS):  # noqa: B007, B020
            if violation <= 1e-13:
                break
        yield PrimalDual(x, y, program.error(x, y))


def _vertex(program: BoxedProgram, x: Array, y: Array, tiebreak: Array) -> Array:
    """An optimum with at most d linear variables off their bounds; x, if none is found."""
    G, _, c, q, lower, upper = program
    linear = q == 0
    if np.count_nonzero(linear & (lower < x) & (x < upper)) <= len(G):
        return x
    columns = G[:, linear]
    face = BoxedProgram(columns, columns @ x[linear], *(v[linear] for v in (c, q, lower, upper)))
    found, _ = solve_dual(face, tiebreak[linear])
    vertex = x.copy()
    vertex[linear] = found.x
    as_good = program.error(vertex, y) <= max(2 * program.error(x, y), EXACT_TOLERANCE)
    return vertex if as_good else x
