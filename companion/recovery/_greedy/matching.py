"""What the pursuits share: comparing columns with a residual, and projecting on them."""

from typing import Any

import numpy as np
from scipy.linalg.blas import dtpsv

from companion.core import Array
from companion.core.columns import atoms, column_norms
from companion.core.linear import EPS
from companion.core.vectors import length

_ORTHOGONAL = 1e-14  # the rounding error of a cosine


class Dictionary:
    """The columns of Phi, compared with a residual whatever their lengths."""

    def __init__(self, Phi: Any) -> None:
        self._Phi, self._transposed, self.norms = Phi, Phi.T, column_norms(Phi)
        self._scales = 1 / np.where(self.norms > 0, self.norms, np.inf)

    def likeness(self, r: Array) -> Array:
        """The size of the component of r along each column."""
        return np.abs(self._transposed @ r) * self._scales

    def best_match(self, r: Array) -> int | None:
        """The column most like r, or None if all are orthogonal to it within rounding."""
        likeness = self.likeness(r)
        best = int(likeness.argmax())
        return best if likeness[best] > _ORTHOGONAL * length(r) else None

    def column(self, i: int) -> Array:
        """One column."""
        return atoms(self._Phi, np.array([i]))[0]


class Span:
    """The projection of y on a growing set of columns, by a QR factorization kept up to date."""

    def __init__(self, y: Array) -> None:
        self.residual, self._size, self._y_length = y, 0, length(y)
        self._Q, self._packed_R, self._Qy = np.empty((8, len(y))), np.empty(0), np.empty(0)

    def add(self, column: Array) -> None:
        """Orthogonalise twice: once is not enough for nearly parallel columns."""
        if self._size == len(self._Q):
            self._Q = np.concatenate([self._Q, np.empty_like(self._Q)])
        Q = self._Q[: self._size]
        along = Q.dot(column)
        q = column - along.dot(Q)
        again = Q.dot(q)
        q -= again.dot(Q)
        height = length(q)
        self._Q[self._size] = q = q / height
        self._size += 1
        share = q.dot(self.residual)
        self._packed_R = np.concatenate([self._packed_R, along + again, [height]])
        self._Qy = np.concatenate([self._Qy, [share]])
        r, Q = self.residual - share * q, self._Q[: self._size]
        spanned = length(r) <= 4 * EPS * self._y_length
        self.residual = np.zeros_like(r) if spanned else r - Q.dot(r).dot(Q)

    def least_squares(self) -> Array:
        """The coefficients of the projection."""
        return dtpsv(self._size, self._packed_R, self._Qy)
