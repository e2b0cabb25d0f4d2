"""A separable problem with few equations and bounded variables, and its optimality test."""

from typing import NamedTuple

import numpy as np

from companion.core.checks import Array
from companion.core.vectors import dot, length


class BoxedProgram(NamedTuple):
    """Minimise sum(c x + q x^2 / 2) subject to G x = b and lower <= x <= upper.

    G has shape (d, N) with d small, and its rows should be close to orthonormal: distances and
    tolerances are measured in the plain Euclidean norm. For a multiplier y, each x_j is the
    minimiser of (c_j - w_j) x_j + q_j x_j^2 / 2 over its interval, where w = G'y.
    """

    G: Array
    b: Array
    c: Array
    q: Array
    lower: Array
    upper: Array

    def cost(self, x: Array) -> float:
        """The objective at x."""
        return dot(self.c, x) + dot(self.q * x, x) / 2

    def error(self, x: Array, y: Array) -> float:
        """The larger of the relative residual of G x = b and the relative duality gap."""
        residual, w, magnitude = self.G @ x - self.b, y @ self.G, np.abs(x)
        size = max(length(self.b), 1e-3 * length(x))
        infeasibility = length(residual) / size if size else 0.0
        # By convexity it is enough to look for a better point nearby. This keeps a bound that is
        # far away from multiplying the rounding error in w - c.
        radius, gain = 2 * magnitude.max(), w - self.c
        low, high = np.maximum(self.lower, -radius), np.minimum(self.upper, radius)
        best = np.minimum(np.maximum(gain / (self.q + 1e-150), low), high)
        gap = dot(gain - self.q / 2 * (x + best), best - x) + abs(y @ residual)
        prices = np.abs(self.c) + self.q / 2 * magnitude
        typical = prices.sum() / len(x)
        cost_size = dot(prices + 1e-4 * (np.abs(w) + typical), magnitude)
        return max(infeasibility, float(gap / cost_size) if typical and cost_size else 0.0)


class PrimalDual(NamedTuple):
    """A point `x` within its bounds, a multiplier `y`, and how far x is from G x = b."""

    x: Array
    y: Array
    violation: float
