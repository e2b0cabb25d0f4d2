"""The solution of linear equations that has the least l1 norm."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion import algorithms, prox
from companion.algorithms.programs.lasso_active_set import active_set, round_limit
from companion.core import Array, MatrixLike, Result, checks
from companion.core.columns import atoms
from companion.core.driver import drive, warned
from companion.core.least_squares import best_fit, orthonormal_equations, unit_rows
from companion.core.linear import thin_svd
from companion.core.result import judged, outcome
from companion.core.vectors import dot, length
from companion.recovery._l1.penalised import CVXPY_TOLERANCE, MAX_ITER, by_clarabel
from companion.recovery._linear.least_squares import shortest_solution
from companion.recovery._linear.problem import RecoveryResult, finished, formed, read_system

_METHODS = ("auto", "douglas-rachford", "admm", "cvxpy")
_SOLVED = 1e-12  # the error, relative to y, of equations that hold but for rounding
_WEIGHTS = np.array([1e-4, 1e-7, 1e-10, 1e-13])  # the LASSO's, as shares of the critical one
_SUPPORT_GAP = 1e-11  # at this relative gap the LASSO has settled on its support


class _Certified(NamedTuple):
    """A point `x` and a multiplier `nu` for the equations."""

    x: Array
    nu: Array


def basis_pursuit(
    Phi: MatrixLike,
    y: ArrayLike,
    *,
    method: str = "auto",
    gamma: float | None = None,
    tol: float = 1e-8,
    max_iter: int | None = None,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""A sparse solution of exact measurements (textbook (3.50)).

    .. math:: \min_x \|x\|_1 \quad\text{subject to}\quad \Phi x = y

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
        Of any rank: redundant equations are allowed.
    y : array_like, shape (m,)
    method : {"auto", "douglas-rachford", "admm", "cvxpy"}
        ``"auto"`` takes the support from a `lasso` with a small weight, solves the equations on
        it and checks the duality gap. Only a case that fails the check is formed as a dense
        matrix, for HiGHS. ``"douglas-rachford"`` is textbook (4.61). ``"cvxpy"`` uses Clarabel,
        whose zeros are only approximate, and is held to an error of 1e-6 at best.
    gamma : float, optional
        The threshold of Douglas-Rachford and ADMM, in the units of x; positive. By default it
        follows the size of the minimum-norm solution.
    tol : float
        The bound on both the relative error in the equations and the relative duality gap.
    max_iter : int, optional
        The limit for Douglas-Rachford and ADMM; 50,000 by default.
    keep_iterates : bool
        Record every iterate in ``history["x"]``.

    Returns
    -------
    RecoveryResult
        With ``"auto"`` the columns in use are independent, even if the optimum is not unique.

    Raises
    ------
    InfeasibleError
        If the equations contradict each other. For noisy data use `lasso`.

    Examples
    --------
    >>> basis_pursuit([[1, 0, 1], [0, 1, 1]], [3, 3]).x.round(9)
    array([0., 0., 3.])
    """
    Phi, y = read_system(Phi, y)
    checks.one_of("method", method, _METHODS)
    gamma = checks.optional(checks.positive, "gamma", gamma)
    tol = checks.nonnegative("tol", tol)
    max_iter = MAX_ITER if max_iter is None else checks.whole("max_iter", max_iter)

    def run(steps: Iterator[_Certified], name: str, A: Any, b: Array, limit: int) -> Result:
        assess = partial(_cost_and_error, A, b)
        return drive(steps, name, tol, limit, assess=assess, keep_iterates=keep_iterates)[0]

    if method == "auto" or not y.any():
        A, b = unit_rows(Phi, y) if isinstance(Phi, np.ndarray) else (Phi, y)
        result = run(_through_lasso(A, b), "active set", A, b, MAX_ITER)
        if not result.converged:
            result = _by_linear_programming(formed(Phi), y, method, tol)
    elif method == "cvxpy":
        result = _by_linear_programming(formed(Phi), y, method, max(tol, CVXPY_TOLERANCE))
    else:
        G, b = orthonormal_equations(formed(Phi), y)
        result = run(_by_splitting(G, b, method, gamma), method, G, b, max_iter)
    return finished(warned(result), Phi, y)


def _by_splitting(G: Array, b: Array, method: str, gamma: float | None) -> Iterator[_Certified]:
    solutions, zero = prox.Affine(G, b), np.zeros(G.shape[1])
    gamma = gamma or float(np.abs(b @ G).max()) / 2
    if method == "admm":
        states = algorithms.admm(solutions, prox.L1(), zero, gamma=gamma)
        return (_Certified(z, G @ v / gamma) for _, z, v in states)
    pairs = algorithms.douglas_rachford(prox.L1(), solutions, zero, gamma=gamma)
    return (_Certified(x, G @ (z - x) / gamma) for x, z in pairs)


