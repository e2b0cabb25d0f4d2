"""Optimal control of a discrete-time plant on a fixed horizon: the front door."""

from numpy.typing import ArrayLike

from companion import prox
from companion.core import PlantLike
from companion.core.driver import warned
from companion.handsoff._costs.dispatch import describe, solve
from companion.handsoff._model.problem import read_problem
from companion.handsoff._model.verify import read_options
from companion.handsoff._result import ControlResult
from companion.systems.kernels import read_plant

_METHODS = ("auto", "admm", "douglas-rachford", "cvxpy")


def discrete_control(
    plant: PlantLike,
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
        The horizon, in steps; n * m may be at most 3,000.
    cost : prox.Function, optional
        The stage cost L: ``L1`` by default, or any other that `optimal_control` takes, with sums
        over the steps in place of integrals. One that is not convex needs ``"auto"``. ``L0`` is
        solved exactly, by a search of at most 200,000 supports, and takes no `Q`.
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
        equally good controls, and passes any case that it cannot certify to other solvers, last to
        Clarabel, which is what ``"cvxpy"`` uses. The other two are the textbook's suggestions for
        (7.84) and (7.83).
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
        such law, and the costate is zero.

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
    options = read_options(method, _METHODS, gamma, tol, max_iter)
    problem = read_problem(read_plant(plant, "discrete"), None, n, x0, target, u_max, cost, Q)
    return warned(describe(problem, solve(problem, options)))
