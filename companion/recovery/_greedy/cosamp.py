"""Compressive sampling matching pursuit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, MatrixLike, checks
from companion.core.columns import atoms
from companion.core.driver import drive, warned
from companion.core.least_squares import best_fit
from companion.core.vectors import length
from companion.recovery._greedy.matching import Dictionary
from companion.recovery._greedy.pursuit import Pursuit
from companion.recovery._linear.problem import RecoveryResult, finished, read_system


def cosamp(
    Phi: MatrixLike,
    y: ArrayLike,
    k: int,
    *,
    residual_rule: str = "pruned",
    tol: float = 1e-10,
    max_iter: int = 200,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""CoSaMP for the best fit with k columns (textbook (5.79)).

    .. math:: \min_x \tfrac12 \|\Phi x - y\|_2^2 \quad\text{subject to}\quad \|x\|_0 \le k

    Each step adds the 2k columns most nearly parallel to the residual, fits y by least squares,
    and prunes the fit to the k columns that contribute most. Columns are compared as if they had
    length one. It needs 3k to be well below m, and its answer need not be the global minimum.

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
    y : array_like, shape (m,)
    k : int
        The number of nonzero entries allowed, from 1 to n.
    residual_rule : {"pruned", "unpruned"}
        Which residual guides the next step: that of the pruned vector, as Needell and Tropp
        define the method, or that of the fit before pruning, as in the textbook's program.
    tol : float
        Stop when the residual of the pruned vector, or the change in a step, is at most `tol`
        times the length of y.
    max_iter : int
        The most steps to make.
    keep_iterates : bool
        Record ``"x"`` and the guiding residual ``"r"`` of every step in the history.

    Returns
    -------
    RecoveryResult
        CoSaMP can go round a cycle of supports for ever. It then stops at `max_iter` with
        ``converged=False``, and returns the best fit that it met.

    Examples
    --------
    >>> Phi = np.random.default_rng(0).standard_normal((30, 100))
    >>> cosamp(Phi, Phi[:, 3] - 2 * Phi[:, 70], k=2).support
    array([ 3, 70])
    """
    Phi, y = read_system(Phi, y)
    n, size, columns = Phi.shape[1], length(y) or 1.0, Dictionary(Phi)
    k = checks.whole("k", k, maximum=n)
    pruned = checks.one_of("residual_rule", residual_rule, ("pruned", "unpruned")) == "pruned"

    def fit(S: np.ndarray) -> Array:
        z = np.zeros(n)
        z[S] = best_fit(atoms(Phi, S).T, y)
        return z

    def iterates(x: Array, r: Array) -> Iterator[Pursuit]:
        while True:
            S = np.union1d(x.nonzero()[0], _largest(columns.likeness(r), 2 * k))
            z = fit(S)
            kept = _largest(np.abs(z) * columns.norms, k)
            x = np.zeros(n)
            x[kept] = z[kept]
            r = y - Phi @ (x if pruned else z)
            yield Pursuit(x, r)

    previous = Pursuit(np.zeros(n), y)
    best, least = previous.x, np.inf

    def assess(state: Pursuit) -> tuple[float, float]:
        nonlocal previous, best, least
        if (misfit := length(state.r if pruned else y - Phi @ state.x)) < least:
            best, least = state.x, misfit
        change = length((state.x - previous.x) * columns.norms) + length(state.r - previous.r)
        previous = state
        return misfit**2 / 2, min(misfit, change) / size

    advice = "It may be cycling; x is the best fit it met. Try omp, or another k."
    options: Any = {"assess": assess, "keep_iterates": keep_iterates, "advice": advice}
    result, _ = drive(iterates(*previous), "CoSaMP", tol, max_iter, **options)
    if not result.converged:
        result = replace(result, x=best, objective=least**2 / 2)
    return finished(warned(result), Phi, y)


def _largest(values: Array, count: int) -> np.ndarray:
    return np.argsort(-values, kind="stable")[:count]
