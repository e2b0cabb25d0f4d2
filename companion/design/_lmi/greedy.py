"""The iterative greedy LMI: a point of a convex set with at most k nonzero entries."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms import alternating_projection, dykstra
from companion.core import Array, InputError, Result, checks
from companion.core.driver import drive, warned
from companion.core.result import extended, failed, outcome
from companion.core.vectors import length
from companion.design._lmi.lmi_set import LMISet, Searchable
from companion.prox import KSparse

ITERATIONS: dict[str, Any] = {"dykstra": dykstra, "alternating-projection": alternating_projection}
# A polished point that misses by less than this is more likely the solver's error than a real gap.
_NEAR_MISS = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LMIResult(Result):
    """An exactly sparse point, and whether it lies in the convex set.

    Attributes
    ----------
    x : ndarray
        The sparse point. If it is not feasible, it is the best that the iteration met.
    feasible : bool
        Whether `x` itself passed the set's independent check. If not, ``converged`` is False.
        That does not prove that no feasible point exists.
    gap : float
        The distance from `x` to the set, relative to the size of `x`; zero when it is feasible.
    history : mapping of str to ndarray
        For a greedy method, ``"residual"`` is the relative distance between the two iterates.
        When they are kept, ``"x"`` is the sparse one and ``"projection"`` the one in the set.
    """

    feasible: bool
    gap: float

    def _solution_rows(self) -> dict[str, str]:
        verdict = "passed" if self.feasible else f"failed; relative gap {self.gap:.3g}"
        return {**super()._solution_rows(), "check": verdict}


def greedy_lmi(
    region: LMISet,
    k: int,
    *,
    x0: ArrayLike | None = None,
    method: str = "auto",
    polish: bool = True,
    max_iter: int = 100,
    keep_iterates: bool = False,
) -> LMIResult:
    r"""Look for a point with at most k nonzero entries in a convex set.

    .. math:: \text{find } X \in \Phi \text{ with } \|X\|_0 \le k

    This is Algorithm 1 of the greedy LMI paper: `companion.algorithms.dykstra` on the set and
    `companion.prox.KSparse`. It stops at the first k-sparse point that passes the set's check.
    The k-sparse arrays are not a convex set, so it can miss a solution that exists.

    Parameters
    ----------
    region : LMISet
        The set :math:`\Phi`.
    k : int
        The most entries that may be nonzero. Both halves of a symmetric matrix count.
    x0 : array_like, optional
        The start; by default the point of the set with the least l1 norm.
    method : {"auto", "dykstra", "alternating-projection"}
        ``"auto"`` is ``"dykstra"``. The last is textbook (7.67), which has no corrections.
    polish : bool
        Whenever the iteration reaches a new support, solve once for the nearest point of the set
        with that support. This ends at once a search that would only converge in the limit.
    max_iter : int
        The most iterations to make. Each solves one convex problem, or two with `polish`.
    keep_iterates : bool
        Record both iterates in the history.

    Returns
    -------
    LMIResult
        Its ``objective`` is the number of nonzero entries.

    Raises
    ------
    InfeasibleError
        If the set is empty.

    Warns
    -----
    ConvergenceWarning
        If no k-sparse point passed the check.

    Examples
    --------
    >>> import cvxpy as cp
    >>> x = cp.Variable(3)
    >>> ball = LMISet(x, [cp.norm(x - [5, 0.6, 0]) <= 1])
    >>> found = greedy_lmi(ball, k=1)
    >>> found.feasible, found.x.round(4)
    (True, array([4.2, 0. , 0. ]))
    """
    if not isinstance(region, LMISet):
        raise InputError(f"region must be a design.LMISet(variable, constraints), got {region!r}.")
    k = checks.whole("k", k, minimum=0, maximum=math.prod(region.shape))
    method, max_iter = read_method(method), checks.whole("max_iter", max_iter)
    start = region._least_l1() if x0 is None else region._accept("x0", x0)
    found, _ = search(region, k, start, method, polish, max_iter, keep_iterates)
    if polish and not found.feasible and found.gap < _NEAR_MISS:
        advice = " So small a gap may be the solver's error: give LMISet the scale of the set."
        found = failed(found, found.message + advice)
    return warned(found)


def read_method(method: str) -> str:
    """The key in `ITERATIONS` that a user's `method` stands for."""
    checks.one_of("method", method, ("auto", *ITERATIONS))
    return "dykstra" if method == "auto" else method


class _Pair(NamedTuple):
    x: Array
    projection: Array
    residual: float


def search(
    region: Searchable, k: int, x0: Array, method: str, polish: bool, max_iter: int, keep: bool
) -> tuple[LMIResult, list[Array]]:
    """`greedy_lmi` on checked arguments, without the warning; and every point that it checked."""
    checked: list[Array] = []
    closest, passed = _Pair(x0, x0, math.inf), False

    def until_one_passes() -> Iterator[_Pair]:
        nonlocal closest, passed
        supports, states = set(), ITERATIONS[method](region, KSparse(k), x0)
        while not passed:
            state = next(states)
            pair = _Pair(state.z, state.x, relative_distance(state.z, state.x))
            closest = min(closest, pair, key=lambda p: p.residual)
            candidate, support = state.z, (state.z != 0).tobytes()
            if polish:
                candidate = None if support in supports else region._refit(state.z)
                supports.add(support)
            if candidate is not None:
                checked.append(candidate)
                passed = region._passes(candidate)
            yield pair

    run, _ = drive(until_one_passes(), method, 0, max_iter, keep_iterates=keep)
    x = checked[-1] if passed else closest.x
    gap = 0.0 if passed else relative_distance(x, region._prox(x, 1.0))
    message = (
        f"No {k}-sparse point passed the check in {run.iterations} iterations; the closest is "
        f"{gap:.2g} of its size away from the set. Raise k or max_iter, or try another x0."
    )
    found = outcome(x, np.sum(x != 0), method, run.iterations, "" if passed else message)
    return extended(found, LMIResult, history=run.history, feasible=bool(passed), gap=gap), checked


def relative_distance(a: Array, b: Array) -> float:
    """The distance between two arrays, relative to the larger."""
    return length(a - b) / (max(length(a), length(b)) or 1.0)
