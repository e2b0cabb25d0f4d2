"""Edge weights for the fastest mixing, on at most k edges."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

from companion.core import Array, Graph, InfeasibleError, InputError, checks, graphs
from companion.core.driver import warned
from companion.core.result import extended
from companion.design._lmi.greedy import LMIResult, read_method, relative_distance, search
from companion.design._lmi.lmi_set import Searchable
from companion.design._lmi.mixing_sdp import lightest, nearest

_MAX_EDGES = 3000
# Weights below this share of the largest are what an interior-point method leaves of a zero.
_DUST = 1e-7


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Mixing(LMIResult):
    """Weights for the edges of a graph. ``objective`` is the algebraic connectivity they give.

    Attributes
    ----------
    weights : dict
        The weight of every edge, keyed as in ``graph.edges``; exactly zero for one that is
        dropped. They sum to 1. ``x`` holds the same numbers as an array.
    optimum : float
        The highest connectivity when every edge may be used.
    """

    weights: dict[tuple[Hashable, Hashable], float]
    optimum: float

    @property
    def loss(self) -> float:
        """How far the connectivity is below `optimum`, in per cent."""
        return 100 * (1 - self.objective / self.optimum)

    def _solution_rows(self) -> dict[str, str]:
        return {
            "edges": f"{np.count_nonzero(self.x)} of {self.x.size} kept",
            "loss": f"{max(round(self.loss, 6), 0):.3g}% below the optimum {self.optimum:.7g}",
            "check": super()._solution_rows()["check"],
        }


def fastest_mixing(
    graph: Graph,
    k: int | None = None,
    *,
    method: str = "auto",
    tol: float = 1e-5,
    polish: bool = True,
    max_iter: int = 30,
    keep_iterates: bool = False,
) -> Mixing:
    r"""Weights on at most k edges of a graph that make it mix as fast as all its edges can.

    .. math:: \lambda_2^* = \max \{\lambda_2(L(w)) : w \ge 0,\ \textstyle\sum_e w_e = 1\}

    Here :math:`\lambda_2` is the second smallest eigenvalue of the Laplacian (greedy LMI paper
    (2)). From the maximiser, the iterative greedy LMI looks for a k-sparse w with
    :math:`\lambda_2 \ge (1 - \text{tol}) \lambda_2^*`.

    Parameters
    ----------
    graph : networkx.Graph
        Undirected and connected, with at most 3,000 edges. Its own weights are ignored.
    k : int, optional
        The most edges to keep; all by default.
    method : {"auto", "dykstra", "alternating-projection"}
        As for `greedy_lmi`.
    tol : float
        The share of the connectivity that may be given up, from 1e-7 to below 1.
    polish : bool
        Give each new choice of edges its best weights, first swapping in edges to connect it.
    max_iter : int
    keep_iterates : bool
        As for `greedy_lmi`.

    Returns
    -------
    Mixing
        ``converged`` says that the eigenvalues of the exactly sparse weights meet the bound. If
        they do not, the weights are the best that were found, and ``loss`` says how good.

    Raises
    ------
    InfeasibleError
        If k edges cannot connect the graph.

    Examples
    --------
    >>> import networkx as nx
    >>> found = fastest_mixing(nx.karate_club_graph(), k=62)
    >>> found.converged, round(found.objective, 8)
    (True, 0.01186964)
    """
    net = graphs.network("graph", graph, weight=None, undirected=True, connected=True, min_nodes=2)
    edges = checks.whole("The number of edges of graph", len(net.weights), maximum=_MAX_EDGES)
    k = edges if k is None else checks.whole("k", k, minimum=0, maximum=edges)
    if not 1e-7 <= (tol := checks.number("tol", tol)) < 1:
        raise InputError(f"tol must be from 1e-7 to below 1, got {tol:g}.")
    method, max_iter = read_method(method), checks.whole("max_iter", max_iter)
    if k < net.size - 1:
        raise InfeasibleError(
            f"k = {k} edges cannot connect {net.size} nodes: that takes {net.size - 1}."
        )

    region = _FastMixing(net, tol)
    found, checked = search(region, k, region.fastest, method, polish, max_iter, keep_iterates)
    w = max(map(_normalised, checked), key=region.connectivity)
    found = replace(found, x=w, objective=region.connectivity(w))
    if not found.feasible:
        message = (
            f"The best {k} edges found in {found.iterations} iterations lose "
            f"{1 - found.objective / region.optimum:.3g} of the connectivity, above tol = {tol:g}. "
            "Raise k, tol or max_iter."
        )
        found = replace(found, gap=relative_distance(w, region._prox(w, 1.0)), message=message)
    return extended(warned(found), Mixing, weights=net.by_edge(w), optimum=region.optimum)


def _normalised(x: Array) -> Array:
    return np.maximum(x, 0) / np.maximum(x, 0).sum()


class _FastMixing(Searchable):
    """The weights within `tol` of the best connectivity."""

    def __init__(self, net: graphs.Network, tol: float) -> None:
        # Helmert's rows are a basis of the vectors that sum to zero, where L has no zero mode.
        self._net, self._E = net, helmert(net.size) @ net.incidence()
        self._tol, self.shape = tol, net.weights.shape
        self.fastest = self._fastest_on(np.ones(self.shape, dtype=bool))
        self.optimum = self.connectivity(self.fastest)

    def connectivity(self, w: Array) -> float:
        return max(float(np.linalg.eigvalsh(self._net.laplacian(w))[1]), 0.0)

    def _prox(self, v: Array, gamma: float) -> Array:
        # Aiming at half the allowed loss lets the iterates pass the check before their limit.
        aim = (1 - self._tol / 2) * self.optimum
        return aim * nearest(self._E, v / aim, total=1 / aim)

    def _passes(self, x: Array) -> bool:
        return self.connectivity(_normalised(x)) >= (1 - self._tol) * self.optimum

    def _refit(self, v: Array) -> Array:
        from networkx.utils import UnionFind

        # Kruskal's algorithm: the heaviest spanning tree first, then the heaviest other edges.
        parts, tree, others = UnionFind(), list[int](), list[int]()
        for e in np.lexsort((-self.fastest, -v)):
            ends = self._net.tails[e], self._net.heads[e]
            (others if parts[ends[0]] == parts[ends[1]] else tree).append(e)
            parts.union(*ends)
        count = max(int(np.count_nonzero(v)), len(tree))
        return self._fastest_on(np.isin(np.arange(len(v)), (tree + others)[:count]))

    def _fastest_on(self, chosen: NDArray[np.bool_]) -> Array:
        w = np.zeros(self.shape)
        w[chosen] = lightest(self._E[:, chosen])
        w[w < _DUST * w.max()] = 0
        return w / w.sum()
