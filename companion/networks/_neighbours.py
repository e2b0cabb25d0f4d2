"""Iterations in which an agent hears only its neighbours."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from companion.core import Array, Graph, InputError, Result, checks, graphs
from companion.core.driver import drive, warned
from companion.core.linear import EPS, RANK_TOLERANCE
from companion.core.result import extended, failed
from companion.core.vectors import length
from companion.networks._matrices import stable_below

_SPARSE_FROM = 200
# Differences this small, relative to the states, are rounding.
_ROUNDING = 16 * EPS  # of a weighted mean of the neighbours


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetworkResult(Result):
    """The states of the agents of a graph. Its `objective` is NaN.

    Attributes
    ----------
    x : ndarray, shape (N,) or (N, n)
        One state for each node, in the shape of `x0`.
    nodes : tuple
        The graph's labels, in the order of the rows of `x`.
    """

    nodes: tuple[Hashable, ...]

    @property
    def states(self) -> dict[Hashable, Any]:
        """The state of each agent, keyed by its label."""
        return dict(zip(self.nodes, self.x.tolist() if self.x.ndim == 1 else self.x))

    @property
    def average(self) -> Any:
        """The mean of the agents' states."""
        return self.x.mean(axis=0)

    @property
    def disagreement(self) -> float:
        """The largest distance of an entry of a state from its mean over the agents."""
        return float(np.abs(self.x - self.average).max())

    def _rows(self) -> dict[str, str]:
        rows = super()._rows()
        average = np.array2string(np.asarray(self.average), precision=7, threshold=6)
        return {
            "status": rows["status"],
            "method": rows["method"],
            "average": average,
            "agents": f"{len(self.nodes)}, at most {self.disagreement:.3g} from the average",
        }


def consensus(
    graph: Graph,
    x0: Any,
    *,
    epsilon: float | None = None,
    weight: str | None = "weight",
    tol: float = 1e-8,
    max_iter: int = 100_000,
    keep_iterates: bool = False,
) -> NetworkResult:
    r"""Let the agents of a graph agree, by :math:`x^+ = (I - \epsilon L) x` (textbook (6.13)).

    On an undirected or balanced graph they agree on the average of `x0`; on any other directed
    graph, on a weighted average.

    Parameters
    ----------
    graph : networkx.Graph
        Connected; if directed, with a node that all others can hear. See `laplacian`.
    x0 : array_like of shape (N,) or (N, n), or mapping
        A number or a vector for each node: in the order of ``list(graph)``, or keyed by label in
        a mapping or a pandas object.
    epsilon : float, optional
        The step. It converges below `step_limit`. The default, 0.9 over the largest weighted
        degree, always is.
    weight : str or None
        As for `laplacian`.
    tol : float
        Stop when the distance from agreement has shrunk by this factor.
    max_iter, keep_iterates
        As for `companion.algorithms.run`.

    Returns
    -------
    NetworkResult

    Examples
    --------
    >>> import networkx as nx
    >>> r = consensus(nx.path_graph("abc"), {"a": 0, "b": 3, "c": 9})
    >>> round(r.states["a"], 6)
    4.0
    """
    net, P, epsilon = _mixing(graph, weight, epsilon)
    x0 = _states(net, x0)

    def iterates(x: Array) -> Iterator[Array]:
        while True:
            x = P @ x
            yield x

    start, noise = length(x0 - x0.mean(axis=0)), _ROUNDING * length(x0)

    def spread(x: Array) -> float:
        return now / max(start, noise) if (now := length(x - x.mean(axis=0))) > noise else 0.0

    steps = iterates(x0)
    result, _ = drive(
        steps, "consensus", tol, max_iter, residual=spread, keep_iterates=keep_iterates
    )
    return _finish(result, net, epsilon)


class GradientState(NamedTuple):
    """The agents' states, and the local gradients that led to them."""

    x: Array
    gradient: Array


