"""Optimal control on a fixed horizon: the front door."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import checks
from companion.core.driver import warn_unconverged
from companion.core.errors import InputError
from companion.handsoff._alphabet import alphabet_bounds, onto_levels
from companion.handsoff._clot import clot_norm, solve_clot
from companion.handsoff._difference_of_convex import solve_concave
from companion.handsoff._result import ControlResult
from companion.handsoff._segments import Segments
from companion.handsoff._sparsest import solve_sparsest
from companion.handsoff._terminal import Constraint, Options, Penalty, Solution, Terminal
from companion.handsoff._transfer import Task, Transfer, read_task
from companion.prox import CLOT, L0, L1, SOAV, Function
from companion.prox.protocols import Concave, Piecewise

_METHODS = ("auto", "admm", "cvxpy")


def optimal_control(
    plant: Any,
    x0: ArrayLike,
    T: float,
    cost: Function | None = None,
    n: int = 1000,
    u_max: ArrayLike = 1.0,
    target: ArrayLike | None = None,
    method: str = "auto",
    *,
    lam: float | None = None,
    u0: ArrayLike | None = None,
    gamma: float | None = None,
    tol: float = 1e-4,
    max_iter: int | None = None,
) -> ControlResult:
    r"""The cheapest bounded control that takes a linear plant from `x0` to `target` in time `T`.

    .. math::

        \begin{gathered}
        \min_u \int_0^T L(u(t))\,dt \quad\text{subject to} \\
        \dot x = Ax + Bu,\ x(0) = x_0,\ x(T) = \text{target},\ |u_j(t)| \le u_{\max,j}
        \end{gathered}

    With the default cost :math:`L(u) = \sum_j |u_j|` this is maximum hands-off control (textbook
    Problem 9.2, discretized as (10.26)). With `lam`, missing the target is allowed at a price
    (MCP paper, Problem 1), and the objective becomes

    .. math:: \|x(T) - \text{target}\|_2^2 + \lambda \int_0^T L(u(t))\,dt .

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant with d states and m inputs.
    x0 : array_like, shape (d,)
        The initial state.
    T : float
        The horizon, positive.
    cost : prox.Function, optional
        The stage cost L; ``prox.L1()`` by default.

        - ``L1``, ``SquaredL2``, ``ElasticNet``: fuel, energy, or both (Problem 11.1). Their
          weights may differ by input.
        - ``SOAV``: discrete values (Problem 11.2). The control also stays between the lowest and
          the highest level, and `u_max` must admit them.
        - ``CLOT``: the norm (11.63) of the whole signal, in place of the integral.
        - ``MCP``, ``SCAD``, ``LogSum``, ``Lp``: not convex, so the result is local.
        - ``L0``: the true optimum by branch and bound, for n * m up to 200 and without `lam`.
    n : int
        The control is constant on each of n equal steps. n * d * m may be at most 50 million.
    u_max : float or array_like, shape (m,)
        The bound on all inputs, or on each; positive. For no bound, give a large one.
    target : array_like, shape (d,), optional
        The final state; the origin by default.
    method : {"auto", "admm", "cvxpy"}
        ``"auto"`` solves for the d numbers that fix the costate, to a relative duality gap of
        1e-9, and passes any case it cannot certify to HiGHS (Clarabel for a quadratic cost).
        ``"admm"`` is textbook section 10.4, on orthonormalized equations. ``"cvxpy"`` uses
        Clarabel. For a cost that is not convex, ``"auto"`` solves a sequence of weighted L1
        problems (difference-of-convex iterations). With `lam`, ``"admm"`` is Algorithm 1 of the
        MCP paper. Under the terminal constraint, ADMM rarely settles for a cost that is not
        convex: unless you set `max_iter`, those iterations take over after 2,000 steps.
    lam : float, optional
        The weight of the cost beside the terminal penalty, zero or positive. The paper's weight
        on the sum over the samples is :math:`\tilde\lambda = \lambda T / n`.
    u0 : array_like, shape (n, m), optional
        Where the difference-of-convex iterations start; it need not be feasible. By default they
        run from the L1 optimum and from the L2 optimum, and the cheaper result is returned.
    gamma : float, optional
        ADMM's step, in units of `u_max`; positive. The default is 0.5, or 0.2 with `lam`. A cost
        that is not convex limits it: for MCP with `lam`, :math:`\gamma\tilde\lambda < \beta`.
    tol : float
        ADMM stops when the relative error in the equations and the relative duality gap are
        both at most this.
    max_iter : int, optional
        The limit for ADMM (20,000 by default), for difference-of-convex iterations (100), for the
        nodes of branch and bound (200,000), or else for ``"auto"`` before it passes the case on.

    Returns
    -------
    ControlResult
        With the L1 cost and ``"auto"``, all samples but at most d are exactly 0 or at a bound;
        those d stand for switches that fall inside a step. This holds for singular problems too,
        where the optimum is not unique. Likewise with SOAV, all but at most d are exactly levels.
        The costate is that of the last weighted L1 problem for a cost that is not convex, and
        that of the L1 problem for L0.

    Raises
    ------
    InfeasibleError
        If the target is out of reach. The message gives the minimum time, or the reason why
        there is none.

    Notes
    -----
    Strongly unstable modes are simulated backward from the target, so ``x`` is accurate on any
    horizon. Played forward without feedback, the same control would amplify its own rounding
    errors by the growth of those modes, as it would any disturbance.

    Examples
    --------
    >>> from companion import systems
    >>> c = optimal_control(systems.double_integrator(), [1, 1], T=5)
    >>> round(c.objective, 4)  # 5 - sqrt(10)
    1.8377
    >>> c.u[[0, 500, -1], 0]
    array([-1.,  0.,  1.])

    A control with five values, and one that may stop short of the target:

    >>> from companion import prox
    >>> levels = prox.SOAV([-1, -0.5, 0, 0.5, 1])
    >>> optimal_control(systems.double_integrator(), [1, 1], 5, levels).u[[0, 300, -1], 0]
    array([-1. , -0.5,  0.5])
    >>> optimal_control(systems.double_integrator(), [10, -3], 5, lam=1).x[-1, 1].round(4).item()
    -0.5
    """
    task, T = read_task(plant, x0, target, u_max, n), checks.positive("T", T)
    options = Options(
        checks.one_of("method", method, _METHODS),
        None if gamma is None else checks.positive("gamma", gamma),
        checks.nonnegative("tol", tol),
        None if max_iter is None else checks.whole("max_iter", max_iter),
    )
    lam = None if lam is None else checks.nonnegative("lam", lam)
    cost = _checked_cost(L1() if cost is None else cost, task, method, lam)
    if u0 is not None:
        if not isinstance(cost, Concave) or method == "admm":
            raise InputError(
                'u0 is only for a cost that is not convex, with method="auto"; '
                f"got {cost!r} with method={method!r}."
            )
        u0 = checks.shaped("u0", u0, (task.n, len(task.u_max)))
    if isinstance(cost, SOAV):
        lower, upper = alphabet_bounds(cost, task.u_max)
        task = task._replace(u_max=np.maximum(-lower, upper))

    transfer = Transfer.of(task, T)
    terminal = Constraint(transfer, options) if lam is None else Penalty(transfer, options, lam)
    if isinstance(cost, SOAV):
        solution = terminal.solve(Segments.of_alphabet(cost, lower, upper, task.u_max), cost)
    elif isinstance(cost, Piecewise):
        solution = terminal.solve(Segments.of(cost._pieces(), task.u_max), cost)
    elif isinstance(cost, CLOT):
        solution = solve_clot(terminal, cost)
    elif isinstance(cost, Concave):
        solution = solve_concave(terminal, cost, u0)
    else:
        solution = solve_sparsest(Constraint(transfer, options), cost.weight)
    return _simulated(terminal, solution, cost)


def _checked_cost(cost: Any, task: Task, method: str, lam: float | None) -> Any:
    if not isinstance(cost, Piecewise | CLOT | Concave | L0):
        raise InputError(
            "cost must be prox.L1(), prox.SquaredL2(), prox.ElasticNet(l1, l2), or a SOAV, CLOT, "
            f"MCP, SCAD, LogSum, Lp or L0 from prox, got {cost!r}."
        )
    if isinstance(cost, L0) and (method != "auto" or lam is not None):
        raise InputError(
            'The L0 cost needs method="auto" and the terminal constraint, '
            f"got method={method!r} and lam={lam}."
        )
    if isinstance(cost, Concave) and method == "cvxpy":
        raise InputError(f'method="cvxpy" needs a convex cost, got {cost!r}. Use "auto".')
    cost._accept("the plant's input", task.u_max)
    return cost


def _simulated(terminal: Terminal, solution: Solution, cost: Any) -> ControlResult:
    """The result, once a simulation has shown that the control ends where it claims to."""
    (result, multiplier, offset), transfer, options = solution, terminal.transfer, terminal.options
    x, miss = transfer.simulate(result.x, offset if isinstance(terminal, Penalty) else None)
    message = result.message
    if not message and miss > (max(100 * options.tol, 1e-6) if options.method == "admm" else 1e-6):
        message = f"In simulation the control misses the target by {miss:.2g} of the way."
    if message:
        warn_unconverged(message)
    u, h = result.x * transfer.task.u_max, transfer.h
    u = onto_levels(u, cost.levels) if isinstance(cost, SOAV) else u
    integral = clot_norm(cost, u, h) if isinstance(cost, CLOT) else h * cost._value(u)
    return ControlResult(
        t=np.linspace(0, transfer.T, len(u) + 1),
        u=u,
        x=x,
        costate=transfer.costate(multiplier),
        T=transfer.T,
        local=isinstance(cost, Concave),
        objective=float(terminal.lam * integral + offset @ offset),
        converged=not message,
        iterations=result.iterations,
        history=result.history,
        method=result.method,
        message=message,
    )
