"""Convex costs that make a control discrete-valued or continuous."""

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.core.linear import EPS
from companion.core.vectors import length
from companion.prox._function import Builtin, Pieces, StageCost
from companion.prox._penalties import L1, soft_threshold


class SOAV(Builtin):
    r"""The sum of absolute values :math:`\sum_i \sum_j w_j |x_i - U_j|` (textbook (11.22)).

    It has a corner at each level :math:`U_j`, and its proximal operator is a staircase with a
    flat tread at each. As a stage cost it also confines the control to :math:`[U_1, U_N]`.

    Parameters
    ----------
    levels : array_like, shape (N,)
        The alphabet: distinct numbers in any order, shared by all entries.
    weights : array_like, shape (N,), optional
        One for each level, positive, used as given; 1/N each by default.

    Examples
    --------
    >>> SOAV([-1, 0, 1]).prox([-1.5, 0.2, 0.75], gamma=0.75)
    array([-1. ,  0. ,  0.5])
    """

    def __init__(self, levels: ArrayLike, weights: ArrayLike | None = None) -> None:
        levels = checks.vector("levels", levels)
        weights = np.full(len(levels), 1 / len(levels)) if weights is None else weights
        weights = checks.vector("weights", weights, len(levels), per="level")
        if len(np.unique(levels)) < len(levels):
            raise InputError(f"levels must be distinct, got {levels.tolist()}.")
        checks.positive("weights", weights.min())
        order = levels.argsort()
        self.levels, self.weights = levels[order], weights[order]

    def _accept(self, name: str, value: ArrayLike) -> Array:
        return checks.array(name, value)

    def _value(self, x: Array) -> float:
        return sum(w * np.abs(x - level).sum() for w, level in zip(self.weights, self.levels))

    def _prox(self, v: Array, gamma: float) -> Array:
        first, *slopes = self._slopes()
        x = v - gamma * first
        for level, slope in zip(self.levels, slopes):
            x = np.maximum(np.minimum(x, level), v - gamma * slope)
        return x

    def _slopes(self) -> Array:
        below = np.append(0.0, self.weights.cumsum())
        slopes = 2 * below - below[-1]  # a_k of (11.26)
        return np.where(np.abs(slopes) < 50 * EPS * below[-1], 0.0, slopes)

    def _stage_cost(self) -> StageCost:
        slopes = self._slopes()
        cheapest = self.levels[(slopes[:-1] <= 0) & (slopes[1:] >= 0)]
        pieces = Pieces(tuple(self.levels), tuple(slopes), minimiser=min(cheapest, key=abs))
        return StageCost(self._value, self._prox, pieces, levels=self.levels)


class CLOT(Builtin):
    r"""The combined L-one and two norm :math:`l_1 \|x\|_1 + l_2 \|x\|_2` (textbook (11.63)).

    Unlike in `ElasticNet`, the second norm is not squared. As the cost of a control, both are
    norms of the whole signal, with integrals over time in place of the sums over samples.

    Parameters
    ----------
    l1, l2 : float
        Weights, zero or positive. The textbook takes ``l1 + l2 = 1``.

    Examples
    --------
    >>> CLOT(1, 2.5).prox([4.0, -5.0, 0.5])
    array([ 1.5, -2. ,  0. ])
    """

    def __init__(self, l1: float = 0.5, l2: float = 0.5) -> None:
        self.l1, self.l2 = checks.nonnegative("l1", l1), checks.nonnegative("l2", l2)

    def _value(self, x: Array) -> float:
        return self.l1 * np.abs(x).sum() + self.l2 * length(x)

    def _prox(self, v: Array, gamma: float) -> Array:
        x = soft_threshold(v, gamma * self.l1)
        size = length(x)
        return x * (1 - gamma * self.l2 / size) if size > gamma * self.l2 else np.zeros_like(x)

    def _stage_cost(self) -> StageCost:
        return L1(self.l1)._stage_cost()._replace(norm=self.l2)
