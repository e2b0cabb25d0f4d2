"""Sparse feedback for a plant that looks the same from every point of a ring."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import circulant

from companion import algorithms, prox
from companion.core import Array, InputError, PlantLike, Result, checks
from companion.core.result import extended, outcome
from companion.design._common.lq_plant import read_lq_plant
from companion.design._common.structure import Design, IterativeProblem, Mask, find_structure
from companion.design._feedback.l1_newton import SparseObjective
from companion.design._feedback.sparse import FeedbackDesign
from companion.design._feedback.waves import Modes, spectrum

_METHODS = ("auto", "second-order", "admm")
_PROHIBITIVE = 1e100  # the price of a gain that is out of reach; prox.L1 takes no infinity


def circulant_feedback(
    plant: PlantLike,
    gamma: float,
    *,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    reach: int | None = None,
    reweight: int = 0,
    epsilon: float = 1e-3,
    start: Design | None = None,
    method: str = "auto",
    tol: float = 1e-9,
    max_iter: int = 2000,
) -> FeedbackDesign:
    r"""A sparse state feedback for a spatially invariant plant, by a convex problem.

    For :math:`\dot x = Ax + u + d` with symmetric circulant A, Q and R, and a gain of the same
    kind with the first row z, the Fourier transform splits the cost (Dhingra (4.31)):

    .. math:: \min_z \; \sum_k \frac{\hat q_k + \hat r_k \hat z_k^2}{2 (\hat z_k - \hat a_k)}
              + \gamma \|z\|_1, \qquad \hat z_k > \hat a_k .

    The penalty is on one row, so it equals that of `sparse_feedback` at ``gamma / n``.

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant with n states, a symmetric circulant A, and B the identity.
    gamma, Q, R, reweight, epsilon, start, tol, max_iter
        As for `sparse_feedback`.
    reach : int, optional
        Use only states at most this many places away. With ``gamma=0`` the result is the best
        controller that talks to those neighbours.
    method : {"auto", "second-order", "admm"}
        The proximal Newton method with exact steps, `algorithms.second_order_multipliers`, or
        ADMM, whose x-step is a cubic equation for each wave. Polishing always uses the first.

    Returns
    -------
    FeedbackDesign
        Its `K` is the whole matrix; `x`, `pattern` and `polished` are first rows.

    Examples
    --------
    >>> from companion import systems
    >>> d = circulant_feedback(systems.swift_hohenberg(64), gamma=4)
    >>> np.flatnonzero(d.pattern).tolist(), round(d.loss, 2)
    ([0, 32], 1.11)
    """
    q = read_lq_plant(plant, Q, R, None)
    n = len(q.A)
    if not np.array_equal(q.B, np.eye(n)):
        raise InputError("plant's B must be the identity; sparse_feedback takes any B.")
    weights = (spectrum(name, M, checks.DATA_ROUNDING) for name, M in [("Q", q.Q), ("R", q.R)])
    modes = Modes(n, spectrum("plant's A", q.A), *weights)
    reach = n if reach is None else checks.whole("reach", reach, minimum=0)
    problem = _SparseRow(*checks.iteration(method, _METHODS, tol, max_iter), modes, reach)
    found = find_structure(problem, gamma, reweight=reweight, epsilon=epsilon, start=start)
    return extended(found, FeedbackDesign, K=circulant(found.polished))


@dataclass(frozen=True, eq=False)
class _SparseRow(IterativeProblem):
    """The solvers see half of the row, as a matrix of one row; the rest mirrors it."""

    modes: Modes
    reach: int

    exact_curvature = True

    def __call__(self, z: Array) -> float:
        return self.modes(self._C @ z[0])

    def gradient(self, z: Array) -> Array:
        return (self.modes.gradient(self._C @ z[0]) @ self._C)[None]

    def curvature(self, z: Array) -> tuple[Array, Array]:
        return np.ones((1, 1)), self._C.T * self.modes.curvatures(self._C @ z[0]) @ self._C

    def unstructured(self) -> Result:
        gains = self.modes.lqr()
        row = self._mirrored(self._half(np.fft.irfft(gains, self.modes.n)))
        return outcome(row, self.modes(gains), iterations=1)

    def regularized(self, penalty: Array, start: Result) -> Result:
        z, prices = self._half(start.x), self._half(penalty)
        allowed = np.arange(z.size)[None] <= self.reach
        if z[~allowed].any():
            z = np.eye(1, z.size) * self.modes.lqr().max()
        problem = SparseObjective(self, prices * self.modes.counts, allowed)
        if self.method == "auto":
            return self._run(problem, z, "proximal Newton")
        steps = self._split(np.where(allowed, prices, _PROHIBITIVE)[0], z[0])
        return self._run(problem, z, self.method, (row[None] for row in steps))

    def polish(self, pattern: Mask, start: Result) -> Result:
        z = self._half(start.x)
        return self._run(SparseObjective(self, 0 * z, self._half(pattern)), z, "Newton")

    def poles(self, x: Array) -> NDArray[Any]:
        return self._mirrored((self.modes.a - np.fft.rfft(x).real)[None])

    @cached_property
    def _C(self) -> Array:
        """From half of a row to half of its spectrum. Its inverse is itself over n."""
        k, n = np.arange(len(self.modes.a)), self.modes.n
        return np.cos(2 * np.pi / n * (np.outer(k, k) % n)) * self.modes.counts

    def _split(self, prices: Array, z: Array) -> Iterator[Array]:
        modes, C, n = self.modes, self._C, self.modes.n
        if self.method == "second-order":
            g, y0 = prox.L1(prices * modes.counts), -self.gradient(z[None])[0]
            steps = algorithms.second_order_multipliers(modes, g, C @ z, Psi=C / n, y0=y0)
            return (state.z for state in steps)

        def x_step(w: Array, mu: float) -> Array:
            return C @ modes.prox_each(C @ w, n * mu) / n

        curvatures = modes.curvatures(C @ z) / modes.counts
        mu = 1 / (n * math.sqrt(curvatures.min() * curvatures.max()))
        if prices[0] and z.any():
            mu = min(mu, np.abs(z).max() / prices[0])  # or the threshold would swallow the row
        return (state.z for state in algorithms.admm(x_step, prox.L1(prices), z, gamma=mu))

    def _run(self, problem: SparseObjective, z: Array, method: str, points: Any = None) -> Result:
        result = problem.run(z, method, self.tol, self.max_iter, points)
        return replace(result, x=self._mirrored(result.x))

    def _half(self, row: NDArray[Any]) -> NDArray[Any]:
        return row[None, : len(self.modes.a)]

    def _mirrored(self, half: Array) -> Array:
        offsets = np.arange(self.modes.n)
        return half[0, np.minimum(offsets, self.modes.n - offsets)]
