"""Model predictive control: a controller to step, and a simulator of the closed loop."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import checks
from companion.core.checks import Array
from companion.core.driver import warn_unconverged
from companion.core.errors import InfeasibleError, InputError
from companion.core.result import Result
from companion.handsoff._discrete_control import Planner
from companion.handsoff._discrete_methods import Planned
from companion.handsoff._discrete_problem import Trajectory
from companion.handsoff._result import ControlResult
from companion.prox import Function
from companion.systems.kernels import Plant, read_plant

_MAX_STEPS = 1_000_000
_ARRIVED = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClosedLoop(Result):
    """A run of `MPC.simulate`, of as many steps as could be made.

    It has the fields of `companion.Result` too. ``objective`` is the stage cost summed along the
    run, and ``history["iterations"]`` the solver's work at each step. ``converged`` says that
    every step had an optimal plan, not that the state has reached the target.

    Attributes
    ----------
    t : ndarray, shape (steps + 1,)
        The sampling instants.
    x : ndarray, shape (steps + 1, d)
        The state at each.
    u : ndarray, shape (steps, m)
        The moves applied.
    value : ndarray, shape (steps,)
        The value function V(x[k]) of textbook (7.89): the cost of the plan made at step k.
    infeasible_at : int or None
        The step at which no plan existed. The run ends there, with that state as ``x[-1]``.
    """

    t: Array
    u: Array
    value: Array
    infeasible_at: int | None

    def _solution_rows(self) -> dict[str, str]:
        idle = f", exactly zero in {np.mean(self.u == 0):.1%} of the samples" if len(self.u) else ""
        last = np.array2string(self.x[-1], formatter={"float": "{:.3g}".format}, threshold=8)
        return {"u": f"shape {self.u.shape}{idle}", "last state": last}


class MPC:
    """A receding-horizon controller: plan n steps, apply the first (textbook (7.87), (7.88)).

    The plan is that of `discrete_control`. Its matrices are built once, and each solve starts
    from the previous plan, shifted by one step. A state counts as on the target when its distance
    is below 1e-12 of the largest since the last `reset`, so rounding errors cause no moves.

    Parameters
    ----------
    plant : system or (A, B)
        The discrete-time model that the controller believes, with d states and m inputs.
    n : int
        The horizon, in steps.
    cost, Q, u_max
        As for `discrete_control`; by default the cost is fuel, and the inputs have no bound.
    target : array_like, shape (d,), optional
        Where every plan ends; the origin by default. The proof of stability needs a state in
        which the model rests without input.

    Attributes
    ----------
    plan : ControlResult or None
        The latest plan. Its ``objective`` is the value function at the latest state.

    Examples
    --------
    >>> A, b = np.array([[1, 1], [0, 1]]), np.array([0.5, 1])
    >>> controller, x = MPC((A, b), n=5), np.array([4.0, 0.0])
    >>> for k in range(3):
    ...     u = controller.step(x)
    ...     x = A @ x + b * u
    ...     print(u.round(6), round(controller.plan.objective, 6))
    [-1.] 2.0
    [0.] 1.0
    [0.] 1.0
    """

    def __init__(
        self,
        plant: Any,
        n: int,
        cost: Function | None = None,
        *,
        Q: ArrayLike | None = None,
        u_max: ArrayLike | None = None,
        target: ArrayLike | None = None,
    ) -> None:
        self._planner = Planner(plant, n, cost, Q, u_max, target)
        self.plan: ControlResult | None = None
        self._guess: Trajectory | None = None
        self._farthest = 0.0

    def step(self, x: ArrayLike) -> Array:
        """The move to apply now.

        Parameters
        ----------
        x : array_like, shape (d,)
            The state just measured.

        Returns
        -------
        ndarray, shape (m,)

        Raises
        ------
        InfeasibleError
            If no plan reaches the target from `x`. The controller keeps its previous `plan`,
            and can be stepped again.
        """
        plan = self.plan = self._planner.describe(*self._replan(x))
        return plan.u[0].copy()

    def _replan(self, x: ArrayLike) -> Planned:
        start = self._planner.problem.start("x", x)
        distance = float(np.abs(start).max())
        arrived = distance < _ARRIVED * self._farthest
        result, plan = self._planner.plan(0 * start if arrived else start, self._guess)
        self._guess, self._farthest = plan, max(self._farthest, distance)
        return result, plan

    def reset(self) -> None:
        """Forget the latest plan, so that the next step starts from cold."""
        self.plan, self._guess, self._farthest = None, None, 0.0

    def simulate(
        self,
        x0: ArrayLike,
        steps: int,
        *,
        plant: Any = None,
        disturbance: ArrayLike | None = None,
    ) -> ClosedLoop:
        """Run the closed loop x[k+1] = A x[k] + B u[k] + disturbance[k] (textbook (7.92)).

        The run starts from cold, and leaves the controller as it was.

        Parameters
        ----------
        x0 : array_like, shape (d,)
            The initial state.
        steps : int
            The length of the run, up to a million.
        plant : system or (A, B), optional
            The true discrete-time plant, if it differs from the controller's model.
        disturbance : array_like, shape (steps, d) or (d,), optional
            What is added to the state at each step, unknown to the controller.

        Returns
        -------
        ClosedLoop

        Warns
        -----
        ConvergenceWarning
            Once, if a step has no feasible plan. The run up to that step is returned, with
            ``converged=False`` and the step in ``infeasible_at``.

        Examples
        --------
        >>> run = MPC(([[2]], [1]), n=3).simulate([1], steps=3, disturbance=[0.25])
        >>> run.u[:, 0].round(6)
        array([-2. , -0.5, -0.5])
        """
        planner, problem = self._planner, self._planner.problem
        steps = checks.whole("steps", steps, maximum=_MAX_STEPS)
        true = problem.plant if plant is None else _true_plant(plant, problem.plant)
        pushes = _disturbances(disturbance, steps, len(true.A))
        x, u = np.zeros((steps + 1, len(true.A))), np.zeros((steps, true.B.shape[1]))
        value, work = np.zeros(steps), np.zeros(steps)
        x[0], message, infeasible_at = true.state("x0", x0), "", None
        twin = copy(self)
        twin.reset()
        for k in range(steps):
            try:
                result, plan = twin._replan(x[k])
            except InfeasibleError as error:
                message, infeasible_at, steps = f"No plan at step {k}. {error}", k, k
                break
            u[k] = plan.s[0] * problem.input_units + 0.0
            value[k], work[k] = plan.objective, result.iterations
            x[k + 1] = true.A.dot(x[k]) + true.B.dot(u[k]) + pushes[k]
            if not result.converged:
                message = message or f"At step {k}: {result.message}"
            if np.abs(x[k + 1]).max() > 1e100:
                message, steps = f"The closed loop diverged by step {k + 1}.", k + 1
                break
        if message:
            warn_unconverged(message)
        offsets = (x[:steps] - problem.target) / problem.state_units
        effort = planner.stage_cost(u[:steps]) if steps else 0.0
        return ClosedLoop(
            t=problem.instants(steps),
            x=x[: steps + 1],
            u=u[:steps],
            value=value[:steps],
            infeasible_at=infeasible_at,
            objective=float(np.vdot(offsets @ problem.Q, offsets) + effort),
            converged=not message,
            iterations=int(work.sum()),
            history={"iterations": work[:steps]},
            method="receding horizon",
            message=message,
        )


def _true_plant(plant: Any, model: Plant) -> Plant:
    true = read_plant(plant, "discrete")
    if true.B.shape != model.B.shape:
        raise InputError(
            f"plant must have the model's numbers of states and inputs, {model.B.shape}, "
            f"got {true.B.shape}."
        )
    if true.dt is not True and model.dt is not True and abs(true.dt / model.dt - 1) > 1e-9:
        raise InputError(f"plant must have the model's dt = {model.dt:g}, got {true.dt:g}.")
    return true


def _disturbances(disturbance: Any, steps: int, d: int) -> Array:
    values = np.zeros(d) if disturbance is None else checks.array("disturbance", disturbance)
    if values.size == d:
        return np.broadcast_to(checks.vector("disturbance", values), (steps, d))
    return checks.shaped("disturbance", values, (steps, d))
