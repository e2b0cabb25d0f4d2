"""Total-variation denoising of signals and images."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_solve_banded, cholesky_banded

from companion.algorithms import dual_proximal_gradient
from companion.algorithms.programs.lasso_active_set import lasso_gap
from companion.core import Array, Result, checks
from companion.core.driver import drive, warned
from companion.core.result import extended, outcome
from companion.core.vectors import dot, length
from companion.prox import L1, SquaredDistance
from companion.recovery._analysis.admm import analysis_admm
from companion.recovery._analysis.differences import axes_of, differences
from companion.recovery._analysis.fused_signal import denoised
from companion.recovery._analysis.generalized_lasso import generalized_lasso
from companion.recovery._linear.problem import RecoveryResult

METHODS = ("auto", "admm", "dual-pgm", "dual-fpgm", "cvxpy")


def total_variation(
    y: ArrayLike,
    lam: float,
    *,
    axis: int | None = None,
    method: str = "auto",
    gamma: float | None = None,
    tol: float = 1e-6,
    max_iter: int = 10_000,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""Denoise a signal or an image: minimise :math:`\tfrac12\|x - y\|^2 + \lambda\,TV(x)`.

    :math:`TV(x)` is the sum of the absolute differences between neighbours, vertical and
    horizontal in an image. This :math:`\lambda` is that of the textbook's (4.98) and of Faccio's
    (2.22), and half that of the textbook's (4.116). To confine x to an interval, clip the answer:
    that is exact.

    Parameters
    ----------
    y : array_like
        A signal, a grey image, or an array with more axes. Denoise a colour image one channel at
        a time.
    lam : float
        The weight :math:`\lambda`, zero or positive, in the units of `y`. For an image, start
        from the standard deviation of the noise.
    axis : int, optional
        Take differences along this axis only: 0 denoises each column by itself.
    method : {"auto", "admm", "dual-pgm", "dual-fpgm", "cvxpy"}
        ``"admm"`` is the textbook's (4.112) to (4.114). Along one axis, one banded factorization
        serves all columns; along several, a cosine transform does the x-step. The dual methods
        are `companion.algorithms.dual_proximal_gradient`, plain and fast. ``"auto"`` is exact
        along one axis, by dynamic programming, and otherwise ADMM with a step that tunes itself.
    gamma : float, optional
        The step: by default 1 for ADMM, and the largest safe one for the dual methods.
    tol : float
        The duality gap, relative to the cost, at which to stop.
    max_iter : int
        The most iterations to make.
    keep_iterates : bool
        Record the iterates in the history.

    Returns
    -------
    RecoveryResult
        Its `x` and its `residual`, which is ``y - x``, have the shape of `y`.

    Examples
    --------
    >>> total_variation([0, 0.2, 2, 2.2], lam=0.4).x
    array([0.3, 0.3, 1.9, 1.9])
    """
    y = np.atleast_1d(checks.array("y", y))
    lam, method = checks.nonnegative("lam", lam), checks.one_of("method", method, METHODS)
    tol, max_iter = checks.nonnegative("tol", tol), checks.whole("max_iter", max_iter)
    gamma = checks.optional(checks.positive, "gamma", gamma)
    axes = tuple(k for k in axes_of(y.ndim, axis) if y.shape[k] > 1)

    def exact(x: Array, name: str) -> RecoveryResult:
        cost = length(x - y) ** 2 / 2 + lam * sum(np.abs(np.diff(x, axis=k)).sum() for k in axes)
        return extended(outcome(x, cost, name), RecoveryResult, residual=y - x)

    if lam == 0 or not any(np.diff(y, axis=k).any() for k in axes):
        return exact(y, "nothing to smooth")
    level = y.mean(axis=axes, keepdims=True)  # taken out, so that an offset costs no accuracy
    centred = y - level
    if method == "auto" and lam >= np.abs(centred).sum(axis=axes).max():
        return exact(level + np.zeros_like(y), "mean")
    if method == "auto" and len(axes) == 1:
        x = np.apply_along_axis(lambda line: denoised(line.tolist(), lam), axes[0], centred)
        return exact(level + x, "dynamic programming")

    Psi = differences(y.shape, axis=axis)
    if method == "cvxpy":
        from scipy.sparse import eye_array

        result: Result = generalized_lasso(
            eye_array(y.size), centred.ravel(), Psi, lam, method=method
        )
    else:
        steps = _iterates(centred, lam, Psi, axes, method, gamma)
        name, assess = "admm" if method == "auto" else method, _assessor(centred.ravel(), lam, Psi)
        result, _ = drive(steps, name, tol, max_iter, assess=assess, keep_iterates=keep_iterates)
        warned(result)
    if "x" in result.history:
        kept = result.history["x"].reshape(-1, *y.shape) + level
        result = replace(result, history={**result.history, "x": kept})
    x = result.x.reshape(y.shape) + level
    return extended(result, RecoveryResult, x=x, residual=y - x)


def _iterates(
    y: Array, lam: float, Psi: Any, axes: tuple[int, ...], method: str, gamma: float | None
) -> Any:
    if method.startswith("dual"):
        f, u0, gamma = SquaredDistance(y.ravel()), np.zeros(Psi.shape[0]), gamma or 0.25 / len(axes)
        return dual_proximal_gradient(
            f, L1(lam), u0, Psi=Psi, fast=method == "dual-fpgm", gamma=gamma
        )
    solve = _banded_solver(y.shape, axes[0]) if len(axes) == 1 else _cosine_solver(y.shape)
    Psi_t = Psi.T

    def x_step(w: Array, gamma: float) -> Array:
        return solve(y + (Psi_t @ w).reshape(y.shape) / gamma, gamma).ravel()

    return analysis_admm(x_step, Psi, lam, gamma or 1.0, tune=method == "auto")


def _banded_solver(shape: tuple[int, ...], axis: int) -> Callable[[Array, float], Array]:
    """Solve the tridiagonal system (4.115) for every line along `axis` at once."""
    n = shape[axis]

    @lru_cache(maxsize=1)
    def factor(gamma: float) -> Array:
        neighbours = np.r_[1.0, np.full(n - 2, 2.0), 1.0]
        return cholesky_banded([np.full(n, -1 / gamma), 1 + neighbours / gamma])

    def solve(right: Array, gamma: float) -> Array:
        lines = np.moveaxis(right, axis, 0)
        x = cho_solve_banded((factor(gamma), False), lines.reshape(n, -1), check_finite=False)
        return np.moveaxis(x.reshape(lines.shape), 0, axis)

    return solve


def _cosine_solver(shape: tuple[int, ...]) -> Callable[[Array, float], Array]:
    """Solve (I + Psi'Psi / gamma) x = right. The cosines are the eigenvectors of Psi'Psi."""
    from scipy.fft import dctn, idctn

    eigenvalues = sum(np.ix_(*(4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2 for n in shape)))
    return lambda right, gamma: idctn(dctn(right) / (1 + eigenvalues / gamma), overwrite_x=True)


def _assessor(y: Array, lam: float, Psi: Any) -> Callable[[Any], tuple[float, float]]:
    """The cost and the relative duality gap, as a function of a state with fields x and u."""
    Psi_t = Psi.T

    def assess(state: Any) -> tuple[float, float]:
        misfit, jumps = state.x - y, Psi @ state.x
        norm, distance = lam * np.abs(jumps).sum(), length(misfit + Psi_t @ state.u) ** 2 / 2
        return lasso_gap(dot(misfit, misfit) / 2, norm, dot(state.u, jumps), 1.0, distance)

    return assess
