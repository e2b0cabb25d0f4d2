"""How far towards its target a plant can get on a given horizon."""

import math
from typing import NamedTuple

import numpy as np

from companion.algorithms.programs import boxed_solvers
from companion.algorithms.programs.boxed import BoxedProgram
from companion.core import Array, BreakdownError
from companion.core.vectors import dot, length
from companion.handsoff._model.equations import REACHED
from companion.handsoff._model.problem import Problem
from companion.systems import controllable_dimension, is_pathological

# Gains that come this near the noise without a gap probably go on below it.
_NO_GAP = 1e4


class Reach(NamedTuple):
    """The reciprocal gauge of the reachable set: it holds centre + factor (b - centre), at most.

    The control s attains that point. `normal` is that of the set there, as a multiplier of
    Phi s = zeta.
    """

    factor: float
    s: Array
    normal: Array
    centre: Array

    @property
    def suffices(self) -> bool:
        """Whether the target is within reach."""
        return self.factor >= 1 - REACHED


def reach(problem: Problem) -> Reach:
    """Stretch the way to the target until it meets the boundary of the reachable set.

    The verdict rests on a control that gets there, or on a plane that separates the set from the
    target. If rounding hides both, a `BreakdownError` says so.
    """
    horizon, b, unmet = problem.horizon, problem.equations.b, problem.equations.unmet
    found = Reach(np.inf, np.zeros((horizon.n, len(problem.units))), 0 * problem.x0, b)
    if unmet is not None:
        hidden = horizon.basis.noise * horizon.longest_control
        if length(unmet) > hidden or not loses_directions(problem):
            return found._replace(factor=0.0, normal=unmet / dot(unmet, unmet))
    if problem.bounded and problem.program.b.any():
        found = _stretched(problem)
    if unmet is not None and found.suffices:
        raise BreakdownError(
            "Rounding decides whether the target is within reach: over this horizon the inputs "
            f"move {len(unmet) - len(b)} of the plant's {len(unmet)} directions by less "
            "than the rounding errors in the others. Use a model with fewer states."
        )
    return found


def loses_directions(problem: Problem) -> bool:
    """Whether rounding, and not the plant or the grid, keeps the rank of Phi as low as it is."""
    plant, horizon = problem.plant, problem.horizon
    _, gains, *_, noise = horizon.basis
    if gains.min(initial=np.inf) < _NO_GAP * noise:
        return True
    if not plant.dt and is_pathological(plant, horizon.h):
        return False
    return len(gains) < min(horizon.n, controllable_dimension(plant))


def _stretched(problem: Problem) -> Reach:
    """The inputs cost nothing here, but they break ties: one with time to spare stays off."""
    G, b, *_, lower, upper = problem.program
    segments, equations = problem.segments, problem.equations
    # A one-sided input leaves the cheapest control on the edge of the set. The centre is moved
    # inside, but by less than the way, which would otherwise be lost beside it.
    low, high = segments.knots[[0, -1], 0] - segments.base
    anchor = equations.G.dot(np.tile((low * high == 0) * (low + high) / 2, segments.n))
    anchor *= min(1.0, length(b) / 2 / (length(anchor) or 1.0))
    # One more variable, the distance covered from there towards b, is to be as large as it can.
    distance = math.hypot(*(b - anchor))
    heading, zero = (b - anchor) / distance, np.zeros(len(lower))
    stretch = np.array([-math.sqrt(len(lower) / 2), 0, 0, 2 * length(upper - lower)])
    variables = np.column_stack([np.array([zero, zero, lower, upper]), stretch])
    program = BoxedProgram(np.column_stack([G, -heading]), anchor, *variables)
    tiebreak = segments.tiebreak(len(equations.slack) + 1)
    for result, y, tol in boxed_solvers.linear_attempts(program, tiebreak):
        residual = length(program.G.dot(result.x) - anchor)
        least = result.x[-1] / distance if residual <= tol * result.x[-1] else 0.0
        y = y if dot(y, heading) > 0 else heading
        y = y / dot(y, heading) / distance
        most = support(y.dot(G), lower, upper) - dot(y, anchor)
        if (attained := least >= min(1.0, most * (1 - 10 * tol))) or most < 1 - REACHED:
            factor, s = float(min(least, most) if attained else most), segments.join(result.x)
            return Reach(factor, s, y.dot(equations.to_orthonormal), equations.b - b + anchor)
    raise BreakdownError("The solvers cannot tell whether the target is within reach.")


def support(w: Array, lower: Array, upper: Array) -> float:
    """The support function of a box: the largest w's for lower <= s <= upper."""
    return float(np.maximum(w * lower, w * upper).sum())
