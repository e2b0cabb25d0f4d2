"""Proximal gradient steps on the two problems that count nonzero entries."""

from typing import Any

from numpy.typing import ArrayLike

from companion import algorithms, prox
from companion.core import Array, MatrixLike, checks
from companion.core.driver import drive, warned
from companion.prox.protocols import unchecked
from companion.recovery._linear.problem import RecoveryResult, finished, read_start, read_system


def iht(
    Phi: MatrixLike,
    y: ArrayLike,
    lam: float,
    *,
    x0: ArrayLike | None = None,
    gamma: float | None = None,
    tol: float = 1e-8,
    max_iter: int = 100_000,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""Iterative hard thresholding, for a local minimum of textbook (5.53).

    .. math:: \min_x \tfrac12 \|\Phi x - y\|_2^2 + \lambda \|x\|_0

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
        The method favours long columns, so scale them to equal length if you can.
    y : array_like, shape (m,)
    lam : float
        The price of a nonzero entry; zero or positive.
    x0 : array_like, shape (n,), optional
        The start, which decides the local minimum that is reached; zero by default.
    gamma : float, optional
        A fixed step, as in the textbook; below :math:`1 / \|\Phi\|^2` it converges (Theorem 5.4).
        By default each step is searched for, starting from the curvature along the last move.
        Such steps are longer, still lower the objective, and are trapped less often.
    tol : float
        Stop when a step moves x by at most `tol` times the length of the gradient step.
    max_iter : int
        The most steps to make.
    keep_iterates : bool
        Record every iterate in ``history["x"]``.

    Returns
    -------
    RecoveryResult
        ``converged`` means that x is a fixed point, not that it is the global minimum.

    Notes
    -----
    This is `companion.algorithms.proximal_gradient` with `companion.prox.L0`, textbook (5.60):

    .. math:: x^+ = H_{\sqrt{2\gamma\lambda}}\big(x - \gamma \Phi^\top (\Phi x - y)\big)

    Examples
    --------
    >>> iht([[1, 0], [0, 1]], [3, 1], lam=1).x.round(6)
    array([3., 0.])
    """
    Phi, y = read_system(Phi, y)
    g = prox.L0(checks.nonnegative("lam", lam))
    how: Any = {"tol": tol, "max_iter": max_iter, "keep_iterates": keep_iterates}
    return _threshold(Phi, y, g, x0, gamma, method="IHT", **how)


def s_sparse(
    Phi: MatrixLike,
    y: ArrayLike,
    k: int,
    *,
    x0: ArrayLike | None = None,
    gamma: float | None = None,
    tol: float = 1e-8,
    max_iter: int = 100_000,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""The iterative s-sparse algorithm, for a local minimum of textbook (5.54).

    .. math:: \min_x \tfrac12 \|\Phi x - y\|_2^2 \quad\text{subject to}\quad \|x\|_0 \le k

    Parameters
    ----------
    Phi, y, x0, gamma, tol, max_iter, keep_iterates
        As for `iht`.
    k : int
        The number of nonzero entries allowed, the textbook's s; from 1 to n.

    Notes
    -----
    Each step (5.68) is a gradient step, after which all but the k largest entries are set to
    zero. Much of the literature calls this method iterative hard thresholding too.

    Examples
    --------
    >>> s_sparse([[1, 0], [0, 1]], [1, 3], k=1).x.round(6)
    array([0., 3.])
    """
    Phi, y = read_system(Phi, y)
    g = prox.KSparse(checks.whole("k", k, maximum=Phi.shape[1]))
    how: Any = {"tol": tol, "max_iter": max_iter, "keep_iterates": keep_iterates}
    return _threshold(Phi, y, g, x0, gamma, method="s-sparse", **how)


def _threshold(Phi: Any, y: Array, g: Any, x0: Any, gamma: Any, **how: Any) -> RecoveryResult:
    f = prox.LeastSquares(Phi, y)
    step = "barzilai-borwein" if gamma is None else "fixed"
    x0 = read_start(Phi, x0)
    steps = algorithms.proximal_gradient(f, g, x0, gamma=gamma, step=step)
    fit, penalty = unchecked("f", f, x0), unchecked("g", g, x0)

    result, _ = drive(steps, objective=lambda state: fit(state.x) + penalty(state.x), **how)
    return finished(warned(result), Phi, y)
