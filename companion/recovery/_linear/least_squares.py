"""The problems that have a formula: minimum norm, least squares and ridge (textbook Table 3.1).

The formulas contain a product of Phi with its transpose, which squares the condition number.
None is formed here.
"""

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, MatrixLike, checks
from companion.core.least_squares import best_fit, no_solution, ridge_fit, unit_rows
from companion.core.linear import EPS
from companion.core.vectors import length
from companion.recovery._linear.problem import RecoveryResult, direct, formed, read_system

_CONSISTENT = 1e-9  # the share of y by which equations may contradict each other


def vandermonde(t: ArrayLike, degree: int) -> Array:
    """The matrix that evaluates a polynomial at the points `t` (textbook (3.16)).

    The highest power comes first, as ``np.polyval`` expects. Whole numbers are converted
    before they are raised to a power, so they do not wrap round.

    Parameters
    ----------
    t : array_like, shape (m,)
    degree : int
        Zero or more.

    Returns
    -------
    ndarray, shape (m, degree + 1)

    Examples
    --------
    >>> vandermonde([1, 2], degree=2)
    array([[1., 1., 1.],
           [4., 2., 1.]])
    """
    t = checks.vector("t", t)
    degree = checks.whole("degree", degree, 0, checks.MAX_NUMBERS // len(t))
    with np.errstate(over="ignore"):
        Phi = np.vander(t, degree + 1)
    if not np.isfinite(Phi).all():
        raise InputError(f"t to the power degree = {degree} overflows; scale t towards [-1, 1].")
    return Phi


def minimum_norm(Phi: MatrixLike, y: ArrayLike) -> RecoveryResult:
    r"""The shortest solution of linear equations (textbook (3.3)).

    .. math:: \min_x \tfrac12 \|x\|_2^2 \quad\text{subject to}\quad \Phi x = y

    Parameters
    ----------
    Phi : matrix, shape (m, n)
        Of any rank: redundant equations are allowed.
    y : array_like, shape (m,)

    Raises
    ------
    InfeasibleError
        If the equations contradict each other.

    Examples
    --------
    >>> minimum_norm([[1, 1, 1], [1, 0, -1]], [3, 0]).x
    array([1., 1., 1.])
    """
    Phi, y = read_system(Phi, y)
    x = shortest_solution(formed(Phi), y)
    return direct(x, length(x) ** 2 / 2, "SVD", Phi, y)


def least_squares(Phi: MatrixLike, y: ArrayLike) -> RecoveryResult:
    r"""The best fit (textbook (3.22)); the shortest one, if several fit equally well.

    .. math:: \min_x \tfrac12 \|\Phi x - y\|_2^2

    Parameters
    ----------
    Phi : matrix, shape (m, n)
        Its columns may differ in size by many orders of magnitude.
    y : array_like, shape (m,)

    Examples
    --------
    >>> least_squares(vandermonde([0, 1, 2], degree=1), [1, 2, 6]).x
    array([2.5, 0.5])
    """
    Phi, y = read_system(Phi, y)
    x = best_fit(formed(Phi), y)
    return direct(x, length(Phi @ x - y) ** 2 / 2, "SVD", Phi, y)


def ridge(
    Phi: MatrixLike, y: ArrayLike, lam: float, *, Psi: MatrixLike | None = None
) -> RecoveryResult:
    r"""Ridge regression (textbook (3.33)), or with `Psi` weighted ridge regression (3.40).

    .. math:: \min_x \tfrac12 \|\Phi x - y\|_2^2 + \tfrac{\lambda}{2} \|\Psi x\|_2^2

    Parameters
    ----------
    Phi : matrix, shape (m, n)
    y : array_like, shape (m,)
    lam : float
        Zero or positive.
    Psi : matrix, shape (p, n), optional
        The identity by default.

    Examples
    --------
    >>> ridge([[1, 0], [0, 2]], [2, 5], lam=1).x
    array([1., 2.])
    """
    Phi, y = read_system(Phi, y)
    lam, A, n = checks.nonnegative("lam", lam), formed(Phi), Phi.shape[1]
    if Psi is None:
        x = ridge_fit(A, y, lam)
    else:
        weight = checks.matrix("Psi", Psi)
        if weight.shape[1] != n:
            raise InputError(f"Psi must have {n} columns, as Phi has, got shape {weight.shape}.")
        x = best_fit(np.vstack([A, np.sqrt(lam) * weight]), np.pad(y, (0, len(weight))))
    size = length(x if Psi is None else weight @ x)
    return direct(x, (length(A @ x - y) ** 2 + lam * size**2) / 2, "SVD", Phi, y)


def shortest_solution(A: Array, y: Array) -> Array:
    """The minimum-norm solution of ``A x = y``, or an `InfeasibleError`."""
    A, y = unit_rows(A, y)
    x = best_fit(A, y)
    miss = length(A @ x - y)
    if miss > _CONSISTENT * length(y) + 100 * EPS * length(np.abs(A) @ np.abs(x)):
        raise no_solution(miss / length(y), "For noisy data use least_squares or lasso.")
    return x
