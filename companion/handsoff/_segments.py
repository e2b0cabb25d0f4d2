"""A convex piecewise stage cost as bounded variables with plain linear or quadratic costs.

Each sample is written as a sum of segments, one for each piece of the cost: for the L1 norm,
its negative and its positive part. Convexity makes the cheaper segments fill first.
"""

from dataclasses import dataclass, replace

import numpy as np

from companion.algorithms.programs.boxed import BoxedProgram
from companion.core.checks import Array
from companion.prox import SOAV
from companion.prox.protocols import Concave, Pieces

# Small enough to leave the optimal vertex near, large enough to stand above rounding.
_TIEBREAK = 1e-4


@dataclass(frozen=True)
class Segments:
    """Arrays of shape (pieces, 1, m), in units of u_max, with costs in units of `price`.

    For a cost that varies in time, `c` has shape (pieces, n, m). For an alphabet, the segments
    count from `base`, where the cost has its `least` value, and together span `bounds`.
    """

    offset: Array
    lower: Array
    upper: Array
    c: Array
    q: Array
    price: float
    base: Array | None = None
    least: float = 0.0
    bounds: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, pieces: Pieces, u_max: Array) -> "Segments":
        """Cut the interval [-u_max, u_max] at the kinks of the cost."""
        knots = np.array([-np.inf, *pieces.kinks, np.inf])[:, None, None]
        knots = (knots / u_max).clip(-1, 1)
        # Counting from the point nearest zero keeps a small control accurate.
        offset = np.maximum(knots[:-1], 0) + np.minimum(knots[1:], 0)
        q = np.zeros(offset.shape) + pieces.curvature * u_max**2
        c = np.array([slope * u_max for slope in pieces.slopes])[:, None] + q * offset
        price = float((np.abs(c) + q).max()) or 1.0
        return cls(offset, knots[:-1] - offset, knots[1:] - offset, c / price, q / price, price)

    @classmethod
    def of_alphabet(cls, cost: SOAV, lower: Array, upper: Array, u_max: Array) -> "Segments":
        """Cut the interval [lower, upper] of each input at the levels."""
        levels, slopes = cost.levels, np.array(cost._pieces().slopes)
        cheapest = levels[(slopes[:-1] <= 0) & (slopes[1:] >= 0)]
        base = np.clip(cheapest[np.abs(cheapest).argmin()], lower, upper)
        knots = np.clip(levels[:, None, None], lower, upper) / u_max
        offset = np.clip(base / u_max, knots[:-1], knots[1:])
        c = slopes[1:-1, None, None] * u_max
        price = float(np.abs(c).max()) or 1.0
        return replace(
            cls(offset, knots[:-1] - offset, knots[1:] - offset, c / price, 0 * c, price),
            base=base / u_max,
            least=cost._value(base) / price,
            bounds=(lower / u_max, upper / u_max),
        )

    @property
    def rests_at_zero(self) -> bool:
        """Whether no control is cheaper than none."""
        return self.base is None or not self.base.any()

    def tangent(self, cost: Concave, s: Array, u_max: Array) -> "Segments":
        """These segments of an L1 cost, with the slopes that `cost` has at the control s."""
        parts = np.abs(self.split(s)).reshape(2, *s.shape)
        # At zero the slope of an Lp cost is infinite, and a steep one serves as well.
        parts = np.maximum(parts, 1e-8 * (parts.max() or 1.0))
        c = np.array([-1.0, 1.0])[:, None, None] * cost._slope(parts * u_max) * u_max
        price = float(np.abs(c).max()) or 1.0
        return replace(self, c=c / price, price=price)

    def program(self, G: Array, b: Array) -> BoxedProgram:
        """The problem of least cost subject to G s = b."""
        n = G.shape[1] // self.c.shape[2]
        if self.base is not None:
            b = b - G @ np.tile(self.base, n)
        fields = self.c, self.q, self.lower, self.upper
        spread = (v.repeat(n // v.shape[1], axis=1).ravel() for v in fields)
        return BoxedProgram(np.concatenate([G] * len(self.c), axis=1), b, *spread)

    def tiebreak(self, n: int) -> Array:
        """A slight surcharge on using any input, which varies smoothly in time.

        No switching function of a linear plant can follow 1 / (1 + t) over an interval. So of
        all the optimal controls of a singular problem this selects one with few switches.
        """
        position = np.arange(n)[:, None] / n + np.arange(self.c.shape[2]) / np.pi
        magnitude = np.where(
            self.c != 0, np.abs(self.c), np.abs(self.c)[self.c != 0].min(initial=1)
        )
        outward = np.where(self.upper > 0, 1.0, -1.0)
        return (_TIEBREAK * outward * magnitude / (1 + position)).ravel()

    def join(self, x: Array) -> Array:
        """The control s, shape (n, m), from the variables of the program."""
        s = x.reshape(len(self.c), -1, self.c.shape[2]).sum(axis=0)
        return s if self.base is None else s + self.base

    def split(self, s: Array) -> Array:
        """The variables of the program for a control s of shape (n, m)."""
        return np.minimum(np.maximum(s - self.offset, self.lower), self.upper).ravel()
