"""What a function with a proximal operator provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks


class Function(ABC):
    """A function with a value and a proximal operator (textbook, section 4.2).

    Examples
    --------
    A function of your own needs these two methods:

    >>> class Nonnegative(Function):
    ...     def __call__(self, x):
    ...         return 0.0 if np.min(x) >= 0 else np.inf
    ...     def prox(self, v, gamma=1.0):
    ...         return np.maximum(v, 0)
    >>> Nonnegative().prox([-1.0, 2.0])
    array([0., 2.])
    """

    @abstractmethod
    def __call__(self, x: ArrayLike) -> float:
        """The value at `x`; infinite outside the function's domain."""

    @abstractmethod
    def prox(self, v: ArrayLike, gamma: float = 1.0) -> Array:
        """The minimiser of ``f(x) + ||x - v||^2 / (2 gamma)``, in the shape of `v`."""


class Pieces(NamedTuple):
    """A convex function of one number: a broken line plus ``curvature * x**2 / 2``.

    `slopes` has one entry for each piece of the line, from left of the first kink to right of
    the last. A slope or the curvature may be an array, for a function that differs by entry.
    """

    kinks: tuple[float, ...]
    slopes: tuple[Array | float, ...]
    curvature: Array | float = 0.0
    minimiser: float = 0.0


class StageCost(NamedTuple):
    """What a function offers as the cost of a control, besides its unchecked value and prox.

    A convex one has `pieces`; it may add `norm` times the 2-norm of the whole signal, or confine
    the control to the range of its `levels`. A concave one has the `slope` of its tangent at a
    magnitude, and a prox that is continuous for steps below `convex_below`. One that counts
    nonzero entries has their `count_weight`.
    """

    value: Callable[[Array], float]
    prox: Callable[[Array, Any], Array]
    pieces: Pieces | None = None
    norm: float = 0.0
    levels: Array | None = None
    slope: Callable[[Array], Array] | None = None
    convex_below: float = np.inf
    count_weight: Array | None = None


class Builtin(Function):
    """A function of this package.

    The public methods check their arguments. `_value` and `_prox` hold the formulas, and are
    what an iteration calls, through `unchecked`.
    """

    def __call__(self, x: ArrayLike) -> float:
        """The value at `x`; infinite outside the function's domain."""
        return float(self._value(self._accept("x", x)))

    def prox(self, v: ArrayLike, gamma: float = 1.0) -> Array:
        """The minimiser of ``f(x) + ||x - v||^2 / (2 gamma)``, in the shape of `v`."""
        return self._prox(self._accept("v", v), checks.positive("gamma", gamma))

    @abstractmethod
    def _value(self, x: Array) -> float: ...

    @abstractmethod
    def _prox(self, v: Array, gamma: float) -> Array: ...

    def _stage_cost(self) -> StageCost | None:
        return None

    def _accept(self, name: str, value: ArrayLike) -> Array:
        """Convert an argument. By default, parameters given entry by entry must fit its shape."""
        x = checks.array(name, value)
        for key, parameter in self._parameters().items():
            shape = np.shape(parameter)
            if shape and shape != x.shape[-len(shape) :]:
                raise InputError(
                    f"{name} has shape {x.shape}, which does not end in the shape {shape} of "
                    f"{type(self).__name__}'s {key}."
                )
        return x

    def _parameters(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def __repr__(self) -> str:
        shown = (
            f"{key}={np.array2string(np.asarray(value), separator=', ', threshold=6)}"
            for key, value in self._parameters().items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


class _Unchecked(Function):
    def __init__(self, f: Builtin) -> None:
        self._f = f

    def __call__(self, x: Any) -> float:
        return self._f._value(x)

    def prox(self, v: Any, gamma: float = 1.0) -> Array:
        return self._f._prox(v, gamma)


def is_plain(f: Any) -> bool:
    """Whether the formulas of a `Builtin` describe `f`. A subclass may have overridden them."""
    kind = type(f)
    return isinstance(f, Builtin) and (kind.prox, kind.__call__) == (Builtin.prox, Builtin.__call__)


def unchecked(name: str, f: Any, example: Array) -> Function:
    """Check once that `f` takes arrays like `example`, and return it without per-call checks.

    Inside an iteration the checks would cost as much as the formula, and would turn divergence
    into an error about input.
    """
    if isinstance(f, Builtin):
        f._accept(f"the argument of {name}", example)
        return _Unchecked(f) if is_plain(f) else f
    if isinstance(f, type) or not callable(getattr(f, "prox", None)):
        raise InputError(
            f"{name} must be a function with a prox(v, gamma) method, such as prox.L1(), got {f!r}."
        )
    return f


def stage_cost(f: Any, inputs: ArrayLike = 0.0) -> StageCost | None:
    """What `f` offers as the cost of a control like `inputs`; None if only a value and a prox."""
    if not isinstance(f, Builtin) or (offer := f._stage_cost()) is None:
        return None
    inputs = f._accept("the plant's input", inputs)
    if is_plain(f):
        return offer
    # An override that only logs or counts leaves the function as it was.
    v = np.add.outer(np.geomspace([-1e-6, 1e-6], [-1e6, 1e6]).ravel(), 0 * inputs)
    same = np.allclose(f.prox(v, 1.0), f._prox(v, 1.0), atol=0) and np.isclose(f(v), f._value(v))
    return offer if same else None


def entrywise(values: Array) -> Array:
    """A parameter as one number, or with a row or column flattened, so that none broadcasts."""
    return values.squeeze() if values.size in (1, max(values.shape, default=1)) else values


def vector_in_its_shape(name: str, value: ArrayLike, size: int) -> Array:
    """A vector with one entry per column of Phi, left flat, a row or a column as it came."""
    x = checks.array(name, value)
    checks.vector(name, x, size, "column of Phi")
    return x
