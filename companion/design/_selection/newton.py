"""Selection by the method of multipliers, with Newton steps that keep ``h(P, Z) = 0``.

This is the proximal augmented Lagrangian of Dhingra's chapter 2. Its Lyapunov equations are those
of the closed loop, so it needs nothing of the eigenvalues of A.
"""

from collections.abc import Iterator

import numpy as np

from companion.algorithms.kernels import newton_direction
from companion.core.checks import Array
from companion.design._selection.row_penalty import Gain, RowPenalty, row_lengths, symmetric
from companion.systems.kernels import Lyapunov


def newton(problem: RowPenalty, start: Gain) -> Iterator[Gain]:
    """One iterate for each Newton step. `stiffness` is 1/mu, with a value for each row."""
    A, B, Q, R = problem.A, problem.B, problem.Q, problem.R
    K, U = start.x, problem.clip(start.U)
    loop = Lyapunov(A - B @ K)
    P = loop.controllability(problem.V)
    stiffness = 30 * np.diag(R)[:, None] / np.linalg.norm(P, 2)
    stiffest = 1e6 * stiffness

    def lagrangian(K: Array, P: Array) -> float:
        force = problem.clip(U + stiffness * (K @ P))
        envelope = np.vdot(force, K @ P) - np.sum((force - U) ** 2 / stiffness) / 2
        return float(np.vdot(P, Q + K.T @ R @ K) + envelope)

    while True:
        value = lagrangian(K, P)
        dK, decrement = _direction(problem, loop, K, P, U + stiffness * (K @ P), stiffness)
        # A straight line in (P, Z) would jam against P > 0. One in K needs only stability.
        for step in 0.5 ** np.arange(40):
            if (trial := Lyapunov(A - B @ (K + step * dK))).stable:
                gramian = trial.controllability(problem.V)
                allowed = value - 0.1 * step * decrement + 1e-13 * abs(value)
                if lagrangian(K + step * dK, gramian) <= allowed:
                    K, P, loop = K + step * dK, gramian, trial
                    break
        pull = U + stiffness * (K @ P)
        force, kept = problem.clip(pull), row_lengths(pull) > problem.penalty
        yield Gain(K * kept[:, None], force)
        # The multiplier moves once what is left to gain is small beside the move itself.
        if decrement <= 0.3 * np.sum((force - U) ** 2 / stiffness):
            U, stiffness = force, np.minimum(3 * stiffness, stiffest)


def _direction(
    problem: RowPenalty, loop: Lyapunov, K: Array, P: Array, pull: Array, stiffness: Array
) -> tuple[Array, float]:
    """The Newton step of the convex problem, as a change of K, and the rate of its descent.

    The unknown is ``D = dZ - K dP``, in which the Hessian of the H2 cost is just ``2 R D P^-1``.
    """
    B, R, P_inverse = problem.B, problem.R, np.linalg.inv(P)
    lengths = np.maximum(row_lengths(pull), np.finfo(float).tiny)[:, None]
    penalty = problem.penalty[:, None]
    # The envelope of a row that is kept is curved only across that row.
    along = np.where(lengths > penalty, pull / lengths, 0)
    curvature = stiffness * np.minimum(lengths, penalty) / lengths

    def hessian(D: Array) -> Array:
        dZ = D + K @ loop.controllability(-2 * symmetric(B @ D))
        dU = curvature * (dZ - along * np.sum(along * dZ, axis=1, keepdims=True))
        return 2 * R @ D @ P_inverse + dU - 2 * B.T @ loop.observability(symmetric(K.T @ dU))

    spread, axes = np.linalg.eigh(P)
    diagonal = 2 * np.diag(R)[:, None] / np.maximum(spread, 1e-16 * spread[-1]) + curvature
    gradient = problem.slope(loop, K, problem.clip(pull))
    D = newton_direction(
        hessian, gradient, lambda G: (G @ axes / diagonal) @ axes.T, tol=0.2, max_iter=200
    )
    return D @ P_inverse, -float(np.vdot(gradient, D))
