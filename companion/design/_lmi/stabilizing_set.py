"""The set of textbook (7.60), written so that the solver's numbers stay near 1."""

import numpy as np

from companion.core import Array, BreakdownError, InfeasibleError, InputError
from companion.design._common.lq_plant import ClosedLoop, LQPlant, fastest_rate
from companion.design._lmi.lmi_set import LMISet

# Relative to the other terms of an LMI, a smaller margin would be lost in the solver's error.
_LEAST_MARGIN = 1e-5
_WORST_CONDITION = 1e8  # of P; beyond it the gain Y P^-1 has no correct digit left


class Stabilizing(LMISet):
    """The matrices Y that have a P. The solver sees P in units of `typical`, and Y in `size`."""

    _may_be_empty = False

    def __init__(self, A: Array, B: Array, epsilon: float, typical: Array, size: float) -> None:
        import cvxpy as cp

        spread, axes = np.linalg.eigh(typical)
        T, T_inverse, rate = axes * spread**0.5, (axes / spread**0.5).T, fastest_rate(A)
        self._A, self._B, self._epsilon, self._T = A, B, epsilon, T
        self._P, Y = cp.Variable(A.shape, symmetric=True), cp.Variable(B.T.shape)
        half = T_inverse @ A @ T / rate @ self._P + T_inverse @ B * size / rate @ Y @ T_inverse.T
        floor, decay = (np.diag(np.maximum(1 / (s * spread), _LEAST_MARGIN)) for s in (1, rate))
        super().__init__(Y, [self._P >> floor, half + half.T << -decay], scale=epsilon * size)

    def witness(self) -> Array:
        """The P of the latest solve."""
        P = self._epsilon * self._T @ self._P.value @ self._T.T
        return (P + P.T) / 2

    def gain(self, Y: Array) -> Array:
        """The K of ``u = -Kx``."""
        return 0.0 - np.linalg.solve(self.witness(), Y.T).T

    def margin(self, Y: Array) -> float:
        """The largest epsilon for which Y and the latest P satisfy both LMIs."""
        P = self.witness()
        half = self._A @ P + self._B @ Y
        return float(min(np.linalg.eigvalsh(P)[0], np.linalg.eigvalsh(-half - half.T)[0]))

    def _unit(self, v: Array) -> float:
        # Its constants are margins, which say nothing of the size of Y; `size` does.
        return 1.0

    def _passes(self, x: Array) -> bool:
        # A point with nearly all of the margin is not made much larger by restoring the rest.
        if not self.margin(x) >= 0.9 * self._epsilon:
            return False
        return bool(np.linalg.eigvals(self._A - self._B @ self.gain(x)).real.max() < 0)


def stabilizing_set(A: Array, B: Array, epsilon: float) -> Stabilizing:
    """The set in the plant's own coordinates or, if they defeat the solver, in better ones."""
    identity, rate = np.eye(len(A)), fastest_rate(A)
    reach = np.abs(B).max() or 1.0
    try:
        # The Riccati equation names an unstabilizable mode; an LMI solver would only give up.
        K = LQPlant(A, B * rate / reach, identity, np.eye(B.shape[1]), identity).lqr()
    except InputError:
        raise InfeasibleError("plant is too close to unstabilizable to be solved.") from None

    region = Stabilizing(A, B, epsilon, identity / min(rate, 1), max(rate, 1) / reach)
    try:
        if (
            region._passes(region._least_l1())
            and np.linalg.cond(region.witness()) < _WORST_CONDITION
        ):
            return region
    except BreakdownError:
        pass
    # A plant that is hard to control needs an ill-conditioned P, much like this one.
    K = K * rate / reach
    P = ClosedLoop(A - B @ K, identity, identity).Pc
    P = P / min(np.linalg.eigvalsh(P)[0], 1)
    return Stabilizing(A, B, epsilon, P, np.abs(K @ P).max() or 1.0)
