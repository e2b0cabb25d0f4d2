"""A parametric active-set method for quadratic programs with a piecewise-linear penalty.

The optimality conditions say that w = r - K x is a subgradient of the penalty at x. The graph of
each subdifferential has vertical parts, where the variable rests on a kink or a bound while w may
vary, and horizontal ones, where w is fixed and the variable is free. The homotopy is that of
qpOASES (Ferreau, Bock and Diehl, 2008), with kinks as well as bounds.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dgesv

from companion.algorithms.programs.boxed import PrimalDual
from companion.core import Array

# For a problem scaled so that x, w and K are near one: a smaller excess is rounding.
TOLERANCE = 1e-13
# Starting this far inside, each by its own amount, keeps corners from being met all at once.
_MARGIN = 1e-6


def parametric_qp(K: Array, r: Array, corners: Array, x0: Array, w0: Array) -> Iterator[PrimalDual]:
    """Walk in a straight line from the problem that (x0, w0) solves to the problem given.

    Each step solves for the free variables as if no more corners lay ahead, goes towards that
    goal as far as the first corner, and turns it. If K + K' is positive definite the walk ends
    after finitely many steps, and from a good start after very few.

    Row i of `corners` holds the slopes and the knots of variable i in turn: -inf, its lower
    bound, the first slope, the first kink, ..., its upper bound, +inf. A bound may be infinite.
    `x0` must be within its bounds; `w0` counts only where `x0` is on a knot. Iterates hold w as y.
    """
    rows, flat, count = np.arange(len(r)), corners.ravel(), corners.shape[1] // 2
    # The index in `flat` of what each variable holds fixed: a knot, or else a slope.
    place = np.sign(x0[:, None] - corners[:, 1::2]).dot([1.0] * count).astype(int)
    place += np.arange(count, len(flat), 2 * count + 1)
    place += flat[place - 1] == flat[place + 1]  # a kink with equal slopes
    low, held, high, free = flat[place - 1], flat[place], flat[place + 1], (place + rows) % 2 == 0
    margin = np.minimum(high - low, 1) * (_MARGIN * (1.5 + np.sin(rows)))
    moving = np.minimum(np.maximum(np.where(free, x0, w0), low + margin), high - margin)
    load = r - K.dot(np.where(free, 0.0, held))  # what the resting variables leave of r

    def iterates(moving: Array, load: Array) -> Iterator[PrimalDual]:
        while True:
            chosen = free.nonzero()[0]
            columns = K.take(chosen, axis=1)
            values = _solve(columns.take(chosen, axis=0), (load - held).take(chosen))
            goal = load - columns.dot(values)
            goal[chosen] = values
            corner = np.minimum(np.maximum(goal, low), high)
            excess = np.abs(goal - corner)
            worst = excess.max()
            yield PrimalDual(np.where(free, corner, held), np.where(free, held, corner), worst)

            ahead, way = (excess >= min(worst, TOLERANCE)).nonzero()[0], goal - moving
            shares = (corner - moving)[ahead] / way[ahead]
            i = ahead[shares.argmin()]
            moving = np.minimum(np.maximum(moving + shares.min() * way, low), high)
            load = load + K[:, i] * (-corner[i] if free[i] else held[i])
            place[i] += 1 if way[i] > 0 else -1
            moving[i], free[i] = held[i], not free[i]
            low[i], held[i], high[i] = flat[place[i] - 1 : place[i] + 2]

    return iterates(moving, load)


def _solve(matrix: Array, right: Array) -> Array:
    # LAPACK directly: on these small systems NumPy's wrapper costs more than the solve.
    return dgesv(matrix, right)[2] if len(right) else right
