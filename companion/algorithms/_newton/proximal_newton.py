"""The proximal Newton method: exact, quasi-Newton and inexact."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from companion.algorithms._descent.line_search import backtrack
from companion.algorithms._descent.quasi_newton import Metric, bfgs_share
from companion.algorithms._descent.step_rules import Remembering, Scaling, Stationarity, probe_step
from companion.algorithms._newton.model import INNER_SOLVERS, ROUNDING, Model, adaptive_forcing
from companion.core import Array, InputError, checks
from companion.core.linear import inner as inner_product
from companion.prox import Function
from companion.prox.protocols import Differentiable, unchecked, unchecked_smooth

MAX_EXACT_SIZE = 5_000
# The least forcing terms. Solving a model that is only an estimate exactly would be wasted work.
_EXACT_ETA, _ESTIMATE_ETA = 1e-12, 1e-3


class NewtonState(NamedTuple):
    """The iterate `x`, the step length `t`, the inner iterations spent, and the stationarity."""

    x: Array
    t: float
    inner: int
    residual: float


def proximal_newton(
    f: Differentiable,
    g: Function,
    x0: ArrayLike,
    *,
    hessian: str | float = "exact",
    inner: str = "fista",
    eta: float | str = "adaptive",
    max_inner: int = 1000,
    gamma: float | None = None,
) -> Iterator[NewtonState]:
    r"""Iterates of the proximal Newton method for minimising :math:`f(x) + g(x)`.

    Parameters
    ----------
    f : prox.Smooth
        Or anything else with a value, a gradient and, for the exact method, a ``hessian``. It
        may be infinite outside a domain.
    g : prox.Function
        Convex.
    x0 : array_like
        The starting point, of any shape, in the domain of f.
    hessian : {"exact", "bfgs", "dfp"} or float
        The matrix H: the Hessian (at most 5,000 variables), or an estimate kept by
        `quasi_newton_update`, where a number blends the two. An estimate is stored as a multiple
        of the identity plus at most 120 directions, and begins again when they are used up.
        Negative eigenvalues of a Hessian are replaced by their magnitudes.
    inner : {"fista", "proximal-gradient", "admm"}
        The solver of each subproblem. ADMM suffers least from an ill-conditioned H.
    eta : float or "adaptive"
        The factor, from 0 to below 1, by which the inner solver must shrink the gradient mapping.
        0 asks for exact steps. The adaptive factor starts at 0.5 and follows the error that the
        last model made.
    max_inner : int
        The most inner iterations for one step.
    gamma : float, optional
        A quasi-Newton estimate starts from :math:`I/\gamma`. The default is ``1 / f.lipschitz``,
        or else comes from the curvature at `x0`.

    Yields
    ------
    x : ndarray
        As a named tuple, with the next three.
    t : float
        The step length that the line search chose.
    inner : int
        The inner iterations of this step.
    residual : float
        Stationarity at x, measured as in `proximal_gradient`.

    Notes
    -----
    Faccio, section 2.4. The direction is

    .. math:: d = \arg\min_d \nabla f(x)^\top d + \tfrac12 d^\top H d + g(x + d),

    and t is halved from 1 until the cost falls by at least :math:`10^{-4}\, t\, |\delta|`, where
    :math:`\delta = \nabla f(x)^\top d + g(x + d) - g(x)`. Near the solution of a strongly convex
    problem, exact steps converge quadratically.

    Examples
    --------
    One exact step solves a problem with a quadratic f:

    >>> from companion import prox
    >>> f = prox.Quadratic([[2, 1], [1, 2]], [5, 2])
    >>> next(proximal_newton(f, prox.L1(), x0=[0, 0], eta=0)).x.round(9) + 0
    array([2., 0.])
    """
    x0, inner = checks.array("x0", x0), checks.one_of("inner", inner, INNER_SOLVERS)
    max_inner, fixed_eta = checks.whole("max_inner", max_inner), _fixed_eta(eta)
    original, f, g = f, Remembering(unchecked_smooth("f", f, x0)), unchecked("g", g, x0)
    curvature = _Curvature(original, f, x0, hessian, gamma)
    stationarity, first_value = Stationarity(Scaling(original, f, x0)), abs(f(x0))

    def line_search(x: Array, z: Array) -> float:
        def cost(t: float) -> float:
            new = z if t == 1 else x + t * (z - x)
            # From outside the domain of g, any move towards it is progress.
            return f(new) + (0.0 if outside else g(new))

        f_x, g_z, outside = f(x), g(z), math.isinf(g_x := g(x))
        delta = -1.0 if outside else inner_product(f.gradient(x), z - x) + g_z - g_x
        rounding = ROUNDING * max(abs(f_x) + abs(g_z), first_value / 100)
        return backtrack(cost, f_x + g_x, delta, rounding=rounding + math.ulp(0))

    def forcing(old: Model, new: Model) -> float:
        floor = _EXACT_ETA if hessian == "exact" else _ESTIMATE_ETA
        return adaptive_forcing(old, new, floor) if fixed_eta is None else fixed_eta

    def residual(model: Model) -> float:
        new = model.descend(model.x, model.slope)
        return stationarity(model.x, model.slope, new, 1 / model.lipschitz)

    def iterates(x: Array, model: Model, eta: float) -> Iterator[NewtonState]:
        while True:
            z, count = model.minimise(inner, eta, max_inner)
            t = line_search(x, z)
            x = z if t == 1 else x + t * (z - x)
            old, model = model, Model(x, f.gradient(x), curvature.at(x, model), g)
            eta = forcing(old, model)
            yield NewtonState(x, t, count, residual(model))

    first = Model(x0, f.gradient(x0), curvature.first, g)
    residual(first)  # the first gradient sets the scale
    return iterates(x0, first, 0.5 if fixed_eta is None else fixed_eta)


def _fixed_eta(eta: float | str) -> float | None:
    if isinstance(eta, str):
        checks.one_of("eta", eta, ["adaptive"])
        return None
    if (eta := checks.nonnegative("eta", eta)) >= 1:
        raise InputError(f"eta must be below 1, got {eta:g}.")
    return max(eta, _EXACT_ETA)


class _Curvature:
    """The matrix H of each step."""

    def __init__(
        self, original: Any, f: Remembering, x0: Array, hessian: str | float, gamma: float | None
    ) -> None:
        if hessian == "broyden":
            raise InputError(
                "Broyden's estimate is not symmetric, so it cannot measure distance in a prox. "
                "Use hessian='bfgs' or 'dfp'."
            )
        if isinstance(hessian, str):
            checks.one_of("hessian", hessian, ("exact", "bfgs", "dfp"))
        self._original, self._f = original, f
        self._theta = None if hessian == "exact" else bfgs_share("hessian", hessian)
        gamma = checks.optional(checks.positive, "gamma", gamma)
        if self._theta is not None:
            scale = 1 / gamma if gamma else getattr(original, "lipschitz", None)
            self.first = Metric.identity(x0.size, scale or 1 / probe_step(f, x0))
        elif not hasattr(original, "hessian"):
            raise InputError("f has no method hessian(x); give it one, or use hessian='bfgs'.")
        elif x0.size > MAX_EXACT_SIZE:
            raise InputError(
                f"An exact Hessian takes at most {MAX_EXACT_SIZE:,} variables, got {x0.size:,}. "
                "Use hessian='bfgs'."
            )
        else:
            self.first = self._exact(x0)

    def at(self, x: Array, last: Model) -> Metric:
        if self._theta is None:
            return self._exact(x)
        return last.H.updated(x - last.x, self._f.gradient(x) - last.slope, self._theta)

    def _exact(self, x: Array) -> Metric:
        H = checks.shaped("f.hessian(x)", self._original.hessian(x), (x.size, x.size))
        return Metric((H + H.T) / 2)
