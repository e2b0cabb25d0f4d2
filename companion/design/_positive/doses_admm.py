"""Doses for a symmetric system by ADMM, with the matrix G = -(A + diag(Fx x)) as a variable."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from companion.core import Array
from companion.core.driver import Iterate
from companion.core.linear import RANK_TOLERANCE
from companion.design._positive.cost import PositiveNorm
from companion.design._positive.polyhedron import Polyhedron


def dose_admm(
    f: PositiveNorm, R: Array, price: Array, allowed: Polyhedron, x0: Array
) -> Iterator[Iterate]:
    """Iterates for ``tr(inv(G)) / 2 + x' R x + price' x`` (Dhingra (6.7), halved)."""
    A, _, _, Fx = f.system
    Z = -f.system.closed_loop(x0)
    Y, mu = np.linalg.inv(Z @ Z) / 2, _suitable_step(Z)
    # The second step is a program in the doses, not a prox in Z, so `algorithms.admm` does not fit.
    for k in count(1):
        G = trace_inverse_prox(Z - mu * Y, mu)
        H = 2 * R + Fx.T @ Fx / mu
        H += RANK_TOLERANCE * np.trace(H) * np.eye(len(H))
        x = allowed.minimise(H, price + np.diag(G + mu * Y + A) @ Fx / mu)
        Z = -f.system.closed_loop(x)
        Y = Y + (G - Z) / mu
        norm, gap = _norm_and_gap(Z, Y)
        cost = norm + float(x @ R @ x + price @ x)
        yield Iterate(x, cost, gap / cost if math.isfinite(gap) else math.inf)
        if k % 10 == 0 and not 0.5 < _suitable_step(G) / mu < 2:
            mu = _suitable_step(G)


def _suitable_step(G: Array) -> float:
    """The reciprocal of the mean curvature of the trace, which changes greatly with the doses."""
    return float(1 / np.mean(np.linalg.eigvalsh(G) ** -3))


def _norm_and_gap(Z: Array, Y: Array) -> tuple[float, float]:
    """The x-step leaves x optimal for Y, so only the trace contributes to the gap to (6.8)."""
    rates, prices = np.linalg.eigvalsh(Z), np.linalg.eigvalsh(Y)
    if rates[0] <= 0:
        return math.inf, math.inf
    norm = (0.5 / rates).sum()
    return norm, norm + np.vdot(Y, Z) - np.sqrt(2 * prices).sum() if prices[0] >= 0 else math.inf


def trace_inverse_prox(V: Array, mu: float) -> Array:
    """The prox of ``tr(inv(G)) / 2``: each eigenvalue solves ``l^3 - sigma l^2 = mu / 2``."""
    sigma, U = np.linalg.eigh(V)
    # Newton's method descends monotonically to the positive root from this point above it.
    root = np.maximum(sigma, 0) + np.cbrt(mu / 2)
    for _ in range(200):
        step = (root * root * (root - sigma) - mu / 2) / (root * (3 * root - 2 * sigma))
        root = root - step
        if (step <= 1e-9 * root).all():  # the next step would be below rounding
            break
    return U * root @ U.T
