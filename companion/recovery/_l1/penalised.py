"""Least squares plus a norm: the duality gap, and the general methods that it stops."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from companion import algorithms, prox
from companion.algorithms.programs.lasso_active_set import lasso_gap
from companion.core import Array, Result, conic
from companion.core.columns import column_norms
from companion.core.driver import drive, warned
from companion.core.linear import EPS
from companion.core.result import judged, outcome
from companion.core.vectors import dot
from companion.recovery._linear.problem import RecoveryResult, finished, formed

METHODS = ("auto", "ista", "fista", "admm", "cvxpy")
MAX_ITER = 50_000
CVXPY_TOLERANCE = 1e-6
_TIGHT: Any = conic.tolerances(1e-12) | {"tol_gap_abs": 1e-13}  # our gap is about their root
_SHARPEN_EVERY = 1000


class Options(NamedTuple):
    """How a penalised problem is to be solved."""

    method: str
    x0: Array
    gamma: float | None
    tol: float
    max_iter: int | None
    keep_iterates: bool


@dataclass(frozen=True)
class Penalised:
    """Minimise ``||Phi x - y||^2 / 2 + g(x)``, where g is a norm plus ``l2 ||x||^2 / 2``.

    `dual_norm` is the dual of that norm, and `model` writes the norm for a CVXPY variable.
    `sharpen` may guess the solution from a point near it, which serves only to bound the optimum.
    """

    Phi: Any
    y: Array
    g: prox.Function
    dual_norm: Callable[[Array], float]
    model: Callable[[Any], Any]
    l2: float = 0.0
    sharpen: Callable[[Array], Array] | None = None

    def cost_and_gap(self, x: Array) -> tuple[float, float]:
        """The objective, and a bound on its relative distance from the optimum."""
        r, ridge = self.y - self.Phi @ x, self.l2 * dot(x, x) / 2
        correlation = self.Phi.T @ r - self.l2 * x
        shrink = 1 / max(1.0, self.dual_norm(correlation))
        return lasso_gap(dot(r, r) / 2 + ridge, self.g(x) - ridge, dot(x, correlation), shrink)

    def solve(self, options: Options) -> RecoveryResult:
        """Run one of `METHODS`; here ``"auto"`` is FISTA with restarts."""
        method, x0, gamma, tol, max_iter, keep = options
        if self.dual_norm(self.Phi.T @ self.y) <= 1 + 50 * EPS:
            name, steps = "optimality test", iter([np.zeros_like(x0)])
        elif method == "cvxpy":
            return finished(warned(self._by_cvxpy(max(tol, CVXPY_TOLERANCE))), self.Phi, self.y)
        else:
            name, steps = self._steps(method, x0, gamma)
        floor, count = 0.0, 0

        def assess(x: Array) -> tuple[float, float]:
            nonlocal floor, count
            (cost, gap), count = self.cost_and_gap(x), count + 1
            # An iterate's own gap is about the square root of its error, too slow for a long run.
            if self.sharpen and count % _SHARPEN_EVERY == 0:
                guess_cost, guess_gap = self.cost_and_gap(self.sharpen(x))
                floor = max(floor, guess_cost * (1 - guess_gap))
            return cost, min(gap, max(1 - floor / cost, 4 * EPS)) if floor else gap

        result, _ = drive(steps, name, tol, max_iter or MAX_ITER, assess=assess, keep_iterates=keep)
        return finished(warned(result), self.Phi, self.y)

    def _steps(self, method: str, x0: Array, gamma: float | None) -> tuple[str, Iterator[Array]]:
        f = prox.LeastSquares(self.Phi, self.y)
        if method == "admm":
            states = algorithms.admm(f, self.g, x0, gamma=gamma or self._admm_step())
            return "admm", (state.z for state in states)
        if method == "ista":
            name, steps = "ista", algorithms.proximal_gradient(f, self.g, x0, gamma=gamma)
        elif method == "fista":
            name, steps = "fista", algorithms.fista(f, self.g, x0, gamma=gamma)
        else:
            name, steps = "restarted FISTA", algorithms.fista(f, self.g, x0, restart=True)
        return name, (state.x for state in steps)

    def _admm_step(self) -> float:
        """The inverse of a typical curvature, lengthened when the penalty is weak."""
        curvature = np.mean(column_norms(self.Phi) ** 2) + self.l2
        return float(np.sqrt(self.dual_norm(self.Phi.T @ self.y)) / curvature)

    def _by_cvxpy(self, tol: float) -> Result:
        import cvxpy as cp

        # Clarabel's tolerances are partly absolute, so it gets data of size one.
        Phi = formed(self.Phi)
        y_unit = np.abs(self.y).max()
        x_unit = y_unit / np.abs(Phi).max()
        x = cp.Variable(Phi.shape[1])
        fit = cp.sum_squares(Phi * (x_unit / y_unit) @ x - self.y / y_unit) / 2
        penalty = self.model(x_unit / y_unit**2 * x)
        penalty += self.l2 / 2 * (x_unit / y_unit) ** 2 * cp.sum_squares(x)
        found = by_clarabel(cp.Problem(cp.Minimize(fit + penalty)), x)
        cost, gap = self.cost_and_gap(found.x * x_unit)
        return judged(replace(found, x=found.x * x_unit, objective=cost), gap, tol)


def by_clarabel(problem: Any, x: Any) -> Result:
    """Clarabel's answer for the variable x, or zero if it has none; still to be `judged`."""
    attempt = conic.solve(problem, **_TIGHT)
    value = np.zeros(x.size) if attempt.failure else x.value
    return outcome(value, np.nan, "cvxpy", attempt.iterations, attempt.failure)
