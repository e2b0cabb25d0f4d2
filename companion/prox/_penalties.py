"""Convex penalties that act entry by entry."""

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, checks
from companion.prox._function import Builtin, Pieces, StageCost, entrywise


def soft_threshold(v: Array, level: Array | float) -> Array:
    """Move each entry towards zero by `level`, stopping at zero (textbook (4.46))."""
    return v - np.minimum(np.maximum(v, -level), level)


class ElasticNet(Builtin):
    r"""The penalty :math:`\sum_i l_1 |x_i| + \tfrac12 l_2 x_i^2` (textbook (11.1)).

    Parameters
    ----------
    l1, l2 : float or array_like
        Weights, zero or positive. An array gives one weight per entry of the last axis; as a
        stage cost, one per input.

    Examples
    --------
    >>> ElasticNet(1, 1).prox([3.0, -0.5])
    array([1., 0.])
    """

    def __init__(self, l1: ArrayLike, l2: ArrayLike) -> None:
        self.l1 = entrywise(checks.weights("l1", l1))
        self.l2 = entrywise(checks.weights("l2", l2))

    def _value(self, x: Array) -> float:
        return float(np.vdot(a := np.abs(x), self.l1 + self.l2 / 2 * a))

    def _prox(self, v: Array, gamma: float) -> Array:
        return soft_threshold(v, gamma * self.l1) / (1 + gamma * self.l2)

    def _stage_cost(self) -> StageCost:
        if self.l2.all() and not self.l1.any():
            return SquaredL2(self.l2 / 2)._stage_cost()
        return StageCost(self._value, self._prox, Pieces((0.0,), (-self.l1, self.l1), self.l2))


class L1(Builtin):
    r"""The weighted :math:`\ell^1` norm :math:`\sum_i w_i |x_i|`; as a stage cost, fuel.

    Its proximal operator is soft thresholding at :math:`\gamma w_i` (textbook (10.45)).

    Parameters
    ----------
    weight : float or array_like
        Zero or positive. An array gives one weight per entry of the last axis; as a stage cost,
        one per input.

    Examples
    --------
    >>> L1().prox([3.0, -0.5], gamma=1)
    array([2., 0.])
    """

    def __init__(self, weight: ArrayLike = 1.0) -> None:
        self.weight = entrywise(checks.weights("weight", weight))

    def _value(self, x: Array) -> float:
        return (self.weight * np.abs(x)).sum()

    def _prox(self, v: Array, gamma: float) -> Array:
        return soft_threshold(v, gamma * self.weight)

    def _stage_cost(self) -> StageCost:
        return StageCost(self._value, self._prox, Pieces((0.0,), (-self.weight, self.weight)))


class SquaredL2(Builtin):
    r"""The penalty :math:`\sum_i w_i x_i^2`, with no factor ½; as a stage cost, energy (9.69).

    Parameters
    ----------
    weight : float or array_like
        Zero or positive. An array gives one weight per entry of the last axis; as a stage cost,
        one per input.

    Examples
    --------
    >>> SquaredL2()([3.0, 4.0])
    25.0
    """

    def __init__(self, weight: ArrayLike = 1.0) -> None:
        self.weight = entrywise(checks.weights("weight", weight))

    def _value(self, x: Array) -> float:
        return float(np.vdot(self.weight * x, x))

    def _prox(self, v: Array, gamma: float) -> Array:
        return v / (1 + 2 * gamma * self.weight)

    def _stage_cost(self) -> StageCost:
        return StageCost(self._value, self._prox, Pieces((), (0.0,), 2 * self.weight))
