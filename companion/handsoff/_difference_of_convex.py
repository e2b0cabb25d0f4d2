"""Concave costs, by a sequence of weighted L1 problems."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from companion.core.checks import Array
from companion.core.driver import drive
from companion.handsoff._segments import Segments
from companion.handsoff._terminal import Constraint, Solution, Terminal, total_cost
from companion.prox import L1, SquaredL2
from companion.prox.protocols import Concave

_TOLERANCE = 1e-9
_CIRCLING_STEPS = 2000


class Descent(NamedTuple):
    """The control s, the solution that holds it, its cost, and the share that the step saved."""

    x: Array
    solution: Solution
    cost: float
    saving: float


def solve_concave(terminal: Terminal, cost: Concave, u0: Array | None) -> Solution:
    """Descend from `u0`; without it, from the L1 and from the L2 optimum, and keep the better."""
    u_max = terminal.transfer.task.u_max
    # On [-u_max, u_max], the L1 cost with these weights is the convex envelope.
    chord = cost._penalty(u_max) / u_max
    fuel = Segments.of(L1(chord)._pieces(), u_max)
    options = terminal.options
    if options.method == "admm":
        if options.max_iter or not isinstance(terminal, Constraint):
            return terminal.solve(fuel, cost)
        return _circle_and_land(terminal, cost, fuel)
    max_iter = options.max_iter or 100
    terminal.options = options._replace(max_iter=None)

    def descend(s: Array) -> Solution:
        result, last = drive(
            difference_of_convex(terminal, cost, fuel, s),
            method="difference of convex",
            tol=_TOLERANCE,
            max_iter=max_iter,
            residual=lambda state: state.saving,
            objective=lambda state: state.cost,
            advice="Raise max_iter.",
            warn=False,
        )
        message = result.message or last.solution.result.message
        return last.solution._replace(
            result=replace(result, converged=not message, message=message)
        )

    if u0 is not None:
        return descend(u0 / u_max)
    energy = Segments.of(SquaredL2(chord / u_max)._pieces(), u_max)
    first, second = (descend(terminal.solve(start).result.x) for start in (fuel, energy))
    better = second.result.objective < first.result.objective * (1 - _TOLERANCE)
    return second if second.result.converged and (better or not first.result.converged) else first


def _circle_and_land(terminal: Constraint, cost: Concave, fuel: Segments) -> Solution:
    """Under the constraint ADMM tends to circle a local minimum; a descent from there finds it."""
    transfer, options = terminal.transfer, terminal.options
    near = Constraint(transfer, options._replace(max_iter=_CIRCLING_STEPS)).solve(fuel, cost)
    if near.result.converged:
        return near
    exact = Constraint(transfer, options._replace(method="auto"))
    landed = solve_concave(exact, cost, near.result.x * transfer.task.u_max)
    runs = near.result, landed.result
    result = replace(
        landed.result,
        method="admm, then difference of convex",
        iterations=sum(run.iterations for run in runs),
        history={
            key: np.concatenate([run.history[key] for run in runs]) for key in runs[0].history
        },
    )
    return landed._replace(result=result)


def difference_of_convex(
    terminal: Terminal, cost: Concave, fuel: Segments, s: Array
) -> Iterator[Descent]:
    """Replace the cost by its tangent at the latest control, solve, and repeat.

    The cost is concave in the positive and in the negative part of each sample, so the tangent
    lies above it, and a step cannot raise it.
    """
    h, u_max = terminal.transfer.h, terminal.transfer.task.u_max

    def iterates(s: Array) -> Iterator[Descent]:
        previous = math.inf
        while True:
            weighted_l1 = fuel.tangent(cost, s, u_max)
            solution = terminal.solve(weighted_l1)
            s = solution.result.x
            value = total_cost(terminal, solution, lambda u: h * cost._value(u))
            yield Descent(s, solution, value, saving=max(1 - value / previous, 0.0) if value else 0)
            previous = value

    return iterates(s)
