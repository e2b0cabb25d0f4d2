"""The limited-memory BFGS method, for a smooth function that may be infinite outside a domain."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from numpy.typing import ArrayLike

from companion.algorithms._descent.line_search import armijo
from companion.algorithms._descent.step_rules import Remembering, Scaling, probe_step
from companion.core import Array, checks
from companion.core.linear import inner
from companion.prox.protocols import Differentiable, unchecked_smooth


class DescentState(NamedTuple):
    """The iterate `x`, and the relative length of the gradient there."""

    x: Array
    residual: float


def lbfgs(f: Differentiable, x0: ArrayLike, *, memory: int = 10) -> Iterator[DescentState]:
    r"""Iterates of the limited-memory BFGS method for minimising a smooth function.

    Unlike SciPy's, its line search steps back from points where f is infinite, such as gains
    that do not stabilize.

    Parameters
    ----------
    f : prox.Smooth
        Or anything else with a value and a gradient.
    x0 : array_like
        The starting point, of any shape, in the domain of f.
    memory : int
        The number of past steps that shape the direction.

    Yields
    ------
    x : ndarray
        As a named tuple, with the next. The iterates end if no step lowers f.
    residual : float
        The length of the gradient at x, relative to the first. For a start that is nearly optimal,
        the size of `x0` times the curvature takes the place of the first. Short columns are
        weighted, as in `proximal_gradient`.

    Notes
    -----
    Dhingra, Algorithm 2: the two-loop recursion on the pairs :math:`s = \Delta x` and
    :math:`t = \Delta \nabla f`, from the scaling :math:`\langle s, t \rangle / \|t\|^2` (2.11).
    A pair with :math:`\langle s, t \rangle \le 0` is skipped.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> algorithms.run(lbfgs(prox.Quadratic([[2, 1], [1, 2]], [4, 5]), x0=[0, 0])).x.round(6)
    array([1., 2.])
    """
    x0 = checks.array("x0", x0)
    original, f = f, Remembering(unchecked_smooth("f", f, x0))
    pairs = deque[tuple[Array, Array, float]](maxlen=checks.whole("memory", memory))
    first, step, scaling = f.gradient(x0), probe_step(f, x0), Scaling(original, f, x0)
    unit = max(scaling.of_slope(first), scaling.of_point(x0) / step) or 1.0

    def residual(x: Array, gradient: Array) -> float:
        return scaling.of_slope(gradient) / scaling.unit(unit, x, step)

    def iterates(x: Array, gradient: Array, scale: float) -> Iterator[DescentState]:
        while True:
            q, alphas = gradient, []
            for s, t, rho in reversed(pairs):
                alphas.append(rho * inner(s, q))
                q = q - alphas[-1] * t
            r = scale * q
            for s, t, rho in pairs:
                r = r + (alphas.pop() - rho * inner(t, r)) * s

            new, trials = armijo(f, f.gradient, x, -r)
            s, t = new - x, f.gradient(new) - gradient
            x, gradient = new, f.gradient(new)
            yield DescentState(x, residual(x, gradient))
            if not s.any():
                return
            if inner(s, t) > 0:
                pairs.append((s, t, 1 / inner(s, t)))
                scale = inner(s, t) / inner(t, t)
            elif trials == 1:
                scale *= 2  # f curves downwards here, so a longer step is in order

    return iterates(x0, first, step)
