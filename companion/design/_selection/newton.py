"""Selection by the method of multipliers, with Newton steps that keep ``h(P, Z) = 0``.

This is the proximal augmented Lagrangian of Dhingra's chapter 2. Its Lyapunov equations are those
of the closed loop, so it needs nothing of the eigenvalues of A.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from companion.algorithms.kernels import backtrack, newton_direction
from companion.core import Array
from companion.core.linear import EPS
from companion.design._common.lq_plant import ClosedLoop
from companion.design._selection.row_penalty import Gain, RowPenalty, row_lengths, symmetric

_RHO_RANGE = 1e6  # beyond this growth of rho, Newton's method meets a kink at every step
_ROUNDING = 1e-13  # of the augmented Lagrangian, relative to it


def newton(problem: RowPenalty, start: Gain) -> Iterator[Gain]:
    """One iterate for each Newton step. The penalty parameter rho is 1/mu, one for each row."""
    K, U, loop = start.x, problem.clip(start.U), problem.loop(start.x)
    rho = 30 * np.diag(problem.R)[:, None] / np.linalg.norm(loop.Pc, 2)
    largest = _RHO_RANGE * rho

    def lagrangian(K: Array, loop: ClosedLoop) -> float:
        if not loop.stable:
            return math.inf
        new = problem.clip(U + rho * (Z := K @ loop.Pc))
        return loop.cost + float(np.vdot(new, Z) - np.sum((new - U) ** 2 / rho) / 2)

    def search(path: Callable[..., Array]) -> tuple[float, Array, ClosedLoop]:
        at, value = cache(lambda t: (K := path(t), problem.loop(K))), lagrangian(K, loop)
        t = backtrack(lambda t: lagrangian(*at(t)), value, -decrement, 0.1, _ROUNDING * abs(value))
        return t, *at(t)

    while True:
        dK, decrement = _direction(problem, loop, K, U + rho * (K @ loop.Pc), rho)
        # A straight line in (P, Z) can jam against P > 0. One in K needs only stability, but it
        # bends in Z, which a large weight punishes.
        found = [search(lambda t, K=K, dK=dK: K + t * dK)]
        if found[0][0] < 1 and problem.weights is not None:
            found.append(search(_convex_line(problem, loop, K, dK)))
        _, K, loop = min(found, key=lambda f: lagrangian(*f[1:])) if found[1:] else found[0]
        factors = problem.shrinkage(shifted := U + rho * (K @ loop.Pc))
        yield Gain(K * (factors < 1).any(axis=1, keepdims=True), new := factors * shifted)
        # The multiplier moves once what is left to gain is small beside the move itself.
        if decrement <= 0.3 * np.sum((new - U) ** 2 / rho):
            U, rho = new, np.minimum(3 * rho, largest)


def _convex_line(
    problem: RowPenalty, loop: ClosedLoop, K: Array, dK: Array
) -> Callable[..., Array]:
    """The gains along a straight line in (P, Z), as far as P keeps half of its size."""
    P, D = loop.Pc, dK @ loop.Pc
    dP = loop.controllability(-2 * symmetric(problem.B @ D))

    def gain(t: float) -> Array:
        if np.linalg.eigvalsh(P / 2 + t * dP)[0] <= 0:
            return K * (np.nan if t else 1.0)
        return K + t * np.linalg.solve(P + t * dP, D.T).T

    return gain


def _direction(
    problem: RowPenalty, loop: ClosedLoop, K: Array, shifted: Array, rho: Array
) -> tuple[Array, float]:
    """The Newton step of the convex problem, as a change of K, and the Newton decrement.

    The unknown is ``D = dZ - K dP``, in which the Hessian of the H2 cost is just ``2 R D P^-1``.
    """
    B, R, P_inverse = problem.B, problem.R, np.linalg.inv(loop.Pc)
    factors = problem.shrinkage(shifted)
    # The envelope of a row that is kept is flat along the normal of the set of multipliers.
    normal, curvature = shifted * (1 - factors), rho * factors
    normal /= np.where(lengths := row_lengths(normal * factors**0.5), lengths, np.inf)[:, None]
    along = normal * factors

    def hessian(D: Array) -> Array:
        dZ = D + K @ loop.controllability(-2 * symmetric(B @ D))
        dU = curvature * (dZ - normal * np.sum(along * dZ, axis=1, keepdims=True))
        return 2 * R @ D @ P_inverse + dU - 2 * B.T @ loop.observability(symmetric(K.T @ dU))

    spread, axes = np.linalg.eigh(loop.Pc)
    on_axes, tol = (curvature, 0.2) if problem.weights is None else (curvature @ axes**2, 0.01)
    diagonal = 2 * np.diag(R)[:, None] / np.maximum(spread, EPS / 2 * spread[-1]) + on_axes
    gradient = problem.slope(loop, K, factors * shifted)
    D = newton_direction(
        hessian, gradient, lambda G: (G @ axes / diagonal) @ axes.T, tol=tol, max_iter=200
    )
    return D @ P_inverse, -float(np.vdot(gradient, D))
