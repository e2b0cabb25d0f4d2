"""Distributed hands-off control: consensus with agents that rest for most of each period."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from companion.core import Array, Graph, InfeasibleError, checks, graphs
from companion.core.driver import drive, warned
from companion.core.result import Result, extended, failed

# A move may exceed what a period allows by this share, which is rounding.
_SLACK = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HandsOffConsensus(Result):
    """A run of K periods with N agents. Columns follow `nodes`.

    It has the fields of `companion.Result` too; ``objective`` is the time on, summed over the
    agents, and ``iterations`` is K.

    Attributes
    ----------
    nodes : tuple
        The labels of the agents.
    t : ndarray, shape (K + 1,)
        The sampling instants kT.
    x : ndarray, shape (K + 1, N)
        The states at those instants.
    u, on_time : ndarray, shape (K, N)
        In period k agent i applies ``u[k, i]`` for the time ``on_time[k, i]``, and then rests.
    final : dict
        The last state of each agent, by label.
    gain_ratio : float
        Epsilon times the largest degree. Textbook (11.60) asks that it be below 1.
    shortest_period : float
        The least T for which textbook (11.61) holds.
    """

    nodes: tuple[Hashable, ...]
    t: Array
    u: Array
    on_time: Array
    final: dict[Hashable, float]
    gain_ratio: float
    shortest_period: float

    def signals(self, node: Hashable) -> tuple[Array, Array, Array]:
        """One agent's exact signals, for drawing.

        Parameters
        ----------
        node : hashable
            The agent's label.

        Returns
        -------
        t : ndarray, shape (2K + 1,)
            The instants at which its control may switch.
        u : ndarray, shape (2K,)
            The control between them: ``ax.stairs(u, t)``.
        x : ndarray, shape (2K + 1,)
            The state, which is linear between them: ``ax.plot(t, x)``.
        """
        empty = np.zeros(0, dtype=np.intp)
        i = graphs.Network(self.nodes, empty, empty, np.zeros(0), False).index("node", node)
        t, u = self.t.repeat(2)[:-1], self.u[:, i].repeat(2)
        t[1::2] = np.minimum(t[1::2] + self.on_time[:, i], self.t[1:])
        u[1::2] = 0.0
        return t, u, self.x[:, i].repeat(2)[1:]

    def _solution_rows(self) -> dict[str, str]:
        share = self.objective / (self.t[-1] * len(self.nodes) or 1.0)
        return {
            "agents": f"{len(self.nodes)}, on for {share:.1%} of the time up to t = {self.t[-1]:g}",
            "final x": f"from {self.x[-1].min():.7g} to {self.x[-1].max():.7g}",
        }


def consensus(
    graph: Graph,
    x0: Any,
    epsilon: float,
    T: float,
    *,
    u_max: float = 1.0,
    weight: str | None = "weight",
    tol: float = 1e-6,
    max_iter: int = 10_000,
) -> HandsOffConsensus:
    r"""Bring integrators to the average of their states with sparse controls (textbook 11.4).

    Agent i obeys :math:`\dot x_i = u_i` with :math:`|u_i| \le u_{\max}`. It hears its neighbours
    every T time units, and moves by the sparsest control (11.56) to

    .. math:: x_i(kT) - \epsilon \sum_{j \in \mathcal N_i} \big(x_i(kT) - x_j(kT)\big) .

    Any control at full speed in the right direction is sparsest; this one moves first.

    Parameters
    ----------
    graph : networkx.Graph
        Undirected and connected, with any labels.
    x0 : array_like, shape (N,), or mapping
        The initial states, in the graph's order of nodes or by label.
    epsilon : float
        The gain, positive. Consensus is certain if epsilon times the largest degree is below 1
        (11.60). A larger gain is tried, and may fail.
    T : float
        The sampling period, positive.
    u_max : float
        The top speed of every agent, positive.
    weight : str or None
        The edge attribute that weighs the neighbours; an edge without it counts 1, as all do
        with None.
    tol : float
        Stop when the spread of the states is at most this share of the initial spread.
    max_iter : int
        The most periods to run.

    Returns
    -------
    HandsOffConsensus
        If a later move is too long for its period, which (11.60) rules out, the run so far is
        returned with ``converged=False``.

    Raises
    ------
    InfeasibleError
        If the first move is too long for T, against (11.61). The message gives the shortest T.

    Examples
    --------
    >>> import networkx as nx
    >>> run = consensus(nx.Graph([("a", "b")]), {"a": 0, "b": 2}, epsilon=0.5, T=4)
    >>> run.final, run.on_time.tolist()
    ({'a': 1.0, 'b': 1.0}, [[1.0, 1.0]])
    """
    net = graphs.network("graph", graph, weight=weight, undirected=True, connected=True)
    x0 = checks.vector("x0", net.in_order("x0", x0), net.size, per="node")
    epsilon, T = checks.positive("epsilon", epsilon), checks.positive("T", T)
    u_max = checks.positive("u_max", u_max)
    L = net.laplacian()
    # Deviations from the average keep a small spread accurate beside a large offset.
    average, spread = (x0.mean(), np.ptp(x0)) if np.ptp(x0) else (x0[0], 0.0)
    start, gain_ratio = x0 - average, float(epsilon * L.diagonal().max())

    def needed(x: Array) -> Array:
        return epsilon * np.abs(L @ x) / u_max

    if (first := needed(start)).max() > T * (1 + _SLACK):
        raise InfeasibleError(
            f"Agent {net.nodes[first.argmax()]!r} cannot make its first move in T = {T:g}: "
            f"condition (11.61) needs T of at least {first.max():.7g}, or a smaller epsilon."
        )

    def iterates(x: Array) -> Iterator[Array]:
        while True:
            move = -epsilon * (L @ x)  # (11.57)
            if np.abs(move).max() > u_max * T * (1 + _SLACK):
                return
            x = x + move
            yield x

    too_large = f"The gain breaks (11.60): epsilon times the largest degree is {gain_ratio:.4g}."
    result, last = drive(
        iterates(start),
        "hands-off consensus",
        tol,
        max_iter,
        residual=lambda x: np.ptp(x) / (spread or 1.0),
        keep_iterates=True,
        advice=too_large if gain_ratio >= 1 else "Raise max_iter or epsilon.",
    )
    message = result.message
    if message and (late := needed(last)).max() > T * (1 + _SLACK):
        message = (
            f"In period {result.iterations} agent {net.nodes[late.argmax()]!r} needs "
            f"{late.max():.4g} time units, more than T = {T:g}. {too_large}"
        )
    deviations = np.vstack([start, result.history["x"]])
    moves = np.diff(deviations, axis=0)
    on_time, x = np.minimum(np.abs(moves) / u_max, T), np.vstack([x0, deviations[1:] + average])
    run = extended(
        failed(result, message),
        HandsOffConsensus,
        nodes=net.nodes,
        t=np.linspace(0, T * len(moves), len(x)),
        x=x,
        u=u_max * np.sign(moves),
        on_time=on_time,
        final=net.by_node(x[-1]),
        gain_ratio=gain_ratio,
        shortest_period=float(first.max()),
        objective=float(on_time.sum()),
        history={"residual": result.history["residual"], "objective": on_time.sum(axis=1).cumsum()},
    )
    return warned(run)
