"""The subproblem of a proximal Newton step, and its inexact solution."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from companion.algorithms._descent.quasi_newton import Metric
from companion.algorithms._first_order.admm import admm
from companion.algorithms._first_order.proximal_gradient import fista, proximal_gradient
from companion.core import Array
from companion.core.linear import EPS, inner
from companion.core.vectors import length
from companion.prox import Function

INNER_SOLVERS = ("fista", "proximal-gradient", "admm")
ROUNDING = 1e-14  # of a sum of many terms, relative to it


class Model:
    """The second-order expansion of f at `x`, less its constant, as a function of the new point."""

    well_scaled = True

    def __init__(self, x: Array, slope: Array, H: Metric, g: Function) -> None:
        self.x, self.slope, self.H, self.g = x, slope, H, g
        self.lipschitz = H.largest

    def __call__(self, z: Array) -> float:
        """The value at `z`."""
        return inner(self.slope + self.H.times(z - self.x) / 2, z - self.x)

    def gradient(self, z: Array) -> Array:
        """The gradient at `z`."""
        return self.slope + self.H.times(z - self.x)

    def prox(self, v: Array, gamma: float = 1.0) -> Array:
        """The proximal operator."""
        return self.x + self.H.damped_solve(v - self.x - gamma * self.slope, gamma)

    def descend(self, z: Array, gradient: Array) -> Array:
        """One proximal gradient step from `z`, with the step that is safe for this model."""
        return self.g.prox(z - gradient / self.lipschitz, 1 / self.lipschitz)

    def stationarity(self, z: Array, gradient: Array) -> Array:
        """The gradient mapping G, which is zero exactly where `z` is optimal."""
        return self.lipschitz * (z - self.descend(z, gradient))

    def minimise(self, solver: str, eta: float, max_inner: int) -> tuple[Array, int]:
        """A point that lowers the model plus g and shrinks G by the factor `eta`; and the work."""
        safe = self.descend(self.x, self.slope)
        target = max(eta * length(safe - self.x), 4 * EPS * length(safe)) * self.lipschitz
        ceiling, z, count = self.g(self.x), safe, 0

        def lowers(z: Array) -> bool:
            return self(z) + self.g(z) <= ceiling + ROUNDING * abs(ceiling)

        for z in islice(self._iterates(solver), max_inner):
            count += 1
            if length(self.stationarity(z, self.gradient(z))) <= target and lowers(z):
                return z, count
        # FISTA and ADMM are not monotone, so they may have been stopped at a bad moment.
        return (z if lowers(z) else safe), count

    def _iterates(self, solver: str) -> Iterator[Array]:
        f: Any = self
        if solver == "admm":
            gamma = 1 / math.sqrt(self.H.smallest * self.H.largest)
            return (s.z for s in admm(f, self.g, self.x, gamma=gamma, v0=-gamma * self.slope))
        if solver == "fista":
            return (s.x for s in fista(f, self.g, self.x, restart=True))
        return (s.x for s in proximal_gradient(f, self.g, self.x))


def adaptive_forcing(old: Model, new: Model, floor: float) -> float:
    """How badly the last model predicted G here: there is no use in solving the next one better."""
    predicted = old.stationarity(new.x, old.gradient(new.x))
    error = length(predicted - old.stationarity(new.x, new.slope))
    before = length(old.stationarity(old.x, old.slope))
    return max(floor, min(0.5, error / before)) if before else 0.5
