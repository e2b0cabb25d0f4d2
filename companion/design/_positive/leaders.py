"""Choose the nodes of a consensus network that are told the absolute truth."""

import math
import reprlib
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.algorithms import proximal_gradient
from companion.core import Array, Graph, InfeasibleError, InputError, Result, checks, graphs
from companion.core.driver import drive, warned
from companion.core.result import extended, failed
from companion.design._common.lq_plant import NORMS
from companion.design._positive import leader_search as search
from companion.design._positive.bundle import bundle
from companion.design._positive.cost import PositiveNorm, PositiveSystem
from companion.design._positive.leader_sets import LeaderSets

METHODS = ("auto", "rounding", "swaps", "symmetric", "exhaustive")
MAX_NODES = 2_000  # small enough for the Lyapunov equations
_SWAP_UP_TO = 60
_GRADIENT_STEPS = 100
_SYMMETRIC_SETS = 2_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Leaders(Result):
    """A set of leaders, with a bound on how much better any other set could be.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The gain of each node, 0 or `kappa`, in the order of ``list(graph)``.
    objective : float
        The cost with these leaders: the squared H2 norm or the H-infinity norm.
    leaders : list
        Their labels.
    lower_bound : float
        No set of this size costs less. It holds even if the relaxation has not converged.
    relaxed : dict
        The gain of each node, by label, when gains may lie between 0 and `kappa`. The iterations
        and the history are those of this relaxation.
    subsets : list of lists
        The groups of nodes that hear no outsider. Each must contain a leader.
    poles : ndarray of complex
        The poles of the network with these leaders.
    """

    leaders: list[Hashable]
    lower_bound: float
    relaxed: dict[Hashable, float]
    subsets: list[list[Hashable]]
    poles: NDArray[np.complex128]

    @property
    def loss(self) -> float:
        """How far `objective` is above `lower_bound`, in per cent."""
        return 100 * (self.objective / self.lower_bound - 1) if self.lower_bound > 0 else np.inf

    def _solution_rows(self) -> dict[str, str]:
        return {
            "leaders": reprlib.repr(self.leaders) if len(self.leaders) > 12 else str(self.leaders),
            "bound": f"{self.lower_bound:.7g}; the cost is {self.loss:.3g}% above it",
            "poles": f"largest real part {self.poles.real.max():.3g}",
        }


