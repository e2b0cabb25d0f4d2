"""Sparse H2 state feedback: the front door."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from companion import algorithms
from companion.algorithms.kernels import Subproblem
from companion.core import Array, InfeasibleError, PlantLike, Result, checks
from companion.core.result import extended, outcome
from companion.design._common.lq_plant import LQPlant, read_lq_plant
from companion.design._common.structure import Design, IterativeProblem, Mask, find_structure
from companion.design._feedback.h2_cost import GainCost
from companion.design._feedback.l1_model import MaskedL1, natural_units
from companion.design._feedback.l1_newton import SparseObjective

_METHODS = ("auto", "proximal-gradient", "multipliers", "admm")
_NEWTON = "proximal quasi-Newton"
_TOKEN = 1e-6  # the price of an allowed gain beside a forbidden one
_ROUGH = 1e-3, 50  # tol and max_iter for a solve that only has to stabilize


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FeedbackDesign(Design):
    """A sparse gain. The other attributes are those of `Design`.

    Attributes
    ----------
    K : ndarray, shape (inputs, states)
        The polished gain, for u = -Kx.
    """

    K: Array

    _candidates: ClassVar[str] = "gains"


def sparse_feedback(
    plant: PlantLike,
    gamma: float,
    *,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    B1: ArrayLike | None = None,
    allowed: ArrayLike | None = None,
    reweight: int = 0,
    epsilon: float = 1e-3,
    start: Design | None = None,
    method: str = "auto",
    tol: float = 1e-6,
    max_iter: int = 2000,
) -> FeedbackDesign:
    r"""A state feedback u = -Kx that trades closed-loop performance for few nonzero gains.

    .. math:: \min_K \; J(K) + \gamma \sum_{ij} w_{ij} |K_{ij}|, \qquad
              J(K) = \lim_{t \to \infty} E(x^\top Q x + u^\top R u)

    for the plant :math:`\dot x = Ax + Bu + B_1 d` with unit white noise d (Dhingra, section 2.5).
    The gain is then *polished*: J alone is minimised over the pattern that was found.

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant with n states and m inputs.
    gamma : float
        The weight of the penalty, zero or positive. Zero gives the LQR gain.
    Q, R : float or array_like, optional
        Positive semidefinite of size n, and positive definite of size m; each a matrix, a
        diagonal or a multiple of the identity. The identity by default.
    B1 : array_like, shape (n, disturbances), optional
        Where the noise enters; with the inputs, :math:`B_1 = B`, by default.
    allowed : array_like of bool, shape (m, n), optional
        The entries of K that may be used at all. With ``gamma=0`` the result is the best gain
        found for that pattern (Dhingra (1.5)).
    reweight : int
        With 0, every :math:`w_{ij} = 1`. Otherwise the number of further solves, each with
        :math:`w_{ij} = 1 / (|K_{ij}| + \varepsilon)` from the one before. True means 3.
    epsilon : float
        The :math:`\varepsilon` of reweighting, positive: a gain that you would call negligible.
    start : FeedbackDesign, optional
        A result for the same plant and weights, to start from; the LQR gain by default.
        `gamma_path` passes it for you.
    method : {"auto", "proximal-gradient", "multipliers", "admm"}
        ``"auto"`` is a proximal quasi-Newton method built on the Hessian at the LQR gain,
        :math:`D \mapsto 2 R D P_c`, so the units of states and inputs do not slow it. The others
        are the three that the thesis compares, with Barzilai-Borwein steps. Polishing always
        uses ``"auto"``.
    tol : float
        Stop when the shortest subgradient, scaled by the curvature and the cost, is at most
        this. Its square estimates the relative error in the objective.
    max_iter : int
        The most iterations for one solve.

    Returns
    -------
    FeedbackDesign
        With the polished gain `K`, its `cost` and `loss`, and the `objective` before polishing.
        The problem is not convex, so these belong to a local optimum.

    Raises
    ------
    InfeasibleError
        If no gain stabilizes the plant, or none was found with the `allowed` entries.

    Examples
    --------
    >>> from companion import systems
    >>> d = sparse_feedback(systems.mass_spring_chain(10), gamma=1, R=10)
    >>> d.count, round(d.objective, 4), round(d.loss, 2)
    (88, 52.4243, 0.49)
    """
    model = read_lq_plant(plant, Q, R, B1)
    shape = model.B.T.shape
    pattern = (
        np.ones(shape, bool) if allowed is None else checks.shaped("allowed", allowed, shape) != 0
    )
    problem = _SparseGain(*checks.iteration(method, _METHODS, tol, max_iter), model, pattern)
    found = find_structure(problem, gamma, reweight=reweight, epsilon=epsilon, start=start)
    return extended(found, FeedbackDesign, K=found.polished)


@dataclass(frozen=True, eq=False)
class _SparseGain(IterativeProblem):
    plant: LQPlant
    allowed: Mask

    @cached_property
    def _cost(self) -> GainCost:
        return GainCost(self.plant)

    def unstructured(self) -> Result:
        K = self.plant.lqr()
        return outcome(K, self._cost(K), "LQR", 1)

    def regularized(self, penalty: Array, start: Result) -> Result:
        problem = SparseObjective(self._cost, penalty, self.allowed)
        K = self._within_pattern(start.x)
        if self.method == "auto":
            return problem.run(K, _NEWTON, self.tol, self.max_iter)
        return problem.run(K, self.method, self.tol, self.max_iter, self._first_order(penalty, K))

    def polish(self, pattern: Mask, start: Result) -> Result:
        problem = SparseObjective(self._cost, np.zeros(pattern.shape), pattern)
        return problem.run(start.x, _NEWTON, self.tol, self.max_iter)

    def poles(self, x: Array) -> NDArray[Any]:
        return np.linalg.eigvals(self.plant.A - self.plant.B @ x)

    def _within_pattern(self, K: Array) -> Array:
        """Raise the price of the forbidden gains until the loop is stable without them."""
        everywhere = np.ones(K.shape, dtype=bool)
        for share in np.logspace(-3, 4, 8):
            if math.isfinite(self._cost(K * self.allowed)):
                return K * self.allowed + 0.0
            price = share * (self._cost(K) or 1.0) / np.abs(K[~self.allowed]).sum()
            prices = price * np.where(self.allowed, _TOKEN, 1.0)
            K = SparseObjective(self._cost, prices, everywhere).run(K, _NEWTON, *_ROUGH).x
        raise InfeasibleError(
            "No stabilizing gain was found with only the allowed entries. The search is local, so "
            "one may still exist; allow more entries."
        )

    def _first_order(self, penalty: Array, K: Array) -> Iterator[Array]:
        """The thesis' methods, in units that make the gain and the mean curvature about 1."""
        J, unit = self._cost, np.abs(K).max() or 1.0
        scale = unit**2 * np.mean(natural_units(*J.curvature(K)) ** -2.0)
        f = Subproblem(lambda x: J(unit * x) / scale, lambda x: J.gradient(unit * x) * unit / scale)
        g, x0 = MaskedL1(penalty * unit / scale, self.allowed), K / unit
        if self.method == "proximal-gradient":
            steps = algorithms.proximal_gradient(f, g, x0, step="barzilai-borwein")
            yield from (unit * state.x for state in steps)
        options: dict[str, Any] = {"y0": -f.gradient(x0), "mu": 0.1, "inner": "proximal-gradient"}
        if self.method == "multipliers":
            states = algorithms.multipliers(f, g, x0, tol=self.tol / 1000, **options)
        else:
            states = algorithms.inexact_admm(f, g, x0, balance=True, **options)
        yield from (unit * state.z for state in states)
