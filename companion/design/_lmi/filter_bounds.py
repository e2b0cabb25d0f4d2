"""Two ways to tell CVXPY that the error of an FIR filter has H-infinity norm at most gamma."""

from typing import Any

import numpy as np

from companion.core import Array, checks
from companion.core.conic import MAX_LMI_ORDER, NO_SOLUTION, solve
from companion.design._lmi.filter_lifting import Lifted

ACCURACY = 1e-7  # of the solver, in units of the gain without a filter


class KYP:
    """The bounded-real LMI, (3) of the greedy LMI paper: exact, and slow."""

    def __init__(self, error: Lifted) -> None:
        self._error = error
        checks.whole("The order of the KYP form", len(error.A) + 2 * len(error.D), 1, MAX_LMI_ORDER)

    def constraint(self, a: Any, gamma: Any) -> Any:
        import cvxpy as cp

        A, B, C, D = self._error.A, self._error.B, self._error.output(a), self._error.D
        X, level = cp.Variable(A.shape, symmetric=True), gamma * np.eye(len(D))
        block = cp.bmat(
            [
                [A.T @ X @ A - X, A.T @ X @ B, C.T],
                [B.T @ X @ A, B.T @ X @ B - level, D.T],
                [C, D, -level],
            ]
        )
        # A is stable, so the first block already makes X positive semidefinite.
        return block << 0

    def best(self, lam: float) -> tuple[Array, float]:
        """The taps that minimise ``gamma + lam * |a|_1``, and that minimum."""
        import cvxpy as cp

        a, gamma = cp.Variable(len(self._error.samples)), cp.Variable()
        problem = cp.Problem(cp.Minimize(gamma + lam * cp.norm1(a)), [self.constraint(a, gamma)])
        return (a.value, problem.value) if _solved(problem) else (np.zeros(a.shape), np.nan)


class Disks:
    """One disk for K at each frequency of a grid, by Parrott's theorem.

    The filter changes the error matrix by a term of rank one. In bases that start with the hold
    and the sampler, it changes only the top left entry.
    """

    def __init__(self, target: np.ndarray, sampler: np.ndarray, powers: np.ndarray) -> None:
        hold = np.ones((target.shape[1], 1))
        left, right = np.linalg.svd(hold)[0], _adjoint(np.linalg.svd(sampler)[2])
        self._T = left.T @ target @ right
        self._corner = (left.T @ hold @ sampler @ right)[:, :1, 0] * powers
        #: No filter changes the other rows or the other columns, so none does better than this.
        self.floor = max(_peak(self._T[:, 1:]), _peak(self._T[:, :, 1:]))

    def constraint(self, a: Any, gamma: float, slack: Any = 0.0) -> Any:
        import cvxpy as cp

        T = self._T / gamma
        b, c, D = T[:, :1, 1:], T[:, 1:, :1], T[:, 1:, 1:]
        identity = np.eye(D.shape[1])
        row = b @ np.linalg.inv(identity - _adjoint(D) @ D)
        column = np.linalg.inv(identity - D @ _adjoint(D)) @ c
        centre = gamma * (T[:, :1, :1] + row @ _adjoint(D) @ c).ravel()
        squared_radius = (1 - row @ _adjoint(b)).real * (1 - _adjoint(c) @ column).real
        offset = [self._corner.real @ a - centre.real, self._corner.imag @ a - centre.imag]
        return cp.SOC(gamma * np.sqrt(squared_radius.ravel()) + slack, cp.vstack(offset))

    def best(self, lam: float) -> tuple[Array, float]:
        """As for `KYP`. The disks are not linear in gamma, so a scalar search finds it."""
        import cvxpy as cp
        from scipy.optimize import brentq, minimize_scalar

        a, slack = cp.Variable(self._corner.shape[1]), cp.Variable()

        def shortfall(gamma: float) -> float:
            problem = cp.Problem(cp.Minimize(slack), [self.constraint(a, gamma, slack)])
            return problem.value if _solved(problem) else np.inf

        def cost(log_excess: float) -> float:
            gamma = least + np.exp(log_excess)
            problem = cp.Problem(cp.Minimize(cp.norm1(a)), [self.constraint(a, gamma)])
            return gamma + lam * problem.value if _solved(problem) else 2 * unfiltered

        unfiltered = _peak(self._T) * (1 + 10 * ACCURACY)
        least = max(self.floor * (1 + ACCURACY), ACCURACY / 100 * unfiltered)
        if shortfall(least) > 0:
            if shortfall(unfiltered) > 0:  # zero taps meet that bound, so the solver has failed
                return np.zeros(a.shape), np.nan
            least = brentq(shortfall, least, unfiltered, rtol=ACCURACY)
        if lam == 0:
            return a.value, least
        span = np.log([ACCURACY * unfiltered, unfiltered])
        found = minimize_scalar(cost, bounds=span, options={"xatol": 1e-3})
        claimed = cost(found.x)
        return (a.value, claimed) if claimed < unfiltered else (np.zeros(a.shape), unfiltered)


def _solved(problem: Any) -> bool:
    return solve(problem).error < NO_SOLUTION


def _adjoint(M: np.ndarray) -> np.ndarray:
    return M.conj().swapaxes(1, 2)


def _peak(M: np.ndarray) -> float:
    return float(np.linalg.svd(M, compute_uv=False).max()) if M.size else 0.0
