"""The four equivalent tests of controllability (textbook Theorem 8.1)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from companion.core import Array, InputError, PlantLike
from companion.systems._gramian import gramian
from companion.systems._plant import read_plant
from companion.systems._recursions import powers

_EIGENSPACE_TOLERANCE = 1e-10


class ControllabilityTests(NamedTuple):
    """By how much a plant passes each test: from 0, which is a failure, to 1."""

    matrix: float
    gramian: float
    rank: float
    eigenvector: float


def controllability_matrix(plant: PlantLike) -> Array:
    """The matrix [B, AB, ..., A^(d-1) B] (textbook (7.77), (8.7)).

    Parameters
    ----------
    plant : system or (A, B)
        In continuous or discrete time.

    Returns
    -------
    ndarray, shape (d, d * m)

    Examples
    --------
    >>> controllability_matrix(([[0, 1], [0, 0]], [0, 1])).tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
    A, B, *_ = read_plant(plant)
    with np.errstate(over="ignore", invalid="ignore"):
        M = powers(A, B, len(A)).reshape(len(A), -1)
    if not np.isfinite(M).all():
        raise InputError(
            "plant's controllability matrix is past the range of floating point; "
            "is_controllable decides without it."
        )
    return M


def controllability_tests(plant: PlantLike, T: float | None = None) -> ControllabilityTests:
    """The four tests of textbook Theorem 8.1, each as a margin from 0 (a failure) to 1.

    In exact arithmetic all four are zero or none is. In floating point a failure shows as a
    margin near 1e-16, and the first two fall that low for many controllable plants with ten or
    more states. The margins also depend on the units of the states. For a verdict that does not,
    use `is_controllable`.

    Parameters
    ----------
    plant : system or (A, B)
        In continuous or discrete time.
    T : float, optional
        The Gramian's horizon: by default 1, or d steps in discrete time.

    Returns
    -------
    matrix : float
        The smallest singular value of `controllability_matrix`, over the largest.
    gramian : float
        The smallest eigenvalue of `gramian`, over the largest.
    rank : float
        The smallest singular value of [A - sI, B] as s runs through the eigenvalues, with A and B
        scaled to norm one: the test of Popov, Belevitch and Hautus.
    eigenvector : float
        The smallest norm of v'B over the left eigenvectors v of unit length, over the norm of B.

    Notes
    -----
    The four come as a named tuple.

    Examples
    --------
    >>> min(controllability_tests(([[0, 1], [0, 0]], [0, 1]))) > 0.01
    True
    >>> max(controllability_tests(([[0, 1], [0, 0]], [1, 0])))
    0.0
    """
    A, B, _, _, dt = read_plant(plant)
    G = gramian(plant, (len(A) if dt else 1.0) if T is None else T)
    A, B = (M / (np.linalg.norm(M, 2) or 1.0) for M in (A, B))
    rank = eigenvector = 1.0
    for s in _eigenvalue_estimates(A):
        shifted = A - s * np.eye(len(A))
        rank = min(rank, _smallest_gain(np.hstack([shifted, B])))
        left, gains, _ = np.linalg.svd(shifted)
        # A repeated eigenvalue may have a whole plane of eigenvectors, and each must pass.
        eigenspace = left[:, gains <= _EIGENSPACE_TOLERANCE]
        if eigenspace.size:
            eigenvector = min(eigenvector, _smallest_gain(eigenspace.conj().T @ B))
    return ControllabilityTests(
        _spread(controllability_matrix(plant)), _spread(G), rank, eigenvector
    )


def _eigenvalue_estimates(A: Array) -> Iterator[complex]:
    """The eigenvalues, and the means of clusters, into which rounding splits a repeated one."""
    modes = np.linalg.eigvals(A)
    for mode in modes[modes.imag >= 0]:
        nearest = modes[np.argsort(np.abs(modes - mode))][:8]
        for count in range(1, len(nearest) + 1):
            if abs(nearest[count - 1] - mode) <= 4 * 1e-15 ** (1 / count):
                yield nearest[:count].mean()


def _smallest_gain(M: np.ndarray) -> float:
    """The least norm of v'M over unit vectors v."""
    return 0.0 if len(M) > M.shape[1] else float(np.linalg.svd(M, compute_uv=False)[-1])


def _spread(M: Array) -> float:
    return _smallest_gain(M) / float(np.linalg.norm(M, 2) or 1.0)
