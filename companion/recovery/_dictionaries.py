"""Dictionaries of sampled functions, and how alike the atoms of a dictionary are."""

import math

import numpy as np

from companion.core import Array, InputError, MatrixLike, checks
from companion.recovery._linear.problem import formed, read_matrix

_BLOCK = 256


def dictionary(m: int, *bases: str) -> Array:
    """Orthonormal bases for signals of m samples, side by side (textbook, section 2.6).

    One basis gives a square matrix, and several a redundant dictionary.

    Parameters
    ----------
    m : int
        The number of samples, taken in the middles of m equal parts of [0, 1].
    *bases : {"spikes", "fourier", "haar"}
        ``"spikes"`` is the identity. ``"fourier"`` is the real form of (2.62): the constant, then
        a sine and a cosine for each frequency from 1 up. ``"haar"`` is (2.68) and (2.69), from
        coarse to fine, and needs m to be a power of two. The last two share their first atom.

    Returns
    -------
    ndarray, shape (m, m * len(bases))
        The atoms are its columns, each of length one.

    Examples
    --------
    >>> 2 * dictionary(4, "haar")[:, :2]
    array([[ 1.,  1.],
           [ 1.,  1.],
           [ 1., -1.],
           [ 1., -1.]])
    >>> dictionary(8, "spikes", "fourier").shape
    (8, 16)
    """
    makers = {"spikes": np.eye, "fourier": _fourier, "haar": _haar}
    names = [checks.one_of("Each basis", name, makers) for name in bases or [None]]
    m = checks.whole("m", m, maximum=math.isqrt(checks.MAX_NUMBERS // len(names)))
    Phi = np.hstack([makers[name](m) for name in names])  # type: ignore[operator]
    return Phi / np.linalg.norm(Phi, axis=0)


def _fourier(m: int) -> Array:
    index = np.arange(m)
    phase = 2 * np.pi * np.outer((index + 0.5) / m, (index + 1) // 2)
    return np.where(index % 2, np.sin(phase), np.cos(phase))


def _haar(m: int) -> Array:
    if m & (m - 1):
        raise InputError(f"m must be a power of two for the Haar basis, got {m}.")
    levels: list[np.ndarray] = [np.ones((m, 1))]
    for count in (2**level for level in range(m.bit_length() - 1)):
        step = np.repeat([[1.0], [-1.0]], m // (2 * count), axis=0)
        levels.append(np.kron(np.eye(count), step) + 0.0)
    return np.hstack(levels)


def mutual_coherence(Phi: MatrixLike) -> float:
    r"""The largest cosine between two columns (textbook (5.2)); zero columns are ignored.

    .. math:: \mu(\Phi) = \max_{i \ne j}
              \frac{|\langle \phi_i, \phi_j \rangle|}{\|\phi_i\|_2 \|\phi_j\|_2}

    Parameters
    ----------
    Phi : matrix, shape (m, n)

    Examples
    --------
    >>> round(mutual_coherence([[1, 0, 3], [0, 1, 4]]), 12)
    0.8
    """
    Phi = formed(read_matrix(Phi))
    norms = np.linalg.norm(Phi, axis=0)
    unit, largest = Phi / np.where(norms > 0, norms, 1), 0.0
    for start in range(0, unit.shape[1], _BLOCK):
        cosines = unit[:, start : start + _BLOCK].T @ unit[:, start:]
        np.fill_diagonal(cosines, 0)
        largest = max(largest, float(np.abs(cosines).max()))
    return min(largest, 1.0)


def guaranteed_sparsity(Phi: MatrixLike) -> int:
    r"""The largest k with :math:`k < (1 + 1/\mu(\Phi)) / 2`, up to the number of columns.

    A solution of :math:`\Phi x = y` with at most k nonzero entries, none on a zero column, is
    the one sparsest solution, and `omp` finds it in k steps (textbook, Theorems 5.1 and 5.3).

    Parameters
    ----------
    Phi : matrix, shape (m, n)

    Examples
    --------
    >>> guaranteed_sparsity(dictionary(64, "spikes", "fourier"))
    3
    """
    Phi = formed(read_matrix(Phi))
    # The margin keeps rounding from turning an equality into the strict inequality.
    bound = (1 + 1 / (mutual_coherence(Phi) + 1e-12)) / 2
    return min(math.ceil(bound) - 1, Phi.shape[1])
