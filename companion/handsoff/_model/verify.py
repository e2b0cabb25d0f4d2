"""What a solver is told and what it claims, and the one test of that claim."""

import math
from typing import Any, NamedTuple

import numpy as np

from companion.core import Array, checks
from companion.core.result import Result, extended, failed, judged
from companion.core.vectors import length
from companion.handsoff._model.equations import REACHED
from companion.handsoff._model.problem import Problem

# The share of the way by which a simulated control may miss the target.
MAX_MISS = 1e-6
# A multiplier this much larger than its effect would spoil the gradient that is found beside it.
_CANCELLING = 1e5
# A miss that is only rounding beside the states may be this share of what the inputs can do.
_SWAMPED = 1e-4


class Options(NamedTuple):
    """The settings that concern the method. `guess` holds the s and w of a `Plan` nearby."""

    method: str = "auto"
    gamma: float | None = None
    tol: float = 0.0
    max_iter: int | None = None
    guess: tuple[Array, Array] | None = None
    explain: bool = True  # whether a refusal is worth the search for its cause


def read_options(method: Any, known: tuple[str, ...], gamma: Any, tol: Any, limit: Any) -> Options:
    """Check the caller's settings."""
    method, tol = checks.one_of("method", method, known), checks.nonnegative("tol", tol)
    gamma = checks.optional(checks.positive, "gamma", gamma)
    return Options(method, gamma, tol, checks.optional(checks.whole, "max_iter", limit))


class Claim(NamedTuple):
    """A control s, with the e and the multiplier y of `Equations`, and their promised accuracy.

    A solver with the states as variables adds the `outputs` that its multipliers imply.
    """

    result: Result
    s: Array
    e: Array
    y: Array
    tol: float
    max_miss: float = MAX_MISS
    outputs: Array | None = None


class Plan(NamedTuple):
    """A control s with its simulated states x, counted from the origin; `result` has the verdict.

    `w` is the switching function: s minimises its stage cost less w's. Without a state cost,
    the `costate` is left to follow from the `multiplier` of Phi s = zeta. `other_costs` are those
    of the states and of the miss. `error` is the larger of the relative miss and gap.
    """

    result: Result
    s: Array
    x: Array
    w: Array
    multiplier: Array
    costate: Array | None
    other_costs: float
    error: float


def verify(problem: Problem, claim: Claim) -> Plan:
    """Cut the control back to its bounds, simulate it, and bound its distance from the optimum."""
    horizon, equations, segments = problem.horizon, problem.equations, problem.segments
    (start, end), (result, s, e, y, *_), price = problem.ends, claim, problem.price
    s = np.minimum(np.maximum(s, segments.knots[0]), segments.knots[-1])
    x, misses, way = horizon.simulate(start, end + equations.to_offset.dot(e) if len(e) else end, s)
    if (miss := math.hypot(*misses) / (way or 1.0)) > MAX_MISS:
        miss = horizon.miss(misses, problem.ends + problem.origin) / way
    elif problem.lam is None and miss < REACHED and miss * way > _SWAMPED * horizon.power:
        result = failed(result, "Rounding decides: in states this large it rivals the inputs.")
    w, multiplier = (priced := price * y).dot(equations.G), priced.dot(equations.to_orthonormal)
    value, p, state_cost = 0.0, None, None
    if problem.Q is not None:
        outputs, forcing = (x[1:-1] - end).dot(problem.root.T), np.zeros(x.shape)
        implied = outputs if claim.outputs is None else claim.outputs
        forcing[1:-1], first = implied.dot(2 * problem.root), problem.root.dot(start - end)
        # In continuous time, the trapezoidal rule integrates the state cost.
        value = np.vdot(outputs, outputs) + first.dot(first) / (1 if problem.plant.dt else 2)
        p, in_s, in_end = horizon.adjoint(multiplier, forcing)
        in_s = in_s.ravel() + w
        if len(e) or multiplier.dot(multiplier) > _CANCELLING**2 * priced.dot(priced):
            _, in_s, in_end = horizon.adjoint(0 * multiplier, forcing)
        parts = [in_s.ravel()] * len(segments.slopes) + [in_end.dot(equations.to_offset)]
        gap = 0.0 if claim.outputs is None else length(outputs - implied) ** 2
        w, state_cost = w - parts[0], (value / price, np.concatenate(parts) / price, gap / price)
    error = optimality_error(problem, s, e, y, state_cost) if claim.tol < np.inf else 0.0
    result = judged(result, error, claim.tol)
    if result.converged and not miss <= claim.max_miss:
        result = failed(result, f"In simulation the target is missed by {miss:.2g} of the way.")
    if "objective" in result.history:  # the solvers count from the least cost, in their own unit
        values = price * (result.history["objective"] + segments.least)
        result = extended(result, Result, history={**result.history, "objective": values})
    value += equations.curvature and equations.curvature / 2 * e.dot(e)
    return Plan(result, s, x, w.reshape(s.shape), multiplier, p, value, max(error, miss))


def optimality_error(problem: Problem, s: Array, e: Array, y: Array, further: Any = None) -> float:
    """See `BoxedProgram.error`. Under a concave cost, s is judged by the tangent there."""
    program, segments = problem.program, problem.segments
    if problem.cost.slope:
        tangent = segments.tangent(problem.cost.slope, s, problem.units)
        c = tangent.variables[0] * (tangent.price / segments.price)
        program = program._replace(c=np.append(c, 0 * e))
    return program.error(np.concatenate([segments.split(s), e]), y, further)


def simulated(problem: Problem, result: Result) -> Plan:
    """The control in ``result.x``, judged only by whether it reaches the target."""
    e, y = np.zeros_like(problem.equations.slack), np.zeros_like(problem.equations.b)
    return verify(problem, Claim(result, result.x.reshape(problem.horizon.n, -1), e, y, np.inf))


def objective(problem: Problem, plan: Plan) -> float:
    """The whole objective of a plan."""
    h, cost, u = problem.horizon.h, problem.cost, plan.s * problem.units
    effort = h * cost.value(u) + (cost.norm and cost.norm * h**0.5 * length(u))
    return float(plan.other_costs + (1.0 if problem.lam is None else problem.lam) * effort)
