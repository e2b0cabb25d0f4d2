"""How a gradient method chooses its step, and how it knows that it has arrived."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from companion.core import checks
from companion.core.checks import Array
from companion.core.errors import InputError
from companion.core.linear import inner
from companion.core.vectors import length
from companion.prox import Function
from companion.prox.protocols import Differentiable, unchecked, unchecked_smooth

RULES = ("auto", "fixed", "backtracking", "barzilai-borwein")
MOST_HALVINGS = 200


class Remembering:
    """A smooth function that does not compute twice at the array it was last given."""

    def __init__(self, f: Differentiable) -> None:
        self._f = f
        self._value: tuple[Any, float] = (None, math.nan)
        self._gradient: tuple[Any, Any] = (None, None)

    def __call__(self, x: Array) -> float:
        """The value at `x`, with NaN read as outside the domain."""
        if x is not self._value[0]:
            value = float(self._f(x))
            self._value = x, math.inf if math.isnan(value) else value
        return self._value[1]

    def gradient(self, x: Array) -> Array:
        """The gradient at `x`."""
        if x is not self._gradient[0]:
            self._gradient = x, self._f.gradient(x)
        return self._gradient[1]


class Stationarity:
    """The length of a proximal gradient step, relative to that of its gradient half."""

    def __init__(self) -> None:
        self._steepest = 0.0

    def __call__(self, x: Array, gradient: Array, new: Array, gamma: float) -> float:
        """Zero exactly at a stationary point, and not made small by a small step."""
        slope, move = length(gradient), length(new - x)
        self._steepest = max(self._steepest, slope)
        # Where the gradient itself tends to zero, compare with its past and with rounding.
        scale = max(gamma * slope, 1e-3 * gamma * self._steepest, 1e-6 * length(x))
        return move / max(scale, move) if move else 0.0


class FixedStep:
    """Always the same step."""

    def __init__(self, f: Remembering, g: Function, gamma: float) -> None:
        self.f, self.g, self.gamma = f, g, gamma
        self._stationarity = Stationarity()

    def trials(self, x: Array, gradient: Array) -> Iterator[float]:
        """The steps to try from `x`, in order."""
        self._x, self._gradient = x, gradient
        yield self.gamma

    def accepts(self, new: Array) -> bool:
        """Whether the point that the latest trial gave is good enough."""
        return True

    def allows(self, x: Array) -> bool:
        """Whether a step may start from `x`."""
        return True

    def residual(self, new: Array) -> float:
        """How far from stationary the latest step has shown its start to be."""
        return self._stationarity(self._x, self._gradient, new, self.gamma)


class Backtracking(FixedStep):
    """Halve the step until the quadratic model at x lies above f at the new point.

    With `spectral`, each search starts from the Barzilai-Borwein step instead of the last one.
    With `memory`, a point also passes if its cost is below the largest of that many last costs.
    """

    def __init__(
        self, f: Remembering, g: Function, gamma: float, spectral: bool, memory: int
    ) -> None:
        super().__init__(f, g, gamma)
        self._spectral, self._costs = spectral, deque[float](maxlen=memory)
        self._longest = self._largest = 0.0

    def trials(self, x: Array, gradient: Array) -> Iterator[float]:
        """The steps to try from `x`, in order."""
        if self._spectral and self._longest:
            move = x - self._x
            curvature = inner(move, gradient - self._gradient)
            if curvature > 0:
                self.gamma = min(inner(move, move) / curvature, 1e3 * self._longest)
        self._x, self._gradient, self._value = x, gradient, self.f(x)
        self._largest = max(self._largest, abs(self._value))
        if self._costs.maxlen and math.isfinite(cost := self._value + self.g(x)):
            self._costs.append(cost)
        for _ in range(MOST_HALVINGS):
            yield self.gamma
            self.gamma /= 2
        raise InputError(
            "No step, however short, stays in the domain of f. The prox of g must be able to "
            "return points where f is finite: start from a point where both are."
        )

    def accepts(self, new: Array) -> bool:
        """Whether the point that the latest trial gave is good enough."""
        if not np.isfinite(new).all() or not math.isfinite(value := self.f(new)):
            return False
        move = new - self._x
        allowance = inner(move, move) / (2 * self.gamma)
        if allowance > 1e-10 * max(abs(self._value), 1e-3 * self._largest):
            passed = value - self._value - inner(self._gradient, move) <= allowance
        else:
            # Rounding would decide the test above. This one is the same for a quadratic.
            passed = inner(self.f.gradient(new) - self._gradient, move) / 2 <= allowance
            passed = passed or length(move) <= 1e-15 * length(new)
        if not passed and self._costs:
            passed = value + self.g(new) <= max(self._costs) - 1e-4 * allowance
        if passed:
            self._longest = max(self._longest, self.gamma)
        return passed

    def allows(self, x: Array) -> bool:
        """Whether a step may start from `x`."""
        return math.isfinite(self.f(x))

    def residual(self, new: Array) -> float:
        """How far from stationary the latest step has shown its start to be."""
        # A search that has collapsed, against the edge of the domain say, proves nothing.
        return 1.0 if self.gamma < 1e-10 * self._longest else super().residual(new)


def step_rule(
    f: Any, g: Any, x0: Array, gamma: float | None, step: str, search: str, memory: int = 0
) -> FixedStep:
    """Check the arguments of a gradient method, and return its rule with f and g inside.

    `search` is the rule that "auto" means when no step is known.
    """
    step, memory = checks.one_of("step", step, RULES), checks.whole("memory", memory, minimum=0)
    smooth, g = Remembering(unchecked_smooth("f", f, x0)), unchecked("g", g, x0)
    if gamma is not None:
        gamma = checks.positive("gamma", gamma)
    elif step in ("auto", "fixed") and (lipschitz := getattr(f, "lipschitz", None)) is not None:
        gamma = 1 / (lipschitz or 1.0)
    if gamma is None and step == "fixed":
        raise InputError("A fixed step needs gamma, or an f with a Lipschitz constant.")
    if gamma is not None and step in ("auto", "fixed"):
        return FixedStep(smooth, g, gamma)
    spectral = (search if step == "auto" else step) == "barzilai-borwein"
    return Backtracking(smooth, g, gamma or probe_step(smooth, x0), spectral, memory)


def probe_step(f: Differentiable, x: Array) -> float:
    """The reciprocal of the curvature of f along its gradient: a first step in the right units."""
    gradient = f.gradient(x)
    direction = gradient if gradient.any() else np.ones_like(x)
    reach = 1e-3 * (length(x) or (abs(f(x)) / length(gradient) if gradient.any() else 0) or 1.0)
    for _ in range(MOST_HALVINGS):
        near = x - reach / length(direction) * direction
        if math.isfinite(f(near)):
            change = length(f.gradient(near) - gradient)
            return reach / (change or 1e-3 * length(direction))
        reach /= 2
    return 1.0
