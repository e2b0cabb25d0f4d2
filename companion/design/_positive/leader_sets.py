"""Sets of k leaders that stabilize a network, and their convex hull."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from companion.core import Array
from companion.core.graphs import Indices
from companion.design._common.structure import Mask
from companion.design._positive.polyhedron import Polyhedron
from companion.prox.protocols import Indicator


class LeaderSets(Indicator):
    """The x in [0, 1]^n that sum to k, and to at least 1 on each of the disjoint `subsets`.

    Its vertices are exactly the stabilizing sets of k leaders (Dhingra (7.10)).
    """

    def __init__(self, n: int, k: int, subsets: list[Indices]) -> None:
        self._n, self._k, self._subsets = n, k, subsets
        self._members = np.array([np.isin(np.arange(n), subset) for subset in subsets], dtype=float)

    def _prox(self, v: Array, gamma: float) -> Array:
        # A subset's constraint acts as a floor: its own projection onto a sum of 1.
        floor = np.zeros(self._n)
        for subset in self._subsets:
            floor[subset] = _shifted(v[subset], floor[subset], 1)
        return _shifted(v, floor, self._k)

    def best(self, scores: Array) -> Mask:
        """The vertex with the highest score: each subset's best, then the best of the rest."""
        chosen = np.zeros(self._n, dtype=bool)
        chosen[[subset[scores[subset].argmax()] for subset in self._subsets]] = True
        rest = [i for i in np.argsort(-scores, kind="stable") if not chosen[i]]
        chosen[rest[: self._k - len(self._subsets)]] = True
        return chosen

    def vertices(self) -> Iterator[Mask]:
        """Every stabilizing set."""
        for leaders in combinations(range(self._n), self._k):
            chosen = np.zeros(self._n, dtype=bool)
            chosen[list(leaders)] = True
            if (self._members @ chosen).all():
                yield chosen

    def swaps(self, chosen: Mask) -> tuple[Indices, Indices]:
        """The leaders and the followers of all exchanges that keep the network stable."""
        alone = self._members[self._members @ chosen == 1]
        allowed = ~alone.any(axis=0)[:, None] | (alone.T @ alone > 0)
        leaving, joining = np.nonzero(allowed & np.outer(chosen, ~chosen))
        return leaving, joining

    def polyhedron(self) -> Polyhedron:
        """The same set, but that the sum may be below k. More leadership never costs more."""
        G = np.vstack([np.eye(self._n), np.ones(self._n), -self._members])
        return Polyhedron(G, np.r_[np.ones(self._n), self._k, -np.ones(len(self._subsets))])


def _shifted(v: Array, floor: Array, total: float) -> Array:
    """``clip(v - t, floor, 1)`` for the t that gives this total, which is piecewise linear in t."""
    v = v - v.max()
    corners = np.concatenate([v - 1, v - floor])
    order = np.argsort(corners, kind="stable")
    sliding = np.cumsum(np.where(order < len(v), 1, -1))[:-1]
    removed = np.r_[0, np.cumsum(sliding * np.diff(corners[order]))]
    return np.clip(v - np.interp(len(v) - total, removed, corners[order]), floor, 1)
