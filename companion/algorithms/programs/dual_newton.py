"""Newton's method on the dual of a strictly convex program with few equations."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.optimize import brentq

from companion.algorithms.programs.boxed import BoxedProgram, PrimalDual
from companion.core import Array
from companion.core.vectors import dot, length

# Without any free variable the Hessian is zero. This keeps it invertible; the line search then
# sets the length of the step.
_DAMPING = 1e-12
# The line search ends where the slope has fallen to this share (Wolfe's curvature condition),
# or is zero but for this share, or where its bracket has this relative width.
_ENOUGH, _FLAT, _NARROW = 0.1, 1e-6, 1e-4
# The last step is exact, so the iteration ends on a residual that is only rounding.
NEWTON_TOLERANCE, _MAX_NEWTON_STEPS = 1e-12, 60
# Relative to the prices. Below the last, Newton's equations would lose the digits that matter.
_PROXIMAL_WEIGHTS = np.maximum(0.3 / 30.0 ** np.arange(12), 1e-9)


def dual_newton(program: BoxedProgram, y: Array) -> Iterator[PrimalDual]:
    """Climb the concave, piecewise-quadratic dual function of a program with q > 0.

    This is a semismooth Newton method. The gradient is b - G x(y), and the Hessian involves only
    the variables strictly inside their intervals. Once that set is right, one full step lands on
    the optimum. The iteration ends when a direction shows that G x = b has no solution.
    """
    G, b, c, q, lower, upper = program
    size = length(b) or 1.0
    damping = _DAMPING / q.min() * np.eye(len(b))
    # Updating the unclipped x rather than recomputing it keeps small x accurate beside a large c.
    wanted = (y @ G - c) / q

    def clip(values: Array) -> Array:
        return np.minimum(np.maximum(values, lower), upper)

    while True:
        x = clip(wanted)
        gradient = b - G @ x
        yield PrimalDual(x, y, length(gradient) / size)

        direction = dgesv((G * ((x == wanted) / q)).dot(G.T) + damping, gradient)[2]
        rates = direction @ G
        rise, velocity = float(gradient @ direction), rates / q
        if rise >= dot(rates, np.where(rates > 0, upper, lower) - x):
            return
        step = _line_search(lambda t: rise - dot(rates, clip(wanted + t * velocity) - x), rise)  # noqa: B023
        y, wanted = y + step * direction, wanted + step * velocity


def _line_search(slope: Callable[[float], float], initial: float) -> float:
    """A step at which the decreasing `slope` has nearly vanished, trying the full step first."""
    known: dict[float, float] = {}

    def excess(step: float) -> float:
        value = known[step] = known[step] if step in known else slope(step)
        return 0.0 if -_FLAT * initial <= value <= _ENOUGH * initial else value

    step, factor = 1.0, 8.0 if excess(1.0) > 0 else 1 / 8
    for _ in range(100 if excess(1.0) else 0):
        if excess(step * factor) * math.copysign(1, excess(step)) <= 0:
            return brentq(excess, step, step * factor, xtol=_NARROW * step / 8, disp=False)
        step *= factor
    return step


def proximal_steps(program: BoxedProgram) -> Iterator[PrimalDual]:
    """For q >= 0: the proximal point method in the linear variables (Rockafellar, 1976).

    The proximal term makes every cost strictly convex, so Newton's method solves each step.
    """
    G, b, c, q, lower, upper = program
    linear, x, y = q == 0, np.clip(0.0, lower, upper), np.zeros_like(b)
    size = min(1.0, length(b) * np.sqrt(len(c))) or 1.0
    for weight in _PROXIMAL_WEIGHTS:
        curvature = linear * (weight * np.abs(y @ G)[linear].max(initial=1.0) / size)
        step = program._replace(c=c - curvature * x, q=q + curvature)
        for x, y, violation in islice(dual_newton(step, y), _MAX_NEWTON_STEPS):  # noqa: B007, B020
            if violation <= NEWTON_TOLERANCE / 10:
                break
        yield PrimalDual(x, y, program.error(x, y))
