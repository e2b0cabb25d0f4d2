"""The error of a digital FIR filter against an analogue one, as a discrete-time system."""

import reprlib
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigvals

from companion.core import Array, InputError, checks
from companion.systems.kernels import Plant, read_plant, zero_order_hold

_NEAR_CIRCLE = 1e-3  # generous: an angle taken in by mistake costs only an evaluation


class Lifted(NamedTuple):
    """One step is one sampling period; the input and the error hold its fast samples.

    With taps a, the error is ``C x + D w - hold * (a @ samples @ x)``.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    samples: Array

    def output(self, a: Any) -> Any:
        """The matrix C(a) of the error; `a` may be a CVXPY variable."""
        hold = np.ones((len(self.C), 1))
        return self.C - hold @ (a @ self.samples)[None, :]


def read_filter(name: str, value: Any) -> Plant:
    """A stable continuous-time system with one input and one output."""
    if isinstance(value, tuple | list) and len(value) == 2:
        from scipy.signal import tf2ss

        numerator, denominator = (np.trim_zeros(checks.vector(name, p), "f") for p in value)
        if not 0 < len(numerator) <= len(denominator):
            raise InputError(f"{name} must be proper and not zero, got {reprlib.repr(value)}.")
        value = tf2ss(numerator, denominator)
    model = read_plant(value, "continuous", name)
    if model.D.shape != (1, 1):
        raise InputError(f"{name} must have one input and one output, got {model.D.shape[::-1]}.")
    if (rate := np.linalg.eigvals(model.A).real.max()) >= 0:
        raise InputError(f"{name} must be stable, got a pole with real part {rate:.3g}.")
    return model


def fast_sampled(target: Plant, F: Plant, h: float, ratio: int) -> Lifted:
    """The output of `target` after `F` at `ratio` instants a period, and the sample of `F`."""
    A = np.block([[F.A, np.zeros((len(F.A), len(target.A)))], [target.B @ F.C, target.A]])
    A, b = zero_order_hold(A, np.vstack([F.B, 0 * target.B]), h / ratio)
    c = np.hstack([target.D @ F.C, target.C])
    steps = [np.linalg.matrix_power(A, i) for i in range(ratio + 1)]
    C = np.vstack([c @ step for step in steps[:-1]])
    impulse = np.append(0, C @ b)
    lag = np.subtract.outer(np.arange(ratio), np.arange(ratio))
    B = np.hstack([step @ b for step in steps[-2::-1]])
    return Lifted(steps[-1], B, C, impulse[np.maximum(lag, 0)], np.hstack([F.C, 0 * target.C]))


def with_memory(fast: Lifted, taps: int, delay: int) -> Lifted:
    """Add the states that delay the target and that hold the filter's past samples."""
    n, ratio = fast.B.shape
    line = n + taps - 1
    size = line + delay * ratio
    states = np.eye(size)
    samples = np.vstack([fast.samples @ states[:n], states[n:line]])
    outputs = np.vstack([fast.C @ states[:n], states[line:]])
    direct = np.vstack([fast.D, np.zeros((delay * ratio, ratio))])
    A = np.vstack([fast.A @ states[:n], samples[:-1], outputs[:-ratio]])
    B = np.vstack([fast.B, np.zeros((taps - 1, ratio)), direct[:-ratio]])
    return Lifted(A, B, outputs[-ratio:], direct[-ratio:], samples)


def responses(fast: Lifted, delay: int, angles: Array) -> tuple[np.ndarray, np.ndarray]:
    """At each angle, the delayed target's response (a matrix) and the sampler's (a row)."""
    z = np.exp(1j * angles)[:, None, None]
    state = np.linalg.solve(z * np.eye(len(fast.A)) - fast.A, fast.B[None])
    return (fast.C @ state + fast.D) / z**delay, fast.samples @ state


def level_crossings(A: Array, B: Array, C: Array, D: Array, level: float) -> Array:
    """Angles in [0, pi] that include all at which a singular value of the system is `level`.

    Those are the eigenvalues of a symplectic pencil that lie on the unit circle. Taking the angle
    of every eigenvalue near the circle is harmless, and does not rest on a fine tolerance.
    """
    (n, m), C, D = B.shape, C / level, D / level
    identity, zero, tall = np.eye(n), np.zeros((n, n)), np.zeros((n, m))
    left = np.block([[A, zero, B], [zero, identity, tall], [D.T @ C, B.T, D.T @ D - np.eye(m)]])
    right = np.block([[identity, zero, tall], [C.T @ C, A.T, C.T @ D], [np.zeros((m, 2 * n + m))]])
    top, bottom = eigvals(left, right, homogeneous_eigvals=True)
    near = np.abs(np.abs(top) - np.abs(bottom)) < _NEAR_CIRCLE * np.abs(bottom)
    return np.abs(np.angle(top[near] * bottom[near].conj()))
