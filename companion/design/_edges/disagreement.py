"""The cost of disagreement in a noisy consensus network, as a function of added edges."""

import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

from companion.core import Array, InputError
from companion.core.cache import at_last_point
from companion.core.graphs import Network
from companion.design._common.lq_plant import EXACT_STRUCTURE, ClosedLoop, LQPlant

Ends = NDArray[np.intp]


def read_candidates(network: Network, candidates: Any, *, directed: bool) -> Ends:
    """A row (tail, head) of node positions for each candidate edge; by default all of them."""
    if candidates is None:
        everyone = np.ones((network.size, network.size)) - np.eye(network.size)
        return np.argwhere(everyone if directed else np.triu(everyone))
    pairs = list(candidates) if isinstance(candidates, Iterable) else []
    if not pairs or not all(
        isinstance(p, tuple | list | np.ndarray) and len(p) == 2 for p in pairs
    ):
        raise InputError(f"candidates must be pairs of nodes, got {reprlib.repr(candidates)}.")
    ends = np.array([[network.index("candidates", node) for node in pair] for pair in pairs])
    if (loops := ends[:, 0] == ends[:, 1]).any():
        raise InputError(f"candidates must join different nodes, got {pairs[loops.argmax()]!r}.")
    if len(np.unique(ends if directed else np.sort(ends), axis=0)) < len(ends):
        raise InputError("candidates must not list an edge twice.")
    return ends


def disagreements(nodes: int) -> Array:
    """V: orthonormal columns that span the vectors of zero mean."""
    return np.array(helmert(nodes).T)


class Balancer:
    """The projection onto the edge weights with as much into each node as out of it.

    They form a subspace, whose dimension is the number of independent `cycles`.
    """

    def __init__(self, ends: Ends, nodes: int) -> None:
        (self._tails, self._heads), self._nodes = ends.T, nodes
        links = np.zeros((nodes, nodes))
        links[self._tails, self._heads] = 1
        links += links.T
        laplacian = np.diag(links.sum(axis=1)) - links
        self._inverse = np.linalg.pinv(laplacian, EXACT_STRUCTURE, hermitian=True)
        self.cycles = len(ends) - round(np.vdot(self._inverse, laplacian))

    def __call__(self, w: Array) -> Array:
        """The nearest balanced weights."""
        excess = np.bincount(self._heads, w, self._nodes) - np.bincount(self._tails, w, self._nodes)
        potential = self._inverse @ excess
        return w - potential[self._heads] + potential[self._tails]


class ConsensusCost:
    """The squared H2 norm of Dhingra (2.12), in the weights of the candidate edges."""

    def __init__(self, laplacian: Array, ends: Ends, R: float) -> None:
        self._tails, self._heads = ends.T
        self._V = V = disagreements(len(laplacian))
        identity = np.eye(len(V) - 1)
        self._plant = LQPlant(-V.T @ laplacian @ V, V.T, identity, R * np.eye(len(V)), identity)

    def __call__(self, w: Array) -> float:
        """The cost; infinite unless the disagreement dies out."""
        return self.at(w)[1].cost

    def gradient(self, w: Array) -> Array:
        """The gradient (Dhingra, Lemma 2.4.1)."""
        G = self._plant.gradient(*self.at(w)) @ self._V.T
        return G[self._heads, self._heads] - G[self._heads, self._tails]

    @at_last_point
    def at(self, w: Array) -> tuple[Array, ClosedLoop]:
        """The gain, which is the Laplacian of the new edges times V, and its closed loop."""
        added = np.zeros((len(self._V), len(self._V)))
        added[self._heads, self._tails] = w
        K = added.sum(axis=1, keepdims=True) * self._V - added @ self._V
        return K, self._plant.loop(K)
