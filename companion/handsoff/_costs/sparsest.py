"""The true L0 optimum on the grid.

A discrete-time plant needs few moves, so supports are tried in order of size (textbook (7.82)).
A bounded control in continuous time is on for many samples, which takes branch and bound.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from companion.algorithms.programs.boxed import BoxedProgram
from companion.algorithms.programs.boxed_solvers import EXACT_TOLERANCE, linear_attempts
from companion.core import Array, InputError
from companion.core.linear import truncated_svd
from companion.core.result import Result, outcome
from companion.core.vectors import length
from companion.handsoff._model.problem import Problem
from companion.handsoff._model.verify import Options, Plan, simulated
from companion.handsoff._solvers.choice import solve_convex

MAX_SAMPLES = 200
MAX_NODES = MAX_SUPPORTS = 200_000
_BATCH = 5000
# Columns that are independent by less than this count as dependent.
_RANK_TOLERANCE = 1e-12


def solve_sparsest(problem: Problem, options: Options) -> Plan:
    """The feasible control with the least weighted number of nonzero samples."""
    if options.method != "auto" or problem.lam is not None or problem.Q is not None:
        raise InputError('The L0 cost needs method="auto", the terminal constraint, and no Q.')
    G, search = (
        problem.equations.G,
        problem.plant.dt and not np.array(problem.cost.count_weight).ndim,
    )
    if not search and (G.shape[1] > MAX_SAMPLES or not problem.bounded):
        raise InputError(
            f"This L0 cost needs u_max, and n times the number of inputs at most {MAX_SAMPLES}, "
            f"got {G.shape[1]}: the search is exponential. Lower n, or use the L1 cost."
        )
    if not (known := (relaxed := solve_convex(problem, Options())).s.ravel()).any():
        return relaxed
    # The L1 control's own end point is within reach, even on the very edge of the reachable set.
    problem = problem.but(equations=problem.equations._replace(b=G @ known))
    result = _search(problem, known) if search else _branch_and_bound(problem, known, options)
    plan = simulated(problem, result)
    return plan if problem.plant.dt else plan._replace(multiplier=relaxed.multiplier)


def _on_support(problem: Problem, on: np.ndarray) -> Array | None:
    """The control of least fuel that is zero off a support, or None if none was found."""
    (G, _, b, *_), segments, both = problem.equations, problem.segments, np.tile(on, 2)
    U, gains, rows = truncated_svd(G * on, _RANK_TOLERANCE)
    if length(b - U @ (b @ U)) <= EXACT_TOLERANCE * length(b):
        variables = np.multiply(segments.variables, both)
        program = BoxedProgram(np.tile(rows, 2), b @ U / gains, *variables)
        for result, y, tol in linear_attempts(program, segments.tiebreak()):
            if program.error(result.x, y) <= tol:
                return segments.join(result.x).ravel()
    return None


def _search(problem: Problem, known: Array) -> Result:
    """A sparsest control. The feasible one that is `known` stays unless a sparser one exists."""
    known = np.where(np.abs(known) > EXACT_TOLERANCE * np.abs(known).max(), known, 0.0)
    bounds = np.tile(problem.segments.knots[-1, 0], problem.segments.n)
    tried, count = 0, len(known)
    for k in range(1, np.count_nonzero(known)):
        tried += math.comb(count, k)
        if tried > MAX_SUPPORTS:
            raise InputError(
                f"n is too long for an exact search: {k} moves among {count} take it past "
                f"{MAX_SUPPORTS:,} supports. Shorten the horizon, or use cost=prox.L1()."
            )
        for support, values in _candidates(problem.equations.G, problem.equations.b, bounds, k):
            s: Any = np.zeros(count)
            s[support] = values
            if np.any(np.abs(s) > bounds * (1 + EXACT_TOLERANCE)):
                # The solution of least norm breaks a bound, but another one may not.
                s = _on_support(problem, np.isin(np.arange(count), support))
            if s is not None:
                return outcome(s, np.nan, "exhaustive search", tried)
    return outcome(known, np.nan, "exhaustive search", tried)


def _candidates(G: Array, b: Array, bounds: Array, k: int) -> Iterator[tuple[Any, Array]]:
    """The supports of size k that quick tests cannot rule out, with their least-norm solutions."""
    supports = combinations(range(G.shape[1]), k)
    while len(batch := np.array(list(islice(supports, _BATCH)))):
        blocks = G.T[batch].swapaxes(1, 2)
        values = np.linalg.pinv(blocks, _RANK_TOLERANCE) @ b
        misses = np.einsum("sdk,sk->sd", blocks, values) - b
        possible = np.linalg.norm(misses, axis=1) <= EXACT_TOLERANCE * length(b)
        if np.isfinite(bounds).all():
            # Any solution s has values's = values'values, which bounded entries must allow.
            most = np.sum(np.abs(values) * bounds[batch], axis=1)
            possible &= np.sum(values**2, axis=1) <= most * (1 + EXACT_TOLERANCE)
        yield from zip(batch[possible], values[possible])


def _branch_and_bound(problem: Problem, known: Array, options: Options) -> Result:
    """Each sample gets a binary z, which must be 1 for the sample to be on.

    HiGHS takes a z of 1e-6 for zero, so its support is not believed: the control is solved for
    again on that support alone.
    """
    count, n, max_nodes = len(known), problem.segments.n, options.max_iter or MAX_NODES
    # A far-off bound would let a whole control hide within the tolerance on z.
    bounds = np.minimum(np.tile(problem.segments.knots[-1, 0], n), 1e3 * np.abs(known).max())
    G, b = problem.equations.G * bounds / bounds.max(), problem.equations.b / bounds.max()
    identity, prices = np.eye(count), np.resize(np.array(problem.cost.count_weight), count)
    rules = [
        LinearConstraint(np.hstack([G, np.zeros_like(G)]), b, b),
        LinearConstraint(np.block([[identity, -identity], [-identity, -identity]]), ub=0),
    ]
    unproved = (
        f"Branch and bound did not prove within {max_nodes:,} nodes that this control is the "
        "sparsest. Lower n or raise max_iter."
    )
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
        if (s := _on_support(problem, on)) is not None:
            message = "" if found.success else unproved
            return outcome(s, found.fun, "branch and bound", found.mip_node_count, message)
        rules.append(LinearConstraint(np.append(np.zeros(count), ~on), lb=1))  # it needs another
    return outcome(known, np.nan, "branch and bound", nodes, unproved)
