"""The two ways to ask for the target: as a constraint, or with a penalty for missing it.

Both solve a problem with a convex stage cost. The other costs are sequences of those.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from companion.algorithms.programs.boxed import BoxedProgram
from companion.algorithms.programs.boxed_solvers import Solved, solve_cvxpy
from companion.algorithms.programs.mixed import solve_mixed
from companion.core.checks import Array
from companion.core.driver import drive
from companion.core.errors import InfeasibleError
from companion.core.result import Result
from companion.handsoff import _methods
from companion.handsoff._mcp import check_step, mcp_iterates
from companion.handsoff._reach import reach
from companion.handsoff._segments import Segments
from companion.handsoff._transfer import Transfer
from companion.prox import L1
from companion.prox.protocols import Builtin, Concave

_ADMM_ITERATIONS = 20_000
_UNBOUNDED = 1e100
_ESCAPE = 15.0


class Options(NamedTuple):
    """The settings of `optimal_control` that concern the method."""

    method: str
    gamma: float | None
    tol: float
    max_iter: int | None


class Solution(NamedTuple):
    """The control s = u / u_max in ``result.x``, the multiplier of Phi s = zeta, and x(T) - target.

    The multiplier and the history are in the units of the problem as the user stated it.
    """

    result: Result
    multiplier: Array
    offset: Array


@dataclass
class Constraint:
    """x(T) = target."""

    transfer: Transfer
    options: Options
    lam = 1.0

    def solve(self, segments: Segments, cost: Any = None) -> Solution:
        """The optimum for `segments`. ADMM thresholds by `cost`, which they describe."""
        transfer, (method, gamma, tol, max_iter) = self.transfer, self.options
        equations = transfer.equations
        if equations.unreachable is None and not equations.b.any() and segments.rests_at_zero:
            solved = _methods.at_rest(transfer, method)
        elif method == "admm":
            weight = float(transfer.task.u_max.max()) ** 2 / segments.price
            if isinstance(cost, Concave):
                gamma = gamma or min(0.5, cost._convex_below / weight / 50) or 0.5
                check_step(cost, gamma, weight)
            limit = max_iter or _ADMM_ITERATIONS
            solved = _methods.by_admm(transfer, segments, cost, gamma or 0.5, tol, limit)
        elif method == "cvxpy":
            solved = _methods.by_cvxpy(transfer, segments)
        else:
            solved = _methods.by_costate(transfer, segments, max_iter)
        offset = np.zeros_like(transfer.zeta)
        return _in_user_units(solved, segments, transfer, 1.0, equations.to_orthonormal, offset)


class Penalty:
    """||x(T) - target||^2 beside `lam` times the cost.

    The offset e = x(T) - target joins the variables: Phi s + E e = zeta. Unlike the matrix that
    gives e from s, E stays bounded for an unstable plant.
    """

    def __init__(self, transfer: Transfer, options: Options, lam: float) -> None:
        self.transfer, self.options, self.lam = transfer, options, lam
        to_modes = np.concatenate([group.to_modes for group in transfer.modes])
        self._unit = float(np.linalg.norm(transfer.Phi) / np.linalg.norm(to_modes)) or 1.0
        self._E = -transfer.target_gain()
        both = np.column_stack([transfer.Phi, self._unit * self._E])
        self._to_orthonormal = np.linalg.inv(np.linalg.qr(both.T).R.T)
        self._G, self._H = np.hsplit(self._to_orthonormal @ both, [transfer.Phi.shape[1]])
        self._b = self._to_orthonormal @ transfer.zeta

    def solve(self, segments: Segments, cost: Any = None) -> Solution:
        """The optimum for `segments`. ADMM thresholds by `cost`, which they describe."""
        weight = self.lam
        if not weight or not (segments.c.any() or segments.q.any()):
            # Control is free, so the target is hit if it can be, and else approached.
            with suppress(InfeasibleError):
                hit = Constraint(self.transfer, self.options).solve(segments, cost)
                result = replace(hit.result, history={})
                return hit._replace(result=result, multiplier=0 * hit.multiplier)
            segments = replace(segments, c=0 * segments.c, q=0 * segments.q)
            segments, cost = replace(segments, least=segments.least if weight else 0.0), L1(0)
            weight = weight or 1.0
        program, d = self._program(segments, weight), len(self._b)
        if self.options.method == "admm":
            result, y = self._by_admm(program, segments, cost, weight)
        elif self.options.method == "cvxpy":
            result, y = solve_cvxpy(program)
        else:
            tiebreak = np.append(segments.tiebreak(self.transfer.task.n), np.zeros(d))
            result, y = solve_mixed(program, tiebreak, self.options.max_iter)
        if not result.converged:
            self._refuse_escape()
        solved = replace(result, x=segments.join(result.x[:-d])), y
        offset = self._unit * result.x[-d:]
        return _in_user_units(solved, segments, self.transfer, weight, self._to_orthonormal, offset)

    def _refuse_escape(self) -> None:
        growth = self.transfer.task.eigenvalues.real.max() * self.transfer.T
        if growth > _ESCAPE and not reach(self.transfer).suffices:
            raise InfeasibleError(
                f"The plant is unstable and inputs within u_max cannot hold it: by T = "
                f"{self.transfer.T:g} it has grown by exp({growth:.3g}), which swamps the cost."
            )

    def _program(self, segments: Segments, lam: float) -> BoxedProgram:
        G, b, *control = segments.program(self._G, self._b)
        q = 2 * self._unit**2 / (lam * self.transfer.h * segments.price)
        offset = (np.full(len(b), value) for value in (0.0, q, -_UNBOUNDED, _UNBOUNDED))
        return BoxedProgram(np.column_stack([G, self._H]), b, *map(np.append, control, offset))

    def _by_admm(
        self, program: BoxedProgram, segments: Segments, cost: Builtin, lam: float
    ) -> Solved:
        """Algorithm 1 of the MCP paper, until the conditions for an optimum meet `tol`."""
        transfer, (_, gamma, tol, max_iter) = self.transfer, self.options
        u_max, d = transfer.task.u_max, len(self._b)
        inverse = -np.linalg.inv(self._E)
        Phi, zeta, weight = inverse @ transfer.Phi, inverse @ transfer.zeta, lam * transfer.h
        gamma = gamma or 0.2
        check_step(cost, gamma, weight * float(u_max.max()) ** 2)
        in_units = _methods.InUnits(cost, u_max, 1.0, segments.bounds)
        to_multiplier = np.linalg.inv(self._H.T) * program.q[-1]

        def variables(state: Any) -> Array:
            offset = (Phi @ state.sparse - zeta) / self._unit
            return np.append(segments.split(state.sparse.reshape(-1, len(u_max))), offset)

        def error(state: Any) -> float:
            x = variables(state)
            tangent = _methods.linearized(program, segments, cost, u_max, x)
            return tangent.error(x, to_multiplier @ x[-d:])

        def objective(state: Any) -> float:
            miss = Phi @ state.sparse - zeta
            return (miss @ miss / weight + in_units(state.sparse)) / segments.price

        result, last = drive(
            mcp_iterates(Phi, zeta, weight, in_units, gamma=gamma),
            method="admm",
            tol=tol,
            max_iter=max_iter or _ADMM_ITERATIONS,
            residual=error,
            objective=lambda state: objective(state) - transfer.task.n * segments.least,
            advice='Raise max_iter, change gamma, or use method="auto".',
            warn=False,
        )
        x = variables(last)
        return replace(result, x=x), to_multiplier @ x[-d:]


Terminal = Constraint | Penalty
SignalCost = Callable[[Array], float]


def total_cost(terminal: Terminal, solution: Solution, cost: SignalCost) -> float:
    """The objective of a solution, given the cost of a whole control u."""
    u = solution.result.x * terminal.transfer.task.u_max
    return float(terminal.lam * cost(u) + solution.offset @ solution.offset)


def _in_user_units(
    solved: Solved, segments: Segments, transfer: Transfer, lam: float, rows: Array, offset: Array
) -> Solution:
    (result, y), unit = solved, lam * transfer.h * segments.price
    if "objective" in result.history:
        values = unit * (result.history["objective"] + transfer.task.n * segments.least)
        result = replace(result, history={**result.history, "objective": values})
    return Solution(result, unit * y @ rows, offset)
