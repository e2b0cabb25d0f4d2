"""Why a target is out of reach. A cause is named only after the others have been ruled out."""

import numpy as np

from companion.core import InfeasibleError, InputError, checks
from companion.core.result import counted
from companion.handsoff._model.horizon_search import MAX_TRIALS, Found, Search
from companion.handsoff._model.problem import MAX_MOVES, Problem, at_rest
from companion.handsoff._model.reach import loses_directions, reach
from companion.systems import is_controllable, is_pathological

_UNCONTROLLABLE = "the plant is not controllable, and the inputs cannot move every state"
# Rounding splits a repeated eigenvalue by about this share of the largest.
_MARGINAL = 1e-6
# A plant that has grown by e^15 leaves the cost of the input below the tolerance on the total.
_ESCAPE = 15.0
# A continuous reach ends nearer to 1 than the first; the second is more than a grid's usual error.
_JUMP, _NOTABLY = 1e-3, 1.1


def out_of_reach(problem: Problem, factor: float) -> InfeasibleError:
    """The cause, for a problem with this factor of reach; the minimum time, if there is one."""
    plant, T, n = problem.plant, problem.horizon.T, problem.horizon.n
    if plant.dt:
        steps = counted(n, "step")
        return InfeasibleError(f"The target is out of reach in n = {steps}{_steps(problem)}.")
    opening = f"The target is out of reach in T = {T:.7g}"
    if not factor and is_pathological(plant, T / n):
        return InfeasibleError(
            f"{opening}: the step h = T/n = {T / n:.7g} is a pathological sampling period, "
            "which hides a mode from the inputs. Change n."
        )
    if not factor and n * len(problem.units) < (d := len(plant.A)):
        return InfeasibleError(f"{opening}: n = {n} steps are too few to steer {d} states.")
    # The error of a grid falls at least as fast as its step, which tells where finer ones lead.
    finer = finer_reach(problem, T)
    grid = 1 - finer < (finer - factor) * 2 / _parts(n)
    try:
        same = np.array_equal(problem.x0, problem.target)
        shortest = 0.0 if same else shortest_horizon(Search(problem))[0].horizon.T
    except (InfeasibleError, InputError) as error:
        if not grid:
            hedged = InfeasibleError(f"{opening}, and the minimum time is unknown. {error}")
            return error if isinstance(error, InfeasibleError) else hedged
        shortest = 0.0
    if grid:
        time = f" With these steps the minimum time is {shortest:.7g}." if shortest > T else ""
        return InfeasibleError(
            f"The grid is at fault: no control with n = {n} equal steps arrives in T = {T:.7g}, "
            f"but finer grids {'do' if finer >= 1 else 'come ever closer'}.{time} Change n or T."
        )
    if not shortest:
        return InfeasibleError(f"{opening}: {_inputs(problem)} cannot bring the plant back to x0.")
    if shortest < T:
        return InfeasibleError(
            f"{opening}, although the minimum time is {shortest:.7g}: either the plant cannot "
            f"stay at the target, or n = {n} steps are too coarse for this horizon."
        )
    return InfeasibleError(f"{opening}: the minimum time is {shortest:.7g}.")


def refuse_escape(problem: Problem) -> None:
    """Under a terminal penalty, raise the one cause for which the solvers cannot but fail."""
    T = problem.horizon.T
    growth = np.linalg.eigvals(problem.plant.A).real.max() * T
    if problem.lam is not None and growth > _ESCAPE and not reach(problem.doubted(1.0)).suffices:
        raise InfeasibleError(
            f"The plant is unstable and {_inputs(problem)} cannot hold it: by T = {T:g} it has "
            f"grown by exp({growth:.3g}), which swamps the cost."
        )


