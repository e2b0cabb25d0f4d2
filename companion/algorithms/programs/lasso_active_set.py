"""An active-set method for the LASSO and the elastic net.

Once the support and the signs of the solution are known, the rest is one small linear system.
Each round admits the columns that most violate the optimality conditions, solves that system,
and drops the columns whose coefficients would change sign. See Osborne, Presnell and Turlach
(2000) for the method, and Kim and Park (2011) for block principal pivoting.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from companion.core import Array, Result
from companion.core.columns import atoms
from companion.core.driver import drive
from companion.core.least_squares import ridge_fit
from companion.core.linear import TINY
from companion.core.result import outcome
from companion.core.vectors import dot

_FIRST_ADMITTED, _FEWEST_ADMITTED = 12, 40  # the growth of the working set in one round
_LONG_STAGE, _SHORT_STAGE = 0.02, 0.5  # the factors by which the homotopy lowers lam
_DAMPING = 1e-14  # the rounding error of a Gram matrix, relative to its diagonal
_TIE = 1e-13  # a correlation this close to its bound is on it
_PATIENCE = 8  # rounds without progress, after which rounding has taken over


class Round(NamedTuple):
    """A point `x`, the dual point `theta` that goes with it, its cost and relative duality gap."""

    x: Array
    theta: Array
    objective: float
    residual: float


def solve_lasso(
    Phi: Any,
    y: Array,
    lam: float | Array,
    l2: float = 0.0,
    x0: Array | None = None,
    tol: float = 1e-8,
    max_iter: int | None = None,
    keep_iterates: bool = False,
) -> Result:
    """Minimise ``||Phi x - y||^2 / 2 + sum(lam |x|) + l2 ||x||^2 / 2`` to a relative gap `tol`.

    `lam` is one number or n positive weights. The caller has checked the arguments.
    """
    if not np.any(lam):
        return _unpenalised(Phi, y, l2)
    steps, limit = active_set(Phi, y, lam, l2, x0), max_iter or round_limit(Phi)
    advice = "Raise max_iter, or tol; or raise lam, if it is so small that rounding hides it."
    ended = "Rounding stopped the progress. Raise tol, or lam."
    options: dict[str, Any] = {"keep_iterates": keep_iterates, "advice": advice, "ended": ended}
    return drive(steps, "active set", tol, limit, **options)[0]


def round_limit(Phi: Any) -> int:
    """Far more rounds than a problem of this size has been seen to need."""
    return 500 + 10 * min(Phi.shape)


def active_set(
    Phi: Any, y: Array, lam: float | Array, l2: float = 0.0, x0: Array | None = None
) -> Iterator[Round]:
    """Rounds of the method, until rounding errors stop the progress."""
    m, n = Phi.shape
    weights, transposed = np.full(n, lam, dtype=float), Phi.T
    x = np.zeros(n) if x0 is None or (np.count_nonzero(x0) > m and not l2) else x0
    S = x.nonzero()[0]
    values, A = x[S], atoms(Phi, S)
    theta = y - values.dot(A)
    level, best, waited = np.inf, (np.inf, np.inf), 0
    while True:
        correlation = transposed @ theta
        if l2:
            correlation -= l2 * x
        violation = np.abs(correlation) / weights
        largest = float(violation[violation.argmax()])
        r, shrink = y - values.dot(A), 1 / max(1.0, largest)
        ridge, apart = l2 and l2 * dot(values, values) / 2, r - shrink * theta
        distance = dot(apart, apart) / 2 + (1 - shrink) ** 2 * ridge
        norm, alignment = dot(weights[S], np.abs(values)), dot(values, correlation[S])
        cost, gap = lasso_gap(dot(r, r) / 2 + ridge, norm, alignment, shrink, distance)
        yield Round(x, theta, cost, gap)

        waited = 0 if cost < best[0] or gap < best[1] or level > 1 else waited + 1
        best = min(cost, best[0]), min(gap, best[1])
        if waited > _PATIENCE:
            return
        # A small lam is approached in stages, or the support would fill with wrong columns.
        stage = _SHORT_STAGE if 2 * len(S) > m and not l2 else _LONG_STAGE
        level = max(1.0, min(level, stage * largest))
        violation[S] = 0
        new = (violation > level * (1 + _TIE)).nonzero()[0]
        growth = max(_FEWEST_ADMITTED, len(S)) if len(S) else _FIRST_ADMITTED
        if not l2:
            growth = min(growth, max(1, (m - len(S)) // 2))
        if len(new) > growth:
            new = new[violation[new].argpartition(-growth)[-growth:]]

        signs = np.sign(np.concatenate([values, correlation[new]]))
        S, A = np.concatenate([S, new]), np.concatenate([A, atoms(Phi, new)])
        gram, values = A.dot(A.T), x[S]
        diagonal = gram.ravel()[:: len(S) + 1]
        diagonal += _DAMPING * diagonal + (l2 + TINY)
        slope = correlation[S] - level * weights[S] * signs
        step = _block_pivot(gram, slope, values, signs)
        if not step.dot(slope - gram.dot(step) / 2) > 0:
            step = _ratio_test(gram, slope, values, signs)
        # Updating theta, not recomputing it, keeps its relative accuracy when it is far below y.
        theta, values = theta - step.dot(A), values + step
        kept = values.nonzero()[0]
        S, A, values, x = S[kept], A.take(kept, 0), values[kept], np.zeros(n)
        x[S] = values


def lasso_gap(
    smooth: float, norm: float, alignment: float, shrink: float, distance: float | None = None
) -> tuple[float, float]:
    """The cost ``smooth + norm`` of least squares plus a norm, and its relative duality gap.

    The dual point is the residual r times `shrink`, which makes it feasible, and `alignment` is
    ``x' Phi' r``. For another dual point, `distance` is half its squared distance from r.
    """
    distance = (1 - shrink) ** 2 * smooth if distance is None else distance
    cost, gap = smooth + norm, distance + norm - shrink * alignment
    return cost, max(gap / cost, 0.0) if cost else 0.0


def _block_pivot(gram: Array, slope: Array, x: Array, signs: Array) -> Array:
    """A step d that keeps the signs and usually lowers ``d' gram d / 2 - slope' d``.

    All entries that would change sign are set to zero at once, and the rest solved for again.
    """
    step, free = -x, np.arange(len(x))
    while len(free):
        direction = _newton(gram, slope)
        blocked = (x + direction) * signs < 0
        kept = (~blocked).nonzero()[0]
        if len(kept) == len(free):
            step[free] = direction
            break
        gram = gram.take(kept, 0)
        slope = slope[kept] + gram.dot(x * blocked)
        gram, x, signs, free = gram.take(kept, 1), x[kept], signs[kept], free[kept]
    return step


def _ratio_test(gram: Array, slope: Array, x: Array, signs: Array) -> Array:
    """The same, always descending: entries drop out in the order in which they ratios zero."""
    step, free = np.zeros_like(x), np.arange(len(x))
    while len(free):
        direction = _newton(gram.take(free, 0).take(free, 1), (slope - gram.dot(step))[free])
        now = (x + step)[free]
        blocked = (now + direction) * signs[free] < 0
        if not blocked.any():
            step[free] += direction
            break
        ratios = np.where(blocked, -now, 1) / np.where(blocked, direction, 1)
        step[free] += ratios.min() * direction
        blocked &= ratios == ratios.min()
        step[free[blocked]] = -x[free[blocked]]
        free = free[~blocked]
    return step


def _newton(gram: Array, slope: Array) -> Array:
    """Solve with the least damping that lets dependent columns through Cholesky's method.

    The step is then very long in the direction that leaves the fit alone, so it exchanges
    columns as a pivot of the simplex method would.
    """
    damping = _DAMPING
    while True:
        _, direction, failed = dposv(gram.T, slope, lower=True)
        if not failed or damping > 1:
            return direction
        damping *= 10
        gram = gram + damping * np.diag(gram.diagonal())


def _unpenalised(Phi: Any, y: Array, l2: float) -> Result:
    """With lam = 0 there is no sparsity to use, and the duality gap says nothing."""
    x = ridge_fit(atoms(Phi, np.arange(Phi.shape[1])).T, y, l2)
    r = y - Phi @ x
    return outcome(x, (dot(r, r) + l2 * dot(x, x)) / 2, "SVD", 1)
