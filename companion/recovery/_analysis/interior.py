"""An interior-point method for a squared error plus lam ||Psi x||_1."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

from companion.core import Array
from companion.core.vectors import dot, length
from companion.recovery._analysis.admm import AnalysisState

_TO_BOUNDARY = 0.995  # the share of the way to a bound that one step may go
_FINAL_GAP = 1e-22  # of the first products; by then Newton's system is singular
_DAMPING = 1e-13  # keeps that system invertible when some direction of x costs nothing


def interior_point(Phi: Any, y: Array, Psi: Any, lam: float) -> Iterator[AnalysisState]:
    """The predictor and corrector of Mehrotra (1992) on the optimality conditions.

    Write Psi x as the difference of two positive `parts`. Each has the `slack` that the multiplier
    u has left, lam - u or lam + u, and at the optimum part times slack is zero. Newton's method
    drives those products down together. The iteration ends when rounding takes over.
    """
    (rows, n), sign = Psi.shape, np.array([[1.0], [-1.0]])
    factorize = _saddle_solver(Phi, Psi)
    typical = length(y) * frobenius(Psi) / frobenius(Phi) / np.sqrt(rows)
    x, u = np.zeros(n), np.zeros(rows)
    parts, slack = np.full((2, rows), typical), np.full((2, rows), lam)

    def direction(products: Array | float) -> tuple[Array, Array, Array, Array, float]:
        aim = products / slack
        dx, du = solve((y - Phi @ x) @ Phi - u @ Psi, aim[0] - aim[1] - Psi @ x)
        d_parts, d_slack = aim - parts + sign * du * parts / slack, -sign * du
        fastest = max((-d_parts / parts).max(), (-d_slack / slack).max(), _TO_BOUNDARY)
        return dx, du, d_parts, d_slack, _TO_BOUNDARY / fastest

    while (mean := np.mean(parts * slack)) > _FINAL_GAP * typical * lam:
        solve = factorize((parts / slack).sum(axis=0))
        _, _, d_parts, d_slack, t = direction(0.0)
        predicted = dot((parts + t * d_parts).ravel(), (slack + t * d_slack).ravel()) / parts.size
        dx, du, d_parts, d_slack, t = direction(predicted**3 / mean**2 - t * d_parts * d_slack)
        x, u, parts, slack = x + t * dx, u + t * du, parts + t * d_parts, slack + t * d_slack
        used = (parts / typical > slack / lam).any(axis=0)
        yield AnalysisState(x, (parts[0] - parts[1]) * used, np.clip(u, -lam, lam))


def frobenius(matrix: Any) -> float:
    """The Frobenius norm of a dense or sparse matrix, or 1 for a zero matrix."""
    return length(matrix.data if hasattr(matrix, "tocsr") else matrix) or 1.0


def _saddle_solver(Phi: Any, Psi: Any) -> Callable[[Array], Callable[..., tuple[Array, Array]]]:
    """Factorize [[Phi'Phi, Psi'], [Psi, -diag(d)]], with both matrices scaled to unit size."""
    from scipy.sparse import block_array, diags_array
    from scipy.sparse.linalg import splu

    n = Phi.shape[1]
    a, b = frobenius(Phi) / np.sqrt(n), frobenius(Psi) / np.sqrt(n)
    gram, link = Phi.T @ Phi / a**2, Psi / b
    damping = _DAMPING * np.where(gram.diagonal() > 0, gram.diagonal(), 1.0)

    def factorize(d: Array) -> Callable[..., tuple[Array, Array]]:
        diagonal = np.r_[damping, -d * (a / b) ** 2 - _DAMPING / 10]
        if hasattr(gram, "tocsr"):
            matrix = block_array([[gram, link.T], [link, None]]) + diags_array(diagonal)
            inverse = splu(matrix.tocsc()).solve
        else:
            matrix = np.diag(diagonal)
            matrix[:n, :n], matrix[:n, n:], matrix[n:, :n] = gram + matrix[:n, :n], link.T, link
            with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
                factors = lu_factor(matrix, overwrite_a=True, check_finite=False)

            def inverse(right: Array) -> Array:
                return lu_solve(factors, right, check_finite=False)

        def solve(top: Array, bottom: Array) -> tuple[Array, Array]:
            both = inverse(np.r_[top / a**2, bottom / b])
            return both[:n], both[n:] * a**2 / b

        return solve

    return factorize
