"""Convex design through the symmetric part of the closed loop: the front doors."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Graph, InputError, checks, graphs
from companion.core.result import extended
from companion.design._common.lq_plant import NORMS, read_weight
from companion.design._common.structure import Design, find_structure
from companion.design._edges.disagreement import disagreements, read_candidates
from companion.design._edges.norm_bounds import symmetric_bound
from companion.design._edges.symmetric_program import MAX_LMI_SIZE, SymmetricProgram


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SymmetricDesign(Design):
    """A design made on the symmetric part. The other attributes are those of `Design`.

    Its `cost` is the `bound` plus the quadratic price of the parameters.

    Attributes
    ----------
    weights : dict
        The polished value of each parameter that is kept, by its index or its pair of nodes.
    bound : float
        The norm of the symmetric part of the polished loop.
    achieved : float
        The norm of the true polished loop, which is at most `bound`.
    """

    weights: dict[Hashable, float]
    bound: float
    achieved: float

    _candidates: ClassVar[str] = "parameters"

    def _solution_rows(self) -> dict[str, str]:
        return super()._solution_rows() | {"norm": f"{self.achieved:.7g}, bound {self.bound:.7g}"}


def symmetric_design(
    A: ArrayLike,
    gamma: float,
    *,
    F: ArrayLike,
    norm: str = "h2",
    R: ArrayLike | None = None,
    block: int | None = None,
    reweight: int = 0,
    epsilon: float = 1e-3,
    start: Design | None = None,
) -> SymmetricDesign:
    r"""Few parameters p for the loop :math:`\dot x = (A + \sum_i p_i F_i)\,x + d`, by an SDP.

    With G(p) the negated symmetric part of that matrix, it solves Dhingra (6.3) or (6.4):

    .. math:: \min_p \; b(p) + p^\top R p + \gamma \|p\|_1, \qquad G(p) \succ 0,

    where b is :math:`\tfrac12 \operatorname{tr} G^{-1}` or :math:`1 / \lambda_{\min}(G)`. The
    problem is convex, the true loop is stable, and b bounds its norm; see `symmetric_bound`.

    Parameters
    ----------
    A : array_like, shape (n, n)
    gamma, reweight, epsilon, start
        As for `sparse_feedback`.
    F : array_like, shape (m, n, n)
        The effect of each parameter.
    norm : {"h2", "hinf"}
        The squared :math:`H_2` norm, or the :math:`H_\infty` norm, from d to x.
    R : float or array_like, optional
        Positive definite of size m; the identity by default.
    block : int, optional
        Says that A and every F are block circulant, with blocks of this size. The Fourier
        transform then splits the LMI into one small one for each wave, (6.9) and (6.10). An LMI
        may cover at most 40 states.

    Returns
    -------
    SymmetricDesign

    Raises
    ------
    InfeasibleError
        If no p makes G positive definite. The loop itself may still be stabilizable.

    Examples
    --------
    >>> d = symmetric_design([[1, 3], [-3, -1]], 1, F=[np.diag([-1, 0]), np.diag([0, -1])])
    >>> list(d.weights), d.achieved <= d.bound
    ([0], True)
    """
    A, F = checks.square("A", A), checks.array("F", F)
    F = F[None] if F.ndim == 2 else F
    if F.shape[1:] != A.shape:
        raise InputError(f"F must hold matrices of the shape {A.shape} of A, got shape {F.shape}.")
    block = len(A) if block is None else checks.whole("block", block, maximum=len(A))
    R = read_weight("R", R, len(F), per="parameter", definite=True)
    problem = SymmetricProgram(A, F, R, checks.one_of("norm", norm, NORMS), block)
    found = find_structure(problem, gamma, reweight=reweight, epsilon=epsilon, start=start)
    return _finish(problem, found, range(len(F)))


def add_undirected_edges(
    graph: Graph,
    gamma: float,
    *,
    candidates: Iterable[tuple[Hashable, Hashable]] | None = None,
    norm: str = "h2",
    R: ArrayLike | None = None,
    weight: str | None = "weight",
    reweight: int = 0,
    epsilon: float = 1e-3,
    start: Design | None = None,
) -> SymmetricDesign:
    """Few two-way links that help a directed network to agree (Dhingra, section 6.2.1).

    This is `symmetric_design` for the disagreement of the nodes, with the weight of each link as
    a parameter. A weight may come out negative, which weakens a link.

    Parameters
    ----------
    graph : networkx.DiGraph or networkx.Graph
        With 2 to 40 nodes. The edge (j, i) means that i listens to j.
    candidates : iterable of pairs of nodes, optional
        The links that may be added or altered; every pair by default.
    weight : str or None
        The edge attribute that holds the graph's weights; an edge without it weighs 1.
    gamma, norm, R, reweight, epsilon, start
        As for `symmetric_design`.

    Returns
    -------
    SymmetricDesign
        Its `weights` are keyed by pairs of nodes, and its `poles` leave out the mean.

    Examples
    --------
    >>> import networkx as nx
    >>> list(add_undirected_edges(nx.DiGraph(["ab", "bc", "cd", "dc", "cb", "ba"]), 2).weights)
    [('a', 'd')]
    """
    network = graphs.network("graph", graph, weight=weight, min_nodes=2, max_nodes=MAX_LMI_SIZE)
    ends, V = read_candidates(network, candidates, directed=False), disagreements(network.size)
    links = V[ends[:, 0]] - V[ends[:, 1]]
    problem = SymmetricProgram(
        -V.T @ network.laplacian() @ V,
        -links[:, :, None] * links[:, None, :],
        read_weight("R", R, len(ends), per="candidate", definite=True),
        checks.one_of("norm", norm, NORMS),
        network.size - 1,
    )
    found = find_structure(problem, gamma, reweight=reweight, epsilon=epsilon, start=start)
    return _finish(problem, found, [(network.nodes[j], network.nodes[i]) for j, i in ends])


def _finish(problem: SymmetricProgram, found: Design, names: Sequence[Hashable]) -> SymmetricDesign:
    achieved, bound = symmetric_bound(problem.closed_loop(found.polished), problem.norm)
    weights = {names[i]: float(found.polished[i]) for i in np.flatnonzero(found.pattern).tolist()}
    return extended(found, SymmetricDesign, weights=weights, bound=bound, achieved=achieved)
