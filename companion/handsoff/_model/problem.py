"""The control problem, in either kind of time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from companion.algorithms.programs.boxed import BoxedProgram
from companion.core import Array, InputError, checks
from companion.handsoff._model.equations import Equations, constraint, penalty
from companion.handsoff._model.horizon import Horizon
from companion.handsoff._model.modes import DUST, coordinates
from companion.handsoff._model.segments import FUEL, Segments
from companion.prox.protocols import StageCost, stage_cost
from companion.systems.kernels import Plant

# The longest discrete-time horizon, times the number of inputs.
MAX_MOVES = 3000


@dataclass(frozen=True)
class Problem:
    """Steer `plant` from `x0` to `target` over `horizon`, with lower <= u <= upper.

    `segments` is the stage `cost` if that is convex and piecewise, and else stands in for it.
    `Q` weighs x - target. With `lam`, the squared miss of the target is a cost too, beside `lam`
    times that of the input. The solvers count the states from `origin`: the target, if the plant
    can rest there, which keeps a small distance from it accurate.
    """

    plant: Plant
    horizon: Horizon
    x0: Array
    target: Array
    origin: Array
    lower: Array
    upper: Array
    cost: StageCost
    segments: Segments
    Q: Array | None = None
    lam: float | None = None

    def but(self, **changes: Any) -> "Problem":
        """A variant on the same horizon. It shares what is computed and not changed by them."""
        variant = object.__new__(Problem)
        (fields := vars(variant)).update(vars(self))
        for name in changes:
            for stale in "program", *_DEPENDENTS.get(name, ()):
                fields.pop(stale, None)
        fields.update(changes)
        return variant

    def costing(self, cost: Any) -> "Problem":
        """The same problem with another stage cost."""
        segments = Segments.of(cost, self.horizon.n, self.lower, self.upper, self.units)
        return self.but(cost=cost, segments=segments, equations=self.equations)

    def over(self, T: float, n: int) -> "Problem":
        """The transfer at least fuel, over another horizon."""
        ends = np.array([self.x0, self.target])
        return pose(self.plant, T, n, ends, (self.lower, self.upper), FUEL)

    @property
    def units(self) -> Array:
        """The solvers work on s = u / units."""
        return self.horizon.coordinates.input_units

    @property
    def bounded(self) -> bool:
        """Whether every input has finite bounds."""
        return self.horizon.coordinates.largest_input < np.inf

    @property
    def price(self) -> float:
        """The solvers' unit of cost."""
        return (self.lam or 1.0) * self.horizon.h * self.segments.price

    @cached_property
    def ends(self) -> Array:
        """`x0` and `target`, counted from `origin`, as rows."""
        return np.array([self.x0, self.target]) - self.origin

    @cached_property
    def equations(self) -> Equations:
        """The terminal condition."""
        if self.lam is None:
            return constraint(self.horizon, self.ends, self.origin)
        # The last half step of the trapezoidal rule joins the weight of the miss.
        last = 0.0 if self.Q is None else self.horizon.h / 2 * self.Q
        return penalty(self.horizon, self.ends, np.eye(len(self.x0)) + last)

    def doubted(self, doubt: float) -> "Problem":
        """The problem under the terminal constraint, with more slack for rounding errors."""
        return self.but(lam=None, equations=constraint(self.horizon, self.ends, self.origin, doubt))

    @cached_property
    def program(self) -> BoxedProgram:
        """All but the state cost. Its variables are the segments, and then e."""
        (G, E, b, slack, curvature, *_), segments = self.equations, self.segments
        variables: Any = segments.variables
        if len(slack):
            zero = np.zeros_like(slack)
            variables = np.hstack([variables, [zero, zero + curvature / self.price, -slack, slack]])
        if segments.shift:
            b = b - G.dot(np.tile(segments.base, segments.n))
        return BoxedProgram(np.concatenate([G] * len(segments.slopes) + [E], axis=1), b, *variables)

    @cached_property
    def root(self) -> Array:
        """The state cost of a step is the square of the outputs ``root @ (x - target)``."""
        Q = np.zeros_like(self.plant.A) if self.Q is None else self.Q
        units = np.sqrt(np.where(Q.diagonal(), Q.diagonal(), 1.0))
        gains, axes = np.linalg.eigh(Q / units / units[:, None])
        kept = gains > DUST * gains[-1]
        return (axes[:, kept] * np.sqrt(self.horizon.h * gains[kept])).T * units

    @cached_property
    def state_hessian(self) -> tuple[Array, Array, float]:
        """The state cost is v'Hv / 2 + v'F ends + a constant. These are H, F and the norm of H.

        Here v is s, followed under a terminal penalty by e.
        """
        d, maps = len(self.x0), self.horizon.responses()
        offset = maps[:, :, -d:] @ self.equations.to_offset[:, : 0 if self.lam is None else d]
        maps[:, :, -d:] -= np.eye(d)
        outputs = self.root @ np.dstack([maps[:, :, : -2 * d], offset, maps[:, :, -2 * d :]])
        flat = outputs.reshape(-1, outputs.shape[2])
        H, F = np.hsplit(2 * flat.T.dot(flat)[: -2 * d], [-2 * d])
        return H.copy(), F.copy(), np.abs(H).sum(axis=1).max()


