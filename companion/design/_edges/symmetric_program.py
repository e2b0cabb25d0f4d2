"""The semidefinite programs of design through the symmetric part."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from companion.core import Array, InfeasibleError, InputError, Result, conic
from companion.core.linear import TINY
from companion.core.result import judged, outcome
from companion.core.vectors import wave_counts
from companion.design._common.lq_plant import EXACT_STRUCTURE
from companion.design._common.structure import Mask, Problem
from companion.design._edges.norm_bounds import bound_from

MAX_LMI_SIZE = 40
_ACCURACY = 1e-5  # what Clarabel reaches on an ill-conditioned LMI, asked for 1e-9
_PROOF = 1e-7  # what a certificate may miss by, with data of size one
_LARGEST_ZERO = 1e-4  # a parameter above this share of its natural size is never taken for zero


@dataclass(frozen=True, eq=False)
class SymmetricProgram(Problem):
    """Minimise the bound on a norm of ``A + sum(p F)``, plus ``p'Rp``, plus the penalty."""

    A: Array
    F: Array
    R: Array
    norm: str
    block: int

    def __post_init__(self) -> None:
        n, b = len(self.A), self.block
        if b > MAX_LMI_SIZE:
            raise InputError(
                f"One LMI may cover at most {MAX_LMI_SIZE} states, got {b}. "
                "If A and F are block circulant, give block."
            )
        for name, M in ("A", self.A), ("F", self.F):
            error = np.abs(np.roll(M, (b, b), (-2, -1)) - M).max()
            if n % b or error > EXACT_STRUCTURE * np.abs(M).max():
                raise InputError(f"{name} must be block circulant, with blocks of size {b}.")

    def closed_loop(self, x: Array) -> Array:
        """The true closed loop."""
        return self.A + np.tensordot(x, self.F, 1)

    def unstructured(self) -> Result:
        """The optimum with every parameter."""
        return self._solve(np.ones(len(self.F), dtype=bool), np.zeros(len(self.F)))

    def regularized(self, penalty: Array, start: Result) -> Result:
        """The optimum under the penalty. An interior-point method has no use for a start."""
        return self._solve(np.ones(len(self.F), dtype=bool), penalty)

    def polish(self, pattern: Mask, start: Result) -> Result:
        """The optimum with these parameters."""
        if not pattern.any():
            return start
        return self._solve(pattern, np.zeros(len(self.F)))

    def poles(self, x: Array) -> NDArray[Any]:
        """The poles of the true closed loop."""
        return np.linalg.eigvals(self.closed_loop(x))

    @cached_property
    def _blocks(self) -> tuple[Array, Array]:
        """The real diagonal blocks of G for A and for each F, and how often each one counts."""
        M, b = np.concatenate([self.A[None], self.F]), self.block
        first_row = -(M + M.transpose(0, 2, 1))[:, :b] / 2
        G = np.fft.rfft(first_row.reshape(len(M), b, -1, b), axis=2).transpose(0, 2, 1, 3)
        counts = wave_counts(len(self.A) // b)
        if b == 1 or len(self.A) <= 2 * b:
            return G.real, counts
        # A Hermitian block has the eigenvalues of this real one, where each appears twice.
        return np.block([[G.real, -G.imag], [G.imag, G.real]]), counts / 2

    def _solve(self, used: Mask, penalty: Array) -> Result:
        import cvxpy as cp

        blocks, R = self._blocks[0], self.R[np.ix_(used, used)]
        G0, effects = blocks[0], blocks[1:][used]
        rate, units = _natural_units(G0, effects, np.diag(R), penalty[used])
        prices = rate * units * penalty[used]

        u, copy = cp.Variable(len(units)), cp.Variable(len(units))
        # A congruence by D keeps the very fast modes of a stiff plant from spoiling the accuracy.
        rates, modes = np.linalg.eigh(G0 / rate)
        D = modes / np.sqrt(1 + np.abs(rates))[:, None] @ modes.transpose(0, 2, 1)
        G = ((D @ effects @ D).reshape(len(units), -1).T * units) @ u + (D @ G0 @ D).ravel()
        bound, constraints = self._bound(G / rate, D)
        effort = cp.quad_form(u, cp.psd_wrap(rate * R * np.outer(units, units)))
        tie = u == copy
        program = cp.Problem(
            cp.Minimize(bound + effort + prices @ cp.abs(copy)), [tie, *constraints]
        )
        attempt, x = conic.solve(program, tol_gap_abs=1e-9, tol_gap_rel=1e-9), np.zeros(len(used))
        if not attempt.failure:
            # An interior-point method leaves no exact zeros. At the optimum either a parameter or
            # the slack of its multiplier vanishes, so the smaller of the two is the one that does.
            slack = np.minimum(prices - np.abs(tie.dual_value), _LARGEST_ZERO)
            x[used] = np.where(np.abs(u.value) > slack, u.value, 0.0) * units
        loop = self.closed_loop(x)
        objective = bound_from(np.linalg.eigvalsh(-(loop + loop.T) / 2), self.norm)
        if math.isinf(objective) and _never_definite(G0, effects):
            raise InfeasibleError(
                "No parameters make the symmetric part of the closed loop negative definite. The "
                "loop itself may still be stabilizable."
            )
        objective += float(x @ self.R @ x + penalty @ np.abs(x))
        result = outcome(x, objective, "cvxpy", attempt.iterations, attempt.failure)
        # The eigenvalues must confirm the value, and the multipliers that it is the least.
        miss = math.inf if attempt.failure else abs(1 - program.value / (rate * objective))
        return judged(result, max(miss, attempt.error), _ACCURACY)

    def _bound(self, G: Any, D: Array) -> tuple[Any, list[Any]]:
        """The bound and its constraints, from the entries of every block D G D in one vector."""
        import cvxpy as cp

        blocks, counts = self._blocks
        b, slowest = blocks.shape[-1], cp.Variable()
        if b == 1 and self.norm == "h2":
            return (counts * D.ravel() ** 2) @ cp.inv_pos(G) / 2, []
        if b == 1:
            return cp.inv_pos(slowest), [slowest * D.ravel() ** 2 <= G]
        parts = [
            cp.reshape(G[k * b * b : (k + 1) * b * b], (b, b), "C") for k in range(len(counts))
        ]
        if self.norm == "hinf":
            return cp.inv_pos(slowest), [part >> slowest * (d @ d) for part, d in zip(parts, D)]
        inverses = [cp.Variable((b, b), symmetric=True) for _ in parts]
        lmis = [cp.bmat([[X, d], [d, part]]) >> 0 for X, d, part in zip(inverses, D, parts)]
        return sum(count * cp.trace(X) for count, X in zip(counts, inverses)) / 2, lmis


def _natural_units(G0: Array, effects: Array, R: Array, penalty: Array) -> tuple[float, Array]:
    """A guess at the slowest rate of the best loop, and at the size of each parameter."""
    strengths = np.abs(np.linalg.eigvalsh(effects)).max(axis=(1, 2))
    strengths = np.where(strengths > 0, strengths, strengths.max() or 1.0)
    affordable = 1 / np.maximum(np.cbrt(R / strengths**2), np.sqrt(penalty / strengths))
    rate = max(np.linalg.eigvalsh(G0).min(), affordable.max())
    return float(rate), np.minimum(rate, affordable) / strengths


def _never_definite(G0: Array, effects: Array) -> bool:
    """Whether a checked Y >= 0 has ``<Y, G> <= 0`` for all parameters, which proves it."""
    import cvxpy as cp

    M = np.concatenate([G0[None], effects]).reshape(1 + len(effects), -1)
    M = M / np.maximum(np.abs(M).max(axis=1, keepdims=True), TINY)
    blocks = [cp.Variable(G0.shape[1:], PSD=True) for _ in G0]
    products, size = (
        M @ cp.hstack([cp.vec(Y, "C") for Y in blocks]),
        cp.sum([cp.trace(Y) for Y in blocks]),
    )
    if conic.solve(cp.Problem(cp.Minimize(products[0]), [products[1:] == 0, size == 1])).failure:
        return False
    lowest = min(np.linalg.eigvalsh(Y.value)[0] for Y in blocks)
    return max(products.value[0], *abs(products.value[1:]), -lowest) < _PROOF * size.value
