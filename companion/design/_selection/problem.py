"""Actuator selection as a design by regularization: solve, assess and polish."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.core import checks
from companion.core.checks import Array
from companion.core.conic import MAX_LMI_ORDER
from companion.core.driver import drive
from companion.core.errors import InfeasibleError, InputError
from companion.core.result import Result
from companion.design._common.lq_plant import Quadratic
from companion.design._common.structure import Mask, Problem
from companion.design._selection import thesis_methods as methods
from companion.design._selection.newton import newton
from companion.design._selection.row_penalty import Gain, RowPenalty, row_lengths
from companion.systems.kernels import Lyapunov

# The default tolerance and iteration limit of each method.
_LIMITS = {
    "auto": (1e-8, 300),
    "admm": (1e-5, 3000),
    "proximal-gradient": (1e-6, 10_000),
    "cvxpy": (1e-5, 1),
}
# Clarabel takes a few seconds for this many states and candidates together.
_SMALL_SDP = 60


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Solution(Result):
    """`x` is Z; the gain and the multiplier start the next solve."""

    gain: Gain


class _Assessed(NamedTuple):
    x: Array
    U: Array
    objective: float
    gap: float


@dataclass(frozen=True, eq=False)
class Selection(Problem):
    """Choose inputs of `plant`. For sensors it is the dual plant, (8.7)."""

    plant: Quadratic
    method: str = field(compare=False)
    mu: float | None = field(compare=False)
    memory: int = field(compare=False)
    tol: float = field(compare=False)
    max_iter: int = field(compare=False)
    fall_back: bool = field(compare=False)

    def unstructured(self) -> Result:
        K = self.plant.lqr()
        done = Result(x=K, objective=self.plant.cost(K), converged=True, iterations=0)
        return self._solution(self.plant, done, Gain(K, np.zeros_like(K)))

    def regularized(self, penalty: Array, start: Result) -> Result:
        assert isinstance(start, _Solution)
        found = self._run(RowPenalty(**vars(self.plant), penalty=penalty), start)
        if self.fall_back and not found.converged:
            sdp = selection(self.plant, "cvxpy", None, 0, None, None).regularized(penalty, found)
            return sdp if sdp.converged else found
        return found

    def _run(self, exact: RowPenalty, start: _Solution) -> Result:
        problem = replace(exact, V=_exciting(self.plant, start.gain.x))
        best = _Assessed(*start.gain, *problem.assess(start.gain))

        def assessed() -> Iterator[_Assessed]:
            nonlocal best
            try:
                for gain in self._iterates(problem, start.gain):
                    state = _Assessed(*gain, *problem.assess(gain))
                    if state.gap <= self.tol or state.objective < best.objective:
                        best = state
                    yield state
            except np.linalg.LinAlgError:
                # P has become singular, and the method can go no further.
                yield best

        run, _ = drive(
            assessed(),
            method="newton" if self.method == "auto" else self.method,
            tol=self.tol,
            max_iter=self.max_iter,
            residual=lambda state: state.gap,
            objective=lambda state: state.objective,
            advice="Raise max_iter or tol, or try another method.",
            warn=False,
        )
        # An unfinished run gives its best gain, which stabilizes as the start did.
        gain = Gain(best.x, best.U)
        return self._solution(problem, replace(run, objective=exact.assess(gain)[0]), gain)

    def polish(self, pattern: Mask, start: Result) -> Result:
        assert isinstance(start, _Solution)
        try:
            K, message = best_gain(self.plant, pattern), ""
        except (InfeasibleError, InputError) as error:
            K, message = start.gain.x, str(error)
        cost = self.plant.cost(K)
        return Result(x=K, objective=cost, converged=not message, iterations=1, message=message)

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

    @staticmethod
    def _solution(plant: Quadratic, run: Result, gain: Gain) -> Result:
        Z = gain.x @ Lyapunov(plant.A - plant.B @ gain.x).controllability(plant.V)
        return _Solution(**{**vars(run), "x": Z}, gain=gain)


def selection(
    plant: Quadratic, method: str, mu: Any, memory: Any, tol: Any, max_iter: Any
) -> Selection:
    """Check the options of a selection."""
    usual_tol, usual_limit = _LIMITS[checks.one_of("method", method, _LIMITS)]
    if method == "cvxpy":
        checks.whole("For 'cvxpy', states plus candidates", sum(plant.B.shape), 1, MAX_LMI_ORDER)
    return Selection(
        plant,
        method,
        None if mu is None else checks.positive("mu", mu),
        checks.whole("memory", memory, minimum=0),
        usual_tol if tol is None else checks.nonnegative("tol", tol),
        usual_limit if max_iter is None else checks.whole("max_iter", max_iter),
        fall_back=method == "auto" and max_iter is None and sum(plant.B.shape) <= _SMALL_SDP,
    )


def best_gain(plant: Quadratic, kept: Mask) -> Array:
    """The optimal gain that uses only the kept inputs, from their Riccati equation."""
    K = np.zeros(plant.B.T.shape)
    if kept.any():
        K[kept] = replace(plant, B=plant.B[:, kept], R=plant.R[np.ix_(kept, kept)]).lqr()
    return K


def _exciting(plant: Quadratic, K: Array) -> Array:
    """V, with a trace of noise added if it leaves some direction unexcited: (8.3) needs P > 0."""
    loop = Lyapunov(plant.A - plant.B @ K)
    P = loop.controllability(plant.V)
    variances = np.diag(P)
    units = np.sqrt(np.where(variances > 1e-24 * variances.max(), variances, variances.max()))
    if np.linalg.eigvalsh(P / np.outer(units, units))[0] > 1e-9:
        return plant.V
    extra = np.diag(units**2)
    return plant.V + 1e-8 * np.trace(P) / np.trace(loop.controllability(extra)) * extra
