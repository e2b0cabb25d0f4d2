"""Concave costs, by a sequence of weighted L1 problems (difference-of-convex iterations)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from companion.algorithms.programs.boxed_solvers import EXACT_TOLERANCE
from companion.core import Array, InputError
from companion.core.driver import drive
from companion.core.result import failed
from companion.handsoff._model.problem import Problem
from companion.handsoff._model.segments import FUEL
from companion.handsoff._model.verify import Options, Plan, objective
from companion.handsoff._solvers.choice import solve_convex
from companion.prox.protocols import Pieces

_MAX_DESCENTS = 100
_ADMM_STEPS = 2000


class Descent(NamedTuple):
    """The control s, the plan that holds it, its cost, and the share that the step saved."""

    x: Array
    plan: Plan
    objective: float
    residual: float


def solve_concave(problem: Problem, options: Options) -> Plan:
    """Descend from the guess; else from the L1 and from the L2 optimum, and keep the better."""
    if options.method == "cvxpy":
        raise InputError('method="cvxpy" needs a convex cost, and this is not one. Use "auto".')
    if options.method != "auto":
        return _admm_then_descent(problem, options)

    def descend(s: Array) -> Plan:
        steps, method = difference_of_convex(problem, s), "difference of convex"
        limit = options.max_iter or _MAX_DESCENTS
        result, last = drive(steps, method, EXACT_TOLERANCE, limit, advice="Raise max_iter.")
        return last.plan._replace(result=failed(result, result.message or last.plan.result.message))

    if options.guess:
        return descend(options.guess[0])
    curvature = 2 * problem.segments.slopes[1, 0] * problem.segments.price / problem.units**2
    energy = problem.costing(FUEL._replace(pieces=Pieces((), (0.0,), curvature)))
    first, second = (
        descend(solve_convex(p, Options()).s) for p in (problem.but(cost=FUEL), energy)
    )
    better = second.result.objective < first.result.objective * (1 - EXACT_TOLERANCE)
    return second if second.result.converged and (better or not first.result.converged) else first


def _admm_then_descent(problem: Problem, options: Options) -> Plan:
    """Under the constraint ADMM tends to circle a local minimum; a descent from there finds it."""
    if options.max_iter or problem.lam is not None:
        return solve_convex(problem, options)
    if (near := solve_convex(problem, options._replace(max_iter=_ADMM_STEPS))).result.converged:
        return near
    final = solve_concave(problem, Options(guess=(near.s, near.w)))
    runs = near.result, final.result
    history = {key: np.concatenate([run.history[key] for run in runs]) for key in runs[0].history}
    method, count = "admm, then difference of convex", sum(run.iterations for run in runs)
    return final._replace(result=replace(runs[1], method=method, iterations=count, history=history))


def difference_of_convex(problem: Problem, s: Array) -> Iterator[Descent]:
    """Replace the cost by its tangent at the latest control, solve, and repeat.

    The cost is concave in the positive and in the negative part of each sample, so the tangent
    lies above it, and a step cannot raise it.
    """
    previous, guess, convex = math.inf, None, problem
    while True:
        weighted_l1 = problem.segments.tangent(problem.cost.slope, s, problem.units)
        convex = convex.but(cost=FUEL, segments=weighted_l1)
        plan = solve_convex(convex, Options(guess=guess))
        s, guess, value = plan.s, (plan.s, plan.w), objective(problem, plan)
        yield Descent(s, plan, value, max(1 - value / previous, 0.0) if value else 0)
        previous = value
