"""Greedy pursuits: choose the columns that look most like what is left of y."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, MatrixLike, checks
from companion.core.driver import drive, warned
from companion.core.least_squares import no_solution
from companion.core.result import failed
from companion.core.vectors import dot, length
from companion.recovery._greedy.matching import Dictionary, Span
from companion.recovery._linear.problem import RecoveryResult, finished, read_system

_SOLVED = 1e-12  # the error, relative to y, of equations that hold but for rounding


class Pursuit(NamedTuple):
    """The coefficients `x` and the residual `r` that guides the next choice."""

    x: Array
    r: Array


def mp(
    Phi: MatrixLike,
    y: ArrayLike,
    k: int | None = None,
    *,
    tol: float = 1e-10,
    max_iter: int = 10_000,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""Matching pursuit for a sparse solution of :math:`\Phi x = y` (textbook (5.32)).

    Each step finds the column most nearly parallel to the residual and subtracts the residual's
    component along it. A column may be chosen many times.

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
        Its columns need not have the same length.
    y : array_like, shape (m,)
    k : int, optional
        Stop after k steps at the latest, which counts as convergence; at most n.
    tol : float
        Stop when the residual is at most `tol` times the length of y.
    max_iter : int
        The most steps to make when `k` is not given.
    keep_iterates : bool
        Record ``"x"`` and the residual vector ``"r"`` of every step in the history.

    Returns
    -------
    RecoveryResult
        The objective is :math:`\tfrac12\|\Phi x - y\|_2^2`.

    Raises
    ------
    InfeasibleError
        If, without `k`, no column can reduce a residual that is still above `tol`.

    Examples
    --------
    >>> mp([[1, 0, 1], [0, 1, 1]], [2, 2]).x
    array([0., 0., 2.])
    """
    Phi, y = read_system(Phi, y)
    columns = Dictionary(Phi)

    def iterates(x: Array, r: Array) -> Iterator[Pursuit]:
        while (i := columns.best_match(r)) is not None:
            phi = columns.column(i)
            amount = (phi @ r) / (phi @ phi)
            x[i] += amount
            r = r - amount * phi
            yield Pursuit(x, r)

    steps = iterates(np.zeros(Phi.shape[1]), y)
    return _pursue(steps, "MP", Phi, y, k, tol, max_iter, keep_iterates)


def omp(
    Phi: MatrixLike,
    y: ArrayLike,
    k: int | None = None,
    *,
    tol: float = 1e-10,
    keep_iterates: bool = False,
) -> RecoveryResult:
    r"""Orthogonal matching pursuit for a sparse solution of :math:`\Phi x = y` (textbook (5.51)).

    Each step adds the column most nearly parallel to the residual, then refits all the chosen
    columns by least squares. It ends within min(m, n) steps.

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
        Its columns need not have the same length.
    y : array_like, shape (m,)
    k : int, optional
        The most columns to use, up to n. With noisy data give this, or a `tol` at the level of
        the noise.
    tol : float
        Stop when the residual is at most `tol` times the length of y.
    keep_iterates : bool
        Record ``"x"`` and the residual vector ``"r"`` of every step in the history.

    Returns
    -------
    RecoveryResult
        The objective is :math:`\tfrac12\|\Phi x - y\|_2^2`. The solution is sure to be the
        sparsest only within `guaranteed_sparsity`.

    Raises
    ------
    InfeasibleError
        If, without `k`, no column can reduce a residual that is still above `tol`.

    Examples
    --------
    >>> omp([[1, 0, 1, 0], [0, 1, 1, 0], [0, 0, 0, 5]], [2, 2, 5]).x
    array([0., 0., 2., 1.])
    """
    Phi, y = read_system(Phi, y)
    columns = Dictionary(Phi)

    def iterates(x: Array, r: Array) -> Iterator[Pursuit]:
        S, span = [], Span(y)
        while (i := columns.best_match(r)) is not None:
            S.append(i)
            span.add(columns.column(i))
            x[S] = span.least_squares()
            r = span.residual
            yield Pursuit(x, r)

    steps = iterates(np.zeros(Phi.shape[1]), y)
    return _pursue(steps, "OMP", Phi, y, k, tol, min(Phi.shape) + 1, keep_iterates)


def _pursue(
    steps: Iterator[Pursuit],
    method: str,
    Phi: Any,
    y: Array,
    k: int | None,
    tol: float,
    max_iter: int,
    keep_iterates: bool,
) -> RecoveryResult:
    """Drive a pursuit, and tell a budget used up from a failure."""
    max_iter, size = checks.whole("max_iter", max_iter), length(y) or 1.0
    k = checks.optional(checks.whole, "k", k, 1, Phi.shape[1])

    def assess(state: Pursuit) -> tuple[float, float]:
        return (squared := dot(state.r, state.r)) / 2, squared**0.5 / size

    steps = chain([next(steps, Pursuit(np.zeros(Phi.shape[1]), y))], steps)  # at least one
    result, _ = drive(steps, method, tol, k or max_iter, assess=assess, keep_iterates=keep_iterates)
    answer = finished(result, Phi, y)
    left, message = length(answer.residual) / size, result.message
    if k or left <= max(tol, _SOLVED):
        return replace(answer, converged=True, message="")
    if not result.converged and result.iterations < max_iter:
        raise no_solution(left, "For noisy data give k, or a larger tol.")
    message = message or (
        f"{method} chose columns so nearly dependent that rounding leaves a residual of "
        f"{left:.2g}, above tol = {tol:g}. Give k, or raise tol."
    )
    return warned(failed(answer, message))
