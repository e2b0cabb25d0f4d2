"""Run an algorithm to its end."""

from collections.abc import Callable, Iterable
from typing import Any

from companion.core import Array, InputError, Result
from companion.core.driver import drive, solution_of, warned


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
        A function of x, recorded at every iteration. The default is the iterate's own field
        `objective`, and without one the result's objective is NaN.
    residual : callable, optional
        A function of the whole iterate. The default is the iterate's own field `residual`.
        Without one it is the relative change from one iterate to the next, or 1 while an entry
        creeps on at a steady pace. Prefer a measure of optimality where you have one.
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

    Notes
    -----
    The relative change cannot tell a solution from a step that is lost in rounding. `admm`,
    `douglas_rachford` and `proximal_point` have no other residual, so they can be reported as
    converged far from a solution, as with columns 1e10 apart in length and a start of 5e9. Scale
    the variables alike, or give a `residual` that measures optimality.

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
    name = getattr(iterates, "__qualname__", "iteration").removesuffix(".<locals>.iterates")
    cost = objective and (lambda state: objective(solution_of(state)))
    options: Any = {"residual": residual, "objective": cost, "keep_iterates": keep_iterates}
    return warned(drive(iterates, name, tol, max_iter, **options)[0])
