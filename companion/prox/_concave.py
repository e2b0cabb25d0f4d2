"""Penalties between the l1 and the l0 norm: even, and concave on each side of zero.

Each `prox` is a global minimiser for every step, also where that minimisation is not convex.
"""

import math
from abc import abstractmethod

import numpy as np

from companion.core import Array, InputError, checks
from companion.prox._function import Builtin, StageCost


class Concave(Builtin):
    """A sum over the entries of psi(abs(x)), for a rising, concave psi with psi(0) = 0."""

    @abstractmethod
    def _penalty(self, a: Array) -> Array:
        """The value psi(a), for a >= 0."""

    @abstractmethod
    def _slope(self, a: Array) -> Array:
        """The derivative psi'(a), for a > 0."""

    @abstractmethod
    def _candidates(self, a: Array, gamma: float) -> list[Array]:
        """Points >= 0 that, with zero, include the prox at a >= 0."""

    @abstractmethod
    def _convex_below(self) -> float:
        """The step below which the minimisation in the prox is strictly convex."""

    def _value(self, x: Array) -> float:
        return self._penalty(np.abs(x)).sum()

    def _prox(self, v: Array, gamma: float) -> Array:
        a, best, least = np.abs(v), np.zeros_like(v), np.zeros_like(v)
        for x in self._candidates(a, gamma):
            change = gamma * self._penalty(x) + x * (x / 2 - a)  # relative to x = 0
            best, least = np.where(change < least, x, best), np.minimum(change, least)
        return np.sign(v) * best + 0.0

    def _stage_cost(self) -> StageCost:
        limit = self._convex_below()
        return StageCost(self._value, self._prox, slope=self._slope, convex_below=limit)


class MCP(Concave):
    r"""The minimax concave penalty, summed over the entries (MCP paper (4)).

    .. math:: \psi(x) = \begin{cases} \alpha|x| - x^2/(2\beta), & |x| \le \alpha\beta, \\
              \alpha^2\beta/2, & |x| > \alpha\beta \end{cases}

    For :math:`\gamma < \beta` its proximal operator is firm thresholding between
    :math:`\alpha\gamma` and :math:`\alpha\beta` (Lemma 2 of that paper). For larger steps it is
    hard thresholding at :math:`\alpha\sqrt{\beta\gamma}`.

    Parameters
    ----------
    alpha : float
        The slope at zero, positive.
    beta : float
        Positive. The penalty is flat beyond ``alpha * beta``.

    Examples
    --------
    >>> MCP(1, 2).prox([0.5, 1.5, 3.0], gamma=1)
    array([0., 1., 3.])
    """

    def __init__(self, alpha: float, beta: float) -> None:
        self.alpha, self.beta = checks.positive("alpha", alpha), checks.positive("beta", beta)

    def _penalty(self, a: Array) -> Array:
        a = np.minimum(a, self.alpha * self.beta)
        return a * (self.alpha - a / (2 * self.beta))

    def _slope(self, a: Array) -> Array:
        return np.maximum(self.alpha - a / self.beta, 0.0)

    def _candidates(self, a: Array, gamma: float) -> list[Array]:
        return [a, self._firm(a, np.where(gamma < self.beta, gamma, 0.0))]

    def _prox(self, v: Array, gamma: float) -> Array:
        convex = gamma < self.beta
        if convex is True or np.all(convex):
            return np.copysign(self._firm(np.abs(v), gamma), v) + 0.0
        return super()._prox(v, gamma)

    def _firm(self, a: Array, gamma: float | Array) -> Array:
        stretched = (a - gamma * self.alpha) * (self.beta / (self.beta - gamma))
        return np.minimum(np.maximum(stretched, 0.0), a)

    def _convex_below(self) -> float:
        return self.beta


