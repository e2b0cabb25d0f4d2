"""Functions that count nonzero entries. They are not convex, but their prox is explicit."""

import math

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, checks
from companion.prox._function import Builtin, StageCost, entrywise


class L0(Builtin):
    r"""The number of entries that are not exactly zero, each counted with its weight.

    Its proximal operator is hard thresholding at :math:`\sqrt{2\gamma w_i}` (textbook (4.51)).
    An entry exactly on the threshold is kept; zero would do equally well.

    Parameters
    ----------
    weight : float or array_like
        Zero or positive. An array gives one weight per entry of the last axis.

    Examples
    --------
    >>> L0().prox([3.0, -1.9], gamma=2)
    array([3., 0.])
    """

    def __init__(self, weight: ArrayLike = 1.0) -> None:
        self.weight = entrywise(checks.weights("weight", weight))

    def _value(self, x: Array) -> float:
        return np.sum(self.weight * (x != 0))

    def _prox(self, v: Array, gamma: float) -> Array:
        return np.where(np.abs(v) < np.sqrt(2 * gamma * self.weight), 0.0, v)

    def _stage_cost(self) -> StageCost:
        return StageCost(self._value, self._prox, count_weight=self.weight)


class KSparse(Builtin):
    r"""The set :math:`\{x : \|x\|_0 \le k\}` of arrays with at most k nonzero entries.

    Its projection keeps the k entries of largest magnitude. Among equals the first is kept.

    Parameters
    ----------
    k : int
        Zero or more, and at most the number of entries.

    Examples
    --------
    >>> KSparse(2).prox([1.0, -3.0, 0.5, 2.0])
    array([ 0., -3.,  0.,  2.])
    """

    def __init__(self, k: int) -> None:
        self.k = checks.whole("k", k, minimum=0)

    def _accept(self, name: str, value: ArrayLike) -> Array:
        x = checks.array(name, value)
        checks.whole("k", self.k, minimum=0, maximum=x.size)
        return x

    def _value(self, x: Array) -> float:
        return 0.0 if np.count_nonzero(x) <= self.k else math.inf

    def _prox(self, v: Array, gamma: float) -> Array:
        x = v.flatten()
        x[np.argsort(-np.abs(x), kind="stable")[self.k :]] = 0.0
        return x.reshape(v.shape)
