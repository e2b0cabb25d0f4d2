"""Clean and complete a record by the nuclear norm: the front door."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import svdvals

from companion.core import Array, Result, checks
from companion.core.driver import drive, warned
from companion.core.linear import EPS
from companion.core.result import extended, outcome
from companion.core.vectors import length
from companion.identification import _signals
from companion.identification._hankel import WEIGHTINGS, HankelMap, block_rows
from companion.identification._nuclear_solvers import (
    NuclearProblem,
    balanced_admm,
    by_cvxpy,
    dual_method,
)

_METHODS = ("auto", "admm", "linearized-admm", "dual-pgm", "dual-fpgm", "dual-newton", "cvxpy")
_RANK_SHOWN = 1e-3  # the summary counts singular values above this share of the largest


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NuclearNormResult(Result):
    """The outcome of `nuclear_norm`.

    Attributes
    ----------
    x : ndarray, shape (T, p)
        The cleaned outputs, without gaps.
    singular_values, measured_singular_values : ndarray
        Those of G for the cleaned outputs, and for the measured ones with straight lines across
        any gaps.
    """

    singular_values: Array
    measured_singular_values: Array

    def _solution_rows(self) -> dict[str, str]:
        before, after = self.measured_singular_values, self.singular_values
        floor = _RANK_SHOWN * before[0]
        ranks = [np.count_nonzero(sigma > floor) for sigma in (before, after)]
        return {
            "x": f"cleaned outputs, shape {self.x.shape}",
            "norm": f"{before.sum():.6g} as measured, {after.sum():.6g} cleaned",
            "rank": f"{ranks[0]} as measured, {ranks[1]} cleaned (above {floor:.2g})",
        }


def nuclear_norm(
    u: ArrayLike,
    y: ArrayLike,
    lam: float,
    *,
    rows: int | None = None,
    weighting: str = "plain",
    offset: bool = False,
    method: str = "auto",
    inner: str = "fista",
    tol: float = 1e-4,
    max_iter: int = 5000,
    keep_iterates: bool = False,
) -> NuclearNormResult:
    r"""Outputs close to the measured ones that a model of low order could have produced.

    .. math:: \min_x \|G(x)\|_* + \lambda \sum_{k\ \text{measured}} \|x_k - y_k\|_2^2

    This is Faccio (3.4). :math:`G(x)` is the matrix of `subspace`, with x in place of the outputs
    in Y, so that its rank is the order. Pass the answer on as ``subspace(u, y, cleaned=r.x)``.

    Parameters
    ----------
    u : array_like, shape (T,) or (T, m)
    y : array_like, shape (T,) or (T, p)
        NaN marks a missing sample, which is then filled in.
    lam : float
        The weight on the data, positive; a smaller one gives a lower rank. It has the unit of
        1/y. For white noise of deviation s, start from ``rows / (2 * s * sqrt(T))``.
    rows, weighting, offset
        As for `subspace`.
    method : {"auto", "admm", "linearized-admm", "dual-pgm", "dual-fpgm", "dual-newton", "cvxpy"}
        ``"auto"`` is ADMM with the exact x-step, and ``"linearized-admm"`` has the inverse-free
        one. The dual methods are proximal gradient, its fast form and DFP quasi-Newton; they
        refuse gaps. ``"cvxpy"`` uses SCS, and takes a few hundred samples at most.
    inner : {"fista", "proximal-gradient", "admm"}
        The solver of the subproblems of ``"dual-newton"``.
    tol : float
        The bound on the relative duality gap, and on the dual infeasibility if `y` has gaps.
    max_iter : int
    keep_iterates : bool
        Whether to keep every x, in ``history["x"]``.

    Returns
    -------
    NuclearNormResult

    Notes
    -----
    With the plain weighting, time per iteration and memory grow in proportion to T.

    Examples
    --------
    Forty per cent of an exact record are lost, and recovered:

    >>> from scipy.signal import lfilter
    >>> rng = np.random.default_rng(0)
    >>> u = rng.normal(size=200)
    >>> y = lfilter([0, 1], [1, -1.3, 0.4], u)
    >>> r = nuclear_norm(u, np.where(rng.random(200) < 0.4, np.nan, y), lam=1e5)
    >>> bool(np.abs(r.x[:, 0] - y).max() < 0.01)
    True
    """
    u, y = _signals.record(u, y)
    lam = checks.positive("lam", lam)
    method, tol, max_iter = checks.iteration(method, _METHODS, tol, max_iter)
    inner = checks.one_of("inner", inner, ("fista", "proximal-gradient", "admm"))
    weighting = checks.one_of("weighting", weighting, WEIGHTINGS)
    _signals.highest_order(u, y, None)
    G = HankelMap(u, y, block_rows(rows, u, y, weighting), weighting, offset)
    problem, method = NuclearProblem(G, y, lam), "admm" if method == "auto" else method

    a = problem.a
    if length(problem.start) <= 500 * EPS * np.sqrt(G.squared_norm) * length(a):
        result = outcome(a, problem.cost(a), method)
    elif method == "cvxpy":
        result = by_cvxpy(problem, tol, max_iter)
    else:
        dual, linearized = method.startswith("dual"), method == "linearized-admm"
        steps = dual_method(problem, method, inner) if dual else balanced_admm(problem, linearized)
        result, _ = drive(steps, method, tol, max_iter, keep_iterates=keep_iterates)
    return extended(
        warned(result),
        NuclearNormResult,
        singular_values=svdvals(G(result.x)),
        measured_singular_values=svdvals(problem.start),
    )
