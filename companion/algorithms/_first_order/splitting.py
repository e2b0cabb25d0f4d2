"""Algorithms that use nothing but proximal operators."""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, checks
from companion.core.vectors import length
from companion.prox import Function
from companion.prox.protocols import unchecked


class PointState(NamedTuple):
    """The iterate `x`."""

    x: Array


class SplitState(NamedTuple):
    """The iterate `x` and the auxiliary point `z`."""

    x: Array
    z: Array


class DykstraState(NamedTuple):
    """The points `x` and `z` that f and g return, and their corrections `q` and `p`."""

    x: Array
    z: Array
    p: Array
    q: Array


class ProjectionState(NamedTuple):
    """The points `x` and `z` in the two sets, and their relative distance."""

    x: Array
    z: Array
    residual: float


def proximal_point(
    f: Function, x0: ArrayLike, *, gamma: float | Iterable[float] = 1.0
) -> Iterator[PointState]:
    r"""Iterates of the proximal algorithm for minimising :math:`f(x)`.

    Parameters
    ----------
    f : prox.Function
    x0 : array_like
        The starting point, of any shape.
    gamma : float or iterable of float
        One positive step for all iterations, or one for each; the iteration ends with them.

    Yields
    ------
    x : ndarray
        As a named tuple.

    Notes
    -----
    Textbook (4.24): :math:`x^+ = \operatorname{prox}_{\gamma_k f}(x)`. For a convex f that has a
    minimiser it converges when the steps add up to infinity (Theorem 4.4).

    Examples
    --------
    >>> from companion import prox
    >>> steps = proximal_point(prox.L1(), [2.5, -1.0])
    >>> next(steps).x, next(steps).x
    (array([1.5, 0. ]), array([0.5, 0. ]))
    """
    x0 = checks.array("x0", x0)
    f = unchecked("f", f, x0)
    single = isinstance(gamma, str) or getattr(gamma, "shape", None) == ()
    if isinstance(gamma, Iterable) and not single:
        steps: Iterable[float] = (checks.positive("gamma", step) for step in gamma)
    else:
        steps = repeat(checks.positive("gamma", gamma))

    def iterates(x: Array) -> Iterator[PointState]:
        for gamma in steps:
            x = f.prox(x, gamma)
            yield PointState(x)

    return iterates(x0)


def douglas_rachford(
    f: Function, g: Function, z0: ArrayLike, *, gamma: float = 1.0
) -> Iterator[SplitState]:
    r"""Iterates of Douglas-Rachford splitting for minimising :math:`f(x) + g(x)`.

    Parameters
    ----------
    f, g : prox.Function
        The iterate x comes out of the prox of f, so it is exactly sparse, or exactly feasible,
        if f makes it so.
    z0 : array_like
        The starting value of z, of any shape.
    gamma : float
        The step, positive.

    Yields
    ------
    x, z : ndarray
        As a named tuple. It is x that tends to a solution, not z.

    Notes
    -----
    Textbook (4.59):

    .. math::
        x^+ &= \operatorname{prox}_{\gamma f}(z) \\
        z^+ &= z + \operatorname{prox}_{\gamma g}(2x^+ - z) - x^+

    It converges for every :math:`\gamma > 0` when f and g are convex, the relative interiors of
    their domains meet and a solution exists (Theorem 4.5).

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> steps = douglas_rachford(prox.L1(), prox.Affine([[1, 2]], [2]), z0=[0, 0])
    >>> algorithms.run(steps).x.round(6)
    array([0., 1.])
    """
    gamma, z0 = checks.positive("gamma", gamma), checks.array("z0", z0)
    f, g = unchecked("f", f, z0), unchecked("g", g, z0)

    def iterates(z: Array) -> Iterator[SplitState]:
        while True:
            x = f.prox(z, gamma)
            z = z + g.prox(2 * x - z, gamma) - x
            yield SplitState(x, z)

    return iterates(z0)


def dykstra(
    f: Function, g: Function, v: ArrayLike, *, gamma: float = 1.0
) -> Iterator[DykstraState]:
    r"""Iterates of Dykstra-like splitting, which finds :math:`\mathrm{prox}_{\gamma(f+g)}(v)`.

    With two indicators it is Dykstra's projection: the point of the intersection nearest to v.

    Parameters
    ----------
    f, g : prox.Function
        The prox of g is applied first, and x comes out of the prox of f.
    v : array_like
        The point, of any shape.
    gamma : float
        Positive. It belongs to the problem: unlike a step, it changes the limit.

    Yields
    ------
    x, z, p, q : ndarray
        As a named tuple.

    Notes
    -----
    Textbook (4.71), from :math:`x = v` and :math:`p = q = 0`:

    .. math::
        z &= \operatorname{prox}_{\gamma g}(x + p), & p^+ &= x + p - z \\
        x^+ &= \operatorname{prox}_{\gamma f}(z + q), & q^+ &= z + q - x^+

    It converges when f and g are convex and their domains meet (Theorem 4.6).

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> steps = dykstra(prox.Ball(), prox.Box(upper=[0, 9]), v=[2, 0.5])
    >>> algorithms.run(steps).x
    array([0. , 0.5])
    """
    gamma, v = checks.positive("gamma", gamma), checks.array("v", v)
    f, g = unchecked("f", f, v), unchecked("g", g, v)

    def iterates(x: Array, p: Array, q: Array) -> Iterator[DykstraState]:
        while True:
            z = g.prox(x + p, gamma)
            p = x + p - z
            x = f.prox(z + q, gamma)
            q = z + q - x
            yield DykstraState(x, z, p, q)

    return iterates(v, np.zeros_like(v), np.zeros_like(v))


def alternating_projection(f: Function, g: Function, x0: ArrayLike) -> Iterator[ProjectionState]:
    r"""Iterates of alternating projection, which finds a point common to two sets.

    Parameters
    ----------
    f, g : prox.Function
        The indicators of the sets. As in `dykstra`, g is applied first and x lies in f's set.
    x0 : array_like
        The starting point, of any shape.

    Yields
    ------
    x, z : ndarray
        The points in the two sets, as a named tuple.
    residual : float
        Their distance relative to their size. It stays positive if the sets do not meet.

    Notes
    -----
    :math:`z = \Pi_g(x)`, :math:`x^+ = \Pi_f(z)` (textbook (7.67)). For convex sets that meet it
    converges to a common point, which need not be the one nearest to `x0`.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> steps = alternating_projection(prox.Box(upper=[0, 9]), prox.Ball(), x0=[3, 4])
    >>> algorithms.run(steps).x
    array([0. , 0.8])
    """
    x0 = checks.array("x0", x0)
    f, g = unchecked("f", f, x0), unchecked("g", g, x0)
    floor = 1e-8 * length(x0)  # lets sets that meet only at the origin converge too

    def distance(x: Array, z: Array) -> float:
        gap = length(x - z)
        return gap / max(length(x), length(z), floor) if gap else 0.0

    def iterates(x: Array) -> Iterator[ProjectionState]:
        while True:
            z = g.prox(x, 1.0)
            x = f.prox(z, 1.0)
            yield ProjectionState(x, z, distance(x, z))

    return iterates(x0)
