"""Actuator selection as a design by regularization: solve, assess and polish."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.core import Array, InfeasibleError, InputError, Result, checks
from companion.core.conic import MAX_LMI_ORDER
from companion.core.driver import drive
from companion.core.result import extended, outcome
from companion.design._common.lq_plant import LQPlant
from companion.design._common.structure import IterativeProblem, Mask
from companion.design._selection import thesis_methods as methods
from companion.design._selection.newton import newton
from companion.design._selection.row_penalty import Gain, RowPenalty, row_lengths

# The default tolerance and iteration limit of each method.
_LIMITS = {
    "auto": (1e-8, 300),
    "admm": (1e-5, 3000),
    "proximal-gradient": (1e-6, 10_000),
    "cvxpy": (methods.SDP_TOLERANCE, 1),
}
# Clarabel takes a few seconds for this many states and candidates together.
_SMALL_SDP = 60
_MIXED_UNITS = 100  # states that differ in size by more are solved for in units of their own
_UNEXCITED = 1e-24  # the square of a rounding error, as a share of the largest variance
_TRACE = 1e-8  # of added noise: it changes the cost by no more than the default tol


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Solution(Result):
    """`x` is Z; the gain and the multiplier start the next solve."""

    gain: Gain


class _Assessed(NamedTuple):
    x: Array
    U: Array
    objective: float
    residual: float


@dataclass(frozen=True, eq=False)
class Selection(IterativeProblem):
    """Choose inputs of `plant`. For sensors it is the dual plant, (8.7)."""

    plant: LQPlant
    mu: float | None = field(compare=False)
    memory: int = field(compare=False)
    fall_back: bool = field(compare=False)

    def unstructured(self) -> Result:
        K = self.plant.lqr()
        return _solution(self.plant, outcome(K, self.plant.loop(K).cost), Gain(K, 0 * K))

    def regularized(self, penalty: Array, start: Result) -> Result:
        assert isinstance(start, _Solution)
        found = self._run(RowPenalty(**vars(self.plant), penalty=penalty), start)
        if self.fall_back and not found.converged:
            sdp = selection(self.plant, "cvxpy", None, 0, None, None).regularized(penalty, found)
            return sdp if sdp.converged else found
        return found

    def _run(self, exact: RowPenalty, start: _Solution) -> Result:
        V, units = _excited(self.plant, start.gain.x)
        problem = excited = replace(exact, V=V)
        if self.mu and self.method == "admm":  # the user's mu belongs to the user's units
            units = np.ones(len(V))
        if units.max() > units.min():
            problem = problem.in_units(units)
        first = Gain(start.gain.x * units, start.gain.U * units)
        best = _Assessed(*first, *problem.assess(first))

        def assessed() -> Iterator[_Assessed]:
            nonlocal best
            try:
                for gain in self._iterates(problem, first):
                    state = _Assessed(*gain, *problem.assess(gain))
                    if state.residual <= self.tol or state.objective < best.objective:
                        best = state
                    yield state
            except np.linalg.LinAlgError:
                yield best

        name = "newton" if self.method == "auto" else self.method
        advice = "Raise max_iter or tol, or try another method."
        ended = "A factorization failed, as it does when P turns singular. Try another method."
        if self.method == "cvxpy":  # one solve, which max_iter does not lengthen
            advice = ended = "Clarabel gave no better answer. Raise tol, or try another method."
        run, _ = drive(assessed(), name, self.tol, self.max_iter, advice=advice, ended=ended)
        # An unfinished run gives its best gain, which stabilizes as the start did.
        gain = Gain(best.x / units, best.U / units)
        return _solution(excited, replace(run, objective=exact.assess(gain)[0]), gain)

    def polish(self, pattern: Mask, start: Result) -> Result:
        assert isinstance(start, _Solution)
        K, message = np.zeros_like(start.gain.x), ""
        B, R = self.plant.B[:, pattern], self.plant.R[np.ix_(pattern, pattern)]
        try:
            if pattern.any():  # the best gain on the kept inputs solves their Riccati equation
                K[pattern] = replace(self.plant, B=B, R=R).lqr()
        except (InfeasibleError, InputError) as error:
            K, message = start.gain.x, str(error)
        return outcome(K, self.plant.loop(K).cost, iterations=1, message=message)

    def poles(self, x: Array) -> NDArray[Any]:
        return np.linalg.eigvals(self.plant.A - self.plant.B @ x)

    def sizes(self, x: Array) -> Array:
        return row_lengths(x)

    def _iterates(self, problem: RowPenalty, start: Gain) -> Iterator[Gain]:
        if self.method == "admm":
            return methods.admm(problem, start, self.mu)
        if self.method == "proximal-gradient":
            return methods.gradient_steps(problem, start, self.memory)
        if self.method == "cvxpy":
            return methods.semidefinite_program(problem, start)
        return newton(problem, start)


def selection(
    plant: LQPlant, method: str, mu: Any, memory: Any, tol: Any, max_iter: Any
) -> Selection:
    """Check the options of a selection."""
    usual_tol, usual_limit = _LIMITS[checks.one_of("method", method, _LIMITS)]
    if method == "cvxpy":
        checks.whole("For 'cvxpy', states plus candidates", sum(plant.B.shape), 1, MAX_LMI_ORDER)
    return Selection(
        method,
        usual_tol if tol is None else checks.nonnegative("tol", tol),
        usual_limit if max_iter is None else checks.whole("max_iter", max_iter),
        plant,
        checks.optional(checks.positive, "mu", mu),
        checks.whole("memory", memory, minimum=0),
        fall_back=method == "auto" and max_iter is None and sum(plant.B.shape) <= _SMALL_SDP,
    )


def _solution(plant: LQPlant, run: Result, gain: Gain) -> Result:
    return extended(run, _Solution, x=gain.x @ plant.loop(gain.x).Pc, gain=gain)


def _excited(plant: LQPlant, K: Array) -> tuple[Array, Array]:
    """V, and units for the states: their standard deviations if these differ widely, or else 1.

    (8.3) needs P > 0, so V gets a trace of noise if it leaves some direction unexcited.
    """
    loop, V = plant.loop(K), plant.V
    P, variances = loop.Pc, np.diag(loop.Pc)
    variances = np.where(variances > _UNEXCITED * variances.max(), variances, variances.max())
    units = np.sqrt(variances)
    if (least := np.linalg.eigvalsh(P / np.outer(units, units))[0]) <= _TRACE / 10:
        extra = np.diag(variances)
        V = V + _TRACE * np.trace(P) / np.trace(loop.controllability(extra)) * extra
    # Where noise only fades along a chain, P is ill-conditioned in any units, and these do harm.
    mixed = variances.max() / variances.min() > max(_MIXED_UNITS**2, 1 / max(least, _TRACE))
    return V, np.exp2(np.log2(units).round()) if mixed else np.ones(len(V))
