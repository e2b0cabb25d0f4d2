"""The methods of `optimal_control`. Each returns the control s = u / u_max and a multiplier."""

from dataclasses import replace
from typing import Any

import numpy as np

from companion.algorithms.programs.boxed import BoxedProgram
from companion.algorithms.programs.boxed_solvers import (
    Solved,
    solve_cvxpy,
    solve_dual,
    solve_general,
)
from companion.core.checks import Array
from companion.core.driver import drive
from companion.core.errors import InfeasibleError, InputError
from companion.core.result import Result
from companion.handsoff._admm import admm_iterates
from companion.handsoff._alphabet import lopsided_target
from companion.handsoff._horizon_search import Search
from companion.handsoff._reach import reach
from companion.handsoff._segments import Segments
from companion.handsoff._transfer import Transfer
from companion.prox import Function
from companion.prox.protocols import Builtin, Concave
from companion.systems import is_pathological

# Heavier equations make the u-step nearly a projection on them, which ADMM converges faster with.
_ADMM_EQUATION_WEIGHT = 30.0


def by_costate(transfer: Transfer, segments: Segments, max_iter: int | None) -> Solved:
    """Solve for the d-dimensional multiplier; hand a doubtful case to a general solver."""
    G, b, _, unreachable = transfer.equations
    tiebreak = segments.tiebreak(transfer.task.n)
    if unreachable is None:
        first = segments.program(G, b)
        result, y = solve_dual(first, tiebreak, max_iter)
    if unreachable is not None or not result.converged:
        program = _feasible_program(transfer, segments)
        if not np.array_equal(program.b, first.b):
            result, y = solve_dual(program, tiebreak, max_iter)
        if not result.converged:
            result, y = solve_general(program)
    return replace(result, x=segments.join(result.x)), y


def by_cvxpy(transfer: Transfer, segments: Segments) -> Solved:
    """Solve by CVXPY."""
    result, y = solve_cvxpy(_feasible_program(transfer, segments))
    return replace(result, x=segments.join(result.x)), y


def by_admm(
    transfer: Transfer, segments: Segments, cost: Builtin, gamma: float, tol: float, max_iter: int
) -> Solved:
    """Solve by the textbook's ADMM, until both the equations and the duality gap meet `tol`."""
    program, weight = _feasible_program(transfer, segments), _ADMM_EQUATION_WEIGHT
    G, n, u_max = transfer.equations.G, transfer.task.n, transfer.task.u_max
    b = program.b if segments.base is None else program.b + G @ np.tile(segments.base, n)
    in_units = InUnits(cost, u_max, segments.price, segments.bounds)
    steps = admm_iterates(weight * G, weight * b, in_units, gamma=gamma)

    def error(state: Any) -> float:
        x = segments.split(state.sparse.reshape(-1, len(u_max)))
        return linearized(program, segments, cost, u_max, x).error(x, weight * state.multiplier)

    result, last = drive(
        steps,
        method="admm",
        tol=tol,
        max_iter=max_iter,
        residual=error,
        objective=lambda state: in_units(state.sparse) - n * segments.least,
        advice='Raise max_iter, change gamma, or use method="auto".',
        warn=False,
    )
    return replace(result, x=last.sparse.reshape(-1, len(u_max))), weight * last.multiplier


def linearized(
    program: BoxedProgram, segments: Segments, cost: Builtin, u_max: Array, x: Array
) -> BoxedProgram:
    """The program with a concave cost's slopes at x, which a stationary x solves."""
    if not isinstance(cost, Concave):
        return program
    count = np.count_nonzero(program.q == 0)
    tangent = segments.tangent(cost, segments.join(x[:count]), u_max)
    c = tangent.c.ravel() * (tangent.price / segments.price)
    return program._replace(c=np.append(c, program.c[count:]))


def at_rest(transfer: Transfer, method: str) -> Solved:
    """The zero control, for a plant that drifts to its target."""
    s = np.zeros((transfer.task.n, len(transfer.task.u_max)))
    result = Result(x=s, objective=0.0, converged=True, iterations=0, method=method)
    return result, np.zeros_like(transfer.equations.b)


class InUnits(Function):
    """A stage cost as a function of the flat vector u / u_max, in units of `price`."""

    def __init__(
        self, cost: Builtin, u_max: Array, price: float, bounds: tuple[Array, Array] | None = None
    ) -> None:
        self._cost, self._u_max, self._price, self._bounds = cost, u_max, price, bounds

    def __call__(self, x: Any) -> float:
        return self._cost._value(x.reshape(-1, len(self._u_max)) * self._u_max) / self._price

    def prox(self, v: Any, gamma: float = 1.0) -> Array:
        steps: Any = gamma * self._u_max**2 / self._price
        u = self._cost._prox(v.reshape(-1, len(self._u_max)) * self._u_max, steps)
        s = u / self._u_max
        return (s if self._bounds is None else s.clip(*self._bounds)).ravel()


def _feasible_program(transfer: Transfer, segments: Segments) -> BoxedProgram:
    """The program, with a target on the very edge of the reachable set moved just inside."""
    # What no input can move is out of reach whatever the bounds, and has a cause of its own.
    movable = transfer.equations.unreachable is None
    if movable and segments.bounds is not None and np.any(sum(segments.bounds)):
        return segments.program(transfer.equations.G, lopsided_target(transfer, *segments.bounds))
    found = reach(transfer)
    if not found.suffices:
        raise _out_of_reach(transfer)
    G, b, _, _ = transfer.equations
    return segments.program(G, b * min(1.0, found.factor * (1 - 1e-9)))


def _out_of_reach(transfer: Transfer) -> InfeasibleError:
    """Name the cause, with the minimum time when the horizon is to blame."""
    task, T = transfer.task, transfer.T
    opening = f"The target is out of reach in T = {T:.7g}"
    stuck = transfer.equations.unreachable is not None
    if stuck and is_pathological((task.A, task.B), transfer.h):
        return InfeasibleError(
            f"{opening}: the step h = T/n = {transfer.h:.7g} is a pathological sampling period, "
            "which hides a mode from the inputs. Change n."
        )
    if stuck and task.n * len(task.u_max) < len(task.x0):
        return InfeasibleError(
            f"{opening}: n = {task.n} steps are too few to steer {len(task.x0)} states."
        )
    if np.array_equal(task.x0, task.target):
        return InfeasibleError(f"{opening}: inputs within u_max cannot bring the plant back to x0.")
    try:
        shortest = Search(task).shortest()[0].T
    except InfeasibleError as never:
        return never
    except InputError:  # the search ran into horizons too long to compute on
        return InfeasibleError(f"{opening}, and no horizon was found on which it is within reach.")
    if shortest < T:
        return InfeasibleError(
            f"{opening}, although the minimum time is {shortest:.7g}: either the plant cannot "
            f"stay at the target, or n = {task.n} steps are too coarse for this horizon."
        )
    close = shortest < T * (1 + max(10 / task.n**2, 1e-4))
    grid = f" with n = {task.n} steps; a larger n may shorten it slightly" if close else ""
    return InfeasibleError(f"{opening}: the minimum time is {shortest:.7g}{grid}.")
