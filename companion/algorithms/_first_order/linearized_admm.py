"""ADMM with an x-step that needs no linear solve."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms._first_order.admm import ADMMState
from companion.core import Array, MapLike, checks
from companion.core.linear import apply_checked, linear_map, squared_norm
from companion.prox import Function
from companion.prox.protocols import unchecked


def linearized_admm(
    f: Function,
    g: Function,
    x0: ArrayLike,
    *,
    Psi: MapLike | None = None,
    gamma: float = 1.0,
    mu: float | None = None,
    z0: ArrayLike | None = None,
    v0: ArrayLike | None = None,
) -> Iterator[ADMMState]:
    r"""Iterates of linearized ADMM for minimising :math:`f(x) + g(\Psi x)`.

    It uses only the two proximal operators and products with :math:`\Psi` and its transpose.

    Parameters
    ----------
    f, g : prox.Function
    x0 : array_like
        The starting point.
    Psi : matrix, LinearOperator or pair of functions, optional
        The identity by default. A pair ``(forward, adjoint)`` may map between any shapes.
    gamma : float
        The step of g, positive.
    mu : float, optional
        The step of f. The default is the largest safe one, :math:`\gamma / \|\Psi\|^2`.
    z0, v0 : array_like, optional
        The starting copy of :math:`\Psi x` and scaled multiplier; by default :math:`\Psi x_0`
        and zero.

    Yields
    ------
    x, z, v : ndarray
        As a named tuple, as for `admm`.

    Notes
    -----
    Faccio, section 2.3.2:

    .. math::
        x^+ &= \operatorname{prox}_{\mu f}
            \left(x - \tfrac{\mu}{\gamma} \Psi^\top(\Psi x - z + v)\right) \\
        z^+ &= \operatorname{prox}_{\gamma g}(\Psi x^+ + v) \\
        v^+ &= v + \Psi x^+ - z^+

    It converges for convex f and g when :math:`0 < \mu \le \gamma / \|\Psi\|^2`. With
    :math:`\Psi = I` and :math:`\mu = \gamma` it is `admm`.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> steps = linearized_admm(prox.SquaredDistance([0, 3]), prox.L1(), [0, 0], Psi=[[1, -1]])
    >>> algorithms.run(steps).x.round(6)
    array([1., 2.])
    """
    gamma, x0 = checks.positive("gamma", gamma), checks.array("x0", x0)
    Psi = linear_map("Psi", Psi)
    image = apply_checked("Psi", Psi.forward, "x0", x0)
    z0 = image if z0 is None else checks.shaped("z0", z0, image.shape)
    v0 = np.zeros_like(image) if v0 is None else checks.shaped("v0", v0, image.shape)
    f, g = unchecked("f", f, x0), unchecked("g", g, image)
    mu = gamma / (squared_norm(Psi, x0.shape) or 1.0) if mu is None else checks.positive("mu", mu)

    def iterates(x: Array, Psi_x: Array, z: Array, v: Array) -> Iterator[ADMMState]:
        while True:
            x = f.prox(x - mu / gamma * Psi.adjoint(Psi_x - z + v), mu)
            Psi_x = Psi.forward(x)
            z = g.prox(Psi_x + v, gamma)
            v = v + Psi_x - z
            yield ADMMState(x, z, v)

    return iterates(x0, image, z0, v0)
