"""The H2 cost with a penalty on the rows of Z = KP, and what its solvers share."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from companion.core.checks import Array
from companion.design._common.lq_plant import Quadratic
from companion.systems.kernels import Lyapunov


class Gain(NamedTuple):
    """A gain `x` with exact zero rows, and the multiplier `U` of the penalty."""

    x: Array
    U: Array


@dataclass(frozen=True, eq=False)
class RowPenalty(Quadratic):
    """Minimise ``tr(QP + P^-1 Z'RZ) + sum(penalty * |rows of Z|)`` subject to ``h(P, Z) = 0``."""

    penalty: Array

    def h(self, P: Array, Z: Array) -> Array:
        """The residual of the Lyapunov equation."""
        half = self.A @ P - self.B @ Z
        return half + half.T + self.V

    def smooth(self, P: Array, Z: Array) -> tuple[float, Array]:
        """The H2 cost and the gain ``K = Z P^-1``; an infinite cost unless P > 0."""
        from scipy.linalg.lapack import dposv

        _, transposed, indefinite = dposv(P, Z.T)
        if indefinite:
            return math.inf, Z
        return float(np.vdot(self.Q, P) + np.vdot(self.R @ Z, transposed.T)), transposed.T

    def slope(self, loop: Lyapunov, K: Array, U: Array) -> Array:
        """The gradient of ``cost + <U, Z>`` with respect to K, divided on the right by P."""
        S = loop.observability(self.Q + K.T @ self.R @ K + symmetric(K.T @ U))
        return 2 * self.R @ K + U - 2 * self.B.T @ S

    def clip(self, U: Array) -> Array:
        """The nearest multiplier with no row longer than its penalty."""
        lengths = row_lengths(U)
        return U * (np.minimum(lengths, self.penalty) / np.where(lengths, lengths, 1))[:, None]

    def assess(self, gain: Gain) -> tuple[float, float]:
        """The objective of a gain from its own Gramian, and the relative duality gap.

        A clipped U makes ``cost + <U, Z>`` a lower bound on the objective. The gap is what that
        bound loses at this gain, plus what a Newton step says that the bound can still fall.
        """
        K, U = gain.x, self.clip(gain.U)
        loop = Lyapunov(self.A - self.B @ K)
        if not loop.stable:
            return math.inf, math.inf
        P, slope = loop.controllability(self.V), self.slope(loop, K, U)
        charge = self.penalty @ row_lengths(K @ P)
        objective = float(np.vdot(P, self.Q + K.T @ self.R @ K) + charge)
        gap = charge - np.vdot(U, K @ P) + np.vdot(np.linalg.solve(self.R, slope), slope @ P) / 4
        return objective, float(abs(gap) / objective) if objective else 0.0


def row_lengths(M: Array) -> Array:
    """The Euclidean length of each row."""
    return np.sqrt(np.einsum("ij,ij->i", M, M))


def symmetric(M: Array) -> Array:
    """The symmetric part."""
    return (M + M.T) / 2
