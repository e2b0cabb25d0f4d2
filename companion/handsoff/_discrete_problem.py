"""A discrete-time control problem in natural units, and the test of a plan for optimality."""

import math
from typing import Any, NamedTuple

import numpy as np

from companion.core import checks
from companion.core.checks import Array
from companion.core.errors import InputError
from companion.handsoff._horizon import Horizon
from companion.prox.protocols import Piecewise
from companion.systems.kernels import read_plant, state_units

MAX_UNKNOWNS = 3000
_MAX_RESPONSE_NUMBERS = 50_000_000


class Instance(NamedTuple):
    """The problem from one start: minimise s'Hs / 2 + g's + cost(s) subject to G s = b.

    `size` is the rough length of the solution, and `stiffness` the cost's rough curvature.
    """

    start: Array
    g: Array
    b: Array
    size: float
    stiffness: float


class Trajectory(NamedTuple):
    """A control s = u / input_units with its states and costates, all in natural units."""

    s: Array
    x: Array
    p: Array
    objective: float
    error: float


class DiscreteProblem:
    """All of textbook (7.78) that does not depend on the initial state.

    The stage cost of an input is a broken line with `knots` and `slopes`, plus a parabola with
    the given `curvature`. The first and last knots are the bounds, which may be infinite.
    """

    def __init__(
        self, plant: Any, n: Any, cost: Piecewise, Q: Any, u_max: Any, target: Any
    ) -> None:
        self.plant = model = read_plant(plant, "discrete")
        (d, m), self.cost = model.B.shape, cost
        self.n = n = checks.whole("n", n, maximum=MAX_UNKNOWNS // m)
        self.target = np.zeros(d) if target is None else model.state("target", target)
        self.bounded = u_max is not None
        bound = checks.positive_each("u_max", u_max, m, "input") if self.bounded else np.inf
        cost._accept("the plant's input", model.B[0])
        self.state_units, self.input_units = _natural_units(model.A, model.B, n, bound)
        self.u_max = bound * np.ones(m)

        units = self.state_units[:, None]
        drift = model.A @ self.target - self.target
        drift[np.abs(drift) <= 1e-14 * (np.abs(model.A) @ np.abs(self.target))] = 0
        self.horizon = Horizon(
            model.A * units.T / units, model.B * self.input_units / units, drift / units[:, 0], n
        )
        self.Q = units * _state_weight(Q, d) * units.T

        pieces = cost._pieces()
        if not np.any(pieces.slopes):
            pieces = pieces._replace(kinks=(), slopes=pieces.slopes[:1])
        knots = np.array([-np.inf, *pieces.kinks, np.inf])[:, None]
        self.knots = knots.clip(-self.u_max, self.u_max) / self.input_units
        self.slopes = np.array([slope * self.input_units for slope in pieces.slopes])
        self.curvature = pieces.curvature * self.input_units**2
        self.H, self._to_gradient = self._quadratic_form()
        self._norm = np.abs(self.H).sum(axis=1).max()
        self._price = np.abs(self.slopes).max() or float(not self._norm)

    def _quadratic_form(self) -> tuple[Array, Array]:
        """The Hessian in s, and the map from (start, 1) to the gradient at s = 0."""
        n, d = self.n, len(self.Q)
        H = np.diag(np.tile(self.curvature, n))
        if n == 1 or not self.Q.any():
            return H, np.zeros((len(H), d + 1))
        if n * d * len(H) > _MAX_RESPONSE_NUMBERS:
            raise InputError(
                f"n = {n} is too long for a cost on {d} states: with Q, n * n * states * inputs "
                f"must be at most {_MAX_RESPONSE_NUMBERS:,}."
            )
        to_control, to_start = self.horizon.responses()
        weighted = (2 * self.Q @ to_control).reshape(-1, len(H)).T
        H += weighted @ to_control.reshape(-1, len(H))
        return (H + H.T) / 2, weighted @ to_start.reshape(-1, d + 1)

    def instants(self, steps: int) -> Array:
        """The sampling instants of a run, from 0. An unspecified period counts as 1."""
        return np.linspace(0, steps * self.plant.dt, steps + 1)

    def start(self, name: str, x0: Any) -> Array:
        """Check a state, and put it into natural units."""
        return (self.plant.state(name, x0) - self.target) / self.state_units

    def instance(self, start: Array) -> Instance | None:
        """The problem from a start; None if even unbounded inputs cannot reach the target."""
        b = self.horizon.right_side(start)
        if b is None:
            return None
        g = self._to_gradient.dot(np.append(start, 1.0))
        size = max(math.hypot(*b), math.hypot(*g) / (self._norm or 1.0)) or 1.0
        return Instance(start, g, b, size, self._norm + self._price / size)

    def follow(self, instance: Instance, s: Array, y: Array, p: Array | None = None) -> Trajectory:
        """Simulate a control, and judge it by the multiplier y of G s = b or by a costate.

        The error is the larger of the relative miss of the target and the relative duality gap.
        """
        horizon, s = self.horizon, s.reshape(self.n, -1)
        x, miss = horizon.simulate(instance.start, s)
        forcing = 2 * x.dot(self.Q)
        objective = np.vdot(forcing[:-1], x[:-1]) / 2 + self.cost._value(s * self.input_units)
        if p is None:
            p, gap = horizon.costate(y, forcing), 0.0
        else:
            defect = p[1:-1] - p[2:] @ horizon.A - forcing[1:-1]
            gap = np.abs(np.sum(defect * x[1:-1], axis=1)).sum()
        gap += self._regret(s, -p[1:].dot(horizon.B), 2 * max(np.abs(s).max(), instance.size))
        scale = objective + self._price * instance.size
        return Trajectory(s, x, p, float(objective), max(miss, gap / scale if scale else 0.0))

    def _regret(self, s: Array, w: Array, radius: float) -> float:
        """How far s is from minimising cost(s) - w's. By convexity, looking nearby is enough."""
        knots = self.knots.clip(-radius, radius)[:, None]
        gain, low, high = w - self.slopes[:, None], knots[:-1], knots[1:]
        with np.errstate(over="ignore"):
            best = np.minimum(np.maximum(gain / (self.curvature + 1e-300), low), high)
        taken = np.minimum(np.maximum(s, low), high)
        return float(np.vdot(gain - self.curvature / 2 * (best + taken), best - taken))


def _natural_units(A: Array, B: Array, n: int, bound: Any) -> tuple[Array, Array]:
    """Units in which each input moves the states by about one."""
    inputs = 1 / np.where(B.any(axis=0), np.abs(B).max(axis=0), 1.0)
    # Sampling at a pathological period leaves rounding errors on both sides of the diagonal,
    # which no change of units does. They must not be blown up into a way to steer.
    loops, change = np.abs(A * A.T), A - np.eye(len(A))
    if np.any((loops > 0) & (loops < 1e-28 * loops.diagonal().min())):
        states = np.ones(len(A))
    else:
        states = state_units(change, B * inputs, n, np.linalg.eigvals(change))
    effect = np.abs(B / states[:, None]).max(axis=0)
    inputs = np.minimum(1 / np.where(effect > 0, effect, 1.0), bound)
    # Powers of two keep a control that is on its bound exactly there.
    return states, np.exp2(np.round(np.log2(inputs)))


def _state_weight(Q: Any, d: int) -> Array:
    """A symmetric positive semidefinite matrix, given whole, as its diagonal or as one number."""
    Q = checks.array("Q", 0.0 if Q is None else Q)
    if Q.size == 1:
        Q = Q.item() * np.eye(d)
    elif Q.squeeze().ndim == 1:
        Q = np.diag(checks.vector("Q", Q, d, per="state"))
    Q = checks.shaped("Q", Q, (d, d))
    scale = np.sqrt(np.where(Q.diagonal() != 0, np.abs(Q.diagonal()), 1.0))
    balanced = Q / scale / scale[:, None]
    if np.abs(balanced - balanced.T).max() > 1e-6:
        raise InputError("Q must be symmetric, got a matrix that differs from its transpose.")
    if np.linalg.eigvalsh(balanced)[0] < -1e-6:
        lowest = np.linalg.eigvalsh(Q)[0]
        raise InputError(f"Q must be positive semidefinite, got an eigenvalue of {lowest:.3g}.")
    return (Q + Q.T) / 2
