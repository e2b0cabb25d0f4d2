"""The terminal condition as orthonormal equations: a constraint, or a penalty on the miss."""

import math
from typing import NamedTuple

import numpy as np

from companion.core import Array
from companion.core.vectors import length
from companion.handsoff._model.horizon import Horizon

# A target that is missed by less than this share of the way counts as reached.
REACHED = 1e-8


class Equations(NamedTuple):
    """G s + E e = b, where G is ``to_orthonormal @ Phi``, and x(T) - target is ``to_offset @ e``.

    The variables e stay within `slack`, and cost ``curvature * e**2 / 2``. `unmet` is what the
    target asks of directions that the inputs do not move, or None.
    """

    G: Array
    E: Array
    b: Array
    slack: Array
    curvature: float
    to_orthonormal: Array
    to_offset: Array
    unmet: Array | None = None


def constraint(horizon: Horizon, ends: Array, origin: Array, doubt: float = 0.0) -> Equations:
    """x(T) = target, with a slack variable for each equation whose b is blurred by rounding.

    The gains of Phi can span many orders of magnitude. A target that a control does reach then
    has components at the level of its rounding errors, which must not bind that control. With a
    `doubt` of 1 the slack covers the worst errors, and otherwise the likely ones.
    """
    U, gains, G, to_orthonormal, noise = horizon.basis
    zeta, terms = horizon.zeta(ends), np.abs(horizon.demand).dot(np.abs(ends).ravel())
    if max(map(abs, zeta.tolist())) <= horizon.precision * (size := max(terms.tolist())):
        zeta[:] = 0
    b, unmet, share = to_orthonormal.dot(zeta), None, noise / gains[0] if len(gains) else 1.0
    if len(b) < len(zeta):
        left_over = zeta - U.dot(zeta.dot(U))
        way = size + np.abs(ends[0] / horizon.coordinates.state_units).max()
        if horizon.miss(left_over, ends + origin) > max(REACHED / 10, 10 * horizon.precision) * way:
            unmet = left_over
    error, small = (
        min(share / 10, REACHED) + doubt * share,
        REACHED * math.hypot(*b.tolist()) or np.inf,
    )
    E, slack = U[: len(b), :0], b[:0]
    if len(b) and (doubt or error * size * len(zeta) > small * gains[-1]):
        errors = terms * error + doubt * noise * min(length(b), horizon.longest_control)
        slack = np.abs(to_orthonormal).dot(errors)
        E, slack = np.eye(len(b))[:, slack > small], slack[slack > small]
    return Equations(G, E, b, slack, 0.0, to_orthonormal, np.zeros((len(zeta), len(slack))), unmet)


def penalty(horizon: Horizon, ends: Array, weight: Array) -> Equations:
    """x(T) - target is free, and costs its square with this positive definite weight.

    Unlike the matrix that gives that offset from s, E stays bounded for an unstable plant.
    """
    d, to_modes = len(weight), np.concatenate([group.to_modes for group in horizon.groups])
    unit = length(horizon.Phi) / length(to_modes) or 1.0
    to_offset = unit * np.linalg.inv(np.linalg.cholesky(weight)).T
    both = np.column_stack([horizon.Phi, -horizon.demand[:, d:] @ to_offset])
    to_orthonormal = np.linalg.inv(np.linalg.qr(both.T).R.T)
    G, E = np.hsplit(to_orthonormal @ both, [-d])
    b = to_orthonormal @ horizon.zeta(ends)
    return Equations(G, E, b, np.full(d, np.inf), 2 * unit**2, to_orthonormal, to_offset)
