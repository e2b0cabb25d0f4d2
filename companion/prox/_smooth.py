"""What a differentiable function provides."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from companion.core import Array, InputError, checks
from companion.prox._function import Builtin, is_plain


class Differentiable(Protocol):
    """Anything with a value and a gradient."""

    def __call__(self, x: Any, /) -> float:
        """The value at `x`; infinite outside the function's domain."""

    def gradient(self, x: Any, /) -> Array:
        """The gradient at a point of the domain."""


class Smooth:
    """A differentiable function, made from formulas of your own.

    It is the f of `companion.algorithms.proximal_gradient` and its relatives. Any other object
    with a value ``f(x)`` and a method ``f.gradient(x)`` will do as well; `Quadratic`,
    `LeastSquares` and `SquaredDistance` are such objects.

    Parameters
    ----------
    value : callable
        ``value(x)`` is a number. Return ``np.inf`` outside the function's domain: a backtracking
        search then stays inside, and the gradient is never asked for there.
    gradient : callable
        ``gradient(x)`` is real and has the shape of x.
    hessian : callable, optional
        ``hessian(x)`` has shape ``(x.size, x.size)``. Only Newton's method needs it.
    lipschitz : float, optional
        A Lipschitz constant L of the gradient (textbook (4.83)). The default step is then 1/L.

    Examples
    --------
    >>> barrier = Smooth(lambda x: -np.log(x).sum() if x.min() > 0 else np.inf, lambda x: -1 / x)
    >>> barrier([1.0, -1.0]), barrier.gradient([1.0, 2.0])
    (inf, array([-1. , -0.5]))
    """

    def __init__(
        self,
        value: Callable[[Array], Any],
        gradient: Callable[[Array], Any],
        *,
        hessian: Callable[[Array], Any] | None = None,
        lipschitz: float | None = None,
    ) -> None:
        for name, formula in ("value", value), ("gradient", gradient), ("hessian", hessian):
            if not callable(formula) and (name != "hessian" or formula is not None):
                raise InputError(f"{name} must be a function of x, got {formula!r}.")
        self._formulas = value, gradient, hessian
        self.lipschitz = checks.optional(checks.nonnegative, "lipschitz", lipschitz)

    def __call__(self, x: Any) -> float:
        """The value at `x`; infinite outside the function's domain."""
        value = checks.real("value(x)", self._formulas[0](checks.real("x", x)))
        if value.size != 1:
            raise InputError(f"value(x) must be a single number, got shape {value.shape}.")
        return float(value.item())

    def gradient(self, x: Any) -> Array:
        """The gradient at `x`, in its shape."""
        x = checks.real("x", x)
        return checks.real("gradient(x)", self._formulas[1](x), x).copy()

    def hessian(self, x: Any) -> Array:
        """The Hessian at `x`."""
        if self._formulas[2] is None:
            raise InputError("This function has no Hessian: give Smooth(..., hessian=...).")
        return self._formulas[2](checks.real("x", x))


class SmoothBuiltin(Builtin):
    """A function of this package that has a gradient as well as a prox."""

    def gradient(self, x: Any) -> Array:
        """The gradient at `x`."""
        return self._gradient(self._accept("x", x))

    def _gradient(self, x: Array) -> Array:
        raise NotImplementedError


class _UncheckedSmooth:
    def __init__(self, f: SmoothBuiltin) -> None:
        self._f, self.gradient = f, f._gradient

    def __call__(self, x: Array) -> float:
        return self._f._value(x)


def unchecked_smooth(name: str, f: Any, x0: Array) -> Differentiable:
    """Check once that `f` has a value and a gradient at `x0`; return it without per-call checks."""
    if isinstance(f, SmoothBuiltin):
        f._accept("x0", x0)
        if type(f).gradient is SmoothBuiltin.gradient and is_plain(f):
            f = _UncheckedSmooth(f)
    if isinstance(f, type) or not (callable(f) and callable(getattr(f, "gradient", None))):
        raise InputError(
            f"{name} must have a value and a gradient, as prox.LeastSquares(Phi, y) and "
            f"prox.Smooth(value, gradient) have, got {f!r}."
        )
    if not np.isfinite(value := f(x0)):
        raise InputError(f"x0 must lie in the domain of {name}, but {name}(x0) = {value}.")
    gradient = checks.array(f"{name}.gradient(x0)", f.gradient(x0))
    if gradient.shape != x0.shape:
        raise InputError(
            f"{name}.gradient(x0) must have the shape {x0.shape} of x0, got {gradient.shape}."
        )
    return f
