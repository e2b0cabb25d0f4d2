"""How a gradient method chooses its step, and how it knows that it has arrived."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from companion.algorithms._descent.line_search import MOST_HALVINGS, SUFFICIENT_DECREASE
from companion.core import Array, InputError, checks
from companion.core.cache import at_last_point
from companion.core.linear import EPS, inner
from companion.core.vectors import length
from companion.prox import Function
from companion.prox.protocols import Differentiable, unchecked, unchecked_smooth

RULES = ("auto", "fixed", "backtracking", "barzilai-borwein")
_PAST = 1e-3  # how far below its largest value a quantity that tends to zero counts as small
_SIZE = 1e-6  # a move of this share of x counts as large, so that rounding never does
_VISIBLE = 1e-10  # the least share of a cost, or of a step, that is well above rounding
_PROBE = 1e-3  # a change of x, relative to it, that is local and yet far above rounding
_WEAK = 1e-2  # a column this much shorter than the longest is given a weight


class Remembering:
    """A smooth function that does not compute twice at the array it was last given."""

    def __init__(self, f: Differentiable) -> None:
        self._f, self.well_scaled = f, getattr(f, "well_scaled", False)

    @at_last_point
    def __call__(self, x: Array) -> float:
        """The value at `x`, with NaN read as outside the domain."""
        return math.inf if math.isnan(value := float(self._f(x))) else value

    @at_last_point
    def gradient(self, x: Array) -> Array:
        """The gradient at `x`."""
        return checks.real("f.gradient(x)", self._f.gradient(x), x)


class Subproblem(NamedTuple):
    """A smooth function whose minimisation its caller judges, so that it needs no `Scaling`."""

    value: Callable[[Array], Any]
    gradient: Callable[[Array], Array]
    well_scaled: bool = True

    def __call__(self, x: Array) -> float:
        """The value at `x`."""
        return float(self.value(x))


class Scaling:
    """Norms in which every entry of x counts, whatever its units.

    An entry whose column is D times shorter than the longest has a gradient D times smaller for
    the same error. `weights` makes up for all but a factor of 100 of that, so it is None for a
    well-scaled f. The columns are measured by differences of the gradient, the longest first.
    A subproblem that its caller judges says ``well_scaled = True``, and saves that work.
    """

    def __init__(self, original: Any, f: Differentiable, x: Array) -> None:
        self.weights: Array | None = None
        if getattr(original, "well_scaled", False) or x.size == 1:
            return
        left = np.random.default_rng(0).choice([-1.0, 1.0], x.shape)
        weights, gradient, longest = np.ones(x.shape), f.gradient(x), 0.0
        while left.any() and (curvatures := abs(_probe(f, x, gradient, left) * left)).any():
            longest = longest or curvatures.max()
            measured = curvatures >= _WEAK * curvatures.max()
            weights[measured] = max(1.0, _WEAK * math.sqrt(longest / curvatures.max()))
            left[measured] = 0
        self.weights = weights if weights.max() > 1 else None

    def of_slope(self, gradient: Array) -> float:
        """The length of a gradient."""
        return length(gradient if self.weights is None else gradient * self.weights)

    def of_point(self, x: Array) -> float:
        """The length of a point."""
        return length(x if self.weights is None else x / self.weights)

    def unit(self, start: float, x: Array, step: float = 1.0) -> float:
        """A length taken from the start, less what it owes to being far off in a long column."""
        if self.weights is None:
            return start
        return min(start, max(start / self.weights.max(), self.of_point(x) / step))


class Stationarity:
    """The length of a proximal gradient step, relative to that of its gradient half."""

    def __init__(self, scaling: Scaling) -> None:
        self._scaling, self._steepest = scaling, 0.0

    def __call__(self, x: Array, gradient: Array, new: Array, gamma: float) -> float:
        """Zero exactly at a stationary point, and not made small by a small step."""
        scaling, step = self._scaling, new - x
        if scaling.weights is not None:  # add what rounding took from the step of a short column
            step = step + (x - (x - gamma * gradient) - gamma * gradient)
        slope, move = scaling.of_slope(gradient), scaling.of_slope(step)
        self._steepest = max(self._steepest, slope)
        # Where the gradient itself tends to zero, compare with its past and with rounding.
        past = _PAST * scaling.unit(self._steepest, x, gamma)
        scale = max(gamma * slope, gamma * past, _SIZE * scaling.of_point(x))
        return move / max(scale, move) if move else 0.0


class FixedStep:
    """Always the same step."""

    def __init__(self, f: Remembering, g: Function, gamma: float, scaling: Scaling) -> None:
        self.f, self.g, self.gamma = f, g, gamma
        self._stationarity = Stationarity(scaling)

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

    def __init__(self, *fixed: Any, spectral: bool, memory: int) -> None:
        super().__init__(*fixed)
        self._spectral, self._costs = spectral, deque[float](maxlen=memory)
        self._longest = self._largest = 0.0

    def trials(self, x: Array, gradient: Array) -> Iterator[float]:
        """The steps to try from `x`, in order."""
        if self._spectral and self._longest:
            move = x - self._x
            curvature = inner(move, gradient - self._gradient)
            if curvature > 0:
                self.gamma = min(inner(move, move) / curvature, self._longest / _PAST)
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
        if allowance > _VISIBLE * max(abs(self._value), _PAST * self._largest):
            passed = value - self._value - inner(self._gradient, move) <= allowance
        else:
            # Rounding would decide the test above. This one is the same for a quadratic.
            passed = inner(self.f.gradient(new) - self._gradient, move) / 2 <= allowance
            passed = passed or length(move) <= 4 * EPS * length(new)
        if not passed and self._costs:
            passed = value + self.g(new) <= max(self._costs) - SUFFICIENT_DECREASE * allowance
        if passed:
            self._longest = max(self._longest, self.gamma)
        return passed

    def allows(self, x: Array) -> bool:
        """Whether a step may start from `x`."""
        return math.isfinite(self.f(x))

    def residual(self, new: Array) -> float:
        """How far from stationary the latest step has shown its start to be."""
        # A search that has collapsed, against the edge of the domain say, proves nothing.
        return 1.0 if self.gamma < _VISIBLE * self._longest else super().residual(new)


def step_rule(
    f: Any, g: Any, x0: Array, gamma: float | None, step: str, search: str, memory: int = 0
) -> FixedStep:
    """Check the arguments of a gradient method, and return its rule with f and g inside.

    `search` is the rule that "auto" means when no step is known.
    """
    step, memory = checks.one_of("step", step, RULES), checks.whole("memory", memory, minimum=0)
    smooth, g = Remembering(unchecked_smooth("f", f, x0)), unchecked("g", g, x0)
    gamma, fixed = checks.optional(checks.positive, "gamma", gamma), step in ("auto", "fixed")
    if gamma is None and fixed and (lipschitz := getattr(f, "lipschitz", None)) is not None:
        gamma = 1 / (lipschitz or 1.0)
    if gamma is None and step == "fixed":
        raise InputError("A fixed step needs gamma, or an f with a Lipschitz constant.")
    scaling = Scaling(f, smooth, x0)
    if gamma is not None and fixed:
        return FixedStep(smooth, g, gamma, scaling)
    spectral = (search if step == "auto" else step) == "barzilai-borwein"
    gamma = gamma or probe_step(smooth, x0)
    return Backtracking(smooth, g, gamma, scaling, spectral=spectral, memory=memory)


def probe_step(f: Differentiable, x: Array) -> float:
    """The reciprocal of the curvature of f along its gradient: a first step in the right units."""
    gradient = f.gradient(x)
    direction = gradient if gradient.any() else np.ones_like(x)
    return 1 / (
        length(_probe(f, x, gradient, direction))
        or _PROBE * length(direction) / _reach(f, x, gradient)
    )


def _reach(f: Differentiable, x: Array, gradient: Array) -> float:
    return _PROBE * (length(x) or (abs(f(x)) / length(gradient) if gradient.any() else 0) or 1.0)


def _probe(f: Differentiable, x: Array, gradient: Array, direction: Array) -> Array:
    """The Hessian times the unit vector along `direction`, by a difference within the domain."""
    reach = _reach(f, x, gradient)
    for _ in range(MOST_HALVINGS):
        if math.isfinite(f(near := x - reach / length(direction) * direction)):
            return (gradient - f.gradient(near)) / reach
        reach /= 2
    return np.zeros_like(x)
