"""Convex conjugates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError
from companion.core.linear import inner
from companion.core.vectors import length
from companion.prox._concave import Concave
from companion.prox._counting import L0, KSparse
from companion.prox._function import Builtin, Function, is_plain
from companion.prox._norms import GroupL2, NuclearNorm, SpectralBall
from companion.prox._penalties import L1, ElasticNet, SquaredL2, soft_threshold
from companion.prox._quadratics import Quadratic, SquaredDistance
from companion.prox._sets import Ball, Box, Indicator, Point
from companion.prox._smooth import SmoothBuiltin


def conjugate(f: Function) -> Any:
    r"""The conjugate :math:`f^*(s) = \sup_x s^\top x - f(x)` of a closed convex function.

    Parameters
    ----------
    f : Function
        Convex. A function of your own may have a method ``conjugate()``, which is then used.

    Returns
    -------
    Function
        Its prox is always there, by Moreau's decomposition
        :math:`\mathrm{prox}_{\gamma f^*}(v) = v - \gamma\,\mathrm{prox}_{f/\gamma}(v/\gamma)`.
        Its value is there for the norms, `Box`, `Ball`, `Point` and `SpectralBall`. For a strongly
        convex `Quadratic`, `SquaredDistance`, `SquaredL2` or `ElasticNet` it has a value, a
        ``gradient`` (the x that attains the supremum) and a ``lipschitz`` constant.

    Examples
    --------
    The conjugate of a norm is the indicator of the dual norm's unit ball:

    >>> conjugate(L1())
    Box(lower=-1., upper=1.)
    """
    if isinstance(f, type) or not hasattr(f, "prox"):
        raise InputError(f"f must be a function with a prox, such as prox.L1(), got {f!r}.")
    match f:
        case _ if hasattr(f, "conjugate"):
            return f.conjugate()
        case L0() | KSparse() | Concave():
            raise InputError(f"f must be convex, and {f!r} is not.")
        case _ if not is_plain(f):
            return _Conjugate(f)
        case L1():
            return Box(-f.weight, f.weight)
        case NuclearNorm():
            return SpectralBall(f.weight)
        case SpectralBall():
            return NuclearNorm(f.radius)
        case GroupL2():
            return _DualBall(f)
        case Box() | Ball() | Point():
            return _Support(f)
    if isinstance(f, Builtin) and _modulus(f) > 0:
        return _SmoothConjugate(f)
    return _Conjugate(f)


def _modulus(f: Builtin) -> float:
    """The modulus of strong convexity, where it is known; otherwise zero."""
    match f:
        case Quadratic():
            return f._values[0] if f._values[0] > 1e-14 * f._values[-1] else 0.0
        case SquaredDistance():
            return f.weight.min()
        case SquaredL2():
            return 2 * f.weight.min()
        case ElasticNet():
            return f.l2.min()
    return 0.0


class _Conjugate(Builtin):
    def __init__(self, f: Any) -> None:
        self._f = f

    def conjugate(self) -> Function:
        return self._f

    def __repr__(self) -> str:
        return f"conjugate({self._f!r})"

    def _accept(self, name: str, value: ArrayLike) -> Array:
        if isinstance(self._f, Builtin):
            return self._f._accept(name, value)
        return super()._accept(name, value)

    def _value(self, x: Array) -> float:
        raise InputError(f"No formula is known for the value of {self!r}; only its prox is.")

    def _prox(self, v: Array, gamma: float) -> Array:
        prox = self._f._prox if is_plain(self._f) else self._f.prox
        return v - gamma * prox(v / gamma, 1 / gamma)


class _DualBall(Indicator, _Conjugate):
    """The conjugate of a norm."""


class _Support(_Conjugate):
    """The conjugate of an indicator: how far its set reaches in the direction x."""

    def _value(self, x: Array) -> float:
        C = self._f
        if isinstance(C, Box):
            return np.sum(x * np.where(x > 0, C.upper, np.where(x < 0, C.lower, 0.0)))
        if isinstance(C, Ball):
            return np.sum(C.centre * x) + C.radius * length(x)
        return np.sum(C.point * x)


class _SmoothConjugate(_Conjugate, SmoothBuiltin):
    """The conjugate of a strongly convex function."""

    @property
    def lipschitz(self) -> float:
        return float(1 / _modulus(self._f))

    def _value(self, x: Array) -> float:
        best = self._gradient(x)
        return inner(x, best) - self._f._value(best)

    def _gradient(self, x: Array) -> Array:
        f = self._f
        if isinstance(f, Quadratic):
            return (f._vectors @ ((x.ravel() + f.y) @ f._vectors / f._values)).reshape(x.shape)
        if isinstance(f, SquaredDistance):
            return f._clip(f.point + x / f.weight)
        if isinstance(f, SquaredL2):
            return x / (2 * f.weight)
        return soft_threshold(x, f.l1) / f.l2
