"""The convex methods of `discrete_control`. Each returns its result and the plan, simulated."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from companion import algorithms
from companion.algorithms.programs.staircase import TOLERANCE, staircase
from companion.core.checks import Array
from companion.core.driver import RelativeChange, drive
from companion.core.result import Result
from companion.core.vectors import length
from companion.handsoff._discrete_problem import DiscreteProblem, Instance, Trajectory
from companion.prox import Function

Planned = tuple[Result, Trajectory]

OPTIMALITY = 1e-6
# A trace of curvature and of slack in the equations keeps every linear system solvable.
_REGULARIZATION = 1e-14
# Among equally good plans, this surcharge on waiting selects one that acts early. A controller
# that applies only its first move might otherwise put off acting for ever.
_IMPATIENCE = 1e-8
# A shifted plan that misses the target by more than this share of the way is not worth mending.
_STALE = 0.3


class ActiveSet:
    """The optimality conditions of a problem, set out for `staircase`."""

    def __init__(self, problem: DiscreteProblem) -> None:
        self._problem, G, n = problem, problem.horizon.G, problem.n
        self._count = count = G.shape[1]
        self._K = np.zeros((count + len(G), count + len(G)))
        self._K[:count, count:], self._K[count:, :count] = -G.T, G
        surcharge = np.repeat(1 + _IMPATIENCE * np.arange(n) / n, count // n)
        # The multipliers are variables too, with no cost, bound or kink.
        self._corners = np.full((len(self._K), 2 * len(problem.knots) + 1), np.inf)
        self._corners[:, 0] = -np.inf
        self._corners[count:, 1:3] = -np.inf, 0.0
        self._corners[:count, 1::2] = np.tile(problem.knots, n).T
        self._corners[:count, 2:-1:2] = (np.tile(problem.slopes, n) * surcharge).T

    def solve(self, instance: Instance, max_iter: int | None, guess: Trajectory | None) -> Planned:
        """Solve from zero, or from the plan of one step earlier."""
        problem, count, K = self._problem, self._count, self._K
        size = np.exp2(np.round(np.log2(instance.size)))
        price = instance.stiffness * size
        np.divide(problem.H, instance.stiffness, out=K[:count, :count])
        diagonal = K.reshape(-1)[:: len(K) + 1]
        diagonal[count:] = 0
        diagonal += _REGULARIZATION
        corners = self._corners / size
        corners[:, ::2] /= instance.stiffness
        x0, w0 = np.zeros((2, len(K)))
        if guess is not None:
            x0[: guess.s[1:].size] = guess.s[1:].ravel() / size
            w0[: guess.s[1:].size] = guess.p[2:].dot(problem.horizon.B).ravel() / -price
        r = np.concatenate([instance.g / -price, instance.b / size])
        if length(r[count:] - K[count:].dot(x0)) > _STALE * length(r[count:]):
            x0[:] = w0[:] = 0
        result, last = drive(
            staircase(K, r, corners, x0, w0),
            method="active set",
            tol=TOLERANCE,
            max_iter=max_iter or 200 + 20 * len(K),
            residual=lambda state: state.violation,
            warn=False,
        )
        # A free move can be zero too, when fewer than d moves happen to be enough.
        s = np.where(np.abs(last.x[:count]) > TOLERANCE, last.x[:count] * size, 0.0)
        plan = problem.follow(instance, s, last.x[count:] * price)
        return _judged(result, plan)


def by_splitting(
    problem: DiscreteProblem, instance: Instance, method: str, gamma: float, tol: float, limit: int
) -> Planned:
    """Alternate between the quadratic cost on G s = b, and the kinks and bounds of the inputs."""
    smooth, rough = _Smooth(problem, instance), _Rough(problem)
    step, zero = gamma * instance.size / max(smooth.price, 1e-300), np.zeros_like(instance.g)
    steps: Any = (
        algorithms.admm(smooth, rough, zero, gamma=step)
        if method == "admm"
        else algorithms.douglas_rachford(smooth, rough, zero, gamma=step)
    )
    change = RelativeChange()

    def residual(state: Any) -> float:
        # The test for optimality costs several iterations, so it waits until they slow down.
        if (moved := change(state)) > tol:
            return moved
        return problem.follow(instance, rough.latest, smooth.multiplier).error

    result, _ = drive(
        steps,
        method=method,
        tol=tol,
        max_iter=limit,
        residual=residual,
        advice='Raise max_iter, change gamma, or use method="auto".',
        warn=False,
    )
    return result, problem.follow(instance, rough.latest, smooth.multiplier)


def by_cvxpy(problem: DiscreteProblem, instance: Instance, rough: Trajectory) -> Planned:
    """Solve with Clarabel, keeping the states as variables. A `rough` plan sets the units."""
    import cvxpy as cp

    horizon, n, price = problem.horizon, problem.n, rough.objective or 1.0
    size, spans = np.abs(rough.s).max() or instance.size, np.abs(rough.x).max(axis=0)
    spans = np.maximum(spans, 1e-12 * (spans.max() or 1.0))
    s, x = cp.Variable(rough.s.shape), cp.Variable(rough.x.shape)
    A, B = horizon.A * spans / spans[:, None], horizon.B * size / spans[:, None]
    dynamics = x[:-1] @ A.T + s @ B.T + np.tile(horizon.drift / spans, (n, 1)) == x[1:]
    constraints = [dynamics, x[0] == instance.start / spans, x[n] == 0]
    if problem.bounded:
        # A bound far beyond the solution only spoils the conditioning.
        constraints.append(cp.abs(s) <= np.tile(problem.knots[-1] / size, (n, 1)).clip(0, 1e4))
    gains, axes = np.linalg.eigh(problem.Q * spans * spans[:, None] / price)
    program = cp.Problem(
        cp.Minimize(
            cp.sum_squares(x[:-1] @ (axes * np.sqrt(gains.clip(0))))
            + cp.sum_squares(s @ np.diag(size * np.sqrt(problem.curvature / 2 / price)))
            + cp.sum(cp.abs(s) @ (problem.slopes[-1] * size / price))
        ),
        constraints,
    )
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # judged below
            program.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    except cp.SolverError:
        s.value = None
    result = Result(x=instance.g, objective=np.nan, converged=True, iterations=0, method="cvxpy")
    if s.value is None:
        return replace(result, converged=False, message="Clarabel found no solution."), rough
    p = price * dynamics.dual_value / spans
    p = np.vstack([p[0] @ horizon.A + 2 * problem.Q @ instance.start, p])
    control = np.clip(s.value * size, problem.knots[0], problem.knots[-1])
    result = replace(result, iterations=program.solver_stats.num_iters)
    return _judged(result, problem.follow(instance, control, instance.b, p))


def _judged(result: Result, plan: Trajectory) -> Planned:
    if result.converged and not plan.error <= OPTIMALITY:
        message = (
            f"{result.method} reached an optimality error of {plan.error:.2g}, "
            f"above {OPTIMALITY:g}."
        )
        result = replace(result, converged=False, message=message)
    return result, plan


class _Smooth(Function):
    """The quadratic part of the cost, on the plane G s = b. It keeps its latest multiplier."""

    def __init__(self, problem: DiscreteProblem, instance: Instance) -> None:
        self._H, self._G, self._instance = problem.H, problem.horizon.G, instance
        self._factors: dict[float, Any] = {}
        self.multiplier = np.zeros_like(instance.b)
        typical = np.median(np.linalg.eigvalsh(problem.H)) if problem.H.any() else 0.0
        self.price = np.abs(problem.slopes).max() + instance.size * max(typical, 0.0) or 1.0

    def __call__(self, x: Any) -> float:
        return float(x @ self._H @ x / 2 + self._instance.g @ x)

    def prox(self, v: Any, gamma: float = 1.0) -> Array:
        G, count = self._G, len(v)
        if gamma not in self._factors:
            corner = np.zeros((len(G), len(G)))
            matrix = np.block([[gamma * self._H + np.eye(count), -G.T], [G, corner]])
            self._factors[gamma] = lu_factor(matrix)
        right = np.concatenate([v - gamma * self._instance.g, self._instance.b])
        solution = lu_solve(self._factors[gamma], right, check_finite=False)
        self.multiplier = solution[count:] / gamma
        return solution[:count]


class _Rough(Function):
    """The broken line and the bounds of each input. It keeps its latest output, the sparse one."""

    def __init__(self, problem: DiscreteProblem) -> None:
        self._knots = np.tile(problem.knots, problem.n)
        self._slopes = np.tile(problem.slopes, problem.n)
        self._origins = np.clip(0.0, self._knots[:-1], self._knots[1:])
        self.latest = np.zeros(self._knots.shape[1])

    def __call__(self, x: Any) -> float:
        return float(np.vdot(self._slopes, self._shares(x)))

    def prox(self, v: Any, gamma: float = 1.0) -> Array:
        self.latest = self._shares(v - gamma * self._slopes).sum(axis=0)
        return self.latest

    def _shares(self, x: Array) -> Array:
        """How much of each piece lies between zero and x."""
        return np.minimum(np.maximum(x, self._knots[:-1]), self._knots[1:]) - self._origins
