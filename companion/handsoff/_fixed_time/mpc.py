"""Model predictive control: a controller to step, and a simulator of the closed loop."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, BreakdownError, InfeasibleError, InputError, PlantLike, checks
from companion.core.driver import warned
from companion.core.result import Result, extended, failed, outcome
from companion.core.vectors import length
from companion.handsoff._costs.dispatch import control, describe, solve
from companion.handsoff._model.problem import Problem, read_problem
from companion.handsoff._model.verify import Options, Plan, objective, simulated
from companion.handsoff._result import ControlResult, briefly
from companion.prox import Function
from companion.systems.kernels import Plant, read_plant

_MAX_STEPS = 1_000_000
_ARRIVED = 1e-12
# Beyond this, the square of a state may overflow.
_DIVERGED = 1e100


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
        return {"u": f"shape {self.u.shape}{idle}", "last state": briefly(self.x[-1])}


class MPC:
    """A receding-horizon controller: plan n steps, apply the first (textbook (7.87), (7.88)).

    The plan is that of `discrete_control`. Its matrices are built once, and each solve starts
    from the previous plan, shifted by one step. If the solvers fail and that plan still reaches
    the target, it is kept, with a warning. A state counts as on the target when its distance is
    below 1e-12 of the largest since the last `reset`, so rounding errors cause no moves.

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
        plant: PlantLike,
        n: int,
        cost: Function | None = None,
        *,
        Q: ArrayLike | None = None,
        u_max: ArrayLike | None = None,
        target: ArrayLike | None = None,
    ) -> None:
        model = read_plant(plant, "discrete")
        target = np.zeros(len(model.A)) if target is None else model.state("target", target)
        self._arguments: Any = model, None, n, target, target, deepcopy(u_max), cost, deepcopy(Q)
        self._problem = read_problem(*self._arguments)
        self.plan: ControlResult | None = None
        self._memory: tuple[Any, float] = None, 0.0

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
        plan, self._memory = self._replan(x, *self._memory)
        self.plan = warned(describe(self._problem, plan))
        return self.plan.u[0].copy()

    def _replan(self, x: ArrayLike, shifted: Any, farthest: float) -> tuple[Plan, Any]:
        """The plan, and for the next step its shifted form and the largest distance so far."""
        x, target = self._problem.plant.state("x", x), self._problem.target
        distance = np.abs((x - target) / self._problem.horizon.coordinates.state_units).max()
        x = target if distance < _ARRIVED * farthest else x
        problem = self._problem = self._problem.but(x0=x)
        try:
            plan = solve(problem, Options(guess=shifted))
            if not plan.result.converged:
                plan = _fallback(problem, shifted, plan.result.message) or plan
        except (InfeasibleError, BreakdownError):
            if (kept := _fallback(problem, shifted, "The target is at the edge of reach.")) is None:
                raise
            plan = kept
        s, w = np.zeros((2, *plan.s.shape))
        s[:-1], s[-1], w[:-1] = plan.s[1:], problem.segments.base, plan.w[1:]
        return plan, ((s, w), max(farthest, distance))

    def reset(self) -> None:
        """Forget the latest plan, so that the next step starts from cold."""
        self.plan, self._memory = None, (None, 0.0)

    def __getstate__(self) -> dict[str, Any]:
        # Without the solvers' objects, a pickle outlives any change in them.
        return {key: value for key, value in vars(self).items() if key != "_problem"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if planner := state.get("_planner"):  # as version 0.1.0 stored it
            old, memory = planner.problem, (None, state["_farthest"])
            Q, u_max = old.Q / np.outer(*[old.state_units] * 2), old.u_max if old.bounded else None
            arguments = old.plant, None, old.n, old.target, old.target, u_max, planner.stage_cost, Q
            state = {"_arguments": arguments, "plan": state["plan"], "_memory": memory}
        vars(self).update(state)
        self._problem = read_problem(*self._arguments)

    def simulate(
        self,
        x0: ArrayLike,
        steps: int,
        *,
        plant: PlantLike | None = None,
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
        model, steps = self._problem.plant, checks.whole("steps", steps, maximum=_MAX_STEPS)
        true = model if plant is None else _true_plant(plant, model)
        pushes = _disturbances(disturbance, steps, len(true.A))
        x, u = np.zeros((steps + 1, len(true.A))), np.zeros((steps, true.B.shape[1]))
        value, work, memory = np.zeros(steps), np.zeros(steps), (None, 0.0)
        x[0], message, infeasible_at = true.state("x0", x0), "", None
        for k in range(steps):
            try:
                plan, memory = self._replan(x[k], *memory)
            except (InfeasibleError, BreakdownError) as error:
                message, steps = f"No plan at step {k}. {error}", k
                infeasible_at = k if isinstance(error, InfeasibleError) else None
                break
            u[k], work[k] = control(self._problem, plan)[0], plan.result.iterations
            value[k] = objective(self._problem, plan)
            x[k + 1] = true.A.dot(x[k]) + true.B.dot(u[k]) + pushes[k]
            if not plan.result.converged:
                message = message or f"At step {k}: {plan.result.message}"
            if np.abs(x[k + 1]).max() > _DIVERGED:
                message, steps = f"The closed loop diverged by step {k + 1}.", k + 1
                break
        cost, outputs = (
            self._problem.cost,
            (x[:steps] - self._problem.target) @ self._problem.root.T,
        )
        spent = cost.value(u[:steps]) + cost.norm * length(u[:steps]) + length(outputs) ** 2
        run = outcome(x[: steps + 1], spent, "receding horizon", int(work.sum()), message)
        t, history = np.linspace(0, steps * model.dt, steps + 1), {"iterations": work[:steps]}
        fields = {"u": u[:steps], "value": value[:steps], "infeasible_at": infeasible_at}
        return warned(extended(run, ClosedLoop, t=t, history=history, **fields))


def _fallback(problem: Problem, shifted: Any, trouble: str) -> Plan | None:
    """The previous plan, shifted by one step, if it still reaches the target."""
    plan = shifted and simulated(problem, outcome(shifted[0], np.nan, "shifted plan"))
    if not plan or not plan.result.converged:
        return None
    return plan._replace(result=failed(plan.result, f"{trouble} The previous plan is kept."))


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
