"""Rank the nodes of a network by how much leadership each is worth."""

import reprlib
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from companion.algorithms import proximal_gradient
from companion.algorithms.kernels import Subproblem
from companion.core import Graph, Result, checks, graphs
from companion.core.driver import drive, warned
from companion.core.result import extended
from companion.design._positive.cost import PositiveNorm, PositiveSystem
from companion.design._positive.leaders import MAX_NODES
from companion.prox import Box


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Ranking(Result):
    """The nodes that are worth a gain at a given price.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The gain of each node, in the order of ``list(graph)``.
    gains : dict
        The gains that are not exactly zero, by label, the largest first.
    cost : float
        The squared H2 norm with these gains, without their price.
    """

    gains: dict[Hashable, float]
    cost: float

    @property
    def leaders(self) -> list[Hashable]:
        """The labels of the nodes with a gain, the largest first."""
        return list(self.gains)

    def _solution_rows(self) -> dict[str, str]:
        return {"leaders": f"{len(self.gains)} of {len(self.x)}: {reprlib.repr(self.leaders)}"}


def rank_leaders(
    graph: Graph,
    gamma: float,
    *,
    weight: str | None = "weight",
    tol: float = 1e-6,
    max_iter: int = 5000,
) -> Ranking:
    r"""Minimise :math:`f(x) + \gamma \sum_i x_i` over leader gains :math:`x \ge 0`.

    Here f is the squared H2 norm of :math:`\dot\psi = -(L + \operatorname{diag} x)\psi + d`
    (Dhingra, section 7.4.3). A higher price leaves fewer leaders, but always one in each group of
    nodes that hears no outsider. There is nothing to polish: without a price the gains would be
    infinite.

    Parameters
    ----------
    graph, weight
        As for `select_leaders`. `companion.datasets.match_graph` makes one from match results.
    gamma : float
        The price of a unit of gain, positive.
    tol : float
        Stop when a unit of gain saves its price at each leader, and no more than that at any
        follower, to within this fraction.
    max_iter : int
        The most iterations, of projected gradient with Barzilai-Borwein steps.

    Returns
    -------
    Ranking

    Examples
    --------
    >>> from companion import datasets
    >>> results = [("Ash", "Elm", 3), ("Elm", "Oak", 2), ("Ash", "Oak", 4), ("Oak", "Ash", 1)]
    >>> rank_leaders(datasets.match_graph(results), gamma=1).leaders
    ['Ash']
    """
    net = graphs.network("graph", graph, weight=weight, max_nodes=MAX_NODES)
    gamma, eye = checks.positive("gamma", gamma), np.eye(net.size)
    f = PositiveNorm(PositiveSystem(-net.laplacian(), eye, eye, -eye), "h2")
    priced = Subproblem(lambda x: f(x) + gamma * x.sum(), lambda x: f.gradient(x) + gamma)

    def assess(state: Any) -> tuple[float, float]:
        surplus = priced.gradient(state.x) / gamma
        return priced(state.x), float(np.where(state.x > 0, np.abs(surplus), -surplus).max())

    # The best equal gains, if the agents moved as one.
    x0 = np.full(net.size, 1 / np.sqrt(2 * gamma * net.size))
    steps = proximal_gradient(priced, Box(0), x0, step="barzilai-borwein", memory=10)
    result, _ = drive(steps, "proximal-gradient", tol, max_iter, assess=assess)
    x = result.x
    gains = {net.nodes[i]: float(x[i]) for i in np.argsort(-x, kind="stable") if x[i] > 0}
    return extended(warned(result), Ranking, gains=gains, cost=f(x))
