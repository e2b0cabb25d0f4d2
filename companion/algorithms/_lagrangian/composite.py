"""The problem ``f(x) + g(Psi x)``, checked, with its proximal augmented Lagrangian."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms._descent.step_rules import Remembering, Scaling, probe_step
from companion.core import Array, checks
from companion.core.linear import EPS, apply_checked, linear_map
from companion.core.vectors import length
from companion.prox import Function
from companion.prox.protocols import Differentiable, unchecked, unchecked_smooth


class SaddleState(NamedTuple):
    """An iterate of a method on the proximal augmented Lagrangian.

    `y` is the multiplier and `z` the copy of Psi x that has the structure. `inner` counts the inner
    iterations, or the trials of a line search. `residual` is the larger of the relative
    lengths of ``Psi x - z`` and of the gradient of the Lagrangian in x.
    """

    x: Array
    y: Array
    z: Array
    mu: float
    inner: int
    residual: float


class Composite:
    """The parts of the problem, and a starting pair `x0`, `y0`, and units for the two residuals.

    The units come from the size of `x0`, or of a gradient step from it, and from the curvature of
    f there. `mu_unit` is the penalty parameter that makes the envelope about as curved as f.
    """

    def __init__(
        self, f: Differentiable, g: Function, x0: ArrayLike, Psi: Any, y0: ArrayLike | None
    ) -> None:
        self.x0 = checks.array("x0", x0)
        self.f = Remembering(unchecked_smooth("f", f, self.x0))
        self.Psi, self.Psi_adjoint = linear_map("Psi", Psi)
        Psi_x = apply_checked("Psi", self.Psi, "x0", self.x0)
        self.g = unchecked("g", g, Psi_x)
        self.y0 = np.zeros_like(Psi_x) if y0 is None else checks.shaped("y0", y0, Psi_x.shape)

        probe = np.random.default_rng(0).normal(size=self.x0.shape)
        gain, step = length(self.Psi(probe)) / length(probe) or 1.0, probe_step(self.f, self.x0)
        self.mu_unit = step * gain**2
        self._step, self._scaling = step, Scaling(f, self.f, self.x0)
        self.f.well_scaled = True  # for the inner solvers, which are judged here
        slope = self._scaling.of_slope(self.f.gradient(self.x0))
        size = max(self._scaling.of_point(self.x0), step * slope)
        size = size or length(self.g.prox(Psi_x, self.mu_unit)) / gain or 1.0
        self._gap_unit, self._slope_unit = size * gain, size / step

    def gradients(self, x: Array, y: Array, mu: float) -> tuple[Array, Array]:
        """The gradients in x and in y of Dhingra (2.8). The second is the gap ``Psi x - z``."""
        Psi_x = self.Psi(x)
        r = Psi_x - self.g.prox(Psi_x + mu * y, mu)
        return self.f.gradient(x) + self.Psi_adjoint(y + r / mu), r

    def state(self, x: Array, y: Array, mu: float, inner: int) -> SaddleState:
        """The iterate at (x, y), with the residuals of the optimality conditions (5.1)."""
        Psi_x = self.Psi(x)
        z = self.g.prox(Psi_x + mu * y, mu)
        residual = max(self.gap(r := Psi_x - z), self.dual(x, y))
        if self._scaling.weights is not None:  # y can absorb the gradient of a short column
            residual = max(residual, self.dual(x, y + r * (abs(r) > 4 * EPS * abs(z)) / mu))
        return SaddleState(x, y, z, mu, inner, residual)

    def gap(self, r: Array) -> float:
        """The relative length of the primal residual r."""
        return length(r) / self._gap_unit

    def dual(self, x: Array, y: Array) -> float:
        """The relative length of the dual residual."""
        return self.slope(self.f.gradient(x) + self.Psi_adjoint(y), x)

    def slope(self, gradient: Array, x: Array) -> float:
        """The relative length of a gradient at x."""
        unit = self._scaling.unit(self._slope_unit, x, self._step)
        return self._scaling.of_slope(gradient) / unit
