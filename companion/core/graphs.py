"""Check a NetworkX graph once, and give its matrices.

Rows and columns follow the graph's own node order. In a directed graph the edge ``j -> i``
carries information from j to i: node i listens to node j.
"""

import reprlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from companion.core import checks
from companion.core.checks import Array
from companion.core.errors import InputError
from companion.core.types import Graph

# The matrices are dense: at this size each takes 200 MB.
MAX_NODES = 5_000
MAX_INCIDENCE_ENTRIES = 100_000_000

Indices = NDArray[np.intp]
_BALANCE = 1e-10  # sums of the same weights in another order differ by less


@dataclass(frozen=True, eq=False)
class Network:
    """A checked graph. Edge e runs from node ``tails[e]`` to node ``heads[e]``."""

    nodes: tuple[Hashable, ...]
    tails: Indices
    heads: Indices
    weights: Array
    directed: bool

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.nodes)

    @property
    def edges(self) -> list[tuple[Hashable, Hashable]]:
        """The edges as pairs of labels."""
        return [(self.nodes[j], self.nodes[i]) for j, i in zip(self.tails, self.heads)]

    def adjacency(self, weights: Any = None) -> Array:
        """Entry (i, j) is the weight with which i listens to j; `weights` replaces the graph's."""
        A = np.zeros((self.size, self.size))
        A[self.heads, self.tails] = self.weights if weights is None else weights
        return A if self.directed else A + A.T

    def laplacian(self, weights: Any = None) -> Array:
        """L = D - A, whose rows sum to zero."""
        A = self.adjacency(weights)
        return np.diag(A.sum(axis=1)) - A

    def incidence(self) -> Array:
        """E, a column per edge with +1 at its head and -1 at its tail. Undirected: L = E W Eᵀ."""
        count = len(self.weights)
        if self.size * count > MAX_INCIDENCE_ENTRIES:
            raise InputError(
                f"A graph with {self.size:,} nodes and {count:,} edges is too large: "
                f"their product must be at most {MAX_INCIDENCE_ENTRIES:,}."
            )
        E = np.zeros((self.size, count))
        E[self.heads, np.arange(count)] = 1
        E[self.tails, np.arange(count)] = -1
        return E

    def components(self, *, strong: bool = False) -> list[Indices]:
        """The nodes of each connected part. With `strong`, paths must follow the directions."""
        from scipy.sparse.csgraph import connected_components

        connection = "strong" if strong else "weak"
        count, part = connected_components(self.adjacency() > 0, connection=connection)
        return sorted((np.flatnonzero(part == c) for c in range(count)), key=lambda nodes: nodes[0])

    def sources(self) -> list[Indices]:
        """The strongly connected parts that listen to no node outside themselves."""
        listens = self.adjacency() > 0
        parts = self.components(strong=True)
        return [part for part in parts if not np.delete(listens[part], part, axis=1).any()]

    def is_balanced(self) -> bool:
        """Whether the weights into each node sum to the weights out of it."""
        A = self.adjacency()
        return bool(np.allclose(A.sum(axis=0), A.sum(axis=1), rtol=_BALANCE, atol=0))

    def index(self, name: str, label: Any) -> int:
        """The position of a node; `name` is the argument that mentioned it."""
        try:
            return self._positions[label]
        except (KeyError, TypeError):
            raise InputError(
                f"{name} mentions {label!r}, which is not among the graph's nodes "
                f"{reprlib.repr(list(self.nodes))}."
            ) from None

    def in_order(self, name: str, values: Any) -> Any:
        """One value per node: a mapping or pandas object keyed by label is put in node order."""
        if hasattr(values, "loc"):
            values = dict(zip(values.index, values.to_numpy()))
        if not isinstance(values, Mapping):
            return values
        for label in values:
            self.index(name, label)
        if missing := [node for node in self.nodes if node not in values]:
            raise InputError(f"{name} needs a value for every node; {missing[0]!r} has none.")
        return [values[node] for node in self.nodes]

    def by_node(self, values: Any) -> dict[Hashable, Any]:
        """Values in node order, keyed by label."""
        return dict(zip(self.nodes, _plain(values)))

    def by_edge(self, values: Any) -> dict[tuple[Hashable, Hashable], Any]:
        """Values in edge order, keyed by pairs of labels."""
        return dict(zip(self.edges, _plain(values)))

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {node: i for i, node in enumerate(self.nodes)}


def network(
    name: str,
    graph: Graph,
    *,
    weight: str | None = "weight",
    undirected: bool = False,
    connected: bool = False,
    min_nodes: int = 1,
    max_nodes: int = MAX_NODES,
) -> Network:
    """A NetworkX graph of any kind, with any labels.

    `weight` names the edge attribute to use; an edge without it, and every edge if it is None,
    weighs 1. Parallel edges add up. Loops are dropped, since they cancel in the Laplacian.
    `undirected` and `connected` refuse a graph that is not; `connected` ignores directions.
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(
            f"{name} must be a NetworkX graph, got {type(graph).__name__}. Make one with "
            "networkx.Graph(list_of_edges) or networkx.from_numpy_array(adjacency_matrix)."
        )
    if undirected and graph.is_directed():
        raise InputError(
            f"{name} must be undirected, got a {type(graph).__name__}; see its to_undirected()."
        )
    checks.whole(f"The number of nodes of {name}", len(graph), min_nodes, max_nodes)

    if weight not in (None, "weight") and graph.number_of_edges():
        # Counting every edge as 1 would turn a misspelt name into another problem.
        known = {key for *_, attributes in graph.edges(data=True) for key in attributes}
        if not isinstance(weight, Hashable) or weight not in known:
            raise InputError(
                f"weight must be None or an attribute of the edges of {name}, got {weight!r}. "
                f"They have {sorted(known, key=str) or 'none'}."
            )

    position = {node: i for i, node in enumerate(graph)}
    totals: dict[tuple[int, int], float] = {}
    for u, v, attributes in graph.edges(data=True):
        if u != v:
            value = 1.0 if weight is None else attributes.get(weight, 1.0)
            value = checks.nonnegative(f"The weight of edge {(u, v)!r} of {name}", value)
            pair = position[u], position[v]
            totals[pair] = totals.get(pair, 0.0) + value
    tails, heads = np.array(list(totals), dtype=np.intp).reshape(-1, 2).T
    weights = np.array(list(totals.values()), dtype=float)
    result = Network(tuple(graph), tails, heads, weights, graph.is_directed())

    if connected and len(parts := result.components()) > 1:
        first, second = (result.nodes[part[0]] for part in parts[:2])
        raise InputError(
            f"{name} must be connected, got {len(parts)} separate parts: "
            f"no path joins {first!r} and {second!r}."
        )
    return result


def _plain(values: Any) -> list[Any]:
    """Python numbers for a vector, which print without their NumPy type; otherwise the rows."""
    values = np.asarray(values)
    return values.tolist() if values.ndim == 1 else list(values)
