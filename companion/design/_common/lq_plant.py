"""A plant with a quadratic cost: its checks, its H2 cost and its unstructured optimum."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from companion.core import checks
from companion.core.checks import Array
from companion.core.errors import InfeasibleError, InputError
from companion.systems.kernels import Lyapunov, read_plant

_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Quadratic:
    """``dx/dt = Ax + Bu + d``, noise d of covariance V, and the cost ``E(x'Qx + u'Ru)``."""

    A: Array
    B: Array
    Q: Array
    R: Array
    V: Array

    def cost(self, K: Array) -> float:
        """The squared H2 norm under ``u = -Kx``; infinite if that does not stabilize."""
        loop = Lyapunov(self.A - self.B @ K)
        if not loop.stable:
            return math.inf
        return float(np.vdot(loop.controllability(self.V), self.Q + K.T @ self.R @ K))

    def lqr(self) -> Array:
        """The best gain of all. Raises `InfeasibleError` if no gain stabilizes."""
        from scipy.linalg import matrix_balance, solve_continuous_are

        # The gain does not depend on the units of the inputs or of time, but rounding does.
        units = np.sqrt(np.diag(self.R))
        B, R = self.B / units, self.R / np.outer(units, units)
        rate = np.abs(matrix_balance(self.A, permute=False)[0]).max() or 1.0
        try:
            P = solve_continuous_are(self.A / rate, B / rate, self.Q, R) / rate
            K = np.linalg.solve(R, B.T @ P)
        except (np.linalg.LinAlgError, ValueError):
            raise self._why_no_lqr() from None
        loop = Lyapunov(self.A - B @ K)
        if not loop.stable:
            raise self._why_no_lqr()
        # One Newton step on the Riccati equation recovers what an ill-conditioned one loses.
        K = np.linalg.solve(R, B.T @ loop.observability(self.Q + K.T @ R @ K))
        return K / units[:, None]

    def _why_no_lqr(self) -> ValueError:
        size = np.linalg.norm(self.A, 2) or 1.0
        reach = self.B * size / np.maximum(np.abs(self.B).max(axis=0), np.finfo(float).tiny)
        for mode in np.linalg.eigvals(self.A):
            pencil = np.hstack([self.A - mode * np.eye(len(self.A)), reach])
            if mode.real > -1e-7 * size and np.linalg.svd(pencil)[1][-1] < 1e-7 * size:
                return InfeasibleError(
                    f"plant is not stabilizable: no input moves its mode at {mode:.4g}."
                )
        return InputError(
            "No stabilizing gain is optimal: Q must put a cost on every mode of the plant that "
            "lies on the imaginary axis, and the plant must not be close to unstabilizable."
        )


def read_quadratic(plant: Any, Q: Any, R: Any, B1: Any) -> Quadratic:
    """Check a continuous-time plant, its weights, and the matrix B1 by which noise enters.

    None stands for the identity in Q and R, and for the plant's own B in B1.
    """
    A, B, *_ = read_plant(plant, "continuous")
    B1 = B if B1 is None else read_noise_input(B1, len(A))
    Q = read_weight("Q", Q, len(A), per="state")
    R = read_weight("R", R, B.shape[1], per="input", definite=True)
    return Quadratic(A, B, Q, R, B1 @ B1.T)


def read_noise_input(value: Any, states: int) -> Array:
    """Check B1, which has a row for each state; a single column may come flat."""
    B1 = np.atleast_2d(checks.array("B1", value))
    B1 = B1.T if B1.shape == (1, states) else B1
    if B1.ndim != 2 or len(B1) != states:
        raise InputError(f"B1 must have {states} rows, one per state, got shape {B1.shape}.")
    if not B1.any():
        raise InputError("B1 is zero; without noise every stabilizing controller costs nothing.")
    return B1


def read_weight(name: str, value: Any, size: int, *, per: str, definite: bool = False) -> Array:
    """A positive semidefinite matrix, given whole, as its diagonal, or as a multiple of I."""
    M = checks.array(name, 1.0 if value is None else value)
    if M.size == 1:
        M = M.item() * np.eye(size)
    elif M.squeeze().shape == (size,):
        M = np.diag(M.ravel())
    if M.shape != (size, size):
        raise InputError(
            f"{name} must be a number, a diagonal or a matrix with {size} rows and columns, one "
            f"per {per}, got shape {M.shape}."
        )
    units = np.sqrt(np.abs(np.diag(M)))
    units[units == 0] = units.max() or 1.0
    scaled = M / np.outer(units, units)
    if np.abs(scaled - scaled.T).max() > _TOLERANCE:
        i, j = np.unravel_index(np.abs(scaled - scaled.T).argmax(), M.shape)
        raise InputError(
            f"{name} must be symmetric, got {M[i, j]:g} at [{i}, {j}] and {M[j, i]:g} opposite."
        )
    if np.linalg.eigvalsh(scaled)[0] < (1e-14 if definite else -_TOLERANCE):
        raise InputError(
            f"{name} must be positive {'definite' if definite else 'semidefinite'}, got the "
            f"eigenvalue {np.linalg.eigvalsh(M)[0]:.3g}."
        )
    return (M + M.T) / 2