def finer_reach(problem: Problem, T: float) -> float:
    """The factor of the reach on a much finer grid; zero if that cannot be had."""
    n = problem.horizon.n
    parts = min(_parts(n), checks.MAX_NUMBERS // 10 // problem.horizon.Phi.size)
    try:
        return reach(problem.over(T, n * max(parts, 1))).factor
    except InputError:
        return 0.0


def _parts(n: int) -> int:
    """Into how many a finer grid cuts each step."""
    return max(8, 1000 // n)


def shortest_horizon(search: Search) -> Found:
    """The result of the search, or the reason why it has none."""
    found, problem, trials = search.shortest(), search.problem, search.trials
    # A jump in the reach shows a mode that cannot be steered and has merely decayed.
    jumps = found and search.can_wait and found[1].factor > 1 + _JUMP
    if found and not (jumps and not is_controllable(problem.plant)):
        return found
    n, longest = problem.horizon.n, max(trial.T for trial in trials)
    opening = f"The target is out of reach on any horizon (tried up to T = {longest:.3g})"
    fullest = problem.over(max(trials, key=lambda trial: trial.rank).T, n)
    if _cannot_steer(fullest) and n * len(problem.units) >= len(problem.x0):
        raise InfeasibleError(f"{opening}: {_UNCONTROLLABLE}.")
    if found:
        return found
    if search.breakdown:
        raise search.breakdown
    best = max(trial.factor for trial in trials)
    T, factor, _ = next(trial for trial in trials if trial.factor * _NOTABLY >= best)
    if finer_reach(problem, T if best else fullest.horizon.T) > min(_NOTABLY * factor, 1.0):
        raise InfeasibleError(
            f"No control with n = {n} equal steps arrives on any horizon (tried up to T = "
            f"{longest:.3g}), but the grid is a limit: finer ones reach farther. Raise n."
        )
    # With time enough, weak inputs bring any plant that is not unstable to a state of rest.
    if len(trials) == MAX_TRIALS or (_to_rest(problem) and not _unstable(problem)):
        raise InfeasibleError(
            f"The target is out of reach up to T = {longest:.3g}, where the search met its limit."
        )
    raise InfeasibleError(f"{opening}: {_obstacle(problem)}.")


def _steps(problem: Problem) -> str:
    """What the number of steps has to do with it, in discrete time."""
    plant, n = problem.plant, problem.horizon.n

    def over(steps: int) -> Problem:
        return problem.over(steps * plant.dt, steps)

    # With free inputs, d steps do all that any number can. Beyond them a mode may fade, but it
    # does not vanish.
    waits = at_rest(plant, problem.target) and np.all(problem.lower * problem.upper <= 0)
    if waits and _cannot_steer(over(len(plant.A))):
        return f", or in any number: {_UNCONTROLLABLE}"
    longest, short, long = MAX_MOVES // len(problem.units), n, n
    try:
        while short == long < longest:
            long = min(2 * long, longest)
            short = short if reach(over(long)).suffices else long
        while long - short > 1:
            middle = (short + long) // 2
            short, long = (short, middle) if reach(over(middle)).suffices else (middle, long)
    except InputError:
        return ", and rounding decides how many are needed"
    if short == long:
        cause = _UNCONTROLLABLE if _cannot_steer(over(longest)) else _obstacle(problem)
        return f", or in {longest:,}: {cause}"
    # If the plant cannot rest at the target, a shorter horizon than this may also do.
    return f": it {'takes at least' if waits else 'can be reached in'} {long}"


def _cannot_steer(problem: Problem) -> bool:
    """Whether the target asks for a direction that the plant, and not rounding, rules out."""
    if problem.equations.unmet is None or loses_directions(problem):
        return False
    return not is_controllable(problem.plant)


def _obstacle(problem: Problem) -> str:
    if _to_rest(problem) and _unstable(problem):
        return f"the plant is unstable, and x0 is too far out for {_inputs(problem)}"
    return f"{_inputs(problem)} cannot take the plant there"


def _to_rest(problem: Problem) -> bool:
    return at_rest(problem.plant, problem.target) and (problem.lower * problem.upper).max() < 0


def _unstable(problem: Problem) -> bool:
    modes = np.linalg.eigvals(problem.plant.A)
    growth = np.abs(modes) - 1 if problem.plant.dt else modes.real
    return growth.max() > _MARGINAL * np.abs(modes).max()


def _inputs(problem: Problem) -> str:
    if np.array_equal(problem.lower, -problem.upper):
        return "inputs within u_max"
    return f"inputs from {problem.lower.squeeze().tolist()} to {problem.upper.squeeze().tolist()}"
