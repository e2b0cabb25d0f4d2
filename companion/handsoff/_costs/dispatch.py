"""Solve a problem by what its cost offers, and report the plan."""

import numpy as np

from companion.core import Array
from companion.core.result import extended
from companion.handsoff._costs.clot import solve_clot
from companion.handsoff._costs.concave import solve_concave
from companion.handsoff._costs.sparsest import solve_sparsest
from companion.handsoff._model.modes import DUST
from companion.handsoff._model.problem import Problem
from companion.handsoff._model.verify import Options, Plan, objective
from companion.handsoff._result import ControlResult
from companion.handsoff._solvers.choice import solve_convex


def solve(problem: Problem, options: Options) -> Plan:
    """The optimal plan; for a concave cost, a local one."""
    if problem.cost.pieces:
        return (solve_clot if problem.cost.norm else solve_convex)(problem, options)
    return (solve_concave if problem.cost.slope else solve_sparsest)(problem, options)


def control(problem: Problem, plan: Plan) -> Array:
    """The control u, with the values that only rounding keeps from a level put exactly on it."""
    u, levels = plan.s * problem.units + 0.0, problem.cost.levels
    if levels is None:
        return u
    nearest = levels[np.searchsorted((levels[:-1] + levels[1:]) / 2, u)]
    return np.where(np.abs(u - nearest) <= DUST * np.abs(levels).max(), nearest, u)


def describe(problem: Problem, plan: Plan) -> ControlResult:
    """The plan in the caller's units."""
    horizon, x, p = problem.horizon, plan.x + problem.origin, plan.costate
    t = np.arange(len(x)) * (horizon.T / horizon.n)
    x[0], t[-1] = problem.x0, horizon.T
    if p is None:
        p = horizon.adjoint(plan.multiplier, np.zeros(x.shape))[0]
    elif problem.Q is not None:
        p[0] += problem.Q.dot(x[0] - problem.target) * (2 * horizon.h)
        if not problem.plant.dt:  # the trapezoidal rule gives half of a sample to the step before
            p -= horizon.h * (x - problem.target).dot(problem.Q)
    fields = {"t": t, "u": control(problem, plan), "x": x, "costate": p, "T": float(horizon.T)}
    total, local = objective(problem, plan), bool(problem.cost.slope)
    return extended(plan.result, ControlResult, objective=total, local=local, **fields)
