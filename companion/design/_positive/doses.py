"""Combination drug therapy: few non-negative doses that keep a positive system small."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from companion.core import Array, InfeasibleError, InputError, PlantLike, Result, checks
from companion.core.driver import drive
from companion.core.result import extended, outcome
from companion.design._common.lq_plant import EXACT_STRUCTURE, NORMS, read_weight
from companion.design._common.structure import Design, IterativeProblem, Mask, find_structure
from companion.design._positive.bundle import bundle
from companion.design._positive.cost import PositiveNorm, PositiveSystem, read_positive
from companion.design._positive.doses_admm import dose_admm
from companion.design._positive.polyhedron import Polyhedron, stabilizing_point

_SOLVERS: dict[str, Any] = {"auto": (bundle, "quasi-Newton bundle"), "admm": (dose_admm, "admm")}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Doses(Design):
    """A choice of drugs. Its `cost` is the norm plus ``x' R x``, at the polished doses.

    Attributes
    ----------
    doses : ndarray, shape (m,)
        The polished doses.
    kept : ndarray of int
        The drugs that are chosen, counted from 0.
    """

    doses: Array
    kept: NDArray[np.intp]

    _candidates: ClassVar[str] = "drugs"

    def _solution_rows(self) -> dict[str, str]:
        doses = np.array2string(self.doses, precision=4, threshold=12, suppress_small=True)
        return {"doses": doses, **super()._solution_rows()}


def drug_doses(
    plant: PlantLike,
    gamma: float = 0.0,
    *,
    Fx: ArrayLike,
    norm: str = "h2",
    R: ArrayLike = 1.0,
    budget: float | None = None,
    caps: ArrayLike | None = None,
    requires: Iterable[tuple[int, int]] = (),
    excludes: Iterable[tuple[int, int]] = (),
    reweight: int = 0,
    epsilon: float = 1e-3,
    start: Doses | None = None,
    method: str = "auto",
    tol: float = 1e-6,
    max_iter: int = 5000,
) -> Doses:
    r"""Choose doses :math:`x \ge 0` to minimise :math:`f(x) + x^\top R x + \gamma \sum_i w_i x_i`.

    Here f is the squared H2 norm or the H-infinity norm of the positive system
    :math:`\dot\psi = (A + \operatorname{diag}(F_x x))\psi + Bd`, :math:`\zeta = C\psi`. The problem
    is convex (Dhingra, section 7.5). It fits any positive system whose decay rates can be bought.

    Parameters
    ----------
    plant : array_like of shape (n, n), or system
        As for `PositiveCost`.
    gamma : float
        The price of a unit of dose, zero or positive.
    Fx : array_like, shape (n, m)
        The change in each state's growth rate for a unit of each drug: negative where it kills.
    norm : {"h2", "hinf"}
    R : float or array_like
        A number, a diagonal or a matrix. It may be zero or singular with a `budget` or `caps`.
    budget : float, optional
        The most that the doses may sum to.
    caps : float or array_like of shape (m,), optional
        The largest dose of each drug, positive.
    requires : iterable of (int, int)
        ``(j, i)`` says that drug j needs drug i, as :math:`x_j \le x_i`. Drugs count from 0.
    excludes : iterable of (int, int)
        ``(i, j)`` says that the two doses, as fractions of their `caps` (1 if there are none), sum
        to at most 1. So a full dose of one rules out the other, but part doses may be mixed.
    reweight, epsilon, start
        As for `sparse_feedback`. Dhingra's Algorithm 5, for at most k drugs, is
        ``gamma_path(drug_doses, plant, gammas, k=k, reweight=1, Fx=Fx)[-1]``.
    method : {"auto", "admm"}
        ``"auto"`` is a quasi-Newton extension of `optimal_subgradient`. ``"admm"`` is that of
        section 6.2.2, for the H2 norm of a symmetric A with B = C = I.
    tol : float
        The relative error of the cost at which to stop.
    max_iter : int
        The most iterations for each solve.

    Returns
    -------
    Doses

    Raises
    ------
    InfeasibleError
        If no allowed dose makes the system stable.

    Examples
    --------
    Two strains, two drugs that each kill one, and a weak drug that kills both:

    >>> Fx = [[-2, 0, -0.5], [0, -2, -0.5]]
    >>> drug_doses([[0.5, 0], [0, 0.5]], Fx=Fx, R=0, budget=1).doses.round(4)
    array([0.5, 0.5, 0. ])
    """
    system = read_positive(plant, Fx)
    m = system.Fx.shape[1]
    norm, method = checks.one_of("norm", norm, NORMS), checks.one_of("method", method, _SOLVERS)
    weight = read_weight("R", R, m, per="drug", definite=budget is None and caps is None)
    if method == "admm":
        _require_symmetry(system, norm)
    allowed = _limits(m, budget, caps, requires, excludes)
    earlier = start.doses if isinstance(start, Doses) else None
    problem = _Therapy(method, tol, max_iter, system, norm, weight, allowed, earlier)
    found = find_structure(problem, gamma, reweight=reweight, epsilon=epsilon, start=start)
    return extended(found, Doses, doses=found.polished, kept=np.flatnonzero(found.pattern))


@dataclass(frozen=True, eq=False)
class _Therapy(IterativeProblem):
    system: PositiveSystem
    norm: str
    R: Array
    allowed: Polyhedron
    earlier: Array | None = field(compare=False)

    def unstructured(self) -> Result:
        x = stabilizing_point(self.system, self.allowed)
        return self._solve(np.zeros_like(x), x)

    def regularized(self, penalty: Array, start: Result) -> Result:
        if not penalty.any() and not getattr(start, "priced", True) and start.converged:
            return start
        return self._solve(penalty, start.x)

    def polish(self, pattern: Mask, start: Result) -> Result:
        if not getattr(start, "priced", True) or not pattern.any():
            return start
        fewer = replace(
            self,
            system=self.system._replace(Fx=self.system.Fx[:, pattern]),
            R=self.R[np.ix_(pattern, pattern)],
            allowed=self.allowed._replace(G=self.allowed.G[:, pattern]),
        )
        # Along a path the drugs seldom change, and then the last polished doses are the answer.
        x0 = start.x
        if self.earlier is not None and np.array_equal(self.earlier > 0, pattern):
            x0 = self.earlier
        result, x = fewer._solve(np.zeros(pattern.sum()), x0[pattern]), np.zeros(len(pattern))
        x[pattern] = result.x
        return replace(result, x=x)

    def poles(self, x: Array) -> NDArray[Any]:
        return np.linalg.eigvals(self.system.closed_loop(x))

    def _solve(self, price: Array, x: Array) -> Result:
        f = PositiveNorm(self.system, self.norm)
        if not np.isfinite(f(x)):  # left by an ADMM that was cut short
            try:
                x = stabilizing_point(self.system, self.allowed)
            except InfeasibleError:
                message = "The chosen drugs cannot stabilize the system. Raise max_iter."
                return outcome(x, np.inf, message=message)
        solver, name = _SOLVERS[self.method]
        edge = (
            "If B does not excite a mode, or C does not see it, the best doses may lie on the edge "
            "of stability, where no method can settle."
        )
        how: Any = {"advice": f"Raise max_iter or tol. {edge}", "ended": f"It stalled. {edge}"}
        steps = solver(f, self.R, price, self.allowed, x)
        result, _ = drive(steps, name, self.tol, self.max_iter, **how)
        return extended(result, _Solution, priced=bool(price.any()))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Solution(Result):
    """Doses that were found with a penalty are `priced`. Only those can polishing improve."""

    priced: bool = False


def _limits(m: int, budget: Any, caps: Any, requires: Any, excludes: Any) -> Polyhedron:
    unit, full = np.eye(m), checks.positive_each("caps", 1 if caps is None else caps, m, per="drug")
    rows = [] if caps is None else list(zip(unit, full))
    if budget is not None:
        rows.append((np.ones(m), checks.positive("budget", budget)))
    rows += [(unit[j] - unit[i], 0.0) for j, i in _pairs("requires", requires, m)]
    rows += [((unit[i] + unit[j]) / full, 1.0) for i, j in _pairs("excludes", excludes, m)]
    return Polyhedron(np.reshape([g for g, _ in rows], (-1, m)), np.array([h for _, h in rows]))


def _pairs(name: str, pairs: Any, m: int) -> list[list[int]]:
    listed = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    if any(np.shape(pair) != (2,) or pair[0] == pair[1] for pair in listed):
        raise InputError(f"{name} must list pairs of different drugs, as [(0, 1)], got {pairs!r}.")
    return [[checks.whole(f"A drug in {name}", i, 0, m - 1) for i in pair] for pair in listed]


def _require_symmetry(system: PositiveSystem, norm: str) -> None:
    A, B, C, _ = system
    if norm != "h2" or not all(np.array_equal(M, np.eye(len(A))) for M in (B, C)):
        raise InputError("method='admm' needs norm='h2' and B = C = I; use method='auto'.")
    if not np.allclose(A, A.T, rtol=EXACT_STRUCTURE, atol=0):
        raise InputError(
            "method='admm' needs a symmetric A. Pass (A + A.T) / 2, whose cost is an upper bound, "
            "or use method='auto'."
        )
