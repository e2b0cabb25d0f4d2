"""A convex piecewise stage cost as bounded variables with plain linear or quadratic costs.

Each sample is written as a sum of segments, one for each piece of the cost: for the L1 norm,
its negative and its positive part. Convexity makes the cheaper segments fill first.
"""

from functools import cached_property
from typing import Any

import numpy as np

from companion.core import Array
from companion.prox import L1
from companion.prox.protocols import Pieces, StageCost, stage_cost

FUEL: Any = stage_cost(L1())

# Small enough to leave the optimal vertex near, large enough to stand above rounding.
_TIEBREAK = 1e-4
# Among equally good plans, this surcharge on waiting selects one that acts early. A controller
# that applies only its first move might otherwise put off acting for ever. It grows
# exponentially, so that a plan shifted by one step is still the one selected.
_IMPATIENCE = 1e-8
# At zero the slope of an Lp cost is infinite. The slope at this share of the largest input serves.
_NEAR_ZERO = 1e-8


class Segments:
    """The cost of s = u / units on n steps: a broken line, plus ``curvature * s**2 / 2``.

    `knots` (the bounds, with the kinks between them) and `slopes` have the shape (count, 1, m),
    or (count, n, m) if they vary in time. The segments count from `base`, where the cost has
    its `least` value, which keeps a small control accurate. `shift` is the largest entry of
    `base`. Costs are in units of `price`, and `steepest` is the largest slope.
    """

    def __init__(self, n: int, knots: Array, slopes: Array, curvature: Any, base: Array) -> None:
        self.n, self.knots, self.base = n, knots, base
        self.shift, self.least = float(np.abs(base).max()), 0.0
        self._offset = np.minimum(np.maximum(base, knots[:-1]), knots[1:])
        self._lower, self._upper = knots[:-1] - self._offset, knots[1:] - self._offset
        c = slopes + curvature * self._offset
        self.price = float((np.abs(c) + curvature).max()) or 1.0
        self.slopes, self.curvature = slopes / self.price, curvature / self.price + 0 * base
        self.steepest = float(np.abs(self.slopes).max())
        # The rows c, q, lower and upper of a `BoxedProgram`, with a column for each segment.
        rows = np.empty((4, len(c), n, len(base)))
        rows[0], rows[1] = c / self.price, self.curvature
        rows[2], rows[3] = self._lower, self._upper
        self.variables = tuple(rows.reshape(4, -1))

    @classmethod
    def of(cls, cost: StageCost, n: int, lower: Array, upper: Array, units: Array) -> "Segments":
        """Cut each interval at the kinks of the cost. One that is not convex gets its envelope."""
        if (pieces := cost.pieces) is None:
            chord = np.array([cost.value(end) / end for end in units]) if cost.slope else 1 / units
            pieces = Pieces((0.0,), (-chord, chord))
        knots = np.array([-np.inf, *pieces.kinks, np.inf])[:, None, None]
        knots = np.minimum(np.maximum(knots, lower), upper) / units
        slopes = np.array([slope * units for slope in pieces.slopes])[:, None]
        if cost.levels is not None:
            knots, slopes = knots[1:-1], slopes[1:-1]
        base = np.minimum(np.maximum(pieces.minimiser, lower), upper)
        segments = cls(n, knots, slopes, pieces.curvature * units**2, base / units)
        if cost.levels is not None:
            segments.least = n * cost.value(base) / segments.price
        return segments

    def with_cost(self, slopes: Array, curvature: Any) -> "Segments":
        """The same segments at other costs."""
        return Segments(self.n, self.knots, slopes, curvature, self.base)

    def tangent(self, slope: Any, s: Array, units: Array) -> "Segments":
        """These segments of an L1 cost, with the slopes that a concave cost has at s."""
        parts = np.abs(self.split(s)).reshape(2, *s.shape)
        parts = np.maximum(parts, _NEAR_ZERO * (parts.max() or 1.0))
        signs = np.array([-1.0, 1.0])[:, None, None]
        return self.with_cost(signs * slope(parts * units) * units, self.curvature)

    def _surcharge(self, profile: Array) -> Array:
        """A price on leaving `base`: the share `profile`, shape (n, 1) or (n, m), of each slope."""
        size = np.abs(self.slopes)
        size = np.where(size, size, size[size > 0].min(initial=1))
        return np.where(self._upper > 0, size, -size) * profile

    def tiebreak(self, extra: int = 0) -> Array:
        """A slight surcharge on each variable that varies smoothly in time; then `extra` zeros.

        No switching function of a linear plant can follow 1 / (1 + t) over an interval. So of
        all the optimal controls of a singular problem this selects one with few switches.
        """
        position = np.arange(self.n)[:, None] / self.n + np.arange(len(self.base)) / np.pi
        return np.concatenate([self._surcharge(_TIEBREAK / (1 + position)).ravel(), [0.0] * extra])

    @cached_property
    def corners(self) -> Array:
        """For `parametric_qp`: -inf, the knots and the slopes in turn, and inf, by sample."""
        table = np.full((2 * len(self.knots) + 1, self.n, len(self.base)), np.inf)
        table[0], table[1::2], table[2:-1:2] = -np.inf, self.knots, self.slopes
        if not self.curvature.any():
            profile = _IMPATIENCE * np.exp(np.c_[: self.n] / self.n)
            # An input that is free stays so. An alphabet needs the surcharge to keep to its levels.
            table[2:-1:2] += self._surcharge(profile) * ((self.slopes != 0) | bool(self.least))
        return table.reshape(len(table), -1).T

    def threshold(self, v: Array, gamma: float) -> Array:
        """The proximal operator of the broken line and the bounds."""
        x = v.reshape(self.n, -1) - self._offset - gamma * self.slopes
        return self.join(np.minimum(np.maximum(x, self._lower), self._upper))

    def join(self, x: Array) -> Array:
        """The control s, shape (n, m), from the variables. Any that follow them are left out."""
        segments = x.ravel()[: len(self.variables[0])]
        return segments.reshape(len(self.slopes), self.n, -1).sum(axis=0) + self.base

    def split(self, s: Array) -> Array:
        """The variables for a control s of shape (n, m)."""
        _, _, lower, upper = self.variables
        return np.minimum(np.maximum((s - self._offset).ravel(), lower), upper)
