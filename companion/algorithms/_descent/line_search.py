"""Backtracking line search with Armijo's condition (Nocedal and Wright, Algorithm 3.1)."""

import math
from collections.abc import Callable

from companion.core import Array
from companion.core.linear import EPS, inner

SUFFICIENT_DECREASE = 1e-4  # the customary share of the decrease that the slope predicts
MOST_HALVINGS = 200
COST_ROUNDING = 1e-11  # of a cost that comes out of linear solves, relative to it


def backtrack(
    cost: Callable[[float], float],
    value: float,
    slope: float,
    share: float = SUFFICIENT_DECREASE,
    rounding: float = 0.0,
) -> float:
    """The first t of 1, 1/2, ... with ``cost(t) < value + share * t * slope``, or 0 if none.

    Near a solution rounding hides the decrease, so the full step may miss by `rounding`.
    """
    for t in (0.5**j for j in range(MOST_HALVINGS)):
        if (trial := cost(t)) < value + share * t * slope + (rounding if t == 1 else 0.0):
            return t
        if math.isfinite(trial) and -t * slope <= EPS * abs(value):
            break
    return 0.0


def armijo(
    f: Callable[[Array], float], gradient: Callable[[Array], Array], x: Array, direction: Array
) -> tuple[Array, int]:
    """The point that `backtrack` finds along a direction of a smooth f, and the trials it took."""
    value, slope, trials = f(x), inner(gradient(x), direction), 0

    def change(t: float) -> float:
        nonlocal trials
        trials, new = trials + 1, x + t * direction
        if max(abs(rise := f(new) - value), -t * slope) > COST_ROUNDING * abs(value):
            return rise
        # Rounding hides the change. For a quadratic, the slopes at both ends give it.
        return t * (slope + inner(gradient(new), direction)) / 2

    return x + backtrack(change, 0.0, slope) * direction, trials
