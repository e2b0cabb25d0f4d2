"""Linear maps, whether given as a matrix, a SciPy operator or a pair of functions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from companion.core import checks
from companion.core.checks import Array
from companion.core.errors import InputError
from companion.core.vectors import dot, length

EPS, TINY = float(np.finfo(float).eps), float(np.finfo(float).tiny)
RANK_TOLERANCE = 1e-12  # for computed matrices, whose own errors are thousands of times EPS
_LANCZOS_STEPS = 40
_LANCZOS_RESIDUAL = 1e-10  # then a step from the estimate is as good as the exact one


class LinearMap(NamedTuple):
    """A linear map and its adjoint, on arrays of any shape."""

    forward: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]

    def __matmul__(self, x: Array) -> Array:
        return self.forward(x)


def linear_map(name: str, value: Any) -> LinearMap:
    """From a matrix, a ``LinearOperator``, two functions, or None for the identity."""
    if value is None:
        return LinearMap(lambda x: x, lambda u: u)
    if isinstance(value, tuple | list) and len(value) == 2 and all(map(callable, value)):
        forward, adjoint = value
        return LinearMap(
            lambda x: checks.real(f"{name}(x)", forward(x), x),
            lambda u: checks.real(f"The adjoint of {name}", adjoint(u), u),
        )
    matrix = checks.operator(name, value)
    transposed = matrix.T
    return LinearMap(lambda x: matrix @ x, lambda u: transposed @ u)


def apply_checked(name: str, apply: Callable[[Array], Array], to: str, value: Array) -> Array:
    """Apply one side of a map for the first time, turning a mismatch into an `InputError`."""
    try:
        return np.asarray(apply(value), dtype=float)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{to} has shape {value.shape}, which {name} cannot take: {error}"
        ) from None


def inner(a: Array, b: Array) -> float:
    """The inner product of two arrays of one shape."""
    return dot(a.ravel(), b.ravel())


def thin_svd(M: Array) -> tuple[Array, Array, Array]:
    """U, the singular values and V', with min(m, n) of each."""
    if len(M) < len(M.T):  # LAPACK is quicker on a tall matrix
        V, sigma, Ut = thin_svd(M.T)
        return Ut.T, sigma, V.T
    try:
        return np.linalg.svd(M, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer can fail where the QR iteration does not
        from scipy.linalg import svd

        return svd(M, full_matrices=False, check_finite=False, lapack_driver="gesvd")


def truncated_svd(
    M: Array, rtol: float | None = None, atol: float = 0.0
) -> tuple[Array, Array, Array]:
    """The part of `thin_svd` above `atol` and above `rtol` times the largest singular value.

    The default `rtol` is the rounding error of the decomposition.
    """
    U, sigma, Vt = thin_svd(M)
    rtol = max(M.shape) * EPS if rtol is None else rtol
    rank = np.count_nonzero(sigma > max(rtol * sigma.max(initial=0), atol))
    return U[:, :rank], sigma[:rank], Vt[:rank]


def squared_norm(A: LinearMap, shape: tuple[int, ...]) -> float:
    """The largest eigenvalue of A'A on arrays of the given shape, erring on the high side.

    Lanczos' method approaches it from below, so the residual of the estimate is added.
    """
    q = np.random.default_rng(0).standard_normal(shape)
    q, previous = q / length(q), np.zeros(shape)
    diagonal, beside = [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        w = A.adjoint(A.forward(q)) - beside[-1] * previous
        diagonal.append(inner(w, q))
        w = w - diagonal[-1] * q
        beside.append(length(w))
        values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
        error = beside[-1] * abs(vectors[-1, -1])
        if error <= _LANCZOS_RESIDUAL * values[-1]:
            break
        q, previous = w / beside[-1], q
    return float(values[-1] + error)
