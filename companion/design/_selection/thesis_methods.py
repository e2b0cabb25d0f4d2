"""The methods of Dhingra's chapter 8 for the problem (8.3)."""

from collections.abc import Iterator

import numpy as np

from companion.algorithms import fista, proximal_gradient
from companion.algorithms.kernels import newton_direction
from companion.core.checks import Array
from companion.core.conic import solve
from companion.core.driver import drive
from companion.core.errors import InputError
from companion.design._selection.row_penalty import Gain, RowPenalty, row_lengths, symmetric
from companion.prox import GroupL2, Smooth
from companion.systems.kernels import Lyapunov

_NEWTON_STEPS = 5


def admm(problem: RowPenalty, start: Gain, mu: float | None) -> Iterator[Gain]:
    """The customized ADMM of section 8.2. Without `mu`, it is set from the sizes of P and Y."""
    A, B, Q, R, h = problem.A, problem.B, problem.Q, problem.R, problem.h
    K = start.x
    loop = Lyapunov(A - B @ K)
    P, Y = loop.controllability(problem.V), loop.observability(Q + K.T @ R @ K)
    if mu is None:
        size = np.linalg.norm(Y, 2) + problem.penalty.min() / (2 * np.linalg.norm(B, 2) or 1)
        mu = 2 * float(np.linalg.norm(problem.V, 2) / size)

    def iterates(P: Array, Z: Array, Y: Array) -> Iterator[Gain]:
        while True:
            P = p_step(problem, P, Z, Y, mu)  # Newton's method, by conjugate gradients
            Z = z_step(problem, P, Z, Y, mu)  # a group LASSO, by proximal gradient
            Y = Y + h(P, Z) / mu
            K = problem.smooth(P, Z)[1]  # Z P^-1
            yield Gain(K, U=2 * B.T @ Y - 2 * R @ K)

    return iterates(P, K @ P, Y)


def p_step(problem: RowPenalty, P: Array, Z: Array, Y: Array, mu: float) -> Array:
    """Minimise the augmented Lagrangian over P > 0, (8.8), until its gradient is much smaller."""
    A, first = problem.A, None

    def lagrangian(P: Array) -> float:
        return problem.smooth(P, Z)[0] + np.sum((problem.h(P, Z) + mu * Y) ** 2) / (2 * mu)

    for _ in range(_NEWTON_STEPS):
        P_inverse = np.linalg.inv(P)
        W = P_inverse @ Z.T @ problem.R @ Z @ P_inverse
        gradient = symmetric(problem.Q - W + 2 * (Y + problem.h(P, Z) / mu) @ A)
        first = first or np.linalg.norm(gradient)
        if np.linalg.norm(gradient) <= 0.15 * first:
            break

        def hessian(D: Array, W: Array = W, P_inverse: np.ndarray = P_inverse) -> Array:
            return 2 * symmetric(W @ D @ P_inverse + 2 * symmetric(A @ D) @ A / mu)

        D = newton_direction(hessian, gradient, lambda G: G, tol=0.1, max_iter=P.size)
        # A fixed floor would let one long step make P nearly singular, and the next ones tiny.
        value, floor = lagrangian(P), 0.7 * np.linalg.eigvalsh(P)[0]
        for step in 0.5 ** np.arange(30):
            sizes, axes = np.linalg.eigh(P + step * D)
            trial = (axes * np.maximum(sizes, floor)) @ axes.T
            if lagrangian(trial) <= value + 0.1 * np.vdot(gradient, trial - P) + 1e-14 * value:
                P = trial
                break
    return P


def z_step(problem: RowPenalty, P: Array, Z: Array, Y: Array, mu: float) -> Array:
    """Minimise the augmented Lagrangian over Z, (8.11), until the steps have shrunk tenfold."""
    B, R, P_inverse = problem.B, problem.R, np.linalg.inv(P)
    shift = problem.h(P, 0 * Z) + mu * Y

    def residual(Z: Array) -> Array:
        return shift - 2 * symmetric(B @ Z)

    smooth = Smooth(
        lambda Z: np.vdot(R @ Z, Z @ P_inverse) + np.sum(residual(Z) ** 2) / (2 * mu),
        lambda Z: 2 * R @ Z @ P_inverse - 2 * B.T @ residual(Z) / mu,
    )
    norm = np.linalg.norm
    lipschitz = 2 * norm(R, 2) * norm(P_inverse, 2) + 4 * norm(B, 2) ** 2 / mu
    steps = fista(smooth, GroupL2(weight=problem.penalty, axis=1), Z, gamma=1 / lipschitz)
    first = next(steps)
    run, _ = drive(
        steps,
        method="Z-step",
        tol=0.1 * first.residual,
        max_iter=50,
        residual=lambda state: state.residual,
        warn=False,
    )
    return run.x


