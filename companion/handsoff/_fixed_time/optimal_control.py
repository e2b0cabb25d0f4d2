"""Optimal control on a fixed horizon: the front door."""

from numpy.typing import ArrayLike

from companion.core import InputError, PlantLike, checks
from companion.core.driver import warned
from companion.handsoff._costs.dispatch import describe, solve
from companion.handsoff._model.problem import read_problem
from companion.handsoff._model.verify import read_options
from companion.handsoff._result import ControlResult
from companion.prox import Function
from companion.systems.kernels import read_plant

_METHODS = ("auto", "admm", "cvxpy")


def optimal_control(
    plant: PlantLike,
    x0: ArrayLike,
    T: float,
    cost: Function | None = None,
    n: int = 1000,
    u_max: ArrayLike = 1.0,
    target: ArrayLike | None = None,
    method: str = "auto",
    *,
    Q: ArrayLike | None = None,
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
        - ``L0``: the true optimum by branch and bound, for n * m up to 200 without `lam` or `Q`.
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
    Q : float or array_like, shape (d,) or (d, d), optional
        Adds the integral of e'Qe, for e = x - target, by the trapezoidal rule. It is symmetric
        and positive semidefinite; a number or a vector stands for a diagonal matrix. The methods
        are then those of `discrete_control`. Zeros are exact for n * m up to 3,000.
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
        With the L1 cost, ``"auto"`` and no `Q`, all samples but at most d are exactly 0 or at a
        bound; those d stand for switches that fall inside a step. This holds for singular problems
        too, where the optimum is not unique. With SOAV, all but at most d are exactly levels.
        The costate is that of the last weighted L1 problem for a cost that is not convex, and
        that of the L1 problem for L0.

    Raises
    ------
    InfeasibleError
        If the target is out of reach. The message gives the minimum time, or the reason why
        there is none, and says so if only the grid of n steps is at fault.
    InputError
        If the inputs move some direction so little that rounding decides, as in a chain of more
        than 17 integrators.

    Notes
    -----
    Strongly unstable modes are simulated backward from the target, so ``x`` is accurate on any
    horizon. Played forward without feedback, the same control would amplify its own rounding
    errors by the growth of those modes, as it would any disturbance.

    The target is met to within rounding. Where that leaves room, as in the fast modes of a heat
    rod, the cheapest control that comes so close is returned.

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
    model, T = read_plant(plant, "continuous"), checks.positive("T", T)
    options = read_options(method, _METHODS, gamma, tol, max_iter)
    problem = read_problem(model, T, n, x0, target, u_max, cost, Q)
    if lam is not None:
        problem = problem.but(lam=checks.nonnegative("lam", lam))
    if u0 is not None:
        if not problem.cost.slope or method == "admm":
            raise InputError(
                'u0 is only for a cost that is not convex, with method="auto"; '
                f"got {cost!r} with method={method!r}."
            )
        s0 = checks.shaped("u0", u0, (problem.horizon.n, len(problem.units))) / problem.units
        options = options._replace(guess=(s0, 0 * s0))
    return warned(describe(problem, solve(problem, options)))
