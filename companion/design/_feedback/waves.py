"""The H2 cost of a spatially invariant loop, wave by wave."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import circulant

from companion.core import Array, InputError
from companion.core.linear import EPS
from companion.core.vectors import wave_counts
from companion.design._common.lq_plant import EXACT_STRUCTURE


def spectrum(name: str, M: Array, rtol: float = EXACT_STRUCTURE) -> Array:
    """The eigenvalues of a symmetric circulant matrix, for the wave numbers 0 to n/2."""
    errors = np.maximum(np.abs(M - M.T), np.abs(M - circulant(M[0])))
    if errors.max() > rtol * np.abs(M).max():
        raise InputError(
            f"{name} must be symmetric and circulant, each row the one above moved one place on; "
            f"it is off by {errors.max():.3g}. sparse_feedback takes any plant."
        )
    return np.fft.rfft(M[0]).real


@dataclass(frozen=True, eq=False)
class Modes:
    """The sum over n waves of ``(q + r x^2) / (2 (x - a))``, as a function of their gains x."""

    n: int
    a: Array
    q: Array
    r: Array

    @cached_property
    def counts(self) -> Array:
        """The weight of each term."""
        return wave_counts(self.n)

    def __call__(self, x: Array) -> float:
        """The cost; infinite unless every wave decays."""
        if not (x > self.a).all():
            return math.inf
        return float(self.counts @ ((self.q + self.r * x**2) / (2 * (x - self.a))))

    def gradient(self, x: Array) -> Array:
        """The gradient."""
        return self.counts * (self.r * x * (x - 2 * self.a) - self.q) / (2 * (x - self.a) ** 2)

    def curvatures(self, x: Array) -> Array:
        """The diagonal of the Hessian."""
        return self.counts * (self.q + self.r * self.a**2) / (x - self.a) ** 3

    def hessian(self, x: Array) -> Array:
        """The Hessian."""
        return np.diag(self.curvatures(x))

    def lqr(self) -> Array:
        """The best gain for each wave."""
        ratio = np.maximum(self.q, 0) / self.r
        decay = np.sqrt(self.a**2 + ratio)
        if decay.min() <= 4 * EPS * decay.max():
            raise InputError("Q must put a cost on every wave that neither grows nor decays.")
        # The two forms are equal; each avoids cancellation for one sign of a.
        return np.where(self.a > 0, decay + self.a, ratio / (decay + np.abs(self.a)))

    def prox_each(self, w: Array, mu: float) -> Array:
        """The prox of each wave's own cost: the root of a cubic, by Newton's method."""
        a, best = self.a, self.lqr()
        # The root lies between w and the best gain. From its left the steps rise to it.
        shift = np.maximum(best - w, 0) + mu * self.r / 2
        floor = a + np.sqrt(mu * (self.q + self.r * a**2) / (2 * shift))
        x = np.maximum(np.minimum(w, best), np.minimum(floor, best))
        for _ in range(100):
            slope = self.gradient(x) / self.counts + (x - w) / mu
            step = slope / (self.curvatures(x) / self.counts + 1 / mu)
            x = x - step
            if np.abs(step).max() <= 50 * EPS * np.abs(x).max():
                break
        return x
