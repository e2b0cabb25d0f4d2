"""A quasi-Newton method for a norm of a positive system, under linear constraints.

It extends the optimal subgradient. Each step minimises the largest of several linear models plus
a quadratic term. A failed step adds the model of whatever went wrong there, so the method also
copes with the near-kinks of a weakly coupled system, at which a gradient method stalls.
It is a variable-metric bundle method (Lemaréchal and Sagastizábal, 1997).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from companion.algorithms import quasi_newton_update
from companion.core import Array
from companion.core.linear import EPS, RANK_TOLERANCE
from companion.core.vectors import length
from companion.design._positive.cost import PositiveNorm
from companion.design._positive.polyhedron import Polyhedron

_MOST_TRIALS = 60


class BundleState(NamedTuple):
    """The iterate, its cost, and an estimate of the cost's relative excess.

    The norm is at least ``offset + slope @ x`` for every x.
    """

    x: Array
    objective: float
    residual: float
    slope: Array
    offset: float


def bundle(
    f: PositiveNorm, R: Array, price: Array, allowed: Polyhedron, x: Array
) -> Iterator[BundleState]:
    """Iterates for ``f(x) + x' R x + price' x`` from an allowed, stabilizing x.

    They end early if rounding prevents any further progress.
    """
    point = f.at(x)
    probes = point.probes
    H = 2 * R + _first_curvature(point.value, f.gradient(x), price, x) * np.eye(len(x))
    while True:
        cost, price_slope = float(point.value + x @ R @ x + price @ x), 2 * R @ x + price
        if cost == 0:
            yield BundleState(x, 0.0, 0.0, 0 * x, 0.0)
            return
        for trial in range(_MOST_TRIALS):
            values, gradients = point.cuts(probes)
            drops, metric = point.value - values, 2.0 ** max(trial - 1, 0) * H
            new, shares, shortfall = allowed.step(x, metric, drops, gradients + price_slope, cost)
            d, slope = new - x, shares @ gradients
            if not trial:
                # By convexity the excess is at most this, if the optimum is no further than |x|.
                excess = shortfall + length(H @ d) * max(length(x), length(new))
                offset = float(shares @ values - slope @ x)
                yield BundleState(x, cost, excess / cost, slope, offset)
            promised = ((gradients + price_slope) @ d - drops).max()
            there = f.at(new)
            change = there.value + new @ R @ new + price @ new - cost
            if change <= 0.1 * min(promised, 0) + 50 * EPS * cost:
                break
            if f.norm == "hinf" and math.isfinite(there.value):
                probes = np.hstack([probes, there.probes])
        else:
            return
        if not d.any():
            return
        probes, shares = there.follow(probes[:, shares > 0]), shares[shares > 0]
        H = _updated(H, d, shares @ there.cuts(probes)[1] - slope + 2 * R @ d)
        x, point = new, there
        probes = np.hstack([probes, point.probes]) if f.norm == "hinf" else point.probes


def _first_curvature(value: float, gradient: Array, price: Array, x: Array) -> float:
    """Exact for a norm of the form 1/x; and never so small that the first step is absurd."""
    steep = max(length(gradient), length(price))
    if not steep:
        return (value or 1.0) / (length(x) or 1.0) ** 2
    return 2 * steep**2 / (value + float(price @ x) or 1.0)


def _updated(H: Array, s: Array, y: Array) -> Array:
    """BFGS, kept positive definite by Powell's damping and by a bound on its condition."""
    Hs = H @ s
    ratio = float((s @ y) / (s @ Hs))
    if ratio < 0.5:
        # Curvature falls steeply away from instability, in all directions at once.
        shrink = max(2 * ratio, 0.25)
        H, Hs, ratio = shrink * H, shrink * Hs, ratio / shrink
    if ratio < 0.2:
        y = y + (0.2 - ratio) / (1 - ratio) * (Hs - y)
    H = quasi_newton_update(H, s, y)
    return (H + H.T) / 2 + RANK_TOLERANCE * np.diag(np.diag(H))
