"""The method of multipliers on the proximal augmented Lagrangian, and ADMM beside it."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms._descent.lbfgs import lbfgs
from companion.algorithms._descent.step_rules import Remembering, Subproblem
from companion.algorithms._first_order.admm import TunableADMM, admm
from companion.algorithms._first_order.proximal_gradient import proximal_gradient
from companion.algorithms._lagrangian.composite import Composite, SaddleState
from companion.core import Array, InputError, MapLike, checks
from companion.core.linear import LinearMap
from companion.prox import L1, Function, MoreauEnvelope, Point
from companion.prox.protocols import Differentiable

INNER_SOLVERS = ("l-bfgs", "gradient", "proximal-gradient")
FIRST_MU = 0.1
MU_RANGE = 1e-4  # below this share of its first value, mu makes the subproblem too stiff

InnerSolver = Callable[[Differentiable, Array], Iterator[Any]]


def multipliers(
    f: Differentiable,
    g: Function,
    x0: ArrayLike,
    *,
    Psi: MapLike | None = None,
    y0: ArrayLike | None = None,
    mu: float | None = None,
    inner: str | InnerSolver = "l-bfgs",
    tol: float = 1e-8,
    max_inner: int = 2000,
) -> Iterator[SaddleState]:
    r"""Iterates of the method of multipliers for minimising :math:`f(x) + g(\Psi x)`.

    Parameters
    ----------
    f : prox.Smooth
        Or anything else with a value and a gradient. It need not be convex, and may be infinite
        outside a domain.
    g : prox.Function
        Convex.
    x0 : array_like
        The starting point, in the domain of f.
    Psi : matrix, LinearOperator or (forward, adjoint), optional
        The identity by default.
    y0 : array_like, optional
        The starting multiplier, in the shape of Psi x; zero by default.
    mu : float, optional
        The first penalty parameter, positive; it can fall to a ten-thousandth of this. The default
        is the thesis' 0.1, in units that make Psi and the curvature of f at `x0` about 1.
    inner : {"l-bfgs", "gradient", "proximal-gradient"} or callable
        The solver for the minimisation over x. The last two take Barzilai-Borwein steps, and
        ``"proximal-gradient"`` needs Psi to be the identity. A callable ``inner(L, x)`` returns
        iterates with a field `x` that minimise the smooth function L, and may end early.
    tol : float
        The residual at which you will stop. No subproblem is asked for more.
    max_inner : int
        The most inner iterations for one step.

    Yields
    ------
    x, y, z : ndarray
        As a named tuple, with the next three. Read the structure from z, where zeros are exact.
    mu : float
        The penalty parameter of this step.
    inner : int
        The inner iterations of this step.
    residual : float
        The larger of :math:`\|\Psi x - z\|` and :math:`\|\nabla_x L_\mu\|`, each relative to a size
        taken from `x0` and from the slope and curvature of f there.

    Notes
    -----
    Dhingra, Algorithm 1. It minimises the proximal augmented Lagrangian (2.8),

    .. math:: L_\mu(x; y) = f(x) + M_{\mu g}(\Psi x + \mu y) - \tfrac{\mu}{2}\|y\|^2,

    over x. If the gap :math:`r = \Psi x - z` has then shrunk enough it adds :math:`r / \mu` to y,
    and otherwise divides :math:`\mu` by 5. For a non-convex f the limit is a stationary point.

    Examples
    --------
    Total variation, where Psi takes differences:

    >>> from companion import algorithms, prox
    >>> f, Psi = prox.SquaredDistance([0, 1, 5]), [[-1, 1, 0], [0, -1, 1]]
    >>> algorithms.run(multipliers(f, prox.L1(), [0, 0, 0], Psi=Psi)).x.round(6)
    array([1., 1., 4.])
    """
    problem = Composite(f, g, x0, Psi, y0)
    minimise = _InnerSolver(problem, inner, Psi is None, max_inner)
    mu, tol = _first_mu(problem, mu), checks.nonnegative("tol", tol)
    Psi, prox, gap = problem.Psi, problem.g.prox, problem.gap
    mu_min, unit = MU_RANGE * mu, mu / FIRST_MU

    def iterates(x: Array, y: Array, mu: float) -> Iterator[SaddleState]:
        eta, omega = (mu / unit) ** 0.1, mu / unit
        while True:
            x, slope, steps = minimise(g, x, mu * y, mu, until=max(omega, tol))
            z = prox(Psi(x) + mu * y, mu)
            r = Psi(x) - z
            yield SaddleState(x, y + r / mu, z, mu, steps, max(gap(r), slope))
            if gap(r) <= max(eta, tol) or mu == mu_min:
                y = y + r / mu
                eta, omega = eta * (mu / unit) ** 0.9, omega * mu / unit
            else:
                mu = max(mu / 5, mu_min)
                eta, omega = (mu / unit) ** 0.1, mu / unit

    return iterates(problem.x0, problem.y0, mu)


def inexact_admm(
    f: Differentiable,
    g: Function,
    x0: ArrayLike,
    *,
    Psi: MapLike | None = None,
    y0: ArrayLike | None = None,
    mu: float | None = None,
    balance: bool = False,
    inner: str | InnerSolver = "l-bfgs",
    max_inner: int = 2000,
) -> Iterator[SaddleState]:
    r"""Iterates of `admm` for :math:`f(x) + g(\Psi x)`, where f has a gradient but no prox.

    Each x-step of Dhingra (2.6) is solved by an inner iteration, to a tenth of the last residual.

    Parameters
    ----------
    f, g, x0, Psi, y0, mu, inner, max_inner
        As for `multipliers`.
    balance : bool
        Halve or double `mu` whenever one of the two residuals is ten times the other.

    Yields
    ------
    x, y, z, mu, inner, residual
        As for `multipliers`.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> f, Psi = prox.SquaredDistance([0, 1, 5]), [[-1, 1, 0], [0, -1, 1]]
    >>> algorithms.run(inexact_admm(f, prox.L1(), [0, 0, 0], Psi=Psi, balance=True)).x.round(6)
    array([1., 1., 4.])
    """
    problem = Composite(f, g, x0, Psi, y0)
    minimise, origin = _InnerSolver(problem, inner, Psi is None, max_inner), Point(0)
    mu = _first_mu(problem, mu)

    def iterates(state: SaddleState, mu: float) -> Iterator[SaddleState]:
        count = 0

        def x_step(w: Array, mu: float) -> Array:
            nonlocal count
            # The envelope of the set {0} is a square, so this is f(x) + |Psi x - w|^2 / (2 mu).
            x, _, count = minimise(origin, state.x, -w, mu, until=state.residual / 10)
            return x

        Psi = LinearMap(problem.Psi, problem.Psi_adjoint)
        steps = TunableADMM(partial(admm, x_step, g, Psi=Psi), state.z, state.y, mu)
        for x, z, y in steps:
            primal, dual = problem.gap(Psi @ x - z), problem.dual(x, y)
            yield (state := SaddleState(x, y, z, steps.gamma, count, max(primal, dual)))
            if balance and max(primal, dual) > 10 * min(primal, dual) > 0:
                steps.retune(steps.gamma * (0.5 if primal > dual else 2))

    return iterates(problem.state(problem.x0, problem.y0, mu, 0), mu)


def _first_mu(problem: Composite, mu: float | None) -> float:
    return FIRST_MU * problem.mu_unit if mu is None else checks.positive("mu", mu)


def _smoothed(problem: Composite, envelope: MoreauEnvelope, shift: Array) -> Subproblem:
    """The function ``f(x) + M(Psi x + shift)``, for a Moreau envelope M."""
    f, Psi, adjoint = problem.f, problem.Psi, problem.Psi_adjoint
    return Subproblem(
        lambda x: f(x) + envelope._value(Psi(x) + shift),
        lambda x: f.gradient(x) + adjoint(envelope._gradient(Psi(x) + shift)),
    )


class _Shifted(Function):
    def __init__(self, envelope: MoreauEnvelope, shift: Array) -> None:
        self._envelope, self._shift = envelope, shift

    def __call__(self, x: Any) -> float:
        return self._envelope._value(x + self._shift)

    def prox(self, v: Any, gamma: float = 1.0) -> Array:
        return self._envelope._prox(v + self._shift, gamma) - self._shift


class _InnerSolver:
    """Minimise a `_smoothed` function; return the point, its relative slope and the work."""

    def __init__(self, problem: Composite, inner: Any, identity: bool, max_inner: int) -> None:
        if not callable(inner):
            checks.one_of("inner", inner, INNER_SOLVERS)
        if inner == "proximal-gradient" and not identity:
            raise InputError("inner='proximal-gradient' needs Psi=None; use 'l-bfgs' with a Psi.")
        self._problem, self._inner = problem, inner
        self._max_inner = checks.whole("max_inner", max_inner)

    def __call__(
        self, g: Function, x: Array, shift: Array, mu: float, until: float
    ) -> tuple[Array, float, int]:
        envelope = MoreauEnvelope(g, mu)
        L = Remembering(_smoothed(self._problem, envelope, shift))
        slope, steps = self._problem.slope(L.gradient(x), x), 0
        if slope > until:
            for state in islice(self._iterates(L, _Shifted(envelope, shift), x), self._max_inner):
                stuck = np.array_equal(state.x, x) and not callable(self._inner)
                x, steps = state.x, steps + 1
                if (slope := self._problem.slope(L.gradient(x), x)) <= until or stuck:
                    break
        return x, slope, steps

    def _iterates(self, L: Differentiable, envelope: Function, x: Array) -> Iterator[Any]:
        if self._inner == "proximal-gradient":
            return proximal_gradient(self._problem.f, envelope, x, step="barzilai-borwein")
        if self._inner == "gradient":
            return proximal_gradient(L, L1(0), x, step="barzilai-borwein")
        return lbfgs(L, x) if self._inner == "l-bfgs" else self._inner(L, x)
