"""Minimise a closed-loop cost plus a weighted l1 norm, by a proximal method of Newton's kind."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from companion.algorithms.kernels import COST_ROUNDING, backtrack
from companion.core import Array, Result
from companion.core.driver import drive
from companion.core.linear import inner
from companion.core.vectors import length
from companion.design._common.structure import Mask
from companion.design._feedback.l1_model import L1Model, least_subgradient, natural_units

MEMORY = 20
LEAST_CURVATURE = 1e-8  # of its terms; a pair with less would make the BFGS matrix singular
_STALLED = (
    "It stalled: rounding hides further progress, or the best gain lies at the edge of stability, "
    "as it can when noise or cost misses an unstable mode."
)


class SmoothCost(Protocol):
    """A positive smooth function of a matrix, infinite where that does not stabilize."""

    exact_curvature: bool

    def __call__(self, x: Array, /) -> float:
        """The value."""

    def gradient(self, x: Array, /) -> Array:
        """The gradient."""

    def curvature(self, x: Array, /) -> tuple[Array, Array]:
        """Positive semidefinite factors that make ``D -> left D right`` close to the Hessian."""


class SparseObjective(NamedTuple):
    """The problem of minimising ``f(x) + sum(penalty |x|)`` over the `allowed` entries."""

    f: SmoothCost
    penalty: Array
    allowed: Mask

    def objective(self, x: Array) -> float:
        """The cost plus the penalty."""
        return self.f(x) + inner(self.penalty, np.abs(x))

    def stationarity(self, x: Array) -> float:
        """A measure free of units, whose square estimates the relative gain still to be had."""
        if math.isinf(value := self.f(x)):
            return math.inf
        slope = least_subgradient(x, self.f.gradient(x), self.penalty, self.allowed)
        if not slope.any():
            return 0.0
        size = length(slope * natural_units(*self.f.curvature(x)))
        return size / math.sqrt(value) if value else math.inf

    def run(self, x: Array, method: str, tol: float, max_iter: int, points: Any = None) -> Result:
        """Drive `newton` from x, or another method's `points`, by this problem's own measures."""
        steps = self.newton(x) if points is None else chain([x], points)
        how: Any = {"residual": self.stationarity, "objective": self.objective}
        result, _ = drive(steps, method, tol, max_iter, ended=_STALLED, **how)
        if math.isinf(result.objective):  # stopped while the sparse copy did not stabilize
            return replace(result, x=x, objective=self.objective(x))
        return result

    def newton(self, x: Array) -> Iterator[Array]:
        """The start, then one point per step, until no step descends."""
        f, pairs = self.f, deque[Any](maxlen=0 if self.f.exact_curvature else MEMORY)
        while True:
            yield x
            slope = f.gradient(x)
            model = L1Model(x, slope, f.curvature(x), pairs, self.allowed)
            new = self._search(x, slope, model.minimise(self.penalty, f.exact_curvature))
            if new is not None:
                s, t = new - x, f.gradient(new) - slope
                if inner(s, t) > LEAST_CURVATURE * inner(np.abs(s), np.abs(t)):
                    pairs.append((s, t))
                x = new
            elif pairs:
                pairs.clear()
            else:
                return

    def _search(self, x: Array, slope: Array, z: Array) -> Array | None:
        def point(t: float) -> Array:
            return z if t == 1 else x + t * (z - x)

        before = self.objective(x)
        delta = inner(slope, z - x) + inner(self.penalty, np.abs(z) - np.abs(x))
        if delta >= 0:
            return None
        rounding = COST_ROUNDING * before
        t = backtrack(lambda t: self.objective(point(t)), before, delta, rounding=rounding)
        return point(t) if t else None
