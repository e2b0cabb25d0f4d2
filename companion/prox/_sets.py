"""Indicator functions of sets: zero inside, infinite outside. Their prox is the projection."""

import math

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.core.least_squares import orthonormal_equations
from companion.core.vectors import length
from companion.prox._function import Builtin, entrywise, vector_in_its_shape

MEMBERSHIP_TOLERANCE = 1e-9


class Indicator(Builtin):
    """A set, defined by its projection `_prox`. Points within rounding of it are inside."""

    def _value(self, x: Array) -> float:
        distance = np.linalg.norm(x - self._prox(x, 1.0))
        return 0.0 if distance <= MEMBERSHIP_TOLERANCE * np.linalg.norm(x) else math.inf


class Box(Indicator):
    r"""The set :math:`\{x : \text{lower} \le x \le \text{upper}\}`.

    Its projection is saturation (textbook (10.46)).

    Parameters
    ----------
    lower, upper : float, array_like or None
        The bounds, for all entries or one per entry of the last axis. None leaves a side open.

    Examples
    --------
    >>> Box(-1, 1).prox([3.0, -0.5])
    array([ 1. , -0.5])
    """

    def __init__(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        self.lower = -math.inf if lower is None else entrywise(checks.array("lower", lower))
        self.upper = math.inf if upper is None else entrywise(checks.array("upper", upper))
        shapes = np.shape(self.lower), np.shape(self.upper)
        if all(shapes) and shapes[0] != shapes[1]:
            raise InputError(f"lower and upper must have one shape, got {shapes[0]}, {shapes[1]}.")
        if np.any(self.lower > self.upper):
            raise InputError(f"lower must not exceed upper, got {self.lower} and {self.upper}.")

    def _prox(self, v: Array, gamma: float) -> Array:
        return np.minimum(np.maximum(v, self.lower), self.upper)


class Point(Indicator):
    r"""The set :math:`\{c\}` of a single point (textbook (10.47)).

    Parameters
    ----------
    point : array_like
        The point :math:`c`.

    Examples
    --------
    >>> Point([1, 2]).prox([7.0, 7.0])
    array([1., 2.])
    """

    def __init__(self, point: ArrayLike) -> None:
        self.point = entrywise(checks.array("point", point))

    def _prox(self, v: Array, gamma: float) -> Array:
        return np.full_like(v, self.point)


class Ball(Indicator):
    r"""The set :math:`\{x : \|x - c\|_2 \le r\}`, with the norm taken over all entries.

    Parameters
    ----------
    radius : float
        Zero or positive.
    centre : float or array_like
        The centre :math:`c`.

    Examples
    --------
    >>> Ball().prox([3.0, 4.0])
    array([0.6, 0.8])
    """

    def __init__(self, radius: float = 1.0, centre: ArrayLike = 0.0) -> None:
        self.radius = checks.nonnegative("radius", radius)
        self.centre = entrywise(checks.array("centre", centre))

    def _value(self, x: Array) -> float:
        slack = MEMBERSHIP_TOLERANCE * max(self.radius, length(x))
        return 0.0 if length(x - self.centre) <= self.radius + slack else math.inf

    def _prox(self, v: Array, gamma: float) -> Array:
        distance = length(v - self.centre)
        if distance <= self.radius:
            return v
        return self.centre + (v - self.centre) * self.radius / distance


class Affine(Indicator):
    r"""The set :math:`\{x : \Phi x = y\}` of the solutions of linear equations.

    Its projection is :math:`v + \Phi^\top(\Phi\Phi^\top)^{-1}(y - \Phi v)` (textbook (4.62)),
    computed from an orthonormal basis of the rows, so redundant equations do no harm.

    Parameters
    ----------
    Phi : array_like, shape (m, n)
    y : array_like, shape (m,)

    Raises
    ------
    InfeasibleError
        If the equations contradict each other.

    Examples
    --------
    >>> Affine([[1, 1]], [2]).prox([3.0, 0.0])
    array([ 2.5, -0.5])
    """

    def __init__(self, Phi: ArrayLike, y: ArrayLike) -> None:
        self.Phi = checks.matrix("Phi", Phi)
        self.y = checks.vector("y", y, len(self.Phi), "row of Phi")
        self._rows, self._levels = orthonormal_equations(self.Phi, self.y)

    def _accept(self, name: str, value: ArrayLike) -> Array:
        return vector_in_its_shape(name, value, self.Phi.shape[1])

    def _prox(self, v: Array, gamma: float) -> Array:
        return v + ((self._levels - self._rows @ v.ravel()) @ self._rows).reshape(v.shape)
