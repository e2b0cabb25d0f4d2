"""Penalties and sets that impose a structure on a controller."""

import math

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.prox._function import Builtin, entrywise
from companion.prox._sets import Indicator


class NonnegativeL1(Builtin):
    r"""The sum :math:`\sum_i w_i x_i` for :math:`x \ge 0`, and infinite otherwise (Dhingra (2.13)).

    It prices things that cannot be negative, such as the weights of edges or doses. Its proximal
    operator is :math:`\max(0, v_i - \gamma w_i)`.

    Parameters
    ----------
    weight : float or array_like
        Zero or positive; one number, or one per entry.

    Examples
    --------
    >>> NonnegativeL1().prox([3.0, 0.5, -3.0])
    array([2., 0., 0.])
    """

    def __init__(self, weight: ArrayLike = 1.0) -> None:
        self.weight = entrywise(checks.weights("weight", weight))

    def _value(self, x: Array) -> float:
        return np.sum(self.weight * x) if x.min() >= 0 else math.inf

    def _prox(self, v: Array, gamma: float) -> Array:
        return np.maximum(v - gamma * self.weight, 0.0)


class Pattern(Indicator):
    """The set of arrays that are zero outside a given pattern: the g of polishing (Dhingra 1.5.2).

    Parameters
    ----------
    allowed : array_like
        True, or not zero, for each entry that may be used.

    Examples
    --------
    >>> Pattern([True, False]).prox([3.0, 4.0])
    array([3., 0.])
    """

    def __init__(self, allowed: ArrayLike) -> None:
        self.allowed = entrywise(checks.array("allowed", allowed)) != 0

    def _prox(self, v: Array, gamma: float) -> Array:
        return np.where(self.allowed, v, 0.0)


class RowBalls(Indicator):
    """The set of matrices whose every row has a length of at most `radius` (Dhingra (3.21)).

    Parameters
    ----------
    radius : float
        Positive.

    Examples
    --------
    >>> RowBalls(1).prox([[3.0, 4.0], [0.1, 0.2]])
    array([[0.6, 0.8],
           [0.1, 0.2]])
    """

    def __init__(self, radius: float = 1.0) -> None:
        self.radius = checks.positive("radius", radius)

    def _accept(self, name: str, value: ArrayLike) -> Array:
        x = checks.array(name, value)
        if x.ndim != 2:
            raise InputError(f"{name} must be a matrix with one point in each row, got {x.shape}.")
        return x

    def _prox(self, v: Array, gamma: float) -> Array:
        lengths = np.sqrt(np.sum(v * v, axis=1, keepdims=True))
        return v * (self.radius / np.maximum(lengths, self.radius))
