"""Solve a convex problem: try the back ends that accept it until one's answer is verified."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from companion.core import BreakdownError, InfeasibleError, InputError
from companion.core.result import outcome
from companion.handsoff._model.equations import REACHED
from companion.handsoff._model.infeasible import out_of_reach, refuse_escape
from companion.handsoff._model.problem import MAX_MOVES, Problem
from companion.handsoff._model.reach import reach
from companion.handsoff._model.verify import Options, Plan, simulated, verify
from companion.handsoff._solvers.condensed import by_active_set, by_splitting
from companion.handsoff._solvers.printed_admm import by_printed_admm
from companion.handsoff._solvers.program import by_clarabel, by_costate, by_highs
from companion.prox.protocols import StageCost

# With a state cost and more moves than this, a cold active-set method is slower than Clarabel.
_MANY_MOVES = 400
# From a good guess few steps are needed, and each may take a large dense solve.
_CROSSOVER_STEPS = 200


def solve_convex(problem: Problem, options: Options) -> Plan:
    """The optimum for the problem's segments, or else the plan that came nearest to it."""
    segments, equations = problem.segments, problem.equations
    if problem.lam is not None and not (problem.lam and np.any(segments.variables[:2])):
        # Control is free, so the target is hit if it can be, and else approached.
        with suppress(InfeasibleError, BreakdownError):
            if problem.Q is None:
                hit = solve_convex(problem.but(lam=None), options._replace(explain=False))
                return hit._replace(result=replace(hit.result, history={}), multiplier=0 * hit.x[0])
        free = StageCost(lambda u: 0.0, lambda v, gamma: v, levels=problem.cost.levels)
        problem = problem.but(cost=free, segments=segments.with_cost(0 * segments.slopes, 0.0))
    consistent, way = equations.unmet is None, equations.b if problem.Q is None else problem.ends
    if consistent and not (segments.shift or np.count_nonzero(way)):
        method = "active set" if problem.plant.dt and options.method == "auto" else options.method
        return simulated(problem, outcome(np.zeros(equations.G.shape[1]), 0.0, method))

    attempts, plans = _attempts(problem, options), []
    # The default methods are quick to fail, and most targets are within reach.
    if consistent and options.method == "auto":
        plans.append(next(attempts))
    if not (plans and plans[0].result.converged) and problem.lam is None:
        with suppress(*[BreakdownError] if consistent else []):  # a back end may still succeed
            inside = _within_reach(problem, options.explain)
            attempts = attempts if inside is problem else _attempts(inside, options)
    while not (plans and plans[-1].result.converged) and (plan := next(attempts, None)):
        plans.append(plan)
    if not plans:
        raise InputError(
            f"With Q or in discrete time, method={options.method!r} needs a convex cost, no lam, "
            f'and n times the number of inputs at most {MAX_MOVES:,}. Use method="auto".'
        )
    if plans[-1].result.converged:
        return plans[-1]
    refuse_escape(problem)
    return min(reversed(plans), key=lambda plan: np.nan_to_num(plan.error, nan=np.inf))


def _attempts(problem: Problem, options: Options) -> Iterator[Plan]:
    """The verified answers of the back ends. Each answer is the guess for the next."""
    auto, condensed = options.method == "auto", problem.Q is not None or problem.plant.dt
    order: list[Any] = [by_clarabel, by_clarabel]  # the second is scaled by the first
    if auto:
        many = problem.equations.G.shape[1] > _MANY_MOVES
        slow = problem.Q is not None and many and not options.guess
        order = [by_active_set] * bool(condensed and not slow) + [by_costate, by_highs, *order]
    elif options.method != "cvxpy":
        order = [by_splitting if condensed else by_printed_admm]
    for back_end in order:
        if claim := back_end(problem, options):
            plan = verify(problem, claim)
            yield _crossover(problem, plan) if auto and back_end is by_clarabel else plan
            options = options._replace(guess=(plan.s, plan.w))


def _crossover(problem: Problem, interior: Plan) -> Plan:
    """From an interior point to exact zeros: guess the active set, and let that method finish."""
    step, curvature = np.abs(interior.s).max(), problem.segments.curvature
    pushed = interior.s + step * (interior.w / problem.price - curvature * interior.s)
    guess = problem.segments.threshold(pushed, step), interior.w
    claim = by_active_set(problem, Options(max_iter=_CROSSOVER_STEPS, guess=guess))
    return exact if claim and (exact := verify(problem, claim)).result.converged else interior


def _within_reach(problem: Problem, explain: bool) -> Problem:
    """The problem with a target on the very edge moved just inside; an error if it is outside."""
    if not (found := reach(inside := problem.doubted(1.0))).suffices:
        raise out_of_reach(problem, found.factor) if explain else InfeasibleError()
    # A solver uses up its slack, so it gets no more than the target needs.
    for doubt in (0.1, 0.01, 0.001, 0.0) if len(inside.equations.slack) else ():
        if not (tighter := reach(stricter := problem.doubted(doubt))).suffices:
            break
        found, inside = tighter, stricter
    if (share := found.factor * (1 - REACHED / 10)) < 1:
        b = found.centre + share * (inside.equations.b - found.centre)
        return inside.but(equations=inside.equations._replace(b=b))
    return problem if np.array_equal(inside.equations.slack, problem.equations.slack) else inside
