"""Adding few directed edges to a consensus network."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from companion import algorithms, prox
from companion.core import Array, Graph, InputError, Result, checks, graphs
from companion.core.driver import drive
from companion.core.result import extended, outcome
from companion.design._common.structure import Design, IterativeProblem, Mask, find_structure
from companion.design._edges.disagreement import Balancer, ConsensusCost, read_candidates

_METHODS = ("auto", "multipliers", "admm", "balanced-admm")
_MAX_NODES = 300


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EdgeDesign(Design):
    """Edges to add. The other attributes are those of `Design`, with one entry per candidate.

    Attributes
    ----------
    weights : dict
        The polished weight of each edge that is kept, by its pair of nodes.
    candidates : tuple
        The pairs of nodes that `x`, `pattern` and `polished` refer to.
    """

    weights: dict[tuple[Hashable, Hashable], float]
    candidates: tuple[tuple[Hashable, Hashable], ...]

    _candidates: ClassVar[str] = "edges"


def add_edges(
    graph: Graph,
    gamma: float,
    *,
    candidates: Iterable[tuple[Hashable, Hashable]] | None = None,
    R: float = 1.0,
    weight: str | None = "weight",
    reweight: int = 0,
    epsilon: float = 1e-3,
    start: Design | None = None,
    method: str = "auto",
    tol: float = 1e-7,
    max_iter: int = 2000,
) -> EdgeDesign:
    r"""Few directed edges that help a noisy network to agree (Dhingra, section 2.4).

    The nodes follow :math:`\dot x = -(L + L_w) x + d`, where L is the graph's Laplacian and
    :math:`L_w` that of the new edges. With :math:`\bar x` the mean of the nodes, it solves

    .. math:: \min_{w \ge 0} \; E\left(\|x - \bar x\|^2 + R\,\|L_w x\|^2\right)
              + \gamma \sum_e w_e

    among the weights that keep the network *balanced*: as much weight into each node as out of
    it, so that without noise the nodes agree on their mean. It then polishes the weights.

    Parameters
    ----------
    graph : networkx.DiGraph or networkx.Graph
        Connected and balanced, with 2 to 300 nodes. The edge (j, i) means that i listens to j.
    gamma, reweight, epsilon, start, max_iter
        As for `sparse_feedback`.
    candidates : iterable of pairs of nodes, optional
        The edges that may be added or strengthened; every ordered pair by default. Each is
        one-way, even for an undirected graph, and balance needs it to lie on a cycle of
        candidates: for a two-way link, list both (i, j) and (j, i).
    R : float
        The price of control effort, positive.
    weight : str or None
        The edge attribute that holds the graph's weights; an edge without it weighs 1.
    method : {"auto", "multipliers", "admm", "balanced-admm"}
        The first two are `algorithms.multipliers` with L-BFGS. The others are
        `algorithms.inexact_admm`, without and with the balancing of its residuals.
    tol : float
        The relative residual at which to stop.

    Returns
    -------
    EdgeDesign
        Its `poles` leave out the mean. The problem is not convex: the optimum is local.

    Examples
    --------
    >>> import networkx as nx
    >>> d = add_edges(nx.path_graph("abcde"), gamma=2)
    >>> {edge: round(w, 3) for edge, w in d.weights.items()}
    {('a', 'e'): 0.362, ('e', 'a'): 0.362}
    """
    network = graphs.network("graph", graph, weight=weight, connected=True, min_nodes=2)
    checks.whole("The number of nodes of graph", network.size, maximum=_MAX_NODES)
    if not network.is_balanced():
        excess = network.laplacian().sum(axis=0)
        worst = int(np.abs(excess).argmax())
        raise InputError(
            f"graph must be balanced, but the weights into and out of {network.nodes[worst]!r} "
            f"differ by {abs(excess[worst]):.3g}. add_undirected_edges takes any graph."
        )
    ends = read_candidates(network, candidates, directed=True)
    options = checks.iteration(method, _METHODS, tol, max_iter)
    problem = _SparseEdges(*options, network.laplacian(), ends, checks.positive("R", R))
    found = find_structure(problem, gamma, reweight=reweight, epsilon=epsilon, start=start)
    pairs = tuple((network.nodes[j], network.nodes[i]) for j, i in ends)
    weights = {pairs[e]: float(found.polished[e]) for e in np.flatnonzero(found.polished)}
    return extended(found, EdgeDesign, weights=weights, candidates=pairs)


@dataclass(frozen=True, eq=False)
class _SparseEdges(IterativeProblem):
    laplacian: Array
    ends: NDArray[np.intp]
    R: float

    def unstructured(self) -> Result:
        # With every edge allowed, the best gain for the slowest mode is a fair guess for all.
        guess = np.full(len(self.ends), self._units[0] / len(self.laplacian))
        return self._solve(np.ones(len(guess), dtype=bool), np.zeros(len(guess)), guess, "auto")

    def regularized(self, penalty: Array, start: Result) -> Result:
        return self._solve(np.ones(len(penalty), dtype=bool), penalty, start.x, self.method)

    def polish(self, pattern: Mask, start: Result) -> Result:
        return self._solve(pattern, np.zeros(len(pattern)), start.x, "auto")

    def poles(self, x: Array) -> NDArray[Any]:
        return ConsensusCost(self.laplacian, self.ends, self.R).at(x)[1].poles

    @cached_property
    def _units(self) -> tuple[float, float]:
        """A weight and a cost: the LQR gain of the slowest mode, and the curvature there."""
        rate = np.linalg.eigvalsh(self.laplacian + self.laplacian.T)[1] / 2
        decay = math.sqrt(rate**2 + 1 / self.R)
        gain = 1 / (self.R * (decay + rate))
        return gain, self.R / decay * gain**2

    def _solve(self, used: Mask, penalty: Array, guess: Array, method: str) -> Result:
        (unit, scale), ends, weights = self._units, self.ends[used], np.zeros(len(used))
        J = ConsensusCost(self.laplacian, ends, self.R)
        if not (balance := Balancer(ends, len(self.laplacian))).cycles:
            return outcome(weights, J(weights[used]))
        # T projects onto the balanced weights. A basis of them would give the same iterates.
        f = prox.Smooth(
            lambda x: J(unit * balance(x)) / scale,
            lambda x: balance(J.gradient(unit * balance(x))) * unit / scale,
        )
        g, x0 = prox.NonnegativeL1(penalty[used] * unit / scale), balance(guess[used] / unit)
        x0 = x0 if math.isfinite(f(x0)) else 0 * x0
        if method in ("auto", "multipliers"):
            method = "multipliers"
            states = algorithms.multipliers(f, g, x0, Psi=(balance, balance), mu=0.1, tol=self.tol)
        else:
            states = algorithms.inexact_admm(
                f, g, x0, Psi=(balance, balance), mu=0.1, balance=method != "admm"
            )

        def cost(state: Any) -> float:
            return scale * (f(state.x) + g(state.z))

        result, last = drive(states, method, self.tol, self.max_iter, objective=cost)
        # What is no larger than the error in the balance is not an edge.
        weights[used] = unit * np.where(last.z > 10 * self.tol, last.z, 0.0)
        return replace(result, x=weights, objective=J(weights[used]) + float(penalty @ weights))
