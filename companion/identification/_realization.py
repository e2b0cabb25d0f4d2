"""From the range of the observability matrix to a state-space model, Faccio section 3.1.2."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lstsq, schur

from companion.core import Array, InfeasibleError
from companion.identification._noise import Noise
from companion.systems.kernels import powers, propagate

STABILIZERS = ("reflect", "schur", "none")

# Rounding splits a repeated pole at 1 by about this much, and that is no instability.
LARGEST_STABLE = 1 + 1e-6
_DEPENDENT = 1e-11  # regressors come out of long simulations, with errors of about this size
_LARGEST_GROWTH = 1e100  # the square of a response must still be a floating-point number
EXACT_FIT = 1e-20  # a squared error below this share of the outputs' is only rounding


class Realization(NamedTuple):
    """A model, with its state `x` and its `error` on a record; the error is zero in the gaps."""

    A: Array
    B: Array
    C: Array
    D: Array
    offset: Array
    x: Array
    error: Array
    cost: float  # the sum of squares of the whitened error
    regressors: Array  # whitened too


def shift_invariance(V: Array, outputs: int) -> tuple[Array, Array]:
    """A and C from a basis V of the observability matrix: each block row is the last times A."""
    lengths = np.linalg.norm(V, axis=0)
    lengths[lengths == 0] = 1
    A = np.linalg.lstsq(V[:-outputs] / lengths, V[outputs:])[0] / lengths[:, None]
    return A, V[:outputs]


def stabilized(A: Array, how: str = "reflect") -> tuple[Array, int]:
    """A with its unstable poles mirrored in the unit circle, and how many there were."""
    count = int(np.count_nonzero(np.abs(np.linalg.eigvals(A)) > LARGEST_STABLE))
    if how == "none" or not count:
        return A, 0
    if how == "schur":
        S, Z, stable = schur(A, output="complex", sort="iuc")
        outside = np.arange(stable, len(A))
        S[outside, outside] = 1 / S[outside, outside]
        return (Z @ S @ Z.conj().T).real, count
    poles, V = np.linalg.eig(A)
    poles = poles / np.maximum(np.abs(poles), 1) ** 2
    A = ((V * poles) @ np.linalg.pinv(V)).real
    # With nearly parallel eigenvectors, rounding can put a pole back outside.
    radius = np.abs(np.linalg.eigvals(A)).max()
    return (A / radius if radius > LARGEST_STABLE else A), count


def free_responses(A: Array, C: Array, T: int) -> Array:
    """C A^k for k < T, with shape (T, outputs, n)."""
    return powers(A.T, C.T, T).transpose(1, 2, 0)


def forced_responses(A: Array, C: Array, signals: Array) -> Array:
    """The outputs from rest for each entry of a matrix B, with shape (T, outputs, entries).

    By transposition, one simulation gives the responses for a whole column of B.
    """
    responses = np.empty((len(signals), len(C), len(A), signals.shape[1]))
    for o, c in enumerate(C):
        for j, drive in enumerate(signals[:-1].T):
            responses[:, o, :, j] = propagate(A.T, np.zeros(len(A)), drive[:, None] * c)
    return responses.reshape(len(signals), len(C), -1)


def direct_responses(outputs: int, signals: Array) -> Array:
    """The outputs for each entry of a matrix D, with shape (T, outputs, entries)."""
    return np.einsum("oi,kj->koij", np.eye(outputs), signals).reshape(len(signals), outputs, -1)


def regressors(A: Array, C: Array, u: Array, offset: bool) -> Array:
    """The outputs for each entry of x0, B, D and the offset, with shape (T, outputs, entries)."""
    direct = np.column_stack([u, np.ones(len(u))]) if offset else u
    blocks = (
        free_responses(A, C, len(u)),
        forced_responses(A, C, u),
        direct_responses(len(C), direct),
    )
    return np.concatenate(blocks, axis=2)


def least_squares(M: Array, b: Array) -> Array:
    """The solution of M x = b in least squares, whatever the units of the unknowns."""
    sizes = np.abs(M).max(axis=0)
    sizes[sizes == 0] = 1
    return (
        lstsq(M / sizes, b, cond=_DEPENDENT, lapack_driver="gelsy", check_finite=False)[0] / sizes
    )


def realize(A: Array, C: Array, u: Array, y: Array, offset: bool, noise: Noise) -> Realization:
    """Complete A and C with the x0, B, D and offset that fit the measured samples best."""
    n, m, measured = len(A), u.shape[1], ~np.isnan(y)
    check_growth(A, len(u))
    M = noise.whiten(regressors(A, C, u, offset))
    x0, B, direct = np.split(least_squares(M, noise.whiten(y)), [n, n + n * m])
    B, direct = B.reshape(n, m), direct.reshape(len(C), -1)
    D, constant = direct[:, :m], direct[:, m:].sum(axis=1)
    x = propagate(A, x0, u[:-1] @ B.T)
    error = np.where(measured, y - x @ C.T - u @ D.T - constant, 0)
    return Realization(A, B, C, D, constant, x, error, float(np.sum(noise.whiten(error) ** 2)), M)


def check_growth(A: Array, T: int) -> None:
    """Refuse to simulate a model that would overflow."""
    radius = np.abs(np.linalg.eigvals(A)).max()
    if radius > _LARGEST_GROWTH ** (1 / T):
        raise InfeasibleError(
            f"The model has a pole of size {radius:.3g}, so its simulation over {T} samples "
            "overflows. Identify it with stabilize='reflect'."
        )


def parameters(n: int, m: int, p: int) -> int:
    """The unknowns of a model and its initial state, less the n * n of a change of basis."""
    return n * (m + p + 1) + m * p
