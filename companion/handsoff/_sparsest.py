"""The true L0 optimum on the grid, by branch and bound."""

from dataclasses import replace

import numpy as np

from companion.algorithms.programs.boxed_solvers import solve_dual, solve_highs
from companion.core.errors import InputError
from companion.handsoff._methods import _feasible_program
from companion.handsoff._segments import Segments
from companion.handsoff._terminal import Constraint, Solution
from companion.prox import L1

MAX_SAMPLES = 200
_MAX_NODES = 200_000


def solve_sparsest(terminal: Constraint, weight: np.ndarray) -> Solution:
    """The feasible control with the least weighted number of nonzero samples.

    Each sample gets a binary z with abs(s) <= z. HiGHS takes a z of 1e-6 for zero, so its
    support is not believed: the control is solved for again on that support alone.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    transfer, max_nodes = terminal.transfer, terminal.options.max_iter or _MAX_NODES
    n, u_max = transfer.task.n, transfer.task.u_max
    count = n * len(u_max)
    if count > MAX_SAMPLES:
        raise InputError(
            f"With the L0 cost, n times the number of inputs must be at most {MAX_SAMPLES}, got "
            f"{count}: the search is exponential. Lower n, or use the L1 cost."
        )
    fuel = Segments.of(L1(1 / u_max)._pieces(), u_max)
    relaxed = Constraint(transfer, terminal.options._replace(max_iter=None)).solve(fuel)
    if not relaxed.result.x.any():
        return relaxed

    program = _feasible_program(transfer, fuel)
    G, b = transfer.equations.G * np.sqrt(count), program.b * np.sqrt(count)
    # A far-off bound would let a whole control hide within the tolerance on z.
    bound = min(1.0, 1e3 * np.abs(relaxed.result.x).max())
    identity, prices = np.eye(count), np.broadcast_to(weight, (n, len(u_max))).ravel()
    rules = [
        LinearConstraint(np.hstack([G, np.zeros_like(G)]), b / bound, b / bound),
        LinearConstraint(np.block([[identity, -identity], [-identity, -identity]]), ub=0),
    ]
    binary, nodes = np.repeat([0, 1], count), 0
    while nodes < max_nodes:
        found = milp(
            binary * np.tile(prices / (prices.max() or 1.0), 2),
            integrality=binary,
            bounds=Bounds(binary - 1, 1),
            constraints=rules,
            options={"node_limit": max_nodes - nodes, "mip_rel_gap": 0.0},
        )
        if found.x is None:
            break
        nodes += max(found.mip_node_count, max_nodes // 50)
        on = found.x[count:] > 0.5
        allowed = np.tile(on, 2)
        restricted = program._replace(lower=program.lower * allowed, upper=program.upper * allowed)
        result, y = solve_dual(restricted, fuel.tiebreak(n))
        if not result.converged:
            result, y = solve_highs(restricted)
        if result.converged:
            message = "" if found.success else _unproved(max_nodes)
            result = replace(result, x=fuel.join(result.x), iterations=found.mip_node_count)
            return _labelled(relaxed._replace(result=result), message)
        rules.append(LinearConstraint(np.append(np.zeros(count), ~on), lb=1))  # it needs another
    return _labelled(relaxed, _unproved(max_nodes))


def _unproved(max_nodes: int) -> str:
    return (
        f"Branch and bound did not prove within {max_nodes:,} nodes that this control is the "
        "sparsest. Lower n or raise max_iter."
    )


def _labelled(solution: Solution, message: str) -> Solution:
    result = replace(solution.result, method="branch and bound", history={})
    return solution._replace(result=replace(result, converged=not message, message=message))
