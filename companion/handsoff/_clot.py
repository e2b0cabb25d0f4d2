"""The CLOT cost, as the elastic-net cost with the right weight."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from companion.core.checks import Array
from companion.core.vectors import length
from companion.handsoff._segments import Segments
from companion.handsoff._terminal import Solution, Terminal, total_cost
from companion.prox import CLOT, ElasticNet

_VANISHING = math.log(1e-12)


def clot_norm(cost: CLOT, u: Array, h: float) -> float:
    """The CLOT norm of a control that is held for steps of length h."""
    return float(cost.l1 * h * np.abs(u).sum() + cost.l2 * math.sqrt(h) * length(u))


def solve_clot(terminal: Terminal, cost: CLOT) -> Solution:
    """Find the r at which the control for ElasticNet(l1, l2 / r) has the L2 norm r.

    The L2 norm is the least value of norm^2 / (2r) + r / 2, which it takes at r = norm. That
    expression is jointly convex, so the root is the global optimum.
    """
    h, u_max = terminal.transfer.h, terminal.transfer.task.u_max
    tried: dict[float, tuple[Solution, float]] = {}

    def solve(l2: float) -> tuple[Solution, float]:
        net = ElasticNet(cost.l1, l2)
        solution = terminal.solve(Segments.of(net._pieces(), u_max), net)
        return solution, math.sqrt(h) * length(solution.result.x * u_max)

    def mismatch(log_r: float) -> float:
        if log_r not in tried:
            solution, norm = solve(cost.l2 / math.exp(log_r))
            tried[log_r] = solution, math.log(norm or 1e-300) - log_r
        return tried[log_r][1]

    # No weight on energy gives the largest norm of all.
    solution, largest = solve(0.0 if cost.l1 or not cost.l2 else 1e-3 * cost.l2 / u_max.max())
    if not largest or not cost.l2:
        return solution
    tol = {"auto": 1e-9, "cvxpy": 1e-6, "admm": terminal.options.tol}[terminal.options.method]
    low = high = math.log(largest)
    while mismatch(high) > tol:
        high += 1.0
    while mismatch(low) < -tol and low > high + _VANISHING:
        low -= max(0.5, high - low)
    if mismatch(low) > 0 > mismatch(high):
        brentq(mismatch, low, high, xtol=max(tol, 1e-12))

    solutions, mismatches = zip(*tried.values())
    solution = solutions[np.abs(mismatches).argmin()]
    if mismatch(low) < -tol:  # r tends to zero: under a terminal penalty, no control is worth it
        solution = tried[low][0]
        solution = solution._replace(result=replace(solution.result, x=0 * solution.result.x + 0.0))
    costs = [total_cost(terminal, each, lambda u: clot_norm(cost, u, h)) for each in solutions]
    history = {"objective": np.array(costs), "residual": np.abs(mismatches)}
    return solution._replace(
        result=replace(solution.result, iterations=len(tried), history=history)
    )
