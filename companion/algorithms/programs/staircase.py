"""A parametric active-set method for quadratic programs with a piecewise-linear penalty.

The slope of a convex broken line is a staircase. On a riser the variable rests on a kink or a
bound while its price w may vary; on a tread the price is fixed and the variable is free. The
optimality conditions say that w = r - K x puts every pair (x_i, w_i) on its staircase.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from companion.core.checks import Array

# For a problem scaled so that x, w and K are near one: a smaller excess is rounding.
TOLERANCE = 1e-13


class Stair(NamedTuple):
    """The solution for one choice of free variables, and how far it lies off the staircases."""

    x: Array
    w: Array
    violation: float


def staircase(K: Array, r: Array, corners: Array, x0: Array, w0: Array) -> Iterator[Stair]:
    """Walk in a straight line from the problem that (x0, w0) solves to the problem given.

    Each step solves for the free variables as if no more corners lay ahead, goes towards that
    goal as far as the first corner, and turns it. If K + K' is positive definite the walk ends
    after finitely many steps, and from a good start after very few.

    Row i of `corners` holds the prices and the knots of variable i in turn: -inf, its lower
    bound, the first slope, the first kink, ..., its upper bound, +inf. A bound may be infinite.
    `x0` must be within its bounds; `w0` counts only where `x0` is on a knot.
    """
    rows, knots = np.arange(len(r)), corners[:, 1::2]
    place = 2 * (knots < x0[:, None]).sum(axis=1) + (knots == x0[:, None]).any(axis=1)
    place += corners[rows, place - 1] == corners[rows, place + 1]  # a riser of no height
    low, held, high = (corners[rows, place + offset] for offset in (-1, 0, 1))
    free = place % 2 == 0
    # Starting a little inside, each by its own amount, keeps corners from being met all at once.
    margin = 1e-6 * np.minimum(high - low, 1) * (1.5 + np.sin(rows))
    moving = np.minimum(np.maximum(np.where(free, x0, w0), low + margin), high - margin)
    load = r - K.dot(np.where(free, 0.0, held))  # what the resting variables leave of r

    def iterates(moving: Array, load: Array) -> Iterator[Stair]:
        while True:
            chosen = free.nonzero()[0]
            columns = K.take(chosen, axis=1)
            values = _solve(columns.take(chosen, axis=0), (load - held).take(chosen))
            goal = load - columns.dot(values)
            goal[chosen] = values
            corner = np.minimum(np.maximum(goal, low), high)
            excess = np.abs(goal - corner)
            worst = excess.max()
            yield Stair(np.where(free, corner, held), np.where(free, held, corner), worst)

            ahead, way = (excess >= min(worst, TOLERANCE)).nonzero()[0], goal - moving
            shares = (corner - moving)[ahead] / way[ahead]
            i = ahead[shares.argmin()]
            moving = np.minimum(np.maximum(moving + shares.min() * way, low), high)
            load = load + K[:, i] * (-corner[i] if free[i] else held[i])
            place[i] += 1 if way[i] > 0 else -1
            moving[i], free[i] = held[i], not free[i]
            low[i], held[i], high[i] = corners[i, place[i] - 1 : place[i] + 2]

    return iterates(moving, load)


def _solve(matrix: Array, right: Array) -> Array:
    # LAPACK directly: on these small systems NumPy's wrapper costs more than the solve.
    return dgesv(matrix, right)[2] if len(right) else right
