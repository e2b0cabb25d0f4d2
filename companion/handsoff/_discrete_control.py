"""Optimal control of a discrete-time plant on a fixed horizon: the front door."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion import prox
from companion.core import checks
from companion.core.checks import Array
from companion.core.driver import warn_unconverged
from companion.core.errors import InfeasibleError, InputError
from companion.core.result import counted
from companion.handsoff._discrete_methods import ActiveSet, Planned, by_cvxpy, by_splitting
from companion.handsoff._discrete_problem import (
    MAX_UNKNOWNS,
    DiscreteProblem,
    Instance,
    Trajectory,
)
from companion.handsoff._horizon import Horizon
from companion.handsoff._reach import stretch
from companion.handsoff._result import ControlResult
from companion.handsoff._support_search import sparsest
from companion.systems import is_controllable

_METHODS = ("auto", "admm", "douglas-rachford", "cvxpy")


def discrete_control(
    plant: Any,
    x0: ArrayLike,
    n: int,
    cost: prox.Function | None = None,
    *,
    Q: ArrayLike | None = None,
    u_max: ArrayLike | None = None,
    target: ArrayLike | None = None,
    method: str = "auto",
    gamma: float = 1.0,
    tol: float = 1e-5,
    max_iter: int | None = None,
) -> ControlResult:
    r"""The cheapest control that takes a discrete-time plant from `x0` to `target` in `n` steps.

    .. math::

        \begin{gathered}
        \min_u \sum_{k=0}^{n-1} e[k]^\top Q\, e[k] + L(u[k]) \quad\text{subject to} \\
        x[k+1] = Ax[k] + Bu[k],\ x[0] = x_0,\ e[n] = 0,\ |u_j[k]| \le u_{\max,j}
        \end{gathered}

    Here e = x - target. The problems of textbook section 7.4 are:

    ==================================  ==================================
    hands-off control (7.83)            the defaults
    linear quadratic control (7.79)     ``cost=prox.SquaredL2(r), Q=Q``
    quadratic plus fuel (7.84)          ``cost=prox.L1(lam), Q=Q``
    the sparsest control (7.82)         ``cost=prox.L0()``
    ==================================  ==================================

    Parameters
    ----------
    plant : system or (A, B)
        A discrete-time plant with d states and m inputs; see `companion.systems.discretize`.
        A pair stands for x[k+1] = A x[k] + B u[k], with a step of 1.
    x0 : array_like, shape (d,)
        The initial state.
    n : int
        The horizon, in steps; n * m may be at most 3,000. With a quadratic cost, a thousand
        take seconds.
    cost : prox.Function, optional
        The stage cost L: ``L1`` (the default), ``SquaredL2``, ``ElasticNet`` or ``L0``.
        ``L0`` is solved exactly, by a search of at most 200,000 supports, and takes no `Q`.
    Q : float or array_like, shape (d,) or (d, d), optional
        The weight of the state, symmetric and positive semidefinite; zero by default. A number
        or a vector stands for a diagonal matrix.
    u_max : float or array_like, shape (m,), optional
        The bound on all inputs, or on each; positive. As in the textbook, there is none by
        default.
    target : array_like, shape (d,), optional
        The final state; the origin by default.
    method : {"auto", "admm", "douglas-rachford", "cvxpy"}
        ``"auto"`` is an active-set method. It returns exact zeros, prefers to act early among
        equally good controls, and passes any case that it cannot certify to Clarabel, which is
        what ``"cvxpy"`` uses. The other two are the textbook's suggestions for (7.84) and (7.83).
    gamma : float
        The step of those two, relative to the scale of the problem; positive.
    tol : float
        They stop when the relative miss of the target and the relative duality gap are both at
        most this. The other methods are held to 1e-6.
    max_iter : int, optional
        Their limit (20,000 by default), or that of ``"auto"`` before it passes the case on.

    Returns
    -------
    ControlResult
        ``objective`` is the sum above, not multiplied by the sampling period. The costate obeys
        p[k] = A'p[k+1] + 2Q e[k], and u[k] minimises L(u) + p[k+1]'Bu. With ``L0`` there is no
        such law, and the costate is zero. ``history`` holds the residual only.

    Raises
    ------
    InfeasibleError
        If the target is out of reach. The message gives the number of steps needed, or the
        reason why no number is enough.

    See Also
    --------
    MPC : The same problem, solved again at every step.

    Examples
    --------
    >>> cart = ([[1, 1], [0, 1]], [0.5, 1])
    >>> discrete_control(cart, [4, 0], n=5).u[:, 0].round(6)
    array([-1.,  0.,  0.,  0.,  1.])
    """
    planner = Planner(plant, n, cost, Q, u_max, target, method, gamma, tol, max_iter)
    return planner.describe(*planner.plan(planner.problem.start("x0", x0)))


class Planner:
    """One problem and one method, ready to be solved from any start."""

    def __init__(
        self,
        plant: Any,
        n: Any,
        cost: Any,
        Q: Any,
        u_max: Any,
        target: Any,
        method: str = "auto",
        gamma: float = 1.0,
        tol: float = 1e-5,
        max_iter: int | None = None,
    ) -> None:
        self._method = checks.one_of("method", method, _METHODS)
        self._gamma, self._tol = checks.positive("gamma", gamma), checks.nonnegative("tol", tol)
        self._max_iter = None if max_iter is None else checks.whole("max_iter", max_iter)
        self.stage_cost = prox.L1() if cost is None else cost
        self._by_search = isinstance(cost, prox.L0)
        convex = prox.L1() if self._by_search else self.stage_cost
        if not isinstance(convex, prox.L1 | prox.SquaredL2 | prox.ElasticNet):
            raise InputError(f"cost must be prox.L1, SquaredL2, ElasticNet or L0, got {cost!r}.")
        self.problem = DiscreteProblem(plant, n, convex, Q, u_max, target)
        if self._by_search and (self.problem.Q.any() or method != "auto" or np.ndim(cost.weight)):
            raise InputError(
                'cost=prox.L0() is solved by search, and needs one weight, no Q and method="auto".'
            )
        self._active_set = ActiveSet(self.problem)

    def plan(self, start: Array, guess: Trajectory | None = None) -> Planned:
        """The optimal plan. `guess` is the plan of one step earlier, if there is one."""
        instance = self.problem.instance(start)
        if instance is None:
            raise self._out_of_reach(start)
        planned = self._solve_convex(instance, guess)
        return self._search(instance, planned) if self._by_search else planned

    def _solve_convex(self, instance: Instance, guess: Trajectory | None) -> Planned:
        problem, method = self.problem, self._method
        if method in ("auto", "cvxpy"):
            result, plan = self._active_set.solve(instance, self._max_iter, guess)
            if result.converged and method == "auto":
                return result, plan
        if not self._reaches(problem.horizon, instance.start):
            raise self._out_of_reach(instance.start)
        if method in ("auto", "cvxpy"):
            return by_cvxpy(problem, instance, plan)
        limit = self._max_iter or 20_000
        return by_splitting(problem, instance, method, self._gamma, self._tol, limit)

    def describe(self, result: Any, plan: Trajectory) -> ControlResult:
        """A plan in the caller's units, with a warning if it is in doubt."""
        problem = self.problem
        if not result.converged:
            warn_unconverged(result.message)
        t = problem.instants(problem.n)
        return ControlResult(
            t=t,
            u=plan.s * problem.input_units + 0.0,
            x=plan.x * problem.state_units + problem.target,
            costate=plan.p / problem.state_units,
            T=float(t[-1]),
            objective=plan.objective,
            converged=result.converged,
            iterations=result.iterations,
            history=result.history,
            method=result.method,
            message=result.message,
        )

    def _search(self, instance: Instance, least_fuel: Planned) -> Planned:
        problem, (result, plan) = self.problem, least_fuel
        bounds = np.tile(problem.knots[-1], problem.n)
        s, tried = sparsest(problem.horizon.G, instance.b, bounds, plan.s.ravel())
        s = s.reshape(plan.s.shape)
        x, miss = problem.horizon.simulate(instance.start, s)
        result = replace(result, method="exhaustive search", iterations=tried, history={})
        if miss > 1e-6:
            message = f"In simulation the control misses the target by {miss:.2g} of the way."
            result = replace(result, converged=False, message=message)
        return result, Trajectory(s, x, 0 * x, self.stage_cost(s), miss)

    def _reaches(self, horizon: Horizon, start: Array) -> bool:
        b = horizon.right_side(start)
        if b is None or not self.problem.bounded:
            return b is not None
        return stretch(horizon.G * np.tile(self.problem.knots[-1], horizon.n), b).suffices

    def _out_of_reach(self, start: Array) -> InfeasibleError:
        """Name the cause, with the number of steps needed when the horizon is to blame."""
        problem, horizon, n = self.problem, self.problem.horizon, self.problem.n

        def enough(steps: int) -> bool:
            return self._reaches(Horizon(horizon.A, horizon.B, horizon.drift, steps), start)

        opening = f"The target is out of reach in n = {counted(n, 'step')}"
        # With free inputs, d steps do all that any number can. Beyond them a mode may fade, but
        # it does not vanish.
        steerable = Horizon(horizon.A, horizon.B, horizon.drift, len(start)).right_side(start)
        if steerable is None and not horizon.drift.any():
            return InfeasibleError(
                f"{opening}, or in any number: the plant is not controllable, and the inputs "
                "cannot move every state."
            )
        longest, short, long = MAX_UNKNOWNS // len(problem.u_max), n, n
        while short == long < longest:
            long = min(2 * long, longest)
            short = short if enough(long) else long
        if short == long:
            return InfeasibleError(f"{opening}, or in {longest:,}: {self._obstacle()}.")
        while long - short > 1:
            middle = (short + long) // 2
            short, long = (short, middle) if enough(middle) else (middle, long)
        # If the plant cannot rest at the target, a shorter horizon than this may also do.
        needed = "it can be reached in" if horizon.drift.any() else "it takes at least"
        return InfeasibleError(f"{opening}: {needed} {long}.")

    def _obstacle(self) -> str:
        plant = self.problem.plant
        if not is_controllable(plant):
            return "the plant is not controllable, and the inputs cannot move every state"
        if np.abs(np.linalg.eigvals(plant.A)).max() > 1 + 1e-6:
            return "the plant is unstable, and too far out for inputs within u_max"
        return "inputs within u_max are too weak to take the plant there"