class Eliminated:
    """The H2 cost as a function of Z alone, with P from ``h(P, Z) = 0`` (section 8.4)."""

    def __init__(self, problem: RowPenalty) -> None:
        self._problem, self._open_loop = problem, Lyapunov(problem.A)
        self._Z: Array | None = None
        if not self._open_loop.solvable:
            raise InputError(
                "method='proximal-gradient' needs that no two poles of the plant sum to zero, "
                "which fails for an undamped mode or an integrator. Use 'auto' or 'admm'."
            )

    def __call__(self, Z: Array) -> float:
        if Z is not self._Z:
            P = self._open_loop.controllability(self._problem.h(0 * self._problem.V, Z))
            self._Z, (self._cost, self._K) = Z, self._problem.smooth(P, Z)
            self._gradient: Array | None = None
        return self._cost

    def gradient(self, Z: Array) -> Array:
        problem, K = self._problem, self.gain(Z)
        if self._gradient is None:
            S = self._open_loop.observability(K.T @ problem.R @ K - problem.Q)
            self._gradient = 2 * problem.R @ K + 2 * problem.B.T @ S
        return self._gradient

    def gain(self, Z: Array) -> Array:
        self(Z)
        return self._K


def gradient_steps(problem: RowPenalty, start: Gain, memory: int) -> Iterator[Gain]:
    """Proximal gradient with Barzilai-Borwein steps; `memory` chooses the SpaRSA rule."""
    f, g = Eliminated(problem), GroupL2(weight=problem.penalty, axis=1)
    Z = start.x @ Lyapunov(problem.A - problem.B @ start.x).controllability(problem.V)
    steps = proximal_gradient(f, g, Z, step="barzilai-borwein", memory=memory)
    return (Gain(f.gain(state.x), -f.gradient(state.x)) for state in steps)


def semidefinite_program(problem: RowPenalty, start: Gain) -> Iterator[Gain]:
    """The SDP of section 8.1.1, solved by Clarabel: one iterate, or `start` if that fails."""
    import cvxpy as cp

    A, B, Q, R, V = problem.A, problem.B, problem.Q, problem.R, problem.V
    (n, m), K = B.shape, start.x
    P0 = Lyapunov(A - B @ K).controllability(V)
    # P and Z are in units of the Gramian at the start, and the cost in units of its own.
    unit, cost = np.trace(P0) / n, np.vdot(P0, Q + K.T @ R @ K) or 1.0
    block = cp.Variable((m + n, m + n), PSD=True)
    Theta, Z, P = block[:m, :m], block[:m, m:], block[m:, m:]
    half, upper = A @ P - B @ Z, np.triu_indices(n)
    lyapunov = (half + half.T + V / unit)[upper] == 0
    objective = cp.trace(Q @ P) + cp.trace(R @ Theta) + problem.penalty @ cp.norm(Z, axis=1)
    if solve(cp.Problem(cp.Minimize(objective * n * unit / cost), [lyapunov])).failure:
        yield start
        return
    Y = np.zeros((n, n))
    Y[upper] = lyapunov.dual_value * cost / (n * unit)
    K = np.linalg.solve(P.value, Z.value.T).T
    U = 2 * B.T @ symmetric(Y) - 2 * R @ K
    # An interior-point method leaves no exact zeros. At the optimum either a row of Z or the
    # slack of its multiplier vanishes; drop the rows where the first is the smaller.
    lengths = row_lengths(Z.value)
    slack = problem.penalty - row_lengths(U)
    kept = lengths * problem.penalty > slack * max(lengths.max(), 1e-3)
    yield Gain(K * (kept | (problem.penalty == 0))[:, None], U)
