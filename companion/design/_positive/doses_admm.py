"""Doses for a symmetric system by ADMM, with the matrix G = -(A + diag(Fx x)) as a variable."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from companion.algorithms import admm
from companion.core.checks import Array
from companion.design._positive.cost import Cost, PositiveSystem
from companion.design._positive.polyhedron import Polyhedron
from companion.prox import Function


class DoseState(NamedTuple):
    """The doses, their cost, and the relative duality gap."""

    x: Array
    objective: float
    residual: float


def dose_admm(
    f: Cost, R: Array, price: Array, allowed: Polyhedron, x0: Array
) -> Iterator[DoseState]:
    """Iterates for ``tr(inv(G)) / 2 + x' R x + price' x`` (Dhingra (6.7), halved)."""
    doses = _Doses(f.system, R, price, allowed)

    def iterates(Z: Array, Y: Array, mu: float) -> Iterator[DoseState]:
        while True:
            steps = admm(trace_inverse_prox, doses, Z, gamma=mu, v0=mu * Y)
            for k, (G, Z, v) in enumerate(steps):
                Y = v / mu
                norm, gap = _norm_and_gap(Z, Y)
                cost = norm + doses(Z)
                yield DoseState(doses.x, cost, gap / cost if math.isfinite(gap) else math.inf)
                if k % 10 == 9 and not 0.5 < _suitable_step(G) / mu < 2:
                    mu = _suitable_step(G)
                    break

    Z = -f.system.closed_loop(x0)
    return iterates(Z, np.linalg.inv(Z @ Z) / 2, _suitable_step(Z))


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
        if (step <= 1e-9 * root).all():
            break
    return U * root @ U.T


class _Doses(Function):
    """The price of the doses that give G. The latest prox leaves those doses in `x`."""

    def __init__(self, system: PositiveSystem, R: Array, price: Array, allowed: Polyhedron) -> None:
        self._system, self._R, self._price, self._allowed = system, R, price, allowed
        self.x = np.zeros(len(price))

    def __call__(self, G: Any) -> float:
        return float(self.x @ self._R @ self.x + self._price @ self.x)

    def prox(self, v: Any, gamma: float = 1.0) -> Array:
        A, _, _, Fx = self._system
        H = 2 * self._R + Fx.T @ Fx / gamma
        H += 1e-12 * np.trace(H) * np.eye(len(H))
        self.x = self._allowed.minimise(H, self._price + np.diag(v + A) @ Fx / gamma)
        return -self._system.closed_loop(self.x)
