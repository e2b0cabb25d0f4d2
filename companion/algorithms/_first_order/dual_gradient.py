"""The Fenchel dual of f(x) + g(Psi x), and the proximal gradient method on it."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms._first_order.proximal_gradient import fista, proximal_gradient
from companion.core import Array, InputError, MapLike, checks
from companion.core.linear import apply_checked, linear_map, squared_norm
from companion.prox import Function, conjugate
from companion.prox.protocols import unchecked, unchecked_smooth


class DualState(NamedTuple):
    """The primal point `x`, the dual point `u`, and the stationarity of the dual problem."""

    x: Array
    u: Array
    residual: float


class Dual:
    r"""The dual of minimising :math:`f(x) + g(\Psi x)`, for a strongly convex f.

    The dual problem is to minimise :math:`f^*(-\Psi^\top u) + g^*(u)`. This object is its first,
    smooth term, with a value and a gradient, and ``prox.conjugate(g)`` is the second. Hand the two
    to any algorithm, and turn its answer into x with `primal`.

    Parameters
    ----------
    f : prox.Function
        One whose `prox.conjugate` has a gradient, such as `prox.SquaredDistance`.
    g : prox.Function
    u0 : array_like
        Any dual point. It fixes the shapes.
    Psi : matrix, LinearOperator or pair of functions, optional
        The identity by default. A pair ``(forward, adjoint)`` may map between any shapes.

    Examples
    --------
    >>> from companion import prox
    >>> dual = Dual(prox.SquaredDistance([0, 3]), prox.L1(), [0], Psi=[[1, -1]])
    >>> dual.gap([0]), dual.gap([-1]), dual.primal([-1])
    (3.0, 0.0, array([1., 2.]))
    """

    def __init__(
        self, f: Function, g: Function, u0: ArrayLike, *, Psi: MapLike | None = None
    ) -> None:
        u0 = checks.array("u0", u0)
        self._Psi, self._f_star = linear_map("Psi", Psi), conjugate(f)
        if not hasattr(self._f_star, "gradient"):
            raise InputError(
                "f must be strongly convex, with a conjugate that has a gradient, as "
                f"prox.SquaredDistance with positive weights has; got {f!r}."
            )
        s0 = -apply_checked("the adjoint of Psi", self._Psi.adjoint, "u0", u0)
        self._f, self._g = unchecked("f", f, s0), unchecked("g", g, u0)
        self._g_star = unchecked("g", conjugate(g), u0)
        self._smooth, self._shape = unchecked_smooth("f", self._f_star, s0), s0.shape

    @cached_property
    def lipschitz(self) -> float | None:
        r"""The gradient's Lipschitz constant, :math:`\|\Psi\|^2` over the modulus of f."""
        known = getattr(self._f_star, "lipschitz", None)
        return None if known is None else known * squared_norm(self._Psi, self._shape)

    def __call__(self, u: ArrayLike) -> float:
        r"""The value :math:`f^*(-\Psi^\top u)`."""
        return float(self._smooth(-self._Psi.adjoint(checks.real("u", u))))

    def gradient(self, u: ArrayLike) -> Array:
        r"""The gradient :math:`-\Psi x(u)`."""
        return -self._Psi.forward(self.primal(u))

    def primal(self, u: ArrayLike) -> Array:
        r"""The point :math:`x(u) = \nabla f^*(-\Psi^\top u)`: the solution, when u is optimal."""
        return self._smooth.gradient(-self._Psi.adjoint(checks.real("u", u)))

    def gap(self, u: ArrayLike) -> float:
        """The duality gap: the cost of ``primal(u)`` exceeds the minimum by at most this."""
        u = checks.real("u", u)
        image = self._Psi.forward(self.primal(u))
        # The terms in f and its conjugate add up to -<u, Psi x> at x = primal(u).
        return float(self._g(image) + self._g_star(u) - np.vdot(u, image))


def dual_proximal_gradient(
    f: Function,
    g: Function,
    u0: ArrayLike,
    *,
    Psi: MapLike | None = None,
    fast: bool = False,
    gamma: float | None = None,
    step: str = "auto",
) -> Iterator[DualState]:
    r"""Iterates of the dual proximal gradient method for minimising :math:`f(x) + g(\Psi x)`.

    It is `proximal_gradient`, or `fista`, applied to the `Dual` problem, where :math:`\Psi` has
    moved out of the prox and into the gradient.

    Parameters
    ----------
    f, g, u0, Psi
        As for `Dual`; `u0` is the starting point, usually zero, in the shape of :math:`\Psi x`.
    fast : bool
        Whether to accelerate.
    gamma, step
        As for `proximal_gradient`. The default step is :math:`\mu / \|\Psi\|^2`, where :math:`\mu`
        is the modulus of strong convexity of f.

    Yields
    ------
    x, u : ndarray
        The primal point that belongs to u, and u, as a named tuple.
    residual : float
        That of `proximal_gradient`, for the dual problem. `Dual.gap` gives a bound on the cost.

    Notes
    -----
    Faccio, section 2.5: :math:`x = \nabla f^*(-\Psi^\top u)`,
    :math:`u^+ = \operatorname{prox}_{\gamma g^*}(u + \gamma \Psi x)`.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> f = prox.SquaredDistance([0, 3])
    >>> algorithms.run(dual_proximal_gradient(f, prox.L1(), [0], Psi=[[1, -1]])).x
    array([1., 2.])
    """
    dual, method = Dual(f, g, u0, Psi=Psi), fista if fast else proximal_gradient
    steps = method(dual, conjugate(g), u0, gamma=gamma, step=step)

    def iterates() -> Iterator[DualState]:
        for u, _, residual in steps:
            yield DualState(dual.primal(u), u, residual)

    return iterates()
