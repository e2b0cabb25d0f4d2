"""The sparsest solution, by trying every support."""

from collections.abc import Iterator
from itertools import combinations, islice
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, MatrixLike, checks
from companion.core.driver import drive, warned
from companion.core.least_squares import best_fit, no_solution, unit_rows
from companion.core.linear import EPS
from companion.core.vectors import length
from companion.recovery._linear.problem import RecoveryResult, finished, formed, read_system

_BATCH_ENTRIES = 500_000


def exhaustive_search(
    Phi: MatrixLike, y: ArrayLike, *, tol: float = 1e-9, max_supports: int = 1_000_000
) -> RecoveryResult:
    r"""The sparsest solution of linear equations, by brute force (textbook, section 2.5).

    .. math:: \min_x \|x\|_0 \quad\text{subject to}\quad \Phi x = y

    It tries all supports of size 0, 1, 2, … and stops after the first size that fits.

    Parameters
    ----------
    Phi : matrix, shape (m, n)
    y : array_like, shape (m,)
    tol : float
        A support fits if its residual is at most `tol` times the length of y, once each
        equation is scaled to a row of length one. Positive.
    max_supports : int
        The most supports to try; a million take a few seconds.

    Returns
    -------
    RecoveryResult
        The objective is the number of nonzero entries. Row k of the history belongs to the best
        support of size k.

    Raises
    ------
    InputError
        Before it starts on a size that would take the total past `max_supports`.
    InfeasibleError
        If the equations have no solution.

    Examples
    --------
    >>> exhaustive_search([[1, 1, 1], [1, 0, -1]], [3, 0]).x
    array([0., 3., 0.])
    """
    Phi, y = read_system(Phi, y)
    tol, limit = checks.positive("tol", tol), checks.whole("max_supports", max_supports)
    (A, b), (m, n) = unit_rows(formed(Phi), y), Phi.shape

    def miss(x: Array) -> float:
        return length(A @ x - b) / (length(b) or 1.0)

    def iterates() -> Iterator[Array]:
        yield np.zeros(n)
        for k in range(1, min(m, n) + 1):
            if (total := sum(comb(n, size) for size in range(1, k + 1))) > limit:
                raise InputError(
                    f"No solution has fewer than {k} nonzero entries, and going on to {k} of {n:,} "
                    f"makes {total:,} supports, above max_supports = {limit:,}. "
                    "Use basis_pursuit or omp."
                )
            S = _best_support(A, b, combinations(range(n), k), k)
            x = np.zeros(n)
            x[S] = best_fit(A[:, S], b)
            yield x

    if (least := miss(best_fit(A, b))) > tol:
        raise no_solution(least, f"That is above tol = {tol:g}.")

    def assess(x: Array) -> tuple[float, float]:
        return float(np.count_nonzero(x)), miss(x)

    sizes = min(m, n) + 1
    result, _ = drive(
        iterates(), "exhaustive search", tol, sizes, assess=assess, advice="Raise tol."
    )
    return finished(warned(result), Phi, y)


def _best_support(A: Array, b: Array, supports: Iterator[tuple[int, ...]], k: int) -> np.ndarray:
    """The support whose span is nearest to b: the last entry of R in the QR of ``[A_S, b]``."""
    columns = np.vstack([A.T, b])
    norms = np.linalg.norm(columns, axis=1, keepdims=True)
    # A zero row leaves room for that last entry when k = m.
    columns = np.pad(columns / np.where(norms > 0, norms, 1), ((0, 0), (0, 1)))
    best, least = np.arange(k), np.inf
    while batch := list(islice(supports, 1 + _BATCH_ENTRIES // ((k + 1) * len(b)))):
        chosen = np.pad(batch, ((0, 0), (0, 1)), constant_values=-1)
        R: Any = np.linalg.qr(columns[chosen].transpose(0, 2, 1), mode="r")
        pivots = np.abs(R.diagonal(axis1=1, axis2=2))
        distances = np.where(pivots[:, :k].min(axis=1) > 50 * EPS, pivots[:, k], np.inf)
        if distances.min() < least:
            best, least = chosen[distances.argmin(), :k], distances.min()
    return best