def select_leaders(
    graph: Graph,
    k: int,
    *,
    norm: str = "h2",
    kappa: float = 1.0,
    weight: str | None = "weight",
    method: str = "auto",
    tol: float = 1e-6,
    max_iter: int = 1000,
) -> Leaders:
    r"""Choose k leaders to keep :math:`\dot\psi = -(L + \operatorname{diag} x)\psi + d` small.

    A leader has :math:`x_i = \kappa` and a follower :math:`x_i = 0` (Dhingra, section 7.3). The
    convex relaxation (7.10) gives a lower bound, and `method` then finds a set.

    Parameters
    ----------
    graph : networkx.Graph
        Directed or not, with any labels and up to 2,000 nodes. The edge ``j -> i`` means that i
        listens to j.
    k : int
        The number of leaders.
    norm : {"h2", "hinf"}
        The cost: the squared H2 norm or the H-infinity norm, from d to the state.
    kappa : float
        A leader's gain, positive.
    weight : str or None
        The edge attribute to use. An edge without it weighs 1, and so do all if this is None.
    method : {"auto", "rounding", "swaps", "symmetric", "exhaustive"}
        ``"rounding"`` takes the largest relaxed gains. ``"swaps"`` then exchanges a leader for a
        follower while that helps. ``"auto"`` swaps where it is quick: up to 60 nodes, or for the
        H2 norm of an undirected graph. ``"symmetric"`` takes the leaders that suit a balanced
        graph with its directions ignored; they are its best if there are at most 2,000 sets, and
        otherwise found by swaps. ``"exhaustive"`` tries every set, up to 200,000.
    tol : float
        The relative gap at which the relaxation stops.
    max_iter : int
        The most iterations of the relaxation.

    Returns
    -------
    Leaders

    Raises
    ------
    InfeasibleError
        If more than k groups of nodes hear no outsider, so that no k leaders stabilize.

    Examples
    --------
    >>> import networkx as nx
    >>> select_leaders(nx.path_graph("abcde"), 1).leaders
    ['c']
    """
    net = graphs.network("graph", graph, weight=weight, max_nodes=MAX_NODES)
    n, k = net.size, checks.whole("k", k, maximum=net.size)
    norm, method = checks.one_of("norm", norm, NORMS), checks.one_of("method", method, METHODS)
    kappa, subsets = checks.positive("kappa", kappa), net.sources()
    labels = [[net.nodes[i] for i in subset] for subset in subsets]
    if k < len(subsets):
        raise InfeasibleError(
            f"k must be at least {len(subsets)}, got {k}: each group of nodes that hears no "
            f"outsider needs a leader. The groups are {reprlib.repr(labels)}."
        )
    if method == "symmetric" and not net.is_balanced():
        raise InputError(
            "method='symmetric' needs a balanced graph, with as much weight into each node as out."
        )
    count = search.count_sets(n, k) if method == "exhaustive" else 0

    L, eye, sets = net.laplacian(), np.eye(n), LeaderSets(n, k, subsets)
    f = PositiveNorm(PositiveSystem(-L, eye, eye, -kappa * eye), norm)
    steps = _relax(f, sets, sets.prox(np.full(n, k / n)))
    advice = "The leaders and the bound are valid, but raising max_iter may improve them."
    relaxation, last = drive(steps, "The relaxation", tol, max_iter, advice=advice)
    # Differences below the accuracy of the relaxation are ties, and go to the first node.
    chosen = sets.best(relaxation.x.round(9))
    if method == "auto":
        method = "swaps" if n <= _SWAP_UP_TO or search.has_quick_swaps(f) else "rounding"
    if method == "exhaustive":
        chosen = search.exhaustive(f, sets, count)
    elif method == "swaps":
        chosen = search.swapped(f, sets, chosen, relaxation.x)
    elif method == "symmetric":
        undirected = PositiveNorm(f.system._replace(A=-(L + L.T) / 2), norm)
        if (count := math.comb(n, k)) <= _SYMMETRIC_SETS:
            chosen = search.exhaustive(undirected, sets, count)
        else:
            chosen = search.swapped(undirected, sets, chosen, relaxation.x)

    x = chosen.astype(float)
    cost, poles = f(x), np.linalg.eigvals(f.system.closed_loop(x))
    if not (np.isfinite(cost) and poles.real.max() < 0):
        message = "These leaders do not stabilize the network to within rounding."
        relaxation = failed(relaxation, message)
    return extended(
        warned(relaxation),
        Leaders,
        x=kappa * x,
        objective=cost,
        method=method,
        leaders=[net.nodes[i] for i in np.flatnonzero(chosen)],
        lower_bound=min(last.bound, cost),
        relaxed=net.by_node(kappa * relaxation.x),
        subsets=labels,
        poles=poles.astype(complex),
    )


class RelaxedState(NamedTuple):
    """Gains as fractions of kappa, their cost, and the best lower bound so far."""

    x: Array
    objective: float
    bound: float

    @property
    def residual(self) -> float:
        """The relative gap."""
        return 1 - self.bound / self.objective


def _relax(f: PositiveNorm, sets: LeaderSets, x: Array) -> Iterator[RelaxedState]:
    """A tangent lies below f, so its least value at a vertex bounds the cost of every set."""
    if not np.isfinite(f(x)):
        raise InputError(
            "kappa and the graph's weights differ so much in size that the network cannot be told "
            "from an unstable one."
        )
    bound = 0.0
    if f.smooth:
        steps = proximal_gradient(f, sets, x, step="barzilai-borwein", memory=5)
        for x, *_ in islice(steps, _GRADIENT_STEPS):
            slope = f.gradient(x)
            bound = max(bound, f(x) + float(slope @ (sets.best(-slope) - x)))
            yield RelaxedState(x, f(x), bound)
    # Projected gradient stalls at a kink, or near one.
    zero = np.zeros_like(x)
    for state in bundle(f, np.diag(zero), zero, sets.polyhedron(), x):
        bound = max(bound, state.offset + float(state.slope @ sets.best(-state.slope)))
        yield RelaxedState(state.x, state.objective, bound)
