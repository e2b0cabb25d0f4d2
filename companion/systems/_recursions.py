"""Linear recursions without a Python loop over the n steps."""

from functools import lru_cache

import numpy as np
from scipy.linalg import expm
from scipy.linalg.blas import dtbsv

from companion.core import Array, InputError

_BAND_NUMBERS = 50_000


def zero_order_hold(A: Array, B: Array, h: float) -> tuple[Array, Array]:
    """The matrices exp(Ah) and (integral of exp(At) over [0, h]) B, textbook (10.12)."""
    d = len(A)
    block = np.zeros((2 * d, 2 * d))
    # With I in place of B, the size of B cannot spoil the accuracy of exp(Ah).
    block[:d, :d], block[:d, d:] = A * h, np.eye(d)
    exponential = expm(block)
    return exponential[:d, :d], exponential[:d, d:] @ B * h


def powers(A: Array, B: Array, n: int) -> Array:
    """A^k B for k = 0, ..., n - 1, by repeated doubling, with shape (d, n, m)."""
    d, m = B.shape
    blocks = np.empty((d, n * m))
    blocks[:, :m] = B
    filled = m
    while filled < n * m:
        count = min(filled, n * m - filled)
        blocks[:, filled : filled + count] = A.dot(blocks[:, :count])
        filled += count
        if filled < n * m:
            A = A.dot(A)
    return blocks.reshape(d, n, m)


def propagate(A: Array, start: Array, forcing: Array) -> Array:
    """Solve x[k+1] = A x[k] + forcing[k] from x[0] = start; (n, d) in, (n + 1, d) out.

    The recursion is forward substitution in a banded triangular matrix, which BLAS provides.
    """
    d = len(A)
    x = np.concatenate([start[None], forcing])
    steps = min(len(x), max(2, _BAND_NUMBERS // (2 * d * d)))
    band = _band(np.asarray(A, dtype=float).tobytes(), d, steps)
    for first in range(0, len(forcing), steps - 1):
        chunk = x[first : first + steps].reshape(-1)
        chunk[:] = dtbsv(2 * d - 1, band[:, : len(chunk)], chunk, lower=1, diag=1)
    return x


@lru_cache(maxsize=8)  # a controller runs the same few recursions at every step
def _band(A: bytes, d: int, steps: int) -> Array:
    band = np.zeros((1, 2 * d * d))
    # Column j of A starts d - j places below the diagonal.
    band[0, d:].reshape(d, -1)[:, :d] = -np.frombuffer(A).reshape(d, d).T
    return band.repeat(steps, axis=0).reshape(-1, 2 * d).T


def finite(values: Array, T: float) -> Array:
    """The values, unless they have overflowed in a time, or a number of steps, T."""
    if not np.isfinite(values).all():
        raise InputError(
            f"plant is unstable and grows past the range of floating point over a time of {T:g}; "
            "take a shorter one."
        )
    return values
