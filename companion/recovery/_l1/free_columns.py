"""Columns that carry no penalty, such as an intercept, solved for in terms of the others."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from companion.core import Array, Result
from companion.core.columns import atoms
from companion.core.least_squares import ridge_fit
from companion.core.linear import TINY, truncated_svd
from companion.recovery._linear.problem import RecoveryResult, finished


def with_free_columns(
    Phi: Any, y: Array, free: np.ndarray, l2: float, solve: Callable[[Any, Array], Result]
) -> RecoveryResult:
    """Let ``solve(Phi, y)`` find the penalised entries, and ridge regression the `free` ones.

    The best fit of the free columns F to a residual r leaves the cost ``||W r||^2 / 2``, where W
    shrinks each singular direction of F by ``sqrt(l2 / (s^2 + l2))``. So the other columns pose
    a problem of the same kind, with W Phi and W y.
    """
    F, rest = atoms(Phi, np.flatnonzero(free)).T, np.flatnonzero(~free)
    # Without a ridge term only the span counts, which columns of equal length reveal best.
    lengths = 1.0 if l2 else np.maximum(np.linalg.norm(F, axis=0), TINY)
    U, s, _ = truncated_svd(F / lengths, 0.0 if l2 else None)
    removed = U * (1 - np.sqrt(l2 / (s**2 + l2))) if l2 else U

    def W(r: Array) -> Array:
        return r - removed @ (U.T @ r)

    def padded(z: Array) -> Array:
        x = np.zeros(len(free))
        x[rest] = z.ravel()
        return x

    def completed(z: Array) -> Array:
        x = padded(z)
        x[free] = ridge_fit(F, y - Phi @ x, l2)
        return x

    if isinstance(Phi, np.ndarray):
        reduced = W(Phi[:, rest])
    else:
        products = (lambda z: W(Phi @ padded(z))), (lambda r: (Phi.T @ W(r))[rest])
        reduced = LinearOperator((len(y), len(rest)), *products, dtype=float)
    result = solve(reduced, W(y))
    history = dict(result.history)
    if "x" in history:
        history["x"] = np.array([completed(z) for z in history["x"]])
    return finished(result, Phi, y, x=completed(result.x), history=history)
