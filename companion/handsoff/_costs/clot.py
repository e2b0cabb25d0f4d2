"""The CLOT cost, as the elastic-net cost with the right weight."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from companion.algorithms.programs.boxed_solvers import EXACT_TOLERANCE, GENERAL_TOLERANCE
from companion.core.vectors import length
from companion.handsoff._model.problem import Problem
from companion.handsoff._model.verify import Options, Plan, objective
from companion.handsoff._solvers.choice import solve_convex
from companion.prox import ElasticNet
from companion.prox.protocols import stage_cost

# A norm below this share of the largest is zero.
_VANISHING = 1e-12
# Without fuel, this share of the weight keeps the first problem from having no cost at all.
_SLIGHT = 1e-3


def solve_clot(problem: Problem, options: Options) -> Plan:
    """Find the r at which the control for ElasticNet(l1, l2 / r) has the L2 norm r.

    The L2 norm is the least value of norm^2 / (2r) + r / 2, which it takes at r = norm. That
    expression is jointly convex, so the root is the global optimum.
    """
    l1, l2 = problem.cost.value(np.ones(1)), problem.cost.norm
    tried: dict[float, tuple[Plan, float]] = {}

    def solve(weight: float) -> tuple[Plan, float]:
        plan = solve_convex(problem.costing(stage_cost(ElasticNet(l1, weight))), options)
        return plan, math.sqrt(problem.horizon.h) * length(plan.s * problem.units)

    def mismatch(log_r: float) -> float:
        if log_r not in tried:
            plan, norm = solve(l2 / math.exp(log_r))
            tried[log_r] = plan, math.log(norm or math.ulp(0)) - log_r
        return tried[log_r][1]

    # No weight on energy gives the largest norm of all.
    plan, largest = solve(0.0 if l1 else _SLIGHT * l2 / problem.units.max())
    if not largest:
        return plan
    tol = {"auto": EXACT_TOLERANCE, "cvxpy": GENERAL_TOLERANCE}.get(options.method, options.tol)
    low = high = math.log(largest)
    while mismatch(high) > tol:
        high += 1.0
    while mismatch(low) < -tol and low > high + math.log(_VANISHING):
        low -= max(0.5, high - low)
    if mismatch(low) > 0 > mismatch(high):
        brentq(mismatch, low, high, xtol=max(tol, _VANISHING))

    plans, mismatches = zip(*tried.values())
    plan = plans[np.abs(mismatches).argmin()]
    if mismatch(low) < -tol:  # r tends to zero: no control is worth its cost
        plan = tried[low][0]._replace(s=np.zeros_like(plan.s))
    costs = [objective(problem, each) for each in plans]
    history = {"objective": np.array(costs), "residual": np.abs(mismatches)}
    return plan._replace(result=replace(plan.result, iterations=len(tried), history=history))
