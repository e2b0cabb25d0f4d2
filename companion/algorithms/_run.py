"""Run an algorithm to its end."""

from collections.abc import Callable, Iterable
from typing import Any

from companion.core.checks import Array
from companion.core.driver import drive, solution_of
from companion.core.errors import InputError
from companion.core.result import Result


def run(
    iterates: Iterable[Any],
    *,
    objective: Callable[[Array], float] | None = None,
    residual: Callable[[Any], float] | None = None,
    tol: float = 1e-8,
    max_iter: int = 10_000,
    keep_iterates: bool = False,
) -> Result:
    """Draw iterates until the residual is at most `tol`.

    Parameters
    ----------
    iterates : iterable
        An algorithm of this module, or your own generator of arrays or of named tuples with a
        field `x`.
    objective : callable, optional
        A function of x, recorded at every iteration. Without it the result's objective is NaN.
    residual : callable, optional
        A function of the whole iterate. The default is the iterate's own field `residual`.
        Without one it is the relative change from one iterate to the next, which a very small
        step also makes small: prefer a measure of optimality where you have one.
    tol : float
        The residual at which to stop, zero or positive.
    max_iter : int
        The most iterations to make.
    keep_iterates : bool
        Also record every field of every iterate in the history, under the field's name.

    Returns
    -------
    Result
        At the limit, or on divergence, ``converged`` is False and ``message`` says why.

    Warns
    -----
    ConvergenceWarning
        Once, when the result has not converged.

    Examples
    --------
    >>> def heron(x):
    ...     while True:
    ...         x = (x + 2 / x) / 2
    ...         yield x
    >>> print(run(heron(1.0)).x.round(8))
    1.41421356
    """
    if not isinstance(iterates, Iterable):
        raise InputError(f"iterates must be a generator, as admm(...) returns, got {iterates!r}.")
    return drive(
        iterates,
        warn=True,
        method=getattr(iterates, "__qualname__", "iteration").removesuffix(".<locals>.iterates"),
        tol=tol,
        max_iter=max_iter,
        residual=residual,
        objective=None if objective is None else lambda state: objective(solution_of(state)),
        keep_iterates=keep_iterates,
    )[0]
