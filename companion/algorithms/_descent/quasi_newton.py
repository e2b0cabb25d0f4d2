"""Estimates of a Hessian from changes of the gradient."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.core.linear import RANK_TOLERANCE
from companion.core.vectors import length

MOST_DIRECTIONS = 120
_NEGLIGIBLE = 1e-10  # a share of a vector or of a spectrum that may be only rounding errors


def quasi_newton_update(
    H: ArrayLike, s: ArrayLike, y: ArrayLike, *, method: str | float = "bfgs", inverse: bool = False
) -> Array:
    r"""Correct an estimate of the Hessian so that it satisfies the secant equation :math:`Hs = y`.

    Parameters
    ----------
    H : array_like, shape (n, n)
        The estimate; symmetric, unless the method is Broyden's.
    s, y : array_like, shape (n,)
        A step, and the change of the gradient along it.
    method : {"bfgs", "dfp", "broyden"} or float
        A number :math:`\theta` from 0 to 1 gives :math:`(1 - \theta)` DFP + :math:`\theta` BFGS.
        Broyden's update has rank one and is not symmetric. The others keep `H` positive
        definite, and need :math:`y^\top s > 0`.
    inverse : bool
        `H` and the result estimate the inverse of the Hessian instead. A blend of inverses is
        not the inverse of the same blend.

    Returns
    -------
    ndarray, shape (n, n)

    Examples
    --------
    >>> quasi_newton_update(np.eye(2), s=[1, 0], y=[2, 1])
    array([[2. , 1. ],
           [1. , 1.5]])
    """
    H = checks.square("H", H)
    s, y = checks.vector("s", s, len(H), "row of H"), checks.vector("y", y, len(H), "row of H")
    if isinstance(method, str):
        checks.one_of("method", method, ("bfgs", "dfp", "broyden"))
    if method == "broyden":
        row, miss, along = (s @ H, s - H @ y, y) if inverse else (s, y - H @ s, s)
        if not row @ along:
            raise InputError("Broyden's update is undefined: s is zero, or the result singular.")
        return H + np.outer(miss, row) / (row @ along)
    theta = bfgs_share("method", method)
    if np.abs(H - H.T).max() > checks.DATA_ROUNDING * np.abs(H).max():
        raise InputError("H must be symmetric for the BFGS and DFP updates.")
    if y @ s <= 0:
        raise InputError(f"The curvature y's must be positive, got {y @ s:.3g}.")
    # Inverting swaps s with y, and BFGS with DFP.
    return _blend(H, y, s, 1 - theta) if inverse else _blend(H, s, y, theta)


def bfgs_share(name: str, method: Any) -> float:
    """The weight of BFGS in the blend with DFP."""
    if isinstance(method, str):
        return {"bfgs": 1.0, "dfp": 0.0}[method]
    if not 0 <= (theta := checks.number(name, method)) <= 1:
        raise InputError(f"{name} must lie between 0 (DFP) and 1 (BFGS), got {theta:g}.")
    return theta


def _blend(H: Array, s: Array, y: Array, theta: float) -> Array:
    Hs, c = H @ s, y @ s
    bfgs = H + np.outer(y, y) / c - np.outer(Hs, Hs) / (s @ Hs)
    w = y / c - Hs / (s @ Hs)
    return bfgs + (1 - theta) * (s @ Hs) * np.outer(w, w)  # DFP is BFGS plus this rank-one term


class Metric:
    """A symmetric matrix that is `core` on the span of the rows of `basis`, and `rest` I elsewhere.

    A quasi-Newton estimate has this form with two rows for each update, so a matrix variable with
    thousands of entries never needs a square array. Without a basis, `core` is the whole matrix.
    """

    def __init__(self, core: Array, basis: Array | None = None, rest: float = 0.0) -> None:
        values, vectors = np.linalg.eigh(core)
        self._rows = vectors.T if basis is None else vectors.T @ basis
        complete = len(self._rows) == self._rows.shape[1]
        spectrum = np.abs(values if complete else np.append(values, rest))
        self.largest = float(spectrum.max()) or 1.0
        # The model must be convex and bounded below, whatever the Hessian is.
        self._values = np.maximum(np.abs(values), RANK_TOLERANCE * self.largest)
        # The smallest eigenvalue that is not zero.
        self.smallest = float(
            spectrum[spectrum > _NEGLIGIBLE * self.largest].min(initial=self.largest)
        )
        self._rest = 0.0 if complete else rest

    @classmethod
    def identity(cls, size: int, scale: float) -> "Metric":
        """The matrix `scale` I."""
        return cls(np.zeros((0, 0)), np.zeros((0, size)), scale)

    def times(self, d: Array) -> Array:
        """The product H d."""
        return self._apply(d, self._values, self._rest)

    def damped_solve(self, d: Array, gamma: float) -> Array:
        """The solution of (I + gamma H) z = d."""
        return self._apply(d, 1 / (1 + gamma * self._values), 1 / (1 + gamma * self._rest))

    def updated(self, s: Array, y: Array, theta: float) -> "Metric":
        """The estimate after a step s that changed the gradient by y."""
        s, y, basis, values = s.ravel(), y.ravel(), self._rows, self._values
        if y @ s <= _NEGLIGIBLE * length(s) * length(y):
            return self
        if len(basis) >= MOST_DIRECTIONS and self._rest:
            basis, values = basis[:0], values[:0]  # bounds the memory: begin again
        for direction in s, y:
            new = direction - basis @ direction @ basis
            if length(new) > _NEGLIGIBLE * length(direction) and len(basis) < len(s):
                new -= basis @ new @ basis  # a second pass restores orthogonality
                basis, values = np.vstack([basis, new / length(new)]), np.append(values, self._rest)
        return Metric(_blend(np.diag(values), basis @ s, basis @ y, theta), basis, self._rest)

    def _apply(self, d: Array, values: Array, rest: float) -> Array:
        rest = rest if self._rest else 0.0
        along = (values - rest) * (self._rows @ d.ravel())
        return rest * d + (along @ self._rows).reshape(d.shape)
