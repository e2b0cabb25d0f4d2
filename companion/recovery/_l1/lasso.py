"""The LASSO and its relatives: the front doors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion import prox
from companion.algorithms.programs.lasso_active_set import solve_lasso
from companion.core import Array, InputError, MatrixLike, checks
from companion.core.columns import atoms
from companion.core.driver import warned
from companion.core.least_squares import best_fit
from companion.prox.protocols import members_and_labels, unchecked
from companion.recovery._l1.free_columns import with_free_columns
from companion.recovery._l1.penalised import METHODS, Options, Penalised
from companion.recovery._linear.least_squares import ridge
from companion.recovery._linear.problem import RecoveryResult, finished, read_start, read_system

_LARGEST_SHARPENED = 500


def lasso(
    Phi: MatrixLike,
    y: ArrayLike,
    lam: ArrayLike,
    *,
    method: str = "auto",
    x0: ArrayLike | None = None,
    gamma: float | None = None,
    tol: float = 1e-8,
    max_iter: int | None = None,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""A sparse fit to noisy measurements (textbook (3.54)).

    .. math:: \min_x \tfrac12 \|\Phi x - y\|_2^2 + \lambda \|x\|_1

    scikit-learn divides the squared error by m, so its ``alpha`` is ``lam / m``.

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
        A sparse matrix or an operator is used as it is, by every method but ``"cvxpy"``.
    y : array_like, shape (m,)
    lam : float or array_like, shape (n,)
        Zero or positive; one number, or a weight for each entry of x. A weight of zero leaves
        that entry free, as for an intercept. From `critical_lam` up the solution is exactly
        zero. At zero, every method returns `least_squares`.
    method : {"auto", "ista", "fista", "admm", "cvxpy"}
        ``"auto"`` is an active-set method, which finds the support and then solves for it
        exactly. The next three are textbook sections 4.4 and 4.5. ``"cvxpy"`` uses Clarabel,
        whose zeros are only approximate, and is held to a gap of 1e-6 at best.
    x0 : array_like, shape (n,), optional
        A warm start, such as the solution for a nearby `lam`.
    gamma : float, optional
        The step. For ISTA and FISTA the default is :math:`1 / \|\Phi\|^2`; for ADMM it is
        chosen from the scale of the data.
    tol : float
        The relative duality gap at which to stop. It bounds the relative error in the objective.
    max_iter : int, optional
        By default 50,000, or for ``"auto"`` 500 + 10 min(m, n).
    keep_iterates : bool
        Record every iterate in ``history["x"]``.

    Returns
    -------
    RecoveryResult
        ``history["residual"]`` holds the gap at each iteration.

    Examples
    --------
    >>> lasso([[1, 0, 1], [0, 1, 1]], [3, 3], lam=2).x.round(9)
    array([0., 0., 2.])
    """
    Phi, y = read_system(Phi, y)
    lam = _read_weights("lam", lam, Phi.shape[1])
    return _solve(
        Phi, y, lam, 0.0, _read_options(Phi, method, x0, gamma, tol, max_iter, keep_iterates)
    )


def critical_lam(Phi: MatrixLike, y: ArrayLike) -> float:
    r"""The least :math:`\lambda` at which the LASSO's solution is zero.

    It is :math:`\|\Phi^\top y\|_\infty`, and useful values of `lam` are fractions of it.

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
    y : array_like, shape (m,)

    Examples
    --------
    >>> critical_lam([[1, 0, 1], [0, 1, 1]], [3, 3])
    6.0
    """
    Phi, y = read_system(Phi, y)
    return float(np.abs(Phi.T @ y).max())


