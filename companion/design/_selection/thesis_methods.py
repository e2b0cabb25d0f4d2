"""The methods of Dhingra's chapter 8 for the problem (8.3)."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from companion.algorithms import fista, proximal_gradient
from companion.algorithms.kernels import Subproblem, backtrack, newton_direction
from companion.core import Array, InputError
from companion.core.cache import at_last_point
from companion.core.conic import solve
from companion.core.driver import drive
from companion.core.linear import EPS
from companion.design._selection.row_penalty import Gain, RowPenalty, row_lengths, symmetric
from companion.systems.kernels import Lyapunov

SDP_TOLERANCE = 1e-5  # what Clarabel reaches, once the rows are cut to zero
_NEWTON_STEPS = 5
_LEAST_ROW = 1e-3  # the yardstick for a row of Z when all of them vanish, in units of the Gramian


def admm(problem: RowPenalty, start: Gain, mu: float | None) -> Iterator[Gain]:
    """The customized ADMM of section 8.2. Without `mu`, it is set from the sizes of P and Y."""
    B, R, h, loop = problem.B, problem.R, problem.h, problem.loop(start.x)
    P, Y = loop.Pc, loop.Po
    if mu is None:
        price = problem.penalty.min() * (1 if problem.weights is None else problem.weights.min())
        size = np.linalg.norm(Y, 2) + price / (2 * np.linalg.norm(B, 2) or 1)
        mu = 2 * float(np.linalg.norm(problem.V, 2) / size)

    def iterates(P: Array, Z: Array, Y: Array) -> Iterator[Gain]:
        while True:
            P = p_step(problem, P, Z, Y, mu)  # Newton's method, by conjugate gradients
            Z = z_step(problem, P, Z, Y, mu)  # a group LASSO, by proximal gradient
            Y = Y + h(P, Z) / mu
            K = problem.smooth(P, Z)[1]  # Z P^-1
            yield Gain(K, U=2 * B.T @ Y - 2 * R @ K)

    return iterates(P, start.x @ P, Y)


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
        P = _projected_step(lagrangian, P, D, gradient)
    return P


def _projected_step(cost: Callable[[Array], float], P: Array, D: Array, gradient: Array) -> Array:
    """Armijo's rule along the projection of P + t D onto the matrices above a floor."""
    # A fixed floor would let one long step make P nearly singular, and the next ones tiny.
    value, slope, floor = cost(P), float(np.vdot(gradient, D)), 0.7 * np.linalg.eigvalsh(P)[0]

    @cache
    def point(t: float) -> Array:
        sizes, axes = np.linalg.eigh(P + t * D)
        return (axes * np.maximum(sizes, floor)) @ axes.T

    def along_arc(t: float) -> float:
        return cost(point(t)) - 0.1 * float(np.vdot(gradient, point(t) - P) - t * slope)

    t = backtrack(along_arc, value, slope, share=0.1, rounding=50 * EPS * value)
    return point(t) if t else P


def z_step(problem: RowPenalty, P: Array, Z: Array, Y: Array, mu: float) -> Array:
    """Minimise the augmented Lagrangian over Z, (8.11), until the steps have shrunk tenfold."""
    B, R, P_inverse = problem.B, problem.R, np.linalg.inv(P)
    shift = problem.h(P, 0 * Z) + mu * Y

    def residual(Z: Array) -> Array:
        return shift - 2 * symmetric(B @ Z)

    smooth = Subproblem(
        lambda Z: np.vdot(R @ Z, Z @ P_inverse) + np.sum(residual(Z) ** 2) / (2 * mu),
        lambda Z: 2 * R @ Z @ P_inverse - 2 * B.T @ residual(Z) / mu,
    )
    norm = np.linalg.norm
    lipschitz = 2 * norm(R, 2) * norm(P_inverse, 2) + 4 * norm(B, 2) ** 2 / mu
    steps = fista(smooth, problem, Z, gamma=1 / lipschitz)
    return drive(steps, "Z-step", 0.1 * next(steps).residual, 50)[0].x


