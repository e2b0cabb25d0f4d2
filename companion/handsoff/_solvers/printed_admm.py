"""The sources' ADMM, run until its control meets the test for an optimum."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from companion.core import Array, Result
from companion.core.driver import drive
from companion.handsoff._model.problem import Problem
from companion.handsoff._model.verify import MAX_MISS, Claim, Options, optimality_error
from companion.handsoff._solvers.admm import admm_iterates
from companion.handsoff._solvers.mcp import check_step, mcp_iterates

# Heavier equations make the u-step nearly a projection on them, which ADMM converges faster with.
_EQUATION_WEIGHT = 30.0
# Under the constraint, a concave cost needs a step well inside the range where its prox is convex.
_STEP_SHARE = 1 / 50


def by_printed_admm(problem: Problem, options: Options) -> Claim | None:
    """Textbook section 10.4, or with a terminal penalty Algorithm 1 of the MCP paper.

    It accepts what they treat: continuous time, and no state cost.
    """
    if problem.plant.dt or problem.Q is not None:
        return None
    (G, E, b, slack, curvature, _, to_offset, _), cost = problem.equations, problem.cost
    segments, units, n = problem.segments, problem.units, problem.horizon.n
    weight = float(units.max()) ** 2 / segments.price

    def prox(v: Array, gamma: float) -> Array:
        s = cost.prox(v.reshape(n, -1) * units, gamma * units**2 / segments.price) / units
        return (s if cost.levels is None else s.clip(segments.knots[0], segments.knots[-1])).ravel()

    in_units: Any = SimpleNamespace(prox=prox)
    if problem.lam is None:
        gamma = options.gamma or min(0.5, _STEP_SHARE * cost.convex_below / weight) or 0.5
        steps = admm_iterates(_EQUATION_WEIGHT * G, _EQUATION_WEIGHT * b, in_units, gamma=gamma)
    else:
        gamma, inverse, weight = options.gamma or 0.2, np.linalg.inv(E), weight * problem.price
        rows = to_offset @ inverse
        steps = mcp_iterates(rows @ G, rows @ b, problem.price, in_units, gamma=gamma)
    check_step(cost.convex_below, gamma, weight)

    def variables(state: Any) -> tuple[Array, Array, Array]:
        if problem.lam is None:
            return state.sparse.reshape(n, -1), 0 * slack, _EQUATION_WEIGHT * state.multiplier
        e = inverse.dot(b - G.dot(state.sparse))
        return state.sparse.reshape(n, -1), e, e.dot(inverse) * (curvature / problem.price)

    def assess(state: Any) -> tuple[float, float]:
        s, e, y = variables(state)
        effort = cost.value(s * units) / segments.price - segments.least
        return effort + curvature / 2 * e.dot(e) / problem.price, optimality_error(problem, s, e, y)

    result, last = run_splitting(steps, options, assess=assess)
    return Claim(result, *variables(last), options.tol, max(100 * options.tol, MAX_MISS))


def run_splitting(steps: Any, options: Options, **measures: Any) -> tuple[Result, Any]:
    """Drive a splitting method by the caller's settings."""
    limit, advice = (
        options.max_iter or 20_000,
        'Raise max_iter, change gamma, or use method="auto".',
    )
    return drive(steps, options.method, options.tol, limit, advice=advice, **measures)