def distributed_gradient(
    graph: Graph,
    gradients: Sequence[Callable[..., Any]] | Mapping[Hashable, Callable[..., Any]],
    x0: Any,
    *,
    alpha: float,
    epsilon: float | None = None,
    weight: str | None = "weight",
    tol: float = 1e-8,
    max_iter: int = 100_000,
    keep_iterates: bool = False,
) -> NetworkResult:
    r"""Distributed gradient descent on :math:`\sum_i f_i(x)` (textbook (6.25)).

    .. math:: x_i^+ = \sum_j p_{ij} x_j - \alpha \nabla f_i(x_i), \qquad P = I - \epsilon L

    **The answer is biased.** The agents come to rest at the minimiser of
    :math:`\sum_i f_i(x_i) + \frac{\epsilon}{2\alpha} x^\top L x`, at a distance of order
    :math:`\alpha` from the true one and from each other. ``converged`` says only that they are at
    rest. `consensus_admm` has no such bias.

    Parameters
    ----------
    graph : networkx.Graph
        Undirected and connected.
    gradients : sequence or mapping of callables
        For each node, the gradient of its cost as a function of its own state. An object with a
        ``gradient`` method will do.
    x0, epsilon, weight
        As for `consensus`.
    alpha : float
        The gradient step. For convex costs whose gradients have Lipschitz constant M it
        converges if :math:`\alpha M + \epsilon \lambda_{\max}(L) < 2`.
    tol : float
        Stop when the states change by this fraction of the largest gradient step so far.
    max_iter, keep_iterates
        As for `companion.algorithms.run`.

    Returns
    -------
    NetworkResult

    Examples
    --------
    >>> import networkx as nx
    >>> gradients = [lambda x: x - 0, lambda x: x - 2]
    >>> r = distributed_gradient(nx.path_graph(2), gradients, [0, 0], alpha=0.1, epsilon=0.45)
    >>> r.x.round(6)
    array([0.9, 1.1])
    """
    net, P, epsilon = _mixing(graph, weight, epsilon, undirected=True)
    x0, alpha = _states(net, x0), checks.positive("alpha", alpha)
    local = _gradients(net, gradients, x0)

    def iterates(x: Array) -> Iterator[GradientState]:
        while True:
            gradient = np.reshape([grad_i(x_i) for grad_i, x_i in zip(local, x)], x.shape)
            x = P @ x - alpha * gradient
            yield GradientState(x, gradient)

    previous, largest = x0, 0.0

    def residual(state: GradientState) -> float:
        nonlocal previous, largest
        change, previous = length(state.x - previous), state.x
        largest = max(largest, alpha * length(state.gradient))
        if change <= _ROUNDING * length(state.x):
            return 0.0
        return change / largest if largest else math.inf

    advice = "Raise max_iter or tol, or change alpha."
    how: Any = {"residual": residual, "keep_iterates": keep_iterates, "advice": advice}
    result, _ = drive(iterates(x0), "distributed gradient descent", tol, max_iter, **how)
    return _finish(result, net, epsilon)


def _mixing(
    graph: Graph, weight: str | None, epsilon: Any, *, undirected: bool = False
) -> tuple[graphs.Network, Any, float]:
    """The checked graph, its Perron matrix and the step."""
    net = graphs.network("graph", graph, weight=weight, undirected=undirected, connected=True)
    if net.directed and len(sources := net.sources()) > 1:
        first, second = (net.nodes[part[0]] for part in sources[:2])
        raise InputError(
            f"graph needs a node that all others can hear, but none reaches both {first!r} and "
            f"{second!r}."
        )
    L = net.laplacian()
    epsilon = checks.positive("epsilon", 0.9 / (L.max() or 1) if epsilon is None else epsilon)
    P = np.eye(net.size) - epsilon * L
    if net.size >= _SPARSE_FROM:
        from scipy.sparse import csr_array

        return net, csr_array(P), epsilon
    return net, P, epsilon


def _states(net: graphs.Network, x0: Any) -> Array:
    x0 = checks.array("x0", net.in_order("x0", x0))
    if x0.ndim == 2 and len(x0) == net.size:
        return x0
    if x0.ndim == 2 and 1 not in x0.shape:
        raise InputError(f"x0 must have {net.size} rows, one per node, got shape {x0.shape}.")
    return checks.vector("x0", x0, net.size, per="node")


def _gradients(net: graphs.Network, gradients: Any, x0: Array) -> list[Callable[..., Any]]:
    """One callable per node, each tried once at its starting state."""
    given = net.in_order("gradients", gradients)
    if not isinstance(given, Sequence) or len(given) != net.size:
        got = len(given) if isinstance(given, Sequence) else type(given).__name__
        raise InputError(f"gradients must list {net.size} functions, one per node, got {got}.")
    local: list[Any] = [getattr(f, "gradient", f) for f in given]
    for node, gradient, start in zip(net.nodes, local, x0):
        if not callable(gradient):
            raise InputError(f"gradients must hold functions, got {gradient!r} for node {node!r}.")
        checks.shaped(f"The gradient of node {node!r}", gradient(start), start.shape)
    return [lambda x, f=f: checks.real("A gradient", f(x), x) for f in local]


def _finish(result: Result, net: graphs.Network, epsilon: float) -> NetworkResult:
    if not result.converged and epsilon >= (1 - RANK_TOLERANCE) * (limit := stable_below(net)):
        cause = f"epsilon = {epsilon:g} is not below this graph's stability limit {limit:.4g}."
        result = failed(result, f"{result.method} cannot settle: {cause}")
    return extended(warned(result), NetworkResult, nodes=net.nodes)
