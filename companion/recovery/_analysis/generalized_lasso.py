"""The generalized LASSO: a penalty on Psi x rather than on x."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, MatrixLike, Result, checks
from companion.core.driver import drive, warned
from companion.core.least_squares import best_fit
from companion.core.linear import EPS, RANK_TOLERANCE, truncated_svd
from companion.core.result import judged
from companion.core.vectors import dot, length
from companion.recovery._analysis.admm import AnalysisState, analysis_admm
from companion.recovery._analysis.interior import frobenius, interior_point
from companion.recovery._l1.penalised import by_clarabel
from companion.recovery._linear.problem import RecoveryResult, direct, finished, formed, read_system

METHODS = ("auto", "admm", "cvxpy")
CVXPY_TOLERANCE = 1e-5
MAX_DENSE_INTERIOR = 4_000
_ROUNDING = 10 * EPS  # of a product of a matrix and a vector, relative to its terms
_LEAST_FORCE = 1e-5  # of the gradient at zero: the yardstick for stationarity when lam is tiny
_PROXIMAL = 1e-11  # of the diagonal: enough to make a singular matrix invertible


def generalized_lasso(
    Phi: MatrixLike,
    y: ArrayLike,
    Psi: MatrixLike,
    lam: float,
    *,
    method: str = "auto",
    gamma: float | None = None,
    tol: float = 1e-8,
    max_iter: int = 20_000,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""Minimise :math:`\tfrac12 \|\Phi x - y\|_2^2 + \lambda \|\Psi x\|_1` (textbook (4.98)).

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
    y : array_like, shape (m,)
    Psi : matrix or LinearOperator, shape (p, n)
        For instance from `differences`. If both matrices are sparse, so is the factorization;
        otherwise both are formed.
    lam : float
        The weight :math:`\lambda`, zero or positive.
    method : {"auto", "admm", "cvxpy"}
        ``"admm"`` is the textbook's (4.112) to (4.114) from zero, with a fixed step. ``"auto"``
        is an interior-point method, which takes a few dozen iterations, or, for dense matrices
        with n + p above 4,000, ADMM with a step that tunes itself. For dense matrices it ends
        by solving exactly for the pattern of signs that it found.
    gamma : float, optional
        The step of ADMM. By default it balances the sizes of the matrices.
    tol : float
        The relative violation of the optimality conditions at which to stop.
    max_iter : int
        The most iterations to make.
    keep_iterates : bool
        Record x, its sparse image z and the multiplier u (v over the step) in the history.

    Returns
    -------
    RecoveryResult

    Examples
    --------
    >>> from companion.recovery import differences
    >>> generalized_lasso(np.eye(4), [0, 0.2, 2, 2.2], differences(4), lam=0.4).x.round(9)
    array([0.3, 0.3, 1.9, 1.9])
    """
    (Phi, y), Psi = read_system(Phi, y), checks.operator("Psi", Psi)
    lam, method = checks.nonnegative("lam", lam), checks.one_of("method", method, METHODS)
    tol, max_iter = checks.nonnegative("tol", tol), checks.whole("max_iter", max_iter)
    if Psi.shape[1] != (n := Phi.shape[1]):
        raise InputError(f"Psi must have {n} columns, as Phi has, got shape {Psi.shape}.")
    sparse = hasattr(Phi, "tocsr") and hasattr(Psi, "tocsr")
    if not sparse:
        Phi, Psi = formed(Phi), checks.array("Psi", formed(Psi))
    balance = (frobenius(Psi) / frobenius(Phi)) ** 2
    gamma = balance if gamma is None else checks.positive("gamma", gamma)
    problem = _Problem(Phi, y, Psi, lam)
    if lam == 0 or not y.any():
        x: Array = best_fit(formed(Phi), y) if y.any() else np.zeros(n)
        return direct(x, problem.cost(x), "least squares", Phi, y)
    if method == "cvxpy":
        return finished(warned(_by_cvxpy(problem)), Phi, y)

    if method == "auto" and (sparse or sum(Psi.shape) <= MAX_DENSE_INTERIOR):
        name, steps = "interior point", interior_point(Phi, y, Psi, lam)
        steps = islice(steps, 200)  # far more than it takes, unless rounding has stalled it
    else:
        x_step = _sparse_x_step(Phi, y, Psi) if sparse else _dense_x_step(Phi, y, Psi, balance)
        name, steps = "admm", analysis_admm(x_step, Psi, lam, gamma, tune=method == "auto")
    result, last = drive(
        steps, name, tol, max_iter, assess=problem.assess, keep_iterates=keep_iterates
    )
    if method == "auto" and not sparse:
        x = _on_pattern(problem, last)
        if (cost := problem.cost(x)) <= result.objective * (1 + 100 * _ROUNDING):
            result = replace(result, x=x, objective=cost)
    return finished(warned(result), Phi, y)