def _cost_and_error(A: Any, b: Array, point: tuple[Array, Array]) -> tuple[float, float]:
    """The l1 norm, and the larger of the relative error in the equations and the duality gap."""
    x, nu = point
    if not x.any():
        return 0.0, float(b.any())
    size, bound = np.abs(x).sum(), dot(b, nu) / max(1.0, np.abs(A.T @ nu).max())
    return size, max(length(A @ x - b) / length(b), abs(size - bound) / size)


def _through_lasso(A: Any, b: Array) -> Iterator[_Certified]:
    """Below some weight the LASSO keeps its support, and its residual over lam is a multiplier."""
    critical, x = np.abs(A.T @ b).max(), np.zeros(A.shape[1])
    for lam in critical * _WEIGHTS if critical else ():
        for state in islice(active_set(A, b, lam, x0=x), round_limit(A)):
            if state.residual < _SUPPORT_GAP:
                break
        x, exact = state.x, _refitted(A, b, _independent(A, state.x))
        # Close to feasible is not enough: with a poorly conditioned A it is far from the solution.
        if length(A @ exact - b) <= _SOLVED * length(b):
            yield _Certified(exact, state.theta / lam)
    yield _Certified(np.zeros_like(x), np.zeros_like(b))


def _independent(A: Any, x: Array) -> np.ndarray:
    """Independent columns that give ``A @ x`` with the signs of x: a vertex, if there are ties."""
    S = x.nonzero()[0]
    columns = atoms(A, S).T * np.sign(x[S])
    unit = columns / np.linalg.norm(columns, axis=0)
    if not len(S) or np.linalg.matrix_rank(unit) == len(S):
        return S
    from scipy.optimize import nnls

    target = columns @ np.abs(x[S])
    return S[nnls(unit, target / (length(target) or 1.0), maxiter=100 * len(S))[0] > 0]


def _refitted(A: Any, b: Array, S: np.ndarray) -> Array:
    """The best fit on the columns S, without those that contribute only rounding errors."""
    x, columns = np.zeros(A.shape[1]), atoms(A, S).T
    fit = best_fit(columns, b)
    shares = np.abs(fit) * np.linalg.norm(columns, axis=0) / length(b)
    for negligible in (1e-7, _SOLVED):  # first boldly, then only what is surely rounding
        kept = shares > negligible
        short = fit if kept.all() else best_fit(columns[:, kept], b)
        if length(columns[:, kept] @ short - b) <= 0.01 * _SOLVED * length(b):
            S, fit = S[kept], short
            break
    x[S] = fit
    return x


def _by_linear_programming(Phi: Array, y: Array, method: str, tol: float) -> Result:
    """Give an outside solver the equations with orthonormal rows, and judge its answer.

    Along a tiny singular value y may hold only rounding errors, and matching those ruins the
    sparsity. So such directions are left out, unless the equations then fail.
    """
    shortest_solution(Phi, y)  # refuses contradictory equations
    A, b = unit_rows(Phi, y)
    U, sigma, Vt = thin_svd(A)
    for cutoff in (1e-9, 1e-12, 1e-15):  # down to the rounding error of the SVD
        kept = sigma > cutoff * sigma[0]
        G, levels = Vt[kept], b @ U[:, kept] / sigma[kept]
        size = length(levels) or 1.0
        result, nu = (_by_highs if method == "auto" else _by_cvxpy)(G, levels / size)
        x = size * result.x
        cost, error = _cost_and_error(G, levels, (x, nu))
        if (error := max(error, length(A @ x - b) / length(b))) <= tol or kept.all():
            break
    return judged(replace(result, x=x, objective=float(cost)), error, tol)


def _by_highs(G: Array, b: Array) -> tuple[Result, Array]:
    from scipy.optimize import linprog

    n, tight = G.shape[1], {f"{side}_feasibility_tolerance": 1e-10 for side in ("primal", "dual")}
    found = linprog(np.ones(2 * n), A_eq=np.hstack([G, -G]), b_eq=b, options=tight)
    if found.x is None:
        return outcome(
            np.zeros(n), np.nan, "HiGHS", message=f"HiGHS failed: {found.message}"
        ), 0 * b
    return outcome(found.x[:n] - found.x[n:], np.nan, "HiGHS", found.nit), found.eqlin.marginals


def _by_cvxpy(G: Array, b: Array) -> tuple[Result, Array]:
    import cvxpy as cp

    x = cp.Variable(G.shape[1])
    equations = G @ x == b
    result = by_clarabel(cp.Problem(cp.Minimize(cp.norm1(x)), [equations]), x)
    return result, -equations.dual_value if result.converged else 0 * b
