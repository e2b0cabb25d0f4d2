"""Inner products for use inside iterations, and their weights in a real Fourier basis."""

import math
from typing import Any

import numpy as np

# Above this length OpenBLAS starts threads for a dot product, which costs more than it saves.
_THREADED = 10_000


def dot(a: Any, b: Any) -> float:
    """The inner product of two flat real arrays."""
    return float(a.dot(b) if len(a) <= _THREADED else np.einsum("i,i", a, b))


def length(x: Any) -> float:
    """The Euclidean norm of all entries."""
    flat = np.asarray(x).ravel()
    if flat.dtype != float:
        flat = np.abs(flat * 1.0).astype(float)
    return math.sqrt(dot(flat, flat))


def wave_counts(n: int) -> np.ndarray:
    """How many of n waves each of the numbers 0 to n/2 stands for: itself, and its mirror image."""
    k = np.arange(n // 2 + 1)
    return np.where((k == 0) | (2 * k == n), 1.0, 2.0)
