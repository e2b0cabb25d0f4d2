"""Linear constraints on a few non-negative variables, and the small programs solved over them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eig

from companion.core import Array, BreakdownError, InfeasibleError
from companion.core.linear import EPS, TINY
from companion.design._positive.cost import PositiveSystem

_MOST_CUTS = 200
_NEGLIGIBLE = 1e-9  # beside terms of size one, after a linear or quadratic program
_THRIFT = 1e-6  # a price on the doses that keeps a linear program bounded, and changes little else


class Polyhedron(NamedTuple):
    """The set of x with ``x >= 0`` and ``G x <= h``."""

    G: Array
    h: Array

    def step(
        self, x: Array, H: Array, drops: Array, gradients: Array, scale: float
    ) -> tuple[Array, Array, float]:
        """Minimise ``max(gradients @ d - drops) + d' H d / 2`` over x + d in the set.

        Return the new point, each row's share of the maximum, and the shortfall: the decrease
        that the step owes to the drops and to the slack of the constraints. `scale` is at least
        the decrease. H is in effect a little larger, by the decrease as a fraction of `scale`.
        """
        m, cuts = len(x), len(drops)
        # With d = W z and the maximum at scale * (t - 1), this asks for the shortest (z, t).
        W = np.sqrt(scale) * np.linalg.inv(np.linalg.cholesky(H)).T
        rows = np.zeros((cuts + m + len(self.h), m + 1))
        rows[:, :m] = np.vstack([-gradients / scale, np.eye(m), -self.G]) @ W
        rows[:cuts, m] = 1
        slack = np.maximum(np.concatenate([drops / scale, x, self.h - self.G @ x]), 0)
        point, multipliers = _shortest(rows, rows[:, m] - slack)
        new = self._settle(x + W @ point[:m], multipliers[cuts:])
        total = multipliers[:cuts].sum()
        if total < _NEGLIGIBLE:
            return new, np.full(cuts, 1 / cuts), scale
        return new, multipliers[:cuts] / total, scale * (multipliers @ slack) / total

    def minimise(self, H: Array, c: Array) -> Array:
        """The minimiser of ``x' H x / 2 + c' x`` in the set, for a positive definite H."""
        W = np.linalg.inv(np.linalg.cholesky(H)).T
        free = -W @ (W.T @ c)
        size = np.linalg.norm(W.T @ c) or 1.0
        rows = size * np.vstack([W, -self.G @ W])
        z, multipliers = _shortest(rows, np.concatenate([-free, self.G @ free - self.h]))
        return self._settle(free + size * W @ z, multipliers)

    def _settle(self, x: Array, multipliers: Array) -> Array:
        """Make exact the zeros that the constraints hold, and those that are only rounding."""
        return np.where((multipliers[: len(x)] > 0) | (x <= 500 * EPS * x.max()), 0.0, x)


def _shortest(rows: Array, bounds: Array) -> tuple[Array, Array]:
    """The shortest z with ``rows @ z >= bounds``, and the multipliers (Lawson and Hanson)."""
    from scipy.optimize import nnls

    stacked = np.vstack([rows.T, bounds])
    lengths = np.linalg.norm(stacked, axis=0)
    lengths[lengths == 0] = 1
    target = np.zeros(len(stacked))
    target[-1] = 1
    u = nnls(stacked / lengths, target, maxiter=50 * len(bounds))[0] / lengths
    multipliers = u / (1 - bounds @ u)
    return multipliers @ rows, multipliers


def stabilizing_point(system: PositiveSystem, allowed: Polyhedron) -> Array:
    """A point of the set that makes the system stable, with some margin.

    The growth rate, the largest eigenvalue, is convex in x. So its tangents bound it from below,
    and a linear program over them gives either a better point or a proof that there is none.
    """
    from scipy.optimize import linprog
    from scipy.sparse.csgraph import connected_components

    A, Fx = system.A, system.Fx
    count, label = connected_components(A != 0, connection="strong")
    parts = [part for c in range(count) if len(part := np.flatnonzero(label == c)) > 1]
    rate = np.abs(A).max() or 1.0
    effect = np.abs(Fx).max(axis=0)
    units = rate / np.where(effect > 0, effect, effect.max() or 1.0)
    G, h = allowed.G * units, allowed.h
    sizes = np.maximum(np.abs(G).max(axis=1), TINY)
    # No eigenvalue bound is simpler than this: the growth rate is at least each diagonal entry.
    slopes, offsets = list(Fx), list(np.diag(A))
    for _ in range(_MOST_CUTS):
        found = linprog(
            np.r_[np.full(len(units), _THRIFT), 1],
            A_ub=np.block(
                [
                    [np.array(slopes) * units / rate, -np.ones((len(slopes), 1))],
                    [G / sizes[:, None], np.zeros((len(h), 1))],
                ]
            ),
            b_ub=np.r_[-np.array(offsets) / rate, h / sizes],
            bounds=[(0, None)] * len(units) + [(-1, None)],
        )
        if not found.success:
            break
        x, bound = np.maximum(found.x[:-1], 0) * units, found.x[-1] * rate
        if bound >= -_NEGLIGIBLE * rate:
            raise InfeasibleError(
                "No allowed dose makes the system stable: the growth rate is at least "
                f"{bound + 0:.3g}."
            )
        closed, growth = system.closed_loop(x), bound
        for part in parts:
            values, left, right = eig(closed[np.ix_(part, part)], left=True)
            top = values.real.argmax()
            shares = np.abs(left[:, top] * right[:, top])
            slopes.append(shares / shares.sum() @ Fx[part])
            offsets.append(values[top].real - slopes[-1] @ x)
            growth = max(growth, values[top].real)
        if growth <= bound / 2:
            return x
    raise BreakdownError("Neither a stabilizing dose was found, nor a proof that there is none.")
