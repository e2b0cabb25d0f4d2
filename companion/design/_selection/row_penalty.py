"""The H2 cost with a penalty on the rows of Z = KP, and what its solvers share."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from companion.core import Array
from companion.core.linear import EPS, TINY
from companion.design._common.lq_plant import LQPlant
from companion.prox import Function
from companion.systems.kernels import Lyapunov

_SECULAR_STEPS = 50  # it takes a few for each order of magnitude between the weights


class Gain(NamedTuple):
    """A gain `x` with exact zero rows, and the multiplier `U` of the penalty."""

    x: Array
    U: Array


@dataclass(frozen=True, eq=False)
class RowPenalty(LQPlant, Function):
    """Minimise ``tr(QP + P^-1 Z'RZ) + sum(penalty * |rows of Z|)`` subject to ``h(P, Z) = 0``."""

    penalty: Array
    weights: Array | None = None

    def in_units(self, units: Array) -> "RowPenalty":
        """The same problem with the states in these units, which become the `weights` of a row."""
        to_state, both = units[:, None], np.outer(units, units)
        A, B = self.A * units / to_state, self.B / to_state
        return replace(self, A=A, B=B, Q=self.Q * both, V=self.V / both, weights=units)

    def __call__(self, Z: Any) -> float:
        """The penalty."""
        return float(self.penalty @ row_lengths(Z if self.weights is None else Z * self.weights))

    def prox(self, v: Any, gamma: float = 1.0) -> Array:
        """The proximal operator of the penalty, by Moreau's identity."""
        return v - v * self.shrinkage(v / gamma)

    def h(self, P: Array, Z: Array) -> Array:
        """The residual of the Lyapunov equation."""
        half = self.A @ P - self.B @ Z
        return half + half.T + self.V

    def smooth(self, P: Array, Z: Array) -> tuple[float, Array]:
        """The H2 cost and the gain ``K = Z P^-1``; an infinite cost unless P > 0."""
        _, transposed, indefinite = dposv(P, Z.T)
        if indefinite:
            return math.inf, Z
        return float(np.vdot(self.Q, P) + np.vdot(self.R @ Z, transposed.T)), transposed.T

    def slope(self, loop: Lyapunov, K: Array, U: Array) -> Array:
        """The gradient of ``cost + <U, Z>`` with respect to K, divided on the right by P."""
        S = loop.observability(self.Q + K.T @ self.R @ K + symmetric(K.T @ U))
        return 2 * self.R @ K + U - 2 * self.B.T @ S

    def clip(self, U: Array) -> Array:
        """The nearest multiplier with no row longer than its penalty, in the dual norm."""
        return U * self.shrinkage(U)

    def shrinkage(self, U: Array) -> Array:
        """The factors by which `clip` multiplies U; exactly 1 for a row that is short enough.

        With weights w the set is an ellipsoid, and the factors are ``w^2 / (w^2 + lam)``. Newton's
        method rises to lam on the secular equation of Moré and Sorensen (1983).
        """
        if self.weights is None:
            return (self.penalty / np.maximum(row_lengths(U), self.penalty + TINY))[:, None]
        squares, lam, priced = self.weights**2, np.zeros((len(U), 1)), self.penalty[:, None] > 0
        for _ in range(_SECULAR_STEPS):
            terms = (U * self.weights / (squares + lam)) ** 2 + TINY
            size = terms.sum(axis=1, keepdims=True)
            excess = np.maximum(size**0.5 / np.where(priced, self.penalty[:, None], np.inf) - 1, 0)
            if excess.max() <= 4 * EPS:
                break
            lam += excess / (terms / size / (squares + lam)).sum(axis=1, keepdims=True)
        return priced * squares / (squares + lam)

    def assess(self, gain: Gain) -> tuple[float, float]:
        """The objective of a gain from its own Gramian, and the relative duality gap.

        A clipped U makes ``cost + <U, Z>`` a lower bound on the objective. The gap is what that
        bound loses at this gain, plus what a Newton step says that the bound can still fall.
        """
        K, U = gain.x, self.clip(gain.U)
        if not (loop := self.loop(K)).stable:
            return math.inf, math.inf
        P, slope = loop.Pc, self.slope(loop, K, U)
        objective = loop.cost + (charge := self(K @ P))
        gap = charge - np.vdot(U, K @ P) + np.vdot(np.linalg.solve(self.R, slope), slope @ P) / 4
        return objective, float(abs(gap) / objective) if objective else 0.0


def row_lengths(M: Array) -> Array:
    """The Euclidean length of each row."""
    return np.sqrt(np.einsum("ij,ij->i", M, M))


def symmetric(M: Array) -> Array:
    """The symmetric part."""
    return (M + M.T) / 2
