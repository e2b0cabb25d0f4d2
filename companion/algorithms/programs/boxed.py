"""A separable problem with linear equations and bounded variables, and its optimality test."""

import math
from typing import NamedTuple

import numpy as np

from companion.core import Array
from companion.core.linear import EPS
from companion.core.vectors import dot, length

# A sum below this share of its terms has lost as many digits as a tolerance can spare.
_CANCELLATION = 1e-3
# Dividing by this in place of zero sends a linear variable to a bound, without overflow.
_NO_CURVATURE = 1e-150
# A variable that costs nothing still has rounding errors, so it counts with this share of a price.
_FREE_SHARE = 1e-4
# With a relative residual below this, x counts as the answer for a b that near.
_BACKWARD_ERROR = 1e-6


class BoxedProgram(NamedTuple):
    """Minimise sum(c x + q x^2 / 2) subject to G x = b and lower <= x <= upper.

    For a multiplier y, each x_j is the minimiser of (c_j - w_j) x_j + q_j x_j^2 / 2 over its
    interval, where w = G'y. The dual methods and the tests here need a G of shape (d, N) with d
    small and rows close to orthonormal. The general solvers also take a large, sparse one.
    """

    G: Array
    b: Array
    c: Array
    q: Array
    lower: Array
    upper: Array

    def cost(self, x: Array) -> float:
        """The objective at x."""
        return dot(self.c + self.q / 2 * x, x)

    def error(self, x: Array, y: Array, further: tuple[float, Array, float] | None = None) -> float:
        """The larger of the relative residual of G x = b and the relative duality gap.

        The gap is the sum of the variables' Fenchel-Young gaps. A `further` convex term comes as
        its value, its gradient and its own gap. The residual then counts only by its cost.
        """
        value, gradient, gap = further or (0.0, None, 0.0)
        residual, w, magnitude = self.G.dot(x) - self.b, y.dot(self.G), np.abs(x)
        w = w if gradient is None else w - gradient
        # By convexity it is enough to look for a better point nearby. This keeps a bound that is
        # far away from multiplying the rounding error in w - c.
        radius = 2 * magnitude.max() or value / (np.abs(w).max() + np.abs(self.c).max() or 1.0)
        low, high, gain = (
            np.maximum(self.lower, -radius),
            np.minimum(self.upper, radius),
            w - self.c,
        )
        best = np.minimum(np.maximum(gain / (self.q + _NO_CURVATURE), low), high)
        gap += dot(gain - self.q / 2 * (x + best), best - x)
        if (miss := math.hypot(*residual.tolist())) > _BACKWARD_ERROR * (
            way := math.hypot(*self.b.tolist())
        ):
            gap += abs(y.dot(residual))
        if value and gap < EPS**0.5 * value:  # small enough, whatever the other terms add
            return max(gap / value, 0.0)
        prices = np.abs(self.c) + self.q / 2 * magnitude
        typical = prices.sum() / len(x)
        size = value + (typical and dot(prices + _FREE_SHARE * (np.abs(w) + typical), magnitude))
        miss = 0.0 if further or not miss else miss / max(way, _CANCELLATION * length(x))
        return max(float(gap / size) if size else 0.0, miss)


class PrimalDual(NamedTuple):
    """A point `x` within its bounds, a multiplier `y`, and how far they are from optimal."""

    x: Array
    y: Array
    residual: float
