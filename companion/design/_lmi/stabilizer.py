"""Stabilizing state feedback from a Lyapunov LMI with a sparse Y."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from companion.algorithms import douglas_rachford
from companion.core import Array, PlantLike, Result, checks
from companion.core.conic import MAX_LMI_ORDER
from companion.core.driver import drive, warned
from companion.core.result import extended, failed, outcome
from companion.design._lmi.greedy import ITERATIONS, LMIResult, relative_distance, search
from companion.design._lmi.stabilizing_set import Stabilizing, stabilizing_set
from companion.prox import L1
from companion.systems.kernels import read_plant

_CONVEX = ("cvxpy", "douglas-rachford")
_LEAST_STEP = 1e-3  # in units of the set, for a stable plant whose Y nearest to zero is zero


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stabilizer(LMIResult):
    """A sparse Y with its certificate and its gain. ``objective`` is the l1 norm of Y.

    Attributes
    ----------
    Y : ndarray, shape (m, d)
        The sparse matrix, with exact zeros; the same as ``x``.
    P : ndarray, shape (d, d)
        Its Lyapunov matrix.
    K : ndarray, shape (m, d)
        The gain for ``u = -Kx``, which is ``-Y @ inv(P)``. The textbook's K has the other sign.
        A zero row of Y is a zero row of K, but its other rows are full as a rule.
    poles : ndarray of complex
        The eigenvalues of A - BK. ``feasible`` says that they are in the left half-plane, and
        that the eigenvalues of both LMIs have the right sign.
    """

    Y: Array
    P: Array
    K: Array
    poles: NDArray[np.complex128]

    def _solution_rows(self) -> dict[str, str]:
        return {
            "Y": f"{np.count_nonzero(self.Y)} of {self.Y.size} entries not exactly zero",
            "K": f"{np.count_nonzero(self.K)} of {self.K.size} entries not exactly zero",
            "poles": f"largest real part {self.poles.real.max():.3g}",
            "check": super()._solution_rows()["check"],
        }


def sparse_stabilizer(
    plant: PlantLike,
    k: int | None = None,
    *,
    epsilon: float = 0.01,
    method: str = "auto",
    x0: ArrayLike | None = None,
    gamma: float | None = None,
    polish: bool = True,
    tol: float = 1e-5,
    max_iter: int = 200,
    keep_iterates: bool = False,
) -> Stabilizer:
    r"""A sparse Y for which :math:`u = YP^{-1}x` stabilizes a plant.

    .. math:: \Lambda = \{Y : P \succeq \epsilon I \text{ and } AP + PA^\top + BY + Y^\top B^\top
              \preceq -\epsilon I \text{ for some } P\}

    Without `k` this minimises the sum of the magnitudes of Y over the set (textbook (7.62)). With
    `k` it looks in the set for a Y with at most k nonzero entries. Only stability is asked for;
    for a gain that is itself sparse and performs well, see `sparse_feedback`. The least sum
    is often approached only as P grows without bound, and is then found to about three digits.

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant with d states and m inputs.
    k : int, optional
        The most entries of Y that may be nonzero.
    epsilon : float
        The margin, positive. It scales Y and P, and leaves K as it is. Where it is below 1e-5
        of the other terms it is raised to that, so Y can be a little larger than the least.
    method : str
        Without `k`, ``"cvxpy"`` or ``"douglas-rachford"`` (textbook (7.63)). With `k`,
        ``"dykstra"`` (the greedy LMI paper) or ``"alternating-projection"`` (textbook (7.67)).
        ``"auto"`` is the first of each pair.
    x0 : array_like, shape (m, d), optional
        Where an iteration starts: by default zero without `k`, and the l1 solution with it.
    gamma : float, optional
        The Douglas-Rachford step; by default the size of the Y nearest to zero.
    polish : bool
        As for `greedy_lmi`.
    tol : float
        Douglas-Rachford stops at this relative change.
    max_iter : int
        The most iterations to make. Each solves an LMI.
    keep_iterates : bool
        Record the iterates in the history.

    Returns
    -------
    Stabilizer

    Raises
    ------
    InfeasibleError
        If the plant is not stabilizable, or so nearly so that no solver can tell.

    Examples
    --------
    >>> from companion import systems
    >>> found = sparse_stabilizer(systems.ac1())
    >>> np.argwhere(found.Y).tolist(), round(found.objective, 5)
    ([[1, 1]], 0.00553)
    >>> bool(found.poles.real.max() < 0)
    True
    """
    A, B, *_ = read_plant(plant, "continuous")
    checks.whole("The number of states", len(A), maximum=MAX_LMI_ORDER)
    known = _CONVEX if k is None else tuple(ITERATIONS)
    name = "Without k, method" if k is None else "With k, method"
    checks.one_of(name, method, ("auto", *known))
    method = known[0] if method == "auto" else method
    k = checks.optional(checks.whole, "k", k, 0, B.size)
    x0 = checks.optional(checks.shaped, "x0", x0, B.T.shape)
    gamma = checks.optional(checks.positive, "gamma", gamma)
    tol, max_iter = checks.nonnegative("tol", tol), checks.whole("max_iter", max_iter)
    epsilon = checks.positive("epsilon", epsilon)
    region = stabilizing_set(A, B, epsilon)

    if k is not None:
        start = region._least_l1() if x0 is None else x0
        found, _ = search(region, k, start, method, polish, max_iter, keep_iterates)
    elif method == "cvxpy":
        found = _verified(region, outcome(region._least_l1(), 0, iterations=1))
    else:
        zero = np.zeros(region.shape)
        step = gamma or max(np.abs(region._prox(zero, 1.0)).max(), _LEAST_STEP * region._scale)
        steps = douglas_rachford(L1(), region, zero if x0 is None else x0, gamma=step)

        def cost(state: Any) -> float:
            return np.abs(state.x).sum()

        run, _ = drive(steps, method, tol, max_iter, objective=cost, keep_iterates=keep_iterates)
        found = _verified(region, run)

    Y, P = found.x, region.witness()
    K = region.gain(Y)
    if found.feasible:
        # The LMIs are homogeneous, so this restores whatever the solver shaved off the margin.
        growth = max(1.0, epsilon / region.margin(Y))
        Y, P = growth * Y, growth * P
    found = warned(replace(found, x=Y, objective=float(np.abs(Y).sum()), method=method))
    poles = np.linalg.eigvals(A - B @ K).astype(complex)
    return extended(found, Stabilizer, Y=Y, P=P, K=K, poles=poles)


def _verified(region: Stabilizing, run: Result) -> LMIResult:
    """Check the answer of an l1 method; if the latest P does not fit it, refit on its pattern."""
    Y: Any = run.x if region._passes(run.x) else region._refit(run.x)
    feasible = Y is not None and region._passes(Y)
    Y = Y if feasible else run.x
    gap = 0.0 if feasible else relative_distance(Y, region._prox(Y, 1.0))
    if not feasible and run.converged:
        message = (
            "The solver's Y fails the check of the LMIs and the closed loop. The plant may be too "
            "ill-conditioned in these coordinates; try a balanced realization."
        )
        run = failed(run, message)
    return extended(run, LMIResult, x=Y, feasible=feasible, gap=gap)
