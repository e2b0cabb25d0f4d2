"""The proximal gradient method and its accelerated form."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from numpy.typing import ArrayLike

from companion.algorithms._descent.step_rules import step_rule
from companion.core import Array, checks
from companion.core.linear import inner
from companion.prox import Function
from companion.prox.protocols import Differentiable


class GradientState(NamedTuple):
    """The iterate `x`, the step `gamma` that led to it, and a relative measure of stationarity."""

    x: Array
    gamma: float
    residual: float


def proximal_gradient(
    f: Differentiable,
    g: Function,
    x0: ArrayLike,
    *,
    gamma: float | None = None,
    step: str = "auto",
    memory: int = 0,
) -> Iterator[GradientState]:
    r"""Iterates of the proximal gradient method for minimising :math:`f(x) + g(x)`.

    With `prox.LeastSquares` and `prox.L1` it is ISTA, with `prox.L0` iterative hard
    thresholding, and with an indicator the projected gradient method.

    Parameters
    ----------
    f : prox.Smooth
        Or anything else with a value and a gradient. If it is infinite outside a domain, use a
        searching `step`; the iterates then stay inside.
    g : prox.Function
    x0 : array_like
        The starting point, of any shape, in the domain of f.
    gamma : float, optional
        The step, or the first one to try. By default a fixed step is ``1 / f.lipschitz``, and a
        search starts from the curvature of f at `x0`.
    step : {"auto", "fixed", "backtracking", "barzilai-borwein"}
        ``"backtracking"`` halves the last step until
        :math:`f(x^+) \le f(x) + \nabla f(x)^\top (x^+ - x) + \|x^+ - x\|^2 / (2\gamma)`.
        ``"barzilai-borwein"`` starts each such search from
        :math:`\|\Delta x\|^2 / \langle \Delta x, \Delta \nabla f \rangle`, so steps can grow.
        ``"auto"`` is fixed if `gamma` or a Lipschitz constant is known, and otherwise takes
        Barzilai-Borwein steps.
    memory : int
        A search also accepts a point whose cost is below the largest of this many last costs
        (the SpaRSA rule). With the default, 0, the cost never rises.

    Yields
    ------
    x : ndarray
        As a named tuple, with the next two.
    gamma : float
        The step taken.
    residual : float
        The length of the move relative to that of :math:`\gamma \nabla f`. It is zero only at a
        stationary point, and `run` stops on it. An entry to which f is over 100 times less
        sensitive than to another is weighted up, so that a short column is not overlooked.

    Notes
    -----
    Textbook (4.78): :math:`x^+ = \operatorname{prox}_{\gamma g}(x - \gamma \nabla f(x))`. For
    convex f and g and :math:`\gamma \le 1/L` the cost is within
    :math:`\|x_0 - x^*\|^2 / (2\gamma k)` of its minimum after k steps. Without convexity the cost
    still falls, but only a stationary point can be expected.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> f = prox.LeastSquares([[1, 0], [0, 2]], [0.5, 4])
    >>> algorithms.run(proximal_gradient(f, prox.L1(), x0=[0, 0])).x
    array([0.  , 1.75])
    """
    x0 = checks.array("x0", x0)
    rule = step_rule(f, g, x0, gamma, step, "barzilai-borwein", memory)
    f, g = rule.f, rule.g

    def iterates(x: Array) -> Iterator[GradientState]:
        while True:
            gradient = f.gradient(x)
            for gamma in rule.trials(x, gradient):  # just one, if the step is fixed
                new = g.prox(x - gamma * gradient, gamma)
                if rule.accepts(new):
                    break
            x = new
            yield GradientState(x, gamma, rule.residual(x))

    return iterates(x0)


def fista(
    f: Differentiable,
    g: Function,
    x0: ArrayLike,
    *,
    gamma: float | None = None,
    step: str = "auto",
    restart: bool = False,
) -> Iterator[GradientState]:
    r"""Iterates of FISTA, the accelerated proximal gradient method, for :math:`f(x) + g(x)`.

    Parameters
    ----------
    f, g, x0, gamma, step
        As for `proximal_gradient`, except that ``"auto"`` backtracks when no step is known. A
        search drops the momentum whenever it would carry z out of the domain of f.
    restart : bool
        Drop the momentum whenever it points uphill (O'Donoghue and Candès, 2015). This removes
        the ripples and is often much faster. It is always on with Barzilai-Borwein steps.

    Yields
    ------
    x, gamma, residual
        As for `proximal_gradient`.

    Notes
    -----
    Textbook (4.95), from :math:`z = x_0` and :math:`t = 1`:

    .. math::
        x^+ &= \operatorname{prox}_{\gamma g}(z - \gamma \nabla f(z)) \\
        t^+ &= \tfrac12 \left(1 + \sqrt{1 + 4t^2}\right) \\
        z^+ &= x^+ + \tfrac{t - 1}{t^+}(x^+ - x)

    For convex f and g, and :math:`\gamma \le 1/L` or backtracking, the cost is within
    :math:`2\|x_0 - x^*\|^2 / (\gamma (k+1)^2)` of its minimum after k steps, though it does not
    fall at every step. That bound does not cover restarts or Barzilai-Borwein steps.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> f = prox.LeastSquares([[1, 0], [0, 2]], [0.5, 4])
    >>> algorithms.run(fista(f, prox.L1(), x0=[0, 0])).x
    array([0.  , 1.75])
    """
    x0 = checks.array("x0", x0)
    rule = step_rule(f, g, x0, gamma, step, "backtracking")
    f, g, restart = rule.f, rule.g, restart or step == "barzilai-borwein"

    def iterates(x: Array, z: Array, t: float) -> Iterator[GradientState]:
        while True:
            gradient = f.gradient(z)
            for gamma in rule.trials(z, gradient):  # just one, if the step is fixed
                new = g.prox(z - gamma * gradient, gamma)
                if rule.accepts(new):
                    break
            yield GradientState(new, gamma, rule.residual(new))

            uphill = restart and inner(z - new, new - x) > 0
            t_new = (1 + math.sqrt(1 + 4 * t**2)) / 2
            z = new + (t - 1) / t_new * (new - x)
            x, t = new, t_new
            if uphill or not rule.allows(z):
                z, t = x, 1.0

    return iterates(x0, x0, 1.0)
