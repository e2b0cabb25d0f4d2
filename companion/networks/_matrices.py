"""The matrices of a graph, and what their eigenvalues say about it."""

import math
from typing import Any

import numpy as np

from companion.core import Array, Graph, checks, graphs
from companion.core.linear import RANK_TOLERANCE


def laplacian(graph: Graph, *, weight: str | None = "weight") -> Array:
    """The graph Laplacian :math:`L = D - A` (textbook (6.4)).

    Parameters
    ----------
    graph : networkx.Graph
        Of any kind and with any labels, up to 5,000 nodes. In a directed graph the edge
        ``j -> i`` means that i listens to j, so it enters row i. Parallel edges add up, and
        loops have no effect.
    weight : str or None
        The edge attribute that holds the weight, zero or positive. An edge without it weighs 1,
        and so does every edge if this is None.

    Returns
    -------
    ndarray, shape (N, N)
        In the order of ``list(graph)``. Its rows sum to zero.

    Examples
    --------
    >>> import networkx as nx
    >>> laplacian(nx.path_graph(3))
    array([[ 1., -1.,  0.],
           [-1.,  2., -1.],
           [ 0., -1.,  1.]])
    """
    return graphs.network("graph", graph, weight=weight).laplacian()


def perron(graph: Graph, epsilon: float, *, weight: str | None = "weight") -> Array:
    r"""The Perron matrix :math:`P_\epsilon = I - \epsilon L` (textbook (6.14)).

    Parameters
    ----------
    graph, weight
        As for `laplacian`.
    epsilon : float
        The step, positive.

    Returns
    -------
    ndarray, shape (N, N)

    Examples
    --------
    >>> import networkx as nx
    >>> perron(nx.path_graph(2), 0.25)
    array([[0.75, 0.25],
           [0.25, 0.75]])
    """
    L = laplacian(graph, weight=weight)
    return np.eye(len(L)) - checks.positive("epsilon", epsilon) * L


def connectivity(graph: Graph, *, weight: str | None = "weight") -> float:
    r"""The algebraic connectivity :math:`\lambda_2`, the Laplacian's second smallest eigenvalue.

    It is exactly zero if the graph is not connected, and positive if it is (textbook,
    Theorem 6.1). For a directed graph it is the second smallest real part, and it is positive if
    some node can be heard by all the others, directly or not.

    Parameters
    ----------
    graph, weight
        As for `laplacian`, with at least two nodes.

    Examples
    --------
    >>> import networkx as nx
    >>> round(connectivity(nx.path_graph(3)), 6), connectivity(nx.Graph([(1, 2), (3, 4)]))
    (1.0, 0.0)
    """
    net = graphs.network("graph", graph, weight=weight, min_nodes=2)
    return 0.0 if len(net.sources()) > 1 else float(_nonzero_eigenvalues(net).real.min())


def step_limit(graph: Graph, *, weight: str | None = "weight") -> float:
    r"""The step below which `consensus` is stable, and at or above which it does not settle.

    For an undirected graph this is :math:`2/\lambda_{\max}(L)`, which is never less than the
    :math:`1/\Delta` of the textbook's Theorem 6.2. In general it is the least
    :math:`2\operatorname{Re}\lambda / |\lambda|^2` over the nonzero eigenvalues of L.

    Parameters
    ----------
    graph, weight
        As for `laplacian`. Without any edge the limit is infinite.

    Examples
    --------
    >>> import networkx as nx
    >>> round(step_limit(nx.cycle_graph(6)), 6)
    0.5
    """
    return stable_below(graphs.network("graph", graph, weight=weight))


def stable_below(net: graphs.Network) -> float:
    """`step_limit` of a checked graph."""
    values = _nonzero_eigenvalues(net)
    values = values[np.abs(values) > RANK_TOLERANCE * np.abs(values).max(initial=0)]
    return float((2 / values).real.min(initial=math.inf))


def _nonzero_eigenvalues(net: graphs.Network) -> Any:
    """The graph itself says how many eigenvalues are zero, so no threshold is needed."""
    L = net.laplacian()
    values = np.linalg.eigvals(L) if net.directed else np.linalg.eigvalsh(L)
    return values[np.argsort(np.abs(values))[len(net.sources()) :]]