def elastic_net(
    Phi: MatrixLike,
    y: ArrayLike,
    l1: ArrayLike,
    l2: float,
    *,
    method: str = "auto",
    x0: ArrayLike | None = None,
    gamma: float | None = None,
    tol: float = 1e-8,
    max_iter: int | None = None,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""The LASSO with a ridge term, which shares the work among similar columns.

    .. math:: \min_x \tfrac12 \|\Phi x - y\|_2^2 + l_1 \|x\|_1 + \tfrac12 l_2 \|x\|_2^2

    Parameters
    ----------
    Phi, y, method, x0, gamma, tol, max_iter, keep_iterates
        As for `lasso`.
    l1 : float or array_like, shape (n,)
        As `lam` of `lasso`. At zero, every method returns `ridge`.
    l2 : float
        Zero or positive.

    Examples
    --------
    >>> elastic_net([[1, 1]], [4], l1=1, l2=1).x.round(9)
    array([1., 1.])
    """
    Phi, y = read_system(Phi, y)
    l1, l2 = _read_weights("l1", l1, Phi.shape[1]), checks.nonnegative("l2", l2)
    return _solve(
        Phi, y, l1, l2, _read_options(Phi, method, x0, gamma, tol, max_iter, keep_iterates)
    )


def group_lasso(
    Phi: MatrixLike,
    y: ArrayLike,
    lam: ArrayLike,
    groups: Iterable[ArrayLike],
    *,
    method: str = "auto",
    x0: ArrayLike | None = None,
    gamma: float | None = None,
    tol: float = 1e-8,
    max_iter: int | None = None,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""The LASSO for entries that are zero or nonzero in groups (textbook, section 1.2.4).

    .. math:: \min_x \tfrac12 \|\Phi x - y\|_2^2 + \sum_g \lambda_g \|x_g\|_2

    Parameters
    ----------
    Phi, y, x0, gamma, tol, max_iter, keep_iterates
        As for `lasso`.
    lam : float or array_like
        Zero or positive; one number, or a weight for each group. Groups of unequal size are often
        weighted by the square roots of their sizes.
    groups : iterable of lists of int
        Indices from 0, with every column in exactly one group.
    method : {"auto", "ista", "fista", "admm", "cvxpy"}
        ``"auto"`` is FISTA with restarts.

    Examples
    --------
    >>> group_lasso(np.eye(3), [6, 8, 1], lam=5, groups=[[0, 1], [2]]).x.round(9)
    array([3., 4., 0.])
    """
    Phi, y = read_system(Phi, y)
    labels = _read_groups(groups, Phi.shape[1])
    lam = _read_weights("lam", lam, labels.max() + 1, per="group")
    return _solve_groups(
        Phi, y, lam, labels, _read_options(Phi, method, x0, gamma, tol, max_iter, keep_iterates)
    )


def _solve_groups(Phi: Any, y: Array, lam: Any, labels: Any, options: Options) -> RecoveryResult:
    if not np.any(lam):
        return ridge(Phi, y, 0.0)
    if np.ndim(lam) and not (taxed := lam[labels] > 0).all():
        renumbered = np.unique(labels[taxed], return_inverse=True)[1]
        rest = lam[lam > 0], renumbered, options._replace(x0=options.x0[taxed])
        return with_free_columns(Phi, y, ~taxed, 0, lambda A, b: _solve_groups(A, b, *rest))
    members = np.split(np.argsort(labels), np.bincount(labels).cumsum()[:-1])

    def model(x: Any) -> Any:
        import cvxpy as cp

        return sum(cp.norm(w * x[group]) for w, group in zip(lam * np.ones(len(members)), members))

    def dual_norm(v: Array) -> float:
        return (np.sqrt(np.bincount(labels, v**2)) / lam).max()

    g = unchecked("g", prox.GroupL2(members, lam), options.x0)
    return Penalised(Phi, y, g, dual_norm, model).solve(options)


def _solve(Phi: Any, y: Array, lam: Any, l2: float, options: Options) -> RecoveryResult:
    if not np.any(lam):
        return ridge(Phi, y, l2)
    if np.ndim(lam) and not (taxed := lam > 0).all():
        rest = lam[taxed], l2, options._replace(x0=options.x0[taxed])
        return with_free_columns(Phi, y, ~taxed, l2, lambda A, b: _solve(A, b, *rest))
    method, x0, _, tol, max_iter, keep = options
    if method == "auto":
        return finished(warned(solve_lasso(Phi, y, lam, l2, x0, tol, max_iter, keep)), Phi, y)

    def model(x: Any) -> Any:
        import cvxpy as cp

        return cp.norm1(cp.multiply(lam, x))

    def sharpen(x: Array) -> Array:
        """The solution, if x has its support and its signs."""
        S, guess = x.nonzero()[0], np.zeros_like(x)
        if 0 < len(S) <= _LARGEST_SHARPENED:
            A = atoms(Phi, S)
            guess[S] = best_fit(A @ A.T + l2 * np.eye(len(S)), A @ y - (lam * np.sign(x))[S])
        return guess

    g = unchecked("g", prox.ElasticNet(lam, l2) if l2 else prox.L1(lam), x0)
    problem = Penalised(Phi, y, g, lambda v: (np.abs(v) / lam).max(), model, l2, sharpen)
    return problem.solve(options)


def _read_options(
    Phi: Any, method: Any, x0: Any, gamma: Any, tol: Any, limit: Any, keep: bool
) -> Options:
    method, tol = checks.one_of("method", method, METHODS), checks.nonnegative("tol", tol)
    gamma = checks.optional(checks.positive, "gamma", gamma)
    limit = checks.optional(checks.whole, "max_iter", limit)
    return Options(method, read_start(Phi, x0), gamma, tol, limit, keep)


def _read_weights(name: str, value: Any, size: int, per: str = "column of Phi") -> float | Array:
    if isinstance(value, int | float) or checks.array(name, value).size == 1:
        return checks.nonnegative(name, value)
    return checks.vector(name, checks.weights(name, value), size, per)


def _read_groups(groups: Any, n: int) -> np.ndarray:
    """The number of the group to which each column belongs."""
    members, numbers = members_and_labels(groups)
    if len(members) != n or members.max() != n - 1:
        raise InputError(
            f"groups must hold each of the indices 0 to {n - 1} once, got {len(members)} indices "
            f"up to {members.max()}."
        )
    return numbers[np.argsort(members)]
