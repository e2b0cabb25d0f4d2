"""The alternating direction method of multipliers."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, MatrixLike, checks
from companion.core.linear import LinearMap
from companion.prox import Function
from companion.prox.protocols import unchecked


class ADMMState(NamedTuple):
    """The variable `x`, its copy `z` and the scaled multiplier `v`."""

    x: Array
    z: Array
    v: Array


def admm(
    f: Function | Callable[[Array, float], Array],
    g: Function,
    z0: ArrayLike,
    *,
    gamma: float = 1.0,
    Psi: MatrixLike | None = None,
    v0: ArrayLike | None = None,
) -> Iterator[ADMMState]:
    r"""Iterates of ADMM for minimising :math:`f(x) + g(z)` subject to :math:`z = \Psi x`.

    Parameters
    ----------
    f : prox.Function or callable
        With `Psi`, give the x-step itself: ``f(w, gamma)`` returns the minimiser of
        :math:`f(x) + \|\Psi x - w\|^2 / (2\gamma)`. Without, a function with a prox will do.
    g : prox.Function
    z0 : array_like
        The starting value of z.
    gamma : float
        The step, positive.
    Psi : matrix or LinearOperator, optional
        The identity by default. Sparse matrices and operators are used as they are.
    v0 : array_like, optional
        The starting multiplier, in the shape of `z0`; zero by default.

    Yields
    ------
    x, z, v : ndarray
        As a named tuple. The Lagrange multiplier of :math:`\Psi x - z = 0` is ``v / gamma``.

    Notes
    -----
    Textbook (4.100) to (4.102):

    .. math::
        x^+ &= \arg\min_x f(x) + \tfrac{1}{2\gamma} \|\Psi x - z + v\|^2 \\
        z^+ &= \operatorname{prox}_{\gamma g}(\Psi x^+ + v) \\
        v^+ &= v + \Psi x^+ - z^+

    It converges for every :math:`\gamma > 0` when f and g are convex, :math:`\Psi^\top\Psi` is
    invertible and the problem has a solution with a multiplier.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> steps = admm(prox.L1(), prox.Box([1, -2], [3, 2]), z0=[0, 0])
    >>> algorithms.run(steps).x
    array([1., 0.])
    """
    gamma, z0 = checks.positive("gamma", gamma), checks.array("z0", z0)
    v0 = np.zeros_like(z0) if v0 is None else checks.shaped("v0", v0, z0.shape)
    g = unchecked("g", g, z0)
    if Psi is not None and not isinstance(Psi, LinearMap):
        Psi = checks.operator("Psi", Psi)
        if Psi.shape[:1] != z0.shape[:1]:
            raise InputError(f"z0 must have {Psi.shape[0]} rows, as Psi has, got shape {z0.shape}.")
        if hasattr(f, "prox"):
            raise InputError("With Psi, f must be the x-step f(w, gamma); a prox is not enough.")
    x_step: Any = f if callable(f) and not hasattr(f, "prox") else unchecked("f", f, z0).prox

    def iterates(z: Array, v: Array) -> Iterator[ADMMState]:
        while True:
            x = x_step(z - v, gamma)
            Psi_x = x if Psi is None else Psi @ x
            z = g.prox(Psi_x + v, gamma)
            v = v + Psi_x - z
            yield ADMMState(x, z, v)

    return iterates(z0, v0)


class TunableADMM(Iterator[tuple[Array, Array, Array]]):
    """The iterates x, z and unscaled multiplier y of an ADMM whose step may change on the way.

    ``start(z, gamma=gamma, v0=v)`` begins a run with a fixed step.
    """

    def __init__(self, start: Callable[..., Any], z: Array, y: Array, gamma: float) -> None:
        self._start, self._z, self._y = start, z, y
        self.retune(gamma)

    def retune(self, gamma: float) -> None:
        """Go on from the latest iterate with this step."""
        self.gamma, self._steps = gamma, self._start(self._z, gamma=gamma, v0=gamma * self._y)

    def __next__(self) -> tuple[Array, Array, Array]:
        x, self._z, v = next(self._steps)
        self._y = v / self.gamma
        return x, self._z, self._y
