"""What every design by regularization does: solve, reweight, polish and verify."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from companion.core import Array, InputError, Result, checks
from companion.core.driver import warned
from companion.core.result import extended, outcome

Mask = NDArray[np.bool_]

USUAL_REWEIGHTINGS = 3


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """Minimise ``f(x) + sum(penalty * sizes(x))``: the part that differs between designs.

    The fields hold checked data. Declare options of the solver with ``field(compare=False)``.
    No method warns: it reports a failure in its result's `message`.
    """

    @abstractmethod
    def unstructured(self) -> Result:
        """The minimiser of f with every candidate allowed, and f there."""

    @abstractmethod
    def regularized(self, penalty: Array, start: Result) -> Result:
        """The minimiser with this price on each candidate.

        `start` came from this method or from `unstructured`, so a subclass of `Result` can carry
        multipliers from one solve to the next.
        """

    @abstractmethod
    def polish(self, pattern: Mask, start: Result) -> Result:
        """The minimiser of f over the candidates in `pattern`, and f there."""

    @abstractmethod
    def poles(self, x: Array) -> NDArray[Any]:
        """The poles of the closed loop under a polished x."""

    def sizes(self, x: Array) -> Array:
        """The size of each candidate: exactly zero for one that is dropped."""
        return np.abs(x)


@dataclass(frozen=True, eq=False)
class IterativeProblem(Problem):
    """A problem with the usual options, which may differ from one solve to the next."""

    method: str = field(compare=False)
    tol: float = field(compare=False)
    max_iter: int = field(compare=False)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design(Result):
    """A structure found by regularization, with the best controller that has it.

    Attributes
    ----------
    x : ndarray
        The solution of the regularized problem, before polishing.
    objective : float
        Its cost, penalty included.
    gamma : float
        The weight of the penalty.
    penalty : ndarray
        The price of each candidate in the last solve: `gamma`, times its weight if reweighted.
    pattern : ndarray of bool
        Which candidates (gains, links, actuators and so on) are not exactly zero in `x`.
    polished : ndarray
        The best controller with that pattern.
    cost : float
        The closed-loop cost of the polished controller, with no penalty.
    unstructured_cost : float
        The least cost when every candidate may be used.
    poles : ndarray of complex
        The poles of the closed loop with the polished controller. Unless all are in the left
        half-plane, ``converged`` is False.
    """

    gamma: float
    penalty: Array
    pattern: Mask
    polished: Array
    cost: float
    unstructured_cost: float
    poles: NDArray[np.complex128]
    _warm: tuple[Problem, Result, Result] = field(repr=False)

    _candidates: ClassVar[str] = "candidates"

    @property
    def count(self) -> int:
        """The number of candidates that are kept."""
        return int(self.pattern.sum())

    @property
    def loss(self) -> float:
        """How far `cost` is above `unstructured_cost`, in per cent."""
        if self.unstructured_cost == 0:
            return math.inf if self.cost else 0.0
        return 100 * (self.cost / self.unstructured_cost - 1)

    def _solution_rows(self) -> dict[str, str]:
        return {
            "structure": f"{self.count} of {self.pattern.size} {self._candidates}, "
            f"at gamma = {self.gamma:g}",
            "polished": f"cost {self.cost:.7g}, {max(self.loss, 0):.3g}% above the unstructured "
            f"{self.unstructured_cost:.7g}",
            "poles": f"largest real part {self.poles.real.max():.3g}",
        }


def find_structure(
    problem: Problem, gamma: Any, *, reweight: Any = 0, epsilon: Any = 1e-3, start: Any = None
) -> Design:
    """Solve, reweight, polish and verify; warn once if any of it failed.

    Each of the `reweight` solves takes the weights ``1 / (size + epsilon)`` from the solution
    before it. The first of them looks at `start`, or without one at a solve with unit weights.
    """
    gamma, epsilon = checks.nonnegative("gamma", gamma), checks.positive("epsilon", epsilon)
    if isinstance(reweight, bool | np.bool_):
        reweight = USUAL_REWEIGHTINGS * int(reweight)
    reweight = checks.whole("reweight", reweight, minimum=0)
    if start is None:
        best = solution = problem.unstructured()
    elif isinstance(start, Design) and _same(start._warm[0], problem):
        _, best, solution = start._warm
    else:
        raise InputError(
            "start must be an earlier result of this function for the same plant and weights, "
            f"got {'one for other data' if isinstance(start, Design) else type(start).__name__}."
        )

    solves = []
    if start is None or not reweight:
        penalty = np.full_like(problem.sizes(solution.x), gamma)
        solves.append(solution := problem.regularized(penalty, solution))
    for _ in range(reweight):
        penalty = gamma / (problem.sizes(solution.x) + epsilon)
        solves.append(solution := problem.regularized(penalty, solution))

    pattern = problem.sizes(solution.x) > 0
    polished = problem.polish(pattern, solution)
    poles = np.asarray(problem.poles(polished.x), dtype=complex)
    stages = {"": solution, "In polishing: ": polished, "Without structure: ": best}
    message = next((stage + r.message for stage, r in stages.items() if not r.converged), "")
    if not message and not poles.real.max() < 0:
        message = f"The closed loop is not stable: a pole has real part {poles.real.max():.3g}."
    return extended(
        warned(outcome(solution.x.copy(), solution.objective, solution.method, message=message)),
        Design,
        iterations=sum(solve.iterations for solve in solves),
        history=solution.history,
        gamma=gamma,
        penalty=penalty,
        pattern=pattern,
        polished=polished.x.copy(),
        cost=polished.objective,
        unstructured_cost=best.objective,
        poles=poles,
        _warm=(problem, best, solution),
    )


def _same(a: Any, b: Any) -> bool:
    if type(a) is not type(b):
        return False
    if is_dataclass(a):
        return all(_same(getattr(a, f.name), getattr(b, f.name)) for f in fields(a) if f.compare)
    if isinstance(a, tuple | list):
        return len(a) == len(b) and all(map(_same, a, b))
    return bool(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b)
