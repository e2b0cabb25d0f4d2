"""The nuclear-norm problem, and the general algorithms fitted to it (Faccio, section 3.3)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from companion import algorithms, prox
from companion.algorithms.kernels import TunableADMM
from companion.core import Array, InputError, Result, conic
from companion.core.driver import Iterate
from companion.core.linear import LinearMap
from companion.core.linear import inner as inner_product
from companion.core.result import judged, outcome
from companion.core.vectors import length
from companion.identification import _signals
from companion.identification._hankel import HankelMap
from companion.prox.protocols import unchecked

MAX_CVXPY_SIDE = 500

_IMBALANCE = 3
_LEAST_MATRIX = 1e-3  # of the first: the yardstick of the primal residual if the optimum is zero
# ADMM's proof of convergence needs a penalty that settles.
_MOST_PENALTY_CHANGES = 100


class NuclearProblem:
    """Minimise ``||G(x)||_* + sum(E * (x - a)**2) / 2``, Faccio (3.5). E is zero in the gaps."""

    def __init__(self, G: HankelMap, y: Array, lam: float) -> None:
        self.G, self.a, self.e = G, _signals.interpolated(y), 2 * lam
        self.E = np.where(np.isnan(y), 0.0, self.e)
        self.f, self.g = prox.SquaredDistance(self.a, self.E), prox.NuclearNorm()
        self.Psi, self.start = LinearMap(G, G.adjoint), G(self.a)
        self._terms = unchecked("f", self.f, self.a), unchecked("g", self.g, self.start)

    def cost(self, x: Array) -> float:
        """The objective."""
        return self._terms[0](x) + self._terms[1](self.G(x))

    def certified(self, x: Array, Z: Array, GtZ: Array) -> Iterate:
        """The relative duality gap at x, for Z in the spectral ball and ``GtZ = G'(Z)``.

        In the gaps the dual problem needs GtZ to be zero, so what is left there counts too.
        """
        cost = self.cost(x)
        bound = inner_product(GtZ, self.a) - length(GtZ[self.E > 0]) ** 2 / (2 * self.e)
        stray = GtZ[self.E == 0]
        bound += inner_product(stray, (x - self.a)[self.E == 0])
        return Iterate(x, cost, max(1 - bound / cost, length(stray) / (length(GtZ) or 1.0)))


def balanced_admm(problem: NuclearProblem, linearized: bool) -> Iterator[Iterate]:
    """ADMM with residual balancing (Boyd et al. 2011, section 3.4.1). The step is 1 / rho."""
    G, a, E, f, g, Psi = problem.G, problem.a, problem.E, problem.f, problem.g, problem.Psi
    floor, Ea = _LEAST_MATRIX * length(problem.start), E * a
    # The duality gap grows linearly with the primal residual, but with the square of the dual.
    emphasis = 25 if E.all() else 5

    def start(X: Array, gamma: float, v0: Array) -> Iterator[Any]:
        if linearized:
            mu = gamma / G.squared_norm
            return algorithms.linearized_admm(f, g, x, Psi=Psi, gamma=gamma, mu=mu, z0=X, v0=v0)
        solve = G.solver(E, 1 / gamma)
        return algorithms.admm(
            lambda W, _: solve(Ea + G.adjoint(W) / gamma), g, X, gamma=gamma, Psi=Psi, v0=v0
        )

    x, before, changes = a, np.zeros_like(problem.start), 0
    gamma = np.sqrt(np.mean(np.linalg.svd(problem.start, compute_uv=False)) / problem.e)
    for x, X, Z in (steps := TunableADMM(start, problem.start, before, gamma)):
        GtZ = G.adjoint(Z)
        primal = emphasis * steps.gamma * length(Z - before) / max(length(X), floor)  # G(x) - X
        dual, before = length(E * (x - a) + GtZ) / (length(GtZ) or 1.0), Z
        yield problem.certified(x, Z, GtZ)
        if max(primal, dual) > _IMBALANCE * min(primal, dual) and changes < _MOST_PENALTY_CHANGES:
            steps.retune(steps.gamma * (0.5 if primal > dual else 2))
            changes += 1


def dual_method(problem: NuclearProblem, method: str, inner: str) -> Iterator[Iterate]:
    """A method on the dual problem, from zero, with the relative duality gap as its residual."""
    if not problem.E.all():
        raise InputError(
            f"method {method!r} needs a strongly convex data term, and y has gaps. Use 'admm'."
        )
    f, g, Psi, Z0 = problem.f, problem.g, problem.Psi, np.zeros_like(problem.start)
    dual, gamma = algorithms.Dual(f, g, Z0, Psi=Psi), problem.e / problem.G.squared_norm
    if method == "dual-newton":
        newton = algorithms.proximal_newton(
            dual, prox.conjugate(g), Z0, hessian="dfp", inner=inner, max_inner=20, gamma=gamma
        )
        points = ((dual.primal(state.x), state.x) for state in newton)
    else:
        steps = algorithms.dual_proximal_gradient(
            f, g, Z0, Psi=Psi, fast=method == "dual-fpgm", gamma=gamma
        )
        points = ((state.x, state.u) for state in steps)
    return (problem.certified(x, Z, problem.G.adjoint(Z)) for x, Z in points)


def by_cvxpy(problem: NuclearProblem, tol: float, max_iter: int) -> Result:
    """The semidefinite program, by SCS. Its matrix has as many rows as G has rows and columns."""
    G, side = problem.G, sum(problem.start.shape)
    if side > MAX_CVXPY_SIDE:
        raise InputError(
            f"method 'cvxpy' would solve for a {side:,} x {side:,} matrix, and the limit is "
            f"{MAX_CVXPY_SIDE}. Use 'admm'."
        )
    import cvxpy as cp

    N, unit = len(G.Q), np.abs(problem.start).max()
    x = cp.Variable(problem.a.shape)
    H = cp.vstack([x[G.past + i : G.past + i + N].T for i in range(G.rows)])
    matrix = H @ (np.eye(N) - G.Q @ G.Q.T if G.right is None else G.right)
    misfit = cp.sum_squares(cp.multiply(np.sqrt(problem.E * unit / 2), x - problem.a / unit))
    program = cp.Problem(
        cp.Minimize(cp.normNuc(matrix if G.left is None else G.left @ matrix) + misfit)
    )
    attempt = conic.solve(program, solver="SCS", eps_abs=tol, eps_rel=tol, max_iters=max_iter)
    solution = problem.a if attempt.failure else unit * x.value
    result = outcome(solution, problem.cost(solution), "cvxpy", attempt.iterations, attempt.failure)
    return judged(result, attempt.error, tol)