class Eliminated:
    """The H2 cost as a function of Z alone, with P from ``h(P, Z) = 0`` (section 8.4)."""

    well_scaled = True

    def __init__(self, problem: RowPenalty) -> None:
        self._problem, self._open_loop = problem, Lyapunov(problem.A)
        if not self._open_loop.solvable:
            raise InputError(
                "method='proximal-gradient' needs that no two poles of the plant sum to zero, "
                "which fails for an undamped mode or an integrator. Use 'auto' or 'admm'."
            )

    def __call__(self, Z: Array) -> float:
        return self.cost_and_gain(Z)[0]

    @at_last_point
    def cost_and_gain(self, Z: Array) -> tuple[float, Array]:
        P = self._open_loop.controllability(self._problem.h(0 * self._problem.V, Z))
        return self._problem.smooth(P, Z)

    @at_last_point
    def gradient(self, Z: Array) -> Array:
        problem, K = self._problem, self.cost_and_gain(Z)[1]
        S = self._open_loop.observability(K.T @ problem.R @ K - problem.Q)
        return 2 * problem.R @ K + 2 * problem.B.T @ S


def gradient_steps(problem: RowPenalty, start: Gain, memory: int) -> Iterator[Gain]:
    """Proximal gradient with Barzilai-Borwein steps; `memory` chooses the SpaRSA rule."""
    f, Z = Eliminated(problem), start.x @ problem.loop(start.x).Pc
    steps = proximal_gradient(f, problem, Z, step="barzilai-borwein", memory=memory)
    return (Gain(f.cost_and_gain(state.x)[1], -f.gradient(state.x)) for state in steps)


def semidefinite_program(problem: RowPenalty, start: Gain) -> Iterator[Gain]:
    """The SDP of section 8.1.1, solved by Clarabel: one iterate, or `start` if that fails."""
    import cvxpy as cp

    A, B, Q, R, V = problem.A, problem.B, problem.Q, problem.R, problem.V
    (n, m), loop = B.shape, problem.loop(start.x)
    # P and Z are in units of the Gramian at the start, and the cost in units of its own.
    unit, cost = np.trace(loop.Pc) / n, loop.cost or 1.0
    w = np.ones(n) if problem.weights is None else problem.weights
    cost += 0.0 if problem.weights is None else problem(start.x @ loop.Pc)
    block = cp.Variable((m + n, m + n), PSD=True)
    Theta, Z, P = block[:m, :m], block[:m, m:], block[m:, m:]
    half, upper = A @ P - B @ Z, np.triu_indices(n)
    lyapunov = (half + half.T + V / unit)[upper] == 0
    charge = problem.penalty @ cp.norm(Z @ np.diag(w), axis=1)
    objective = cp.trace(Q @ P) + cp.trace(R @ Theta) + charge
    if solve(cp.Problem(cp.Minimize(objective * n * unit / cost), [lyapunov])).failure:
        yield start
        return
    Y = np.zeros((n, n))
    Y[upper] = lyapunov.dual_value * cost / (n * unit)
    K = np.linalg.solve(P.value, Z.value.T).T
    U = 2 * B.T @ symmetric(Y) - 2 * R @ K
    # An interior-point method leaves no exact zeros. At the optimum either a row of Z or the
    # slack of its multiplier vanishes; drop the rows where the first is the smaller.
    lengths, slack = row_lengths(Z.value * w), problem.penalty - row_lengths(U / w)
    kept = lengths * problem.penalty > slack * max(lengths.max(), _LEAST_ROW * w.min())
    # In mixed units a short row can matter, and then only the slack tells.
    choices = kept | (problem.penalty == 0), slack <= problem.penalty / 100
    gains = (Gain(K * rows[:, None], U) for rows in choices)
    yield min(gains, key=lambda gain: max(problem.assess(gain)[1], SDP_TOLERANCE))
