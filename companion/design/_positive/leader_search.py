"""Improve a set of leaders by swaps, or find the best one by trying all."""

import math
from contextlib import closing

import numpy as np

from companion.core import Array, InputError
from companion.core.driver import with_progress
from companion.core.graphs import Indices
from companion.design._common.structure import Mask
from companion.design._positive.cost import PositiveNorm
from companion.design._positive.leader_sets import LeaderSets

MAX_SETS = 200_000
# A swap must gain more than rounding, or equally good sets would be exchanged for ever.
_GAIN = 1e-10


def count_sets(n: int, k: int) -> int:
    """The number of sets that `exhaustive` would try, if that is within the limit."""
    if (count := math.comb(n, k)) > MAX_SETS:
        raise InputError(
            f"method='exhaustive' can try at most {MAX_SETS:,} sets, but {k} leaders among {n} "
            "nodes give more. Use method='swaps'."
        )
    return count


def exhaustive(f: PositiveNorm, sets: LeaderSets, count: int) -> Mask:
    """The best of all stabilizing sets."""
    with closing(with_progress(sets.vertices(), "leader sets", count)) as candidates:
        return min(candidates, key=lambda chosen: f(chosen.astype(float)))


def has_quick_swaps(f: PositiveNorm) -> bool:
    """Whether the cost is half the trace of an inverse, which a swap changes by rank two."""
    return f.norm == "h2" and np.array_equal(f.system.A, f.system.A.T)


def swapped(f: PositiveNorm, sets: LeaderSets, chosen: Mask, relaxed: Array) -> Mask:
    """Exchange one leader for one follower until no such exchange helps."""
    tangents, nodes = [(relaxed, f(relaxed), f.gradient(relaxed))], np.arange(len(chosen))
    while True:
        x = chosen.astype(float)
        cost, (leaving, joining) = f(x), sets.swaps(chosen)
        if has_quick_swaps(f):
            bounds = _costs_after_swaps(f, x, leaving, joining)
        else:
            # A convex function lies above its tangents, which rules out many swaps unseen.
            bounds = np.max(
                [
                    value + slope @ (x - at) + slope[joining] - slope[leaving]
                    for at, value, slope in [*tangents, (x, cost, f.gradient(x))]
                ],
                axis=0,
            )
        order = [s for s in np.argsort(bounds, kind="stable") if bounds[s] < (1 - _GAIN) * cost]
        trials = (chosen ^ (nodes == leaving[s]) ^ (nodes == joining[s]) for s in order)
        with closing(with_progress(trials, "swaps", len(order))) as candidates:
            better = next(
                (new for new in candidates if f(new.astype(float)) < (1 - _GAIN) * cost), None
            )
        if better is None:
            return chosen
        chosen = better


def _costs_after_swaps(f: PositiveNorm, x: Array, i: Indices, j: Indices) -> Array:
    """Two rank-one updates of the inverse, for all swaps at once (Woodbury's identity)."""
    kappa = -f.system.Fx[0, 0]
    G = np.linalg.inv(-f.system.closed_loop(x))
    S = G @ G
    a, b, c = G[i, i] - 1 / kappa, G[i, j], G[j, j] + 1 / kappa
    return (np.trace(G) - (c * S[i, i] - 2 * b * S[i, j] + a * S[j, j]) / (a * c - b * b)) / 2
