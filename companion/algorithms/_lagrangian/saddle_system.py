"""The linear system of a primal-dual Newton step, and the function that judges the step."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv

from companion.algorithms._lagrangian.composite import Composite
from companion.core import Array, InputError, checks
from companion.core.vectors import dot, length
from companion.prox import Function, LeastSquares, MoreauEnvelope, Quadratic
from companion.prox.protocols import MAX_SIZE, compact_jacobian

BETA = 0.01  # of Dhingra (4.27)
_SINGULAR = 1e-14  # a pivot this far below its diagonal entry is a rounding error


class SecondOrder(Composite):
    """A composite problem with a Hessian. A point `w` is x followed by y."""

    def __init__(self, f: Any, g: Function, x0: ArrayLike, Psi: Any, y0: ArrayLike | None) -> None:
        x0 = checks.vector("x0", x0)
        checks.whole("The length of x0", len(x0), maximum=MAX_SIZE)
        self._Psi = checks.optional(checks.matrix, "Psi", Psi)
        super().__init__(f, g, x0, self._Psi, y0)
        if self._Psi is not None and (rank := np.linalg.matrix_rank(self._Psi)) < len(self._Psi):
            raise InputError(f"Psi must have full row rank {len(self._Psi)}, got rank {rank}.")
        if not callable(getattr(f, "hessian", None)):
            raise InputError("f needs a method hessian(x); algorithms.multipliers does without.")
        self._first = checks.shaped("f.hessian(x0)", f.hessian(x0), (len(x0), len(x0)))
        _solve_definite(self._first, x0)
        self._hessian = None if isinstance(f, Quadratic | LeastSquares) else f.hessian
        self.penalty, self.w0 = g, np.concatenate([x0, self.y0])

    def split(self, w: Array) -> tuple[Array, Array]:
        """The parts x and y."""
        return w[: len(self.x0)], w[len(self.x0) :]

    def size(self, in_x: Array, in_y: Array) -> float:
        """The length of a gradient in w, with each of its parts in its own units."""
        return math.hypot(self.slope(in_x, self.x0), self.gap(in_y))

    def natural_mu(self) -> float:
        """The penalty parameter that makes the envelope as curved as f, on average."""
        gain = 1.0 if self._Psi is None else np.sum(self._Psi**2) / len(self._Psi)
        return float(gain / np.diag(self._first).mean())

    def newton_step(self, w: Array, mu: float) -> Array:
        """The step (4.5), in the form (5.2)."""
        x, y = self.split(w)
        v = self.Psi(x) + mu * y
        return self.solve(w, v, self.g.prox(v, mu) - self.Psi(x), mu)

    def solve(self, w: Array, v: Array, theta: Array, mu: float) -> Array:
        """Solve ``[H, Psi'; (I - P) Psi, -mu P] step = [-(grad f + Psi'y); theta]``, P at v."""
        x, y = self.split(w)
        H = self._first if self._hessian is None else checks.real("f.hessian(x)", self._hessian(x))
        P, right = compact_jacobian(self.penalty, v, mu), -self.f.gradient(x) - self.Psi_adjoint(y)
        if P.ndim == 1 and self._Psi is None:
            return _on_the_support(H, P, right, theta, mu)
        Psi = np.eye(len(x)) if self._Psi is None else self._Psi
        if P.ndim == 1:
            return _off_the_support(H, Psi, P, right, theta, mu)
        system = np.block([[H, Psi.T], [Psi - P @ Psi, -mu * P]])
        return np.linalg.solve(system, np.concatenate([right, theta]))


class Merit:
    """The primal-dual augmented Lagrangian of Dhingra's section 4.3.1, less its constant."""

    def __init__(self, problem: SecondOrder, lam: Array, mu: float) -> None:
        self._problem, self._lam, self._mu = problem, lam, mu
        self._envelope = MoreauEnvelope(problem.penalty, mu)

    def __call__(self, w: Array) -> float:
        """The value."""
        x, y = self._problem.split(w)
        return self._problem.f(x) + self._envelope._value(self._v(w)) + self._mu / 2 * dot(y, y)

    def gradient(self, w: Array) -> Array:
        """The gradient (4.19)."""
        (x, y), multiplier = self._problem.split(w), self._envelope._gradient(self._v(w))
        in_x = self._problem.f.gradient(x) + self._problem.Psi_adjoint(multiplier)
        return np.concatenate([in_x, self._mu * (y - multiplier)])

    def slope(self, w: Array) -> float:
        """The relative length of the gradient."""
        return self._problem.size(*self._problem.split(self.gradient(w)))

    def direction(self, w: Array) -> Array:
        """The Newton direction (4.22), or the steepest if that descends too little (4.27)."""
        gradient = self.gradient(w)
        in_x, in_y = self._problem.split(gradient)
        step = self._problem.solve(w, self._v(w), in_y, self._mu)
        # The factors mu give both parts the units of a step.
        steepest = -np.concatenate([self._mu * in_x, in_y / self._mu])
        return step if dot(step, gradient) <= BETA * dot(steepest, gradient) else steepest

    def gap(self, w: Array) -> float:
        """The length of the residual s."""
        Psi_x = self._problem.Psi(self._problem.split(w)[0])
        return length(Psi_x - self._problem.g.prox(self._v(w), self._mu))

    def _v(self, w: Array) -> Array:
        x, y = self._problem.split(w)
        return self._problem.Psi(x) + self._mu * (2 * self._lam - y)


def _on_the_support(H: Array, P: Array, right: Array, theta: Array, mu: float) -> Array:
    """For Psi = I: one Cholesky factorization, the size of the support (4.28)."""
    free = P > 0
    dx = np.where(free, 0.0, theta)
    if free.any():
        block = H[np.ix_(free, free)] + np.diag((1 / P[free] - 1) / mu)
        dx[free] = _solve_definite(block, (right - H @ dx)[free] + theta[free] / (mu * P[free]))
    return np.concatenate([dx, right - H @ dx])


def _off_the_support(
    H: Array, Psi: Array, P: Array, right: Array, theta: Array, mu: float
) -> Array:
    """Eliminate x, which is cheap for a diagonal H: a system the size of the zeros is left."""
    held = P < 1
    dy = np.where(held, 0.0, -theta / mu)
    both = np.column_stack([right - dy @ Psi, Psi[held].T])
    diagonal = np.count_nonzero(H) == len(H)
    solved = both / np.diag(H)[:, None] if diagonal else _solve_definite(H, both)
    dx, response = solved[:, 0], solved[:, 1:]
    if held.any():
        block = Psi[held] @ response + np.diag(mu * P[held] / (1 - P[held]))
        dy[held] = np.linalg.solve(block, Psi[held] @ dx - theta[held] / (1 - P[held]))
    return np.concatenate([dx - response @ dy[held], dy])


def _solve_definite(H: Array, right: Array) -> Array:
    factor, solution, failed = dposv(H, right, lower=True)
    if failed or (np.diag(factor) ** 2 < _SINGULAR * np.diag(H)).any():
        raise InputError(
            "f must have a positive definite Hessian; for least squares, Phi needs independent "
            "columns. algorithms.multipliers does not need this."
        )
    return solution
