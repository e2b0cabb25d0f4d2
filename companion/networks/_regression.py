"""Least squares and LASSO, with the rows of the data shared out among agents."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion import prox
from companion.algorithms.programs.lasso_active_set import lasso_gap
from companion.core import Array, checks
from companion.core.linear import RANK_TOLERANCE
from companion.core.vectors import length
from companion.networks._agents import Rows, Team
from companion.networks._cluster import assemble
from companion.networks._fusion import FusionResult, FusionState, fuse
from companion.prox.protocols import unchecked


def lasso(
    Phi: ArrayLike,
    y: ArrayLike,
    lam: float,
    *,
    agents: int | None = None,
    gamma: float | None = None,
    client: Any = None,
    tol: float = 1e-8,
    max_iter: int = 10_000,
    keep_iterates: bool = False,
) -> FusionResult:
    r"""Minimise :math:`\frac12\|\Phi x - y\|_2^2 + \lambda\|x\|_1` by `consensus_admm`.

    Each agent factorizes its own rows once. This is the iteration (6.57) to (6.59) of the
    textbook. For data that fits on one computer, `companion.recovery.lasso` is far quicker.

    Parameters
    ----------
    Phi : array_like, shape (m, n)
    y : array_like, shape (m,)
    lam : float
        Zero or positive.
    agents : int, optional
        Split the rows, in order and evenly, among this many agents. By default each row has its
        own, as in the textbook. A few large blocks need far fewer iterations. For blocks of your
        own choice, give `consensus_admm` a ``prox.LeastSquares`` for each.
    gamma : float, optional
        The step, positive. The default is :math:`Nn/\|\Phi\|_F^2` for N agents, the reciprocal
        of an agent's mean curvature.
    client : dask.distributed.Client, optional
        Run the agents on this cluster's workers. Each block is sent once and factorized there;
        after that only n-vectors and numbers travel. If a worker is lost, its blocks go to
        another and the run goes on.
    tol : float
        Stop when the relative duality gap is this small, and no correlation of a column with the
        residual exceeds `lam` by more than this fraction. For ``lam = 0`` see `least_squares`.
    max_iter, keep_iterates
        As for `companion.algorithms.run`.

    Returns
    -------
    FusionResult

    Examples
    --------
    >>> lasso([[1, 0], [0, 1], [1, 0], [0, 1]], [3, 0.2, 5, 0.4], 2, agents=2).x.round(3)
    array([3., 0.])
    """
    Phi = checks.matrix("Phi", Phi)
    (m, n), lam = Phi.shape, checks.nonnegative("lam", lam)
    y = checks.vector("y", y, m, per="row of Phi")
    N = m if agents is None else checks.whole("agents", agents, maximum=m)
    columns = np.linalg.norm(Phi, axis=0)
    usual = N * n / (length(columns) ** 2 or 1.0)
    gamma = checks.positive("gamma", usual if gamma is None else gamma)
    # From the critical lam upwards the answer is zero, which ADMM might only approach.
    trivial = lam >= (1 - RANK_TOLERANCE) * np.abs(Phi.T @ y).max()
    g = prox.Point(np.zeros(n)) if trivial else prox.L1(lam) if lam else None

    with assemble(Rows, np.array_split(np.column_stack([Phi, y]), N), client) as team:
        limits = {"tol": tol, "max_iter": max_iter, "keep_iterates": keep_iterates}
        assess = partial(_assess, team, lam, length(y) * columns)
        centre = checks.optional(unchecked, "g", g, np.zeros(n))
        return fuse(team, np.zeros((N, n)), centre, gamma, assess=assess, **limits)


def least_squares(
    Phi: ArrayLike,
    y: ArrayLike,
    *,
    agents: int | None = None,
    gamma: float | None = None,
    client: Any = None,
    tol: float = 1e-8,
    max_iter: int = 10_000,
    keep_iterates: bool = False,
) -> FusionResult:
    r"""Minimise :math:`\frac12\|\Phi x - y\|_2^2` by `consensus_admm` (textbook (6.49)).

    Of several minimisers it tends to the shortest.

    Parameters
    ----------
    Phi, y, agents, gamma, client, max_iter, keep_iterates
        As for `lasso`.
    tol : float
        Stop when the residual's component along each column of `Phi` is at most this fraction
        of the length of `y`.

    Returns
    -------
    FusionResult

    Examples
    --------
    >>> least_squares([[1, 0], [1, 1], [1, 2]], [1, 3, 5]).x.round(5)
    array([1., 2.])
    """
    options: dict[str, Any] = {"tol": tol, "max_iter": max_iter, "keep_iterates": keep_iterates}
    return lasso(Phi, y, 0.0, agents=agents, gamma=gamma, client=client, **options)


def _assess(team: Team, lam: float, scale: Array, state: FusionState) -> tuple[float, float]:
    """The cost of the centre's estimate and its distance from optimal, from the agents' reports."""
    z = state.x
    total = team.report(np.repeat([z], len(state.local), axis=0)).sum(axis=0)
    misfit, gradient = total[0], total[1:]
    if not lam:
        return misfit, float(np.abs(gradient / np.where(scale > 0, scale, np.inf)).max())
    shrink = lam / max(lam, np.abs(gradient).max())
    cost, gap = lasso_gap(misfit, lam * np.abs(z).sum(), -(z @ gradient), shrink)
    return cost, max(gap, 1 - shrink)