class SCAD(Concave):
    r"""The smoothly clipped absolute deviation, summed over the entries.

    Its slope is :math:`\alpha` up to :math:`|x| = \alpha`, falls linearly to zero at
    :math:`|x| = a\alpha`, and stays there: the l1 norm near zero, then the bend of `MCP`.

    Parameters
    ----------
    alpha : float
        The slope at zero and the start of the bend, positive.
    a : float
        The ratio of the end of the bend to its start, above 1.

    Examples
    --------
    >>> SCAD(1, a=3).prox([1.5, 2.5, 4.0], gamma=1)
    array([0.5, 2. , 4. ])
    """

    def __init__(self, alpha: float, a: float = 3.7) -> None:
        self.alpha, self.a = checks.positive("alpha", alpha), checks.number("a", a)
        if self.a <= 1:
            raise InputError(f"a must be above 1, got {self.a:g}.")

    def _penalty(self, a: Array) -> Array:
        a = np.minimum(a, self.a * self.alpha)
        return self.alpha * a - np.maximum(a - self.alpha, 0.0) ** 2 / (2 * (self.a - 1))

    def _slope(self, a: Array) -> Array:
        return np.clip((self.a * self.alpha - a) / (self.a - 1), 0.0, self.alpha)

    def _candidates(self, a: Array, gamma: float) -> list[Array]:
        start, end = self.alpha, self.a * self.alpha
        soft = np.clip(a - gamma * start, 0.0, start)
        # Where the bend is not convex its minimum is at an end, which the others cover.
        room = np.where(gamma < self.a - 1, self.a - 1 - gamma, np.inf)
        bend = np.clip(((self.a - 1) * a - gamma * end) / room, start, end)
        return [soft, bend, np.maximum(a, end)]

    def _convex_below(self) -> float:
        return self.a - 1


class LogSum(Concave):
    r"""The log-sum penalty :math:`\sum_i \log(1 + |x_i| / \epsilon)`.

    Parameters
    ----------
    epsilon : float
        Positive. The smaller it is, the closer the penalty's shape is to the l0 norm's.

    Examples
    --------
    >>> LogSum(1).prox([0.5, 2.5], gamma=1.5)
    array([0., 2.])
    """

    def __init__(self, epsilon: float) -> None:
        self.epsilon = checks.positive("epsilon", epsilon)

    def _penalty(self, a: Array) -> Array:
        return np.log1p(a / self.epsilon)

    def _slope(self, a: Array) -> Array:
        return 1 / (a + self.epsilon)

    def _candidates(self, a: Array, gamma: float) -> list[Array]:
        # The larger root of (x - a)(x + epsilon) + gamma = 0, written so that nothing cancels.
        shifted = a + self.epsilon
        root = np.sqrt(np.maximum(shifted**2 - 4 * gamma, 0.0))
        return [np.maximum(a - 2 * gamma / (shifted + root), 0.0)]

    def _convex_below(self) -> float:
        return self.epsilon**2


class Lp(Concave):
    r"""The penalty :math:`\sum_i |x_i|^p` for :math:`0 < p \le 1` (textbook Problem 9.3).

    Parameters
    ----------
    p : float
        The exponent, above 0 and at most 1.

    Examples
    --------
    >>> Lp(0.5).prox([1.0, 4.25], gamma=1).round(9)
    array([0., 4.])
    """

    def __init__(self, p: float) -> None:
        self.p = checks.positive("p", p)
        if self.p > 1:
            raise InputError(f"p must be at most 1, got {self.p:g}; for 2 use prox.SquaredL2().")

    def _penalty(self, a: Array) -> Array:
        return a**self.p

    def _slope(self, a: Array) -> Array:
        return self.p * a ** (self.p - 1)

    def _candidates(self, a: Array, gamma: float) -> list[Array]:
        if self.p == 1:
            return [np.maximum(a - gamma, 0.0)]
        # A nonzero prox is at least `least`. Beyond it x + gamma psi'(x) is convex with a slope
        # from 1/2 to 1, so Newton's method descends to the root quickly and never passes it.
        least = (2 * gamma * (1 - self.p)) ** (1 / (2 - self.p))
        x = np.maximum(a, least)
        for _ in range(12):
            shrinkage = gamma * self._slope(x)
            x = np.maximum(x - (x + shrinkage - a) / (1 - (1 - self.p) * shrinkage / x), least)
        return [x]

    def _convex_below(self) -> float:
        return math.inf if self.p == 1 else 0.0
