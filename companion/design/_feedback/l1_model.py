"""A quadratic model of a cost on matrices, and its minimiser under an l1 penalty."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from companion.algorithms import fista
from companion.algorithms.programs.lasso_active_set import active_set, round_limit
from companion.core import Array
from companion.core.cache import at_last_point
from companion.core.linear import inner
from companion.core.vectors import length
from companion.design._common.structure import Mask
from companion.prox import Function

# The exact method factors a matrix with a row for each entry, and does not mind ill-conditioning.
ALWAYS_EXACT, LARGEST_EXACT = 200, 1500
FEW_STEPS, MANY_STEPS = 100, 1000
ACCURACY = 0.05  # the forcing term of an inexact step
EXACT_GAP = 1e-13  # the rounding error of a relative duality gap
RIDGE = 1e-12  # keeps a unit-diagonal matrix positive definite through rounding


def least_subgradient(x: Array, slope: Array, penalty: Array, allowed: Mask) -> Array:
    """The shortest subgradient of f plus the penalty, which is zero at a stationary point."""
    of_penalty = np.where(x != 0, penalty * np.sign(x), np.clip(-slope, -penalty, penalty))
    return (slope + of_penalty) * allowed


def natural_units(left: Array, right: Array) -> Array:
    """Units for the entries of D that give the map ``D -> left D right`` a unit diagonal."""
    return 1 / np.sqrt(np.outer(_diagonal(left), _diagonal(right)))


class MaskedL1(Function):
    """A weighted l1 norm on the matrices that are zero outside the `allowed` entries."""

    def __init__(self, weights: Array, allowed: Mask) -> None:
        self._weights, self._levels = weights, np.where(allowed, weights, np.inf)

    def __call__(self, x: Any) -> float:
        """The value at a matrix with that pattern."""
        return inner(self._weights, np.abs(x))

    def prox(self, v: Any, gamma: float = 1.0) -> Array:
        """Soft thresholding."""
        return v - np.clip(v, -(level := gamma * self._levels), level)


class L1Model:
    """The expansion of f at `x`, in natural units, on the `allowed` entries.

    Its curvature starts from the map ``D -> left D right``. Each of the `pairs` is a past step and
    the change of the gradient along it. As much of the identity is added as the map missed of the
    last change, and then a BFGS correction for each pair.
    """

    well_scaled = True

    def __init__(
        self,
        x: Array,
        slope: Array,
        curvature: tuple[Array, Array],
        pairs: Iterable[tuple[Array, Array]],
        allowed: Mask,
    ) -> None:
        self._units, self._allowed = natural_units(*curvature), allowed
        self._x, self._slope = x / self._units, slope * self._units * allowed
        self._left, self._right = map(_correlation, curvature)
        self._rows, self._weights = np.empty((0, x.size)), np.empty(0)
        self._damping = 0.0
        scaled = [(s / self._units, t * self._units * allowed) for s, t in pairs]
        if scaled:
            s, t = scaled[-1]
            self._damping = length(t - self._times(s)) / length(s)
        for s, t in scaled:
            Hs = self._times(s)
            self._rows = np.vstack([self._rows, Hs.ravel(), t.ravel()])
            self._weights = np.append(self._weights, [-1 / inner(s, Hs), 1 / inner(s, t)])

    def __call__(self, z: Array) -> float:
        """The value, less the constant."""
        return inner(self._slope + self.gradient(z), z - self._x) / 2

    @at_last_point
    def gradient(self, z: Array) -> Array:
        """The gradient."""
        return self._slope + self._times(z - self._x)

    def minimise(self, penalty: Array, exactly: bool) -> Array:
        """The minimiser of the model plus ``sum(penalty |z|)``, in the units of x; or nearly."""
        penalty, size = penalty * self._units, np.count_nonzero(self._allowed)
        if size > ALWAYS_EXACT and not exactly:
            z, found = self._by_fista(penalty, FEW_STEPS if size <= LARGEST_EXACT else MANY_STEPS)
            if found or size > LARGEST_EXACT:
                return z * self._units
        return self._exactly(penalty) * self._units

    def _times(self, d: Array) -> Array:
        correction = (self._weights * (self._rows @ d.ravel())) @ self._rows
        return (
            self._left @ d @ self._right + self._damping * d + correction.reshape(d.shape)
        ) * self._allowed

    def _by_fista(self, penalty: Array, limit: int) -> tuple[Array, bool]:
        def error(z: Array) -> float:
            return length(least_subgradient(z, self.gradient(z), penalty, self._allowed))

        target, g = ACCURACY * error(self._x), MaskedL1(penalty, self._allowed)
        steps = fista(self, g, self._x, gamma=1.0, step="backtracking", restart=True)
        for z, *_ in islice(steps, limit):
            if error(z) <= target:
                return z, True
        return z, False

    def _exactly(self, penalty: Array) -> Array:
        allowed, z = self._allowed, np.zeros_like(self._x)
        (i, j), rows = allowed.nonzero(), self._rows[:, allowed.ravel()]
        if not len(i):
            return z
        H = self._left[np.ix_(i, i)] * self._right[np.ix_(j, j)] + (rows.T * self._weights) @ rows
        H.flat[:: len(H) + 1] += self._damping
        root, x = _cholesky(H), self._x[allowed]
        whitened = solve_triangular(root, self._slope[allowed], lower=True)
        if penalty.any():
            rounds = active_set(root.T, x @ root - whitened, penalty[allowed], x0=x)
            # The first round is x itself, whose gap can look closed when the step is very short.
            for k, found in enumerate(islice(rounds, round_limit(root))):
                z[allowed] = found.x
                if k and found.residual <= EXACT_GAP:
                    break
        else:
            z[allowed] = x - solve_triangular(root.T, whitened)
        return z


def _diagonal(M: Array) -> Array:
    """The diagonal, where a state that no noise reaches counts as the least excited one."""
    diagonal = np.diag(M)
    return np.where(diagonal > 0, diagonal, diagonal[diagonal > 0].min(initial=diagonal.max()))


def _correlation(M: Array) -> Array:
    root = np.sqrt(_diagonal(M))
    scaled = np.clip(M / np.outer(root, root), -1, 1)
    np.fill_diagonal(scaled, 1 + RIDGE)
    return scaled


def _cholesky(H: Array) -> Array:
    ridge = 0.0
    while True:
        try:
            return np.asarray(np.linalg.cholesky(H + ridge * np.eye(len(H))), dtype=float)
        except np.linalg.LinAlgError:
            ridge = max(100 * ridge, RIDGE)