class _Problem:
    """The data, the cost and the test of optimality."""

    def __init__(self, Phi: Any, y: Array, Psi: Any, lam: float) -> None:
        self.Phi, self.y, self.Psi, self.lam = Phi, y, Psi, lam
        self._Phi_t, self._Psi_t = Phi.T, Psi.T
        self._first_slope, self._column_sums = length(y @ Phi), np.ones(Psi.shape[0]) @ abs(Psi)
        self._column_norms = np.sqrt((Phi * Phi).sum(axis=0))

    def cost(self, x: Array) -> float:
        return length(self.Phi @ x - self.y) ** 2 / 2 + self.lam * np.abs(self.Psi @ x).sum()

    def assess(self, state: AnalysisState) -> tuple[float, float]:
        """The cost, and how far x and its multiplier are from stationary and from complementary."""
        x, _, u = state
        misfit, image, force = self.Phi @ x - self.y, self.Psi @ x, self._Psi_t @ u
        size = dot(self._column_norms, np.abs(x)) + length(self.y)
        rounding = _ROUNDING * length(self._column_norms) * size
        imbalance = max(length(self._Phi_t @ misfit + force) - rounding, 0.0)
        scale = max(length(force), _LEAST_FORCE * self._first_slope)
        penalty = self.lam * np.abs(image).sum()
        slack = penalty - dot(u, image) - _ROUNDING * self.lam * dot(self._column_sums, np.abs(x))
        cost = dot(misfit, misfit) / 2 + penalty
        return cost, max(imbalance / scale if scale else 0.0, slack / cost if cost else 0.0)


def _dense_x_step(Phi: Array, y: Array, Psi: Array, unit: float) -> Callable[..., Array]:
    """Textbook (4.112), in coordinates that make both Gram matrices diagonal for every step."""
    stack = np.vstack([Phi, Psi / np.sqrt(unit)])
    norms = np.linalg.norm(stack, axis=0)
    units = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
    U, sigma, Vt = truncated_svd(stack * units)
    top, bottom = U[: len(Phi)], U[len(Phi) :]
    W = np.linalg.eigh(bottom.T @ bottom)[1]
    top, bottom, back = top @ W, bottom @ W, units[:, None] * Vt.T / sigma @ W
    data, fit, rough = y @ top, np.sum(top**2, axis=0), np.sum(bottom**2, axis=0)

    def x_step(w: Array, gamma: float) -> Array:
        return back @ ((gamma * data + np.sqrt(unit) * (w @ bottom)) / (gamma * fit + unit * rough))

    return x_step


def _sparse_x_step(Phi: Any, y: Array, Psi: Any) -> Callable[..., Array]:
    """Textbook (4.112) by a sparse factorization, which for banded matrices costs O(n)."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    fit, rough, data, Psi_t, x = Phi.T @ Phi, Psi.T @ Psi, y @ Phi, Psi.T, np.zeros(Phi.shape[1])

    @lru_cache(maxsize=1)
    def factors(gamma: float) -> tuple[Any, Array]:
        matrix = fit + rough / gamma
        # A proximal term, centred on the last x, adds no bias.
        proximal = np.where(matrix.diagonal() > 0, _PROXIMAL * matrix.diagonal(), 1.0)
        return splu((matrix + diags_array(proximal)).tocsc(), "MMD_AT_PLUS_A", 0.0), proximal

    def x_step(w: Array, gamma: float) -> Array:
        nonlocal x
        lu, proximal = factors(gamma)
        x = lu.solve(data + Psi_t @ w / gamma + proximal * x)
        return x

    return x_step


def _on_pattern(problem: _Problem, state: AnalysisState) -> Array:
    """The best x for which Psi x vanishes where z does, with the other signs held as in z."""
    flat = problem.Psi[state.z == 0]
    _, sigma, Vt = np.linalg.svd(flat, full_matrices=len(flat) < len(flat.T))
    free = Vt[np.count_nonzero(sigma > RANK_TOLERANCE * sigma.max(initial=0)) :]
    # A coefficient that is pinned or unused must be exactly zero, not zero up to rounding.
    used = problem.Phi.any(axis=0) | problem.Psi.any(axis=0)
    free = free * (used & (np.linalg.norm(free, axis=0) > RANK_TOLERANCE))
    inverse = np.linalg.pinv(problem.Phi @ free.T, RANK_TOLERANCE)
    slope = free @ (problem.lam * np.sign(state.z) @ problem.Psi)
    return inverse @ (problem.y - slope @ inverse) @ free


def _by_cvxpy(problem: _Problem) -> Result:
    import cvxpy as cp

    # Clarabel's tolerances are partly absolute, so all the data are brought near one.
    a, b, c = abs(problem.Phi).max() or 1.0, np.abs(problem.y).max(), abs(problem.Psi).max() or 1.0
    x, z = cp.Variable(problem.Phi.shape[1]), cp.Variable(problem.Psi.shape[0])
    link = problem.Psi / c @ x == z
    cost = cp.sum_squares(problem.Phi / a @ x - problem.y / b) / 2
    model = cp.Problem(cp.Minimize(cost + problem.lam * c / (a * b) * cp.norm1(z)), [link])
    result = by_clarabel(model, x)
    x, u = result.x * b / a, link.dual_value * a * b / c if result.converged else np.zeros(z.size)
    cost, error = problem.assess(AnalysisState(x, u, np.clip(u, -problem.lam, problem.lam)))
    return judged(replace(result, x=x, objective=cost), error, CVXPY_TOLERANCE)