# What a change of each field outdates, besides the program.
_DEPENDENTS = {
    "x0": ("ends", "equations"),
    "lam": ("equations", "state_hessian"),
    "Q": ("equations", "root", "state_hessian"),
}


def pose(
    plant: Plant, T: float, n: int, ends: Array, bounds: tuple[Array, Array], cost: StageCost
) -> Problem:
    """The problem from ends[0] to ends[1], without a terminal penalty or a state cost."""
    (x0, target), (lower, upper) = ends, bounds
    origin = target if at_rest(plant, target) else np.zeros(len(x0))
    frame = coordinates(plant, n if plant.dt else T, np.maximum(-lower, upper), ends - origin)
    segments, horizon = (
        Segments.of(cost, n, *bounds, frame.input_units),
        Horizon(plant, T, n, frame),
    )
    return Problem(plant, horizon, x0, target, origin, lower, upper, cost, segments)


def read_problem(
    plant: Plant, T: float | None, n: Any, x0: Any, target: Any, u_max: Any, cost: Any, Q: Any
) -> Problem:
    """Check the arguments that all control problems share. In discrete time, T is None."""
    (d, m), x0 = plant.B.shape, plant.state("x0", x0)
    n = plant.grid_size(n) if T else checks.whole("n", n, maximum=MAX_MOVES // m)
    ends = np.array([x0, np.zeros(d) if target is None else plant.state("target", target)])
    if (offer := FUEL if cost is None else stage_cost(cost, plant.B[0])) is None:
        raise InputError(
            "cost must be prox.L1(), prox.SquaredL2(), prox.ElasticNet(l1, l2), or a SOAV, CLOT, "
            f"MCP, SCAD, LogSum, Lp or L0 from prox, whose prox is not overridden; got {cost!r}."
        )
    free = u_max is None and not T
    u_max = np.full(m, np.inf) if free else checks.positive_each("u_max", u_max, m, per="input")
    bounds = (-u_max, u_max) if offer.levels is None else _between(offer.levels, u_max)
    Q = checks.optional(checks.psd, "Q", Q, d, "state")
    problem = pose(plant, T or n * plant.dt, n, ends, bounds, offer)
    return problem.but(Q=Q) if Q is not None and Q.any() else problem


def _between(levels: Array, u_max: Array) -> tuple[Array, Array]:
    """The interval (11.15) for each input, within its own bound."""
    if (largest := np.abs(levels).max()) > u_max.max():
        raise InputError(
            f"cost has a level of magnitude {largest:g}, beyond u_max = {u_max.max():g}; "
            f"pass u_max={largest:g}."
        )
    lower, upper = np.maximum(levels[0], -u_max), np.minimum(levels[-1], u_max)
    if np.any(lower >= upper):
        raise InputError(
            f"cost must leave every input a choice: it needs two levels or more, and room between "
            f"them within u_max. Got levels {levels.tolist()} and u_max {u_max.tolist()}."
        )
    return lower, upper


def at_rest(plant: Plant, x: Array) -> bool:
    """Whether the plant stays at x without input."""
    A, kept = plant.A, x if plant.dt else 0.0
    return not x.any() or bool(np.all(np.abs(A @ x - kept) <= DUST * (np.abs(A) @ np.abs(x))))
