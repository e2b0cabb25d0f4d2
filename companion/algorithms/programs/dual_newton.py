"""Newton's method on the dual of a strictly convex program with few equations."""

from collections.abc import Callable, Iterator

import numpy as np

from companion.algorithms.programs.boxed import BoxedProgram, PrimalDual
from companion.core.checks import Array
from companion.core.vectors import dot, length


def dual_newton(program: BoxedProgram, y: Array) -> Iterator[PrimalDual]:
    """Climb the concave, piecewise-quadratic dual function of a program with q > 0.

    Its gradient is b - G x(y), and its Hessian involves only the variables that are strictly
    inside their intervals. Once that set is right, one full step lands on the optimum. The
    iteration ends when a direction shows that G x = b has no solution.
    """
    G, b, c, q, lower, upper = program
    size = length(b) or 1.0
    # Without any free variable the Hessian is zero; the line search then sets the length.
    damping = 1e-12 / q.min() * np.eye(len(b))
    # Updating the unclipped x rather than recomputing it keeps small x accurate beside a large c.
    wanted = (y @ G - c) / q

    def clip(values: Array) -> Array:
        return np.minimum(np.maximum(values, lower), upper)

    while True:
        x = clip(wanted)
        gradient = b - G @ x
        yield PrimalDual(x, y, length(gradient) / size)

        free = np.flatnonzero(x == wanted)
        direction = np.linalg.solve(G[:, free] / q[free] @ G[:, free].T + damping, gradient)
        rates = direction @ G
        rise, velocity = float(gradient @ direction), rates / q
        if rise >= dot(rates, np.where(rates > 0, upper, lower) - x):
            return
        step = _peak(lambda t: rise - dot(rates, clip(wanted + t * velocity) - x), rise)  # noqa: B023
        y, wanted = y + step * direction, wanted + step * velocity


def _peak(slope: Callable[[float], float], initial: float) -> float:
    """A step at which the decreasing `slope` has nearly vanished, trying the full step first."""
    step, value = 1.0, slope(1.0)
    if 0 <= value <= 0.1 * initial or abs(value) <= 1e-6 * initial:
        return step
    factor = 8.0 if value > 0 else 1 / 8
    for _ in range(100):
        beyond = slope(step * factor)
        if (beyond > 0) != (value > 0):
            rising, falling = sorted([(step, value), (step * factor, beyond)])
            return _false_position(slope, *rising, *falling, enough=0.1 * initial)
        step, value = step * factor, beyond
    return step


def _false_position(
    slope: Callable[[float], float], a: float, at_a: float, b: float, at_b: float, enough: float
) -> float:
    """A step in [a, b] whose slope is from 0 to `enough`, by the Illinois method."""
    kept = 0
    while b - a > 1e-4 * a:
        step = a + (b - a) * min(max(at_a / (at_a - at_b), 0.01), 0.99)
        value = slope(step)
        if -1e-5 * enough <= value <= enough:
            return step
        if value > 0:
            a, at_a, at_b, kept = step, value, at_b / 2 if kept > 0 else at_b, 1
        else:
            b, at_b, at_a, kept = step, value, at_a / 2 if kept < 0 else at_a, -1
    return b
