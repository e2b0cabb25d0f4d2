"""A plant with a quadratic cost: its checks, its H2 cost and its unstructured optimum."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_are

from companion.core import Array, InfeasibleError, InputError, checks
from companion.core.linear import TINY
from companion.systems.kernels import Lyapunov, read_plant

NORMS = ("h2", "hinf")
# How closely a plant must have a symmetry that a method relies on. Its slow modes hang on it.
EXACT_STRUCTURE = 1e-10
_MARGINAL = 1e-7  # the rounding error of a double eigenvalue, relative to the matrix


class ClosedLoop(Lyapunov):
    """``dx/dt = Ax + d``, with noise d of covariance V, and its `cost` ``E(x'Wx)``.

    The cost is the squared H2 norm, and infinite unless the loop is stable. Only then does it
    have the controllability and observability Gramians `Pc` and `Po`.
    """

    def __init__(self, A: Array, V: Array, W: Array) -> None:
        self._W, self.stable, self.cost = W, False, math.inf
        if np.isfinite(A).all():
            super().__init__(A)
        if self.stable:
            self.Pc = self.controllability(V)
            self.cost = float(np.vdot(self.Pc, W))

    @cached_property
    def Po(self) -> Array:
        """The observability Gramian."""
        return self.observability(self._W)


@dataclass(frozen=True, eq=False)
class LQPlant:
    """``dx/dt = Ax + Bu + d``, noise d of covariance V, and the cost ``E(x'Qx + u'Ru)``."""

    A: Array
    B: Array
    Q: Array
    R: Array
    V: Array

    _hidden_mode = "plant is not stabilizable: no input moves its mode"
    _no_optimum = (
        "No stabilizing gain is optimal: Q must put a cost on every mode of the plant that "
        "lies on the imaginary axis, and the plant must not be close to unstabilizable."
    )

    def loop(self, K: Array) -> ClosedLoop:
        """The loop under ``u = -Kx``."""
        return ClosedLoop(self.A - self.B @ K, self.V, self.Q + K.T @ (self.R @ K))

    def gradient(self, K: Array, loop: ClosedLoop) -> Array:
        """The gradient of the cost in K (Dhingra, section 2.5), given the loop under K."""
        return 2 * (self.R @ K - self.B.T @ loop.Po) @ loop.Pc

    def lqr(self) -> Array:
        """The best gain of all. Raises `InfeasibleError` if no gain stabilizes."""
        # The gain does not depend on the units of the inputs or of time, but rounding does.
        units = np.sqrt(np.diag(self.R))
        B, R = self.B / units, self.R / np.outer(units, units)
        rate = fastest_rate(self.A)
        try:
            P = solve_continuous_are(self.A / rate, B / rate, self.Q, R) / rate
            loop = self.loop(np.linalg.solve(R, B.T @ P) / units[:, None])
        except (np.linalg.LinAlgError, ValueError):
            loop = None
        if loop is None or not loop.stable:
            raise self._why_no_lqr()
        # One Newton step on the Riccati equation recovers what an ill-conditioned one loses.
        return np.linalg.solve(R, B.T @ loop.Po) / units[:, None]

    def _why_no_lqr(self) -> ValueError:
        A, units = balanced(self.A)
        size, B = np.linalg.norm(A, 2) or 1.0, self.B / units[:, None]
        B = B * size / np.maximum(np.abs(B).max(axis=0), TINY)
        for mode in np.linalg.eigvals(A):  # the test of Popov, Belevitch and Hautus
            gain = np.linalg.svd(np.hstack([A - mode * np.eye(len(A)), B]), compute_uv=False)[-1]
            if max(-mode.real, gain) < _MARGINAL * size:
                return InfeasibleError(f"{self._hidden_mode} at {mode:.4g}.")
        return InputError(self._no_optimum)


def balanced(A: Array) -> tuple[Array, Array]:
    """A in units for the states that make its rows and columns alike, and those units."""
    A, (units, _) = matrix_balance(A, permute=False, separate=True)
    return A, units


def fastest_rate(A: Array) -> float:
    """About the largest rate in A, whatever the units of the states; 1 if there is none."""
    return float(np.abs(balanced(A)[0]).max()) or 1.0


def read_lq_plant(plant: Any, Q: Any, R: Any, B1: Any) -> LQPlant:
    """Check a continuous-time plant, its weights, and the matrix B1 by which noise enters.

    None stands for the identity in Q and R, and for the plant's own B in B1.
    """
    A, B, *_ = read_plant(plant, "continuous")
    B1 = B if B1 is None else read_noise_input(B1, len(A))
    Q = read_weight("Q", Q, len(A), per="state")
    R = read_weight("R", R, B.shape[1], per="input", definite=True)
    return LQPlant(A, B, Q, R, B1 @ B1.T)


def read_noise_input(value: Any, states: int) -> Array:
    """Check B1, which has a row for each state; a single column may come flat."""
    B1 = checks.rows("B1", value, states, per="state")
    if not B1.any():
        raise InputError("B1 is zero; without noise every stabilizing controller costs nothing.")
    return B1


def read_weight(name: str, value: Any, size: int, *, per: str, definite: bool = False) -> Array:
    """As `checks.psd`, with None for the identity."""
    return checks.psd(name, 1.0 if value is None else value, size, per, definite=definite)
