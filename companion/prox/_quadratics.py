"""Quadratic functions. Each has a gradient, a Hessian and a proximal operator."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, MatrixLike, checks
from companion.core.driver import warn_unconverged
from companion.core.linear import inner, linear_map, squared_norm, thin_svd
from companion.prox._function import entrywise, vector_in_its_shape
from companion.prox._sets import Box
from companion.prox._smooth import SmoothBuiltin


class Quadratic(SmoothBuiltin):
    r"""The function :math:`\tfrac12 x^\top \Phi x - y^\top x` (textbook (4.28)).

    Its proximal operator is :math:`(\Phi + I/\gamma)^{-1}(y + v/\gamma)` (4.31). One
    eigendecomposition serves every :math:`\gamma`.

    Parameters
    ----------
    Phi : array_like, shape (n, n)
        Symmetric and positive semidefinite.
    y : array_like, shape (n,), optional
        Zero by default.

    Examples
    --------
    >>> Quadratic([[1, 0], [0, 3]], [1, 1]).prox([3.0, 3.0])
    array([2., 1.])
    """

    def __init__(self, Phi: ArrayLike, y: ArrayLike | None = None) -> None:
        Phi = checks.square("Phi", Phi)
        if (skew := np.abs(Phi - Phi.T).max()) > checks.DATA_ROUNDING * np.abs(Phi).max():
            raise InputError(f"Phi must be symmetric; it differs from its transpose by {skew:.3g}.")
        self.Phi, n = (Phi + Phi.T) / 2, len(Phi)
        self.y = np.zeros(n) if y is None else checks.vector("y", y, n, "row of Phi")
        values, self._vectors = np.linalg.eigh(self.Phi)
        if values[0] < -1e-10 * values[-1]:
            raise InputError(f"Phi must be positive semidefinite, got eigenvalue {values[0]:.3g}.")
        self._values = np.maximum(values, 0)

    @property
    def lipschitz(self) -> float:
        """The Lipschitz constant of the gradient: the largest eigenvalue of `Phi`."""
        return float(self._values[-1])

    def hessian(self, x: ArrayLike) -> Array:
        """The Hessian, which is `Phi` at every `x`."""
        return self.Phi.copy()

    def _accept(self, name: str, value: ArrayLike) -> Array:
        return vector_in_its_shape(name, value, len(self.y))

    def _value(self, x: Array) -> float:
        return inner(x, self.Phi @ x.ravel() / 2 - self.y)

    def _gradient(self, x: Array) -> Array:
        return (self.Phi @ x.ravel() - self.y).reshape(x.shape)

    def _prox(self, v: Array, gamma: float) -> Array:
        modes = (v.ravel() + gamma * self.y) @ self._vectors
        return (self._vectors @ (modes / (1 + gamma * self._values))).reshape(v.shape)


class LeastSquares(SmoothBuiltin):
    r"""The squared error :math:`\tfrac12 \|\Phi x - y\|_2^2`.

    Its gradient is :math:`\Phi^\top(\Phi x - y)` (textbook (4.90)) and its proximal operator is
    :math:`(\Phi^\top\Phi + I/\gamma)^{-1}(\Phi^\top y + v/\gamma)` (4.76). For an array, one
    singular value decomposition serves every :math:`\gamma`; for a sparse matrix or an operator
    the prox is found by LSQR.

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
        Sparse matrices and operators are used as they are.
    y : array_like, shape (m,)

    Examples
    --------
    >>> f = LeastSquares([[1, 1]], [2])
    >>> f([0, 0]), f.gradient([0, 0]), f.prox([0, 0], gamma=0.5)
    (2.0, array([-2., -2.]), array([0.5, 0.5]))
    """

    def __init__(self, Phi: MatrixLike, y: ArrayLike) -> None:
        self.Phi = checks.operator("Phi", Phi)
        self.y = checks.vector("y", y, self.Phi.shape[0], "row of Phi")
        self._transposed = self.Phi.T

    @cached_property
    def lipschitz(self) -> float:
        r"""The Lipschitz constant of the gradient, :math:`\|\Phi\|^2` (textbook (4.93))."""
        m, n = self.Phi.shape
        if isinstance(self.Phi, np.ndarray) and min(m, n) <= 200:
            gram = self.Phi @ self.Phi.T if m < n else self.Phi.T @ self.Phi
            return float(np.linalg.eigvalsh(gram)[-1])
        return squared_norm(linear_map("Phi", self.Phi), (n,))

    def hessian(self, x: ArrayLike) -> Array:
        r"""The Hessian, which is :math:`\Phi^\top\Phi` at every `x`."""
        return self._transposed @ (self.Phi @ np.eye(self.Phi.shape[1]))

    def __repr__(self) -> str:
        return f"LeastSquares(Phi of shape {self.Phi.shape})"

    @cached_property
    def _svd(self) -> tuple[Array, Array, Array]:
        U, sigma, Vt = thin_svd(self.Phi)
        return self.y @ U, sigma, Vt

    def _accept(self, name: str, value: ArrayLike) -> Array:
        return vector_in_its_shape(name, value, self.Phi.shape[1])

    def _value(self, x: Array) -> float:
        residual = self.Phi @ x.ravel() - self.y
        return inner(residual, residual) / 2

    def _gradient(self, x: Array) -> Array:
        return (self._transposed @ (self.Phi @ x.ravel() - self.y)).reshape(x.shape)

    def _prox(self, v: Array, gamma: float) -> Array:
        if isinstance(self.Phi, np.ndarray):
            y, sigma, Vt = self._svd
            move = (sigma * (y - sigma * (Vt @ v.ravel())) / (sigma**2 + 1 / gamma)) @ Vt
        else:
            from scipy.sparse.linalg import lsqr

            misfit, limit = self.y - self.Phi @ v.ravel(), 100 + 10 * v.size
            move, _, steps, *_ = lsqr(self.Phi, misfit, gamma**-0.5, 1e-13, 1e-13, 0, limit)
            if steps >= limit:
                warn_unconverged(f"LSQR did not find the prox in {limit} steps. Lower gamma.")
        return v + move.reshape(v.shape)


class SquaredDistance(SmoothBuiltin):
    r"""The data term of denoising, :math:`\tfrac12 \sum_i w_i (x_i - a_i)^2`, on any shape.

    Parameters
    ----------
    point : array_like
        The point :math:`a`.
    weight : float or array_like
        Zero or positive; one number, or one per entry.
    within : Box, optional
        Makes the function infinite outside a box. It then has a prox and a smooth
        `conjugate`, but no gradient.

    Examples
    --------
    >>> SquaredDistance([0, 4], within=Box(0, 1)).prox([1.0, 1.0])
    array([0.5, 1. ])
    """

    def __init__(
        self, point: ArrayLike, weight: ArrayLike = 1.0, *, within: Box | None = None
    ) -> None:
        self.point = checks.array("point", point)
        self.weight = checks.weights("weight", weight)
        one = self.weight.size == 1
        self.weight = entrywise(self.weight) if one else self._accept("weight", weight)
        if within is not None:
            if not isinstance(within, Box):
                raise InputError(f"within must be a prox.Box, got {within!r}.")
            within._accept("point", self.point)
        self._within = within

    @property
    def lipschitz(self) -> float:
        """The Lipschitz constant of the gradient: the largest weight."""
        return float(self.weight.max())

    def hessian(self, x: ArrayLike) -> Array:
        """The Hessian, which has the weights on its diagonal at every `x`."""
        return np.diag(np.broadcast_to(self.weight, self.point.shape).ravel())

    def _accept(self, name: str, value: ArrayLike) -> Array:
        x = checks.array(name, value)
        if x.shape != self.point.shape:
            raise InputError(
                f"{name} must have the point's shape {self.point.shape}, got {x.shape}."
            )
        return x

    def _value(self, x: Array) -> float:
        outside = 0.0 if self._within is None else self._within._value(x)
        return inner(self.weight * (x - self.point), x - self.point) / 2 + outside

    def _gradient(self, x: Array) -> Array:
        if self._within is not None:
            raise InputError("A SquaredDistance within a box has no gradient; put the box in g.")
        return self.weight * (x - self.point)

    def _prox(self, v: Array, gamma: float) -> Array:
        return self._clip((v + gamma * self.weight * self.point) / (1 + gamma * self.weight))

    def _clip(self, x: Array) -> Array:
        return x if self._within is None else self._within._prox(x, 1.0)
