"""Both Lyapunov equations of a matrix, on one Schur form."""

import numpy as np
from scipy.linalg import lapack

from companion.core import Array
from companion.core.linear import EPS

# LAPACK's triangular solver works entry by entry. Above this size it pays to halve the problem
# and let matrix products do the work.
_LEAF = 32
_ROUNDING = 4 * EPS  # of a pole, relative to the norm of the balanced matrix
_MARGIN = 1e6  # over the rounding of the poles: it leaves six digits in a solution


class Lyapunov:
    """The equations ``A P + P A' + V = 0`` and ``A' P + P A + W = 0``, for symmetric V and W.

    The Schur form of A costs several times as much as a solve, so it is computed once. It also
    gives the `poles`, and so says whether A is `stable`. The equations need only that no two
    poles sum to zero.
    """

    def __init__(self, A: Array) -> None:
        # Balancing makes the accuracy independent of the units of the states.
        balanced, _, _, units, _ = lapack.dgebal(A, scale=1, permute=0)
        self._T, _, real, imaginary, U, _, failed = lapack.dgees(
            lambda *_: False, balanced, lwork=40 * len(A)
        )
        self._right, self._left = U * units[:, None], U / units[:, None]
        self._noise = _ROUNDING * np.abs(balanced).sum(axis=0).max()
        self.poles = real + 1j * imaginary
        self.stable = bool(not failed and real.max() < -self._noise)

    @property
    def solvable(self) -> bool:
        """Whether the solutions are unique, by a margin that leaves them some accuracy."""
        return bool(np.abs(self.poles[:, None] + self.poles).min() > _MARGIN * self._noise)

    def controllability(self, V: Array) -> Array:
        """The solution of ``A P + P A' + V = 0``."""
        return _solve(self._T, self._left, self._right, V)

    def observability(self, W: Array) -> Array:
        """The solution of ``A' P + P A + W = 0``."""
        # Listing the coordinates backwards makes the transpose upper triangular again.
        right, left = (np.asfortranarray(U[:, ::-1]) for U in (self._right, self._left))
        return _solve(np.asfortranarray(self._T.T[::-1, ::-1]), right, left, W)


def _solve(T: Array, into: Array, back: Array, V: Array) -> Array:
    X = -(into.T @ V @ into)
    _triangular_lyapunov(T, X)
    P = back @ X @ back.T
    return (P + P.T) / 2


def _triangular_lyapunov(T: Array, C: Array) -> None:
    """Overwrite the symmetric C with the solution of ``T X + X T' = C``."""
    if len(T) <= _LEAF:
        _triangular_sylvester(T, T, C)
        # Where A is far from normal, the blocks above amplify any asymmetry of this one.
        C[:] = (C + C.T) / 2
        return
    k = _middle(T)
    _triangular_lyapunov(T[k:, k:], C[k:, k:])
    C[:k, k:] -= T[:k, k:] @ C[k:, k:]
    _triangular_sylvester(T[:k, :k], T[k:, k:], C[:k, k:])
    C[k:, :k] = C[:k, k:].T
    coupling = T[:k, k:] @ C[k:, :k]
    C[:k, :k] -= coupling + coupling.T
    _triangular_lyapunov(T[:k, :k], C[:k, :k])


def _triangular_sylvester(S: Array, T: Array, C: Array) -> None:
    """Overwrite C with the solution of ``S X + X T' = C``."""
    if max(C.shape) <= _LEAF:
        X, scale, _ = lapack.dtrsyl(S, T, C, tranb="T")
        C[:] = X / scale
    elif len(S) >= len(T):
        k = _middle(S)
        _triangular_sylvester(S[k:, k:], T, C[k:])
        C[:k] -= S[:k, k:] @ C[k:]
        _triangular_sylvester(S[:k, :k], T, C[:k])
    else:
        _triangular_sylvester(T, S, C.T)


def _middle(T: Array) -> int:
    """Where to halve a Schur form without cutting the block of a complex pair."""
    k = len(T) // 2
    return k + 1 if T[k, k - 1] else k
