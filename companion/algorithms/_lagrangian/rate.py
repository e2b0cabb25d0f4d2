"""A proof of the rate of the primal-dual flow, by a linear matrix inequality."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, checks, conic
from companion.core.linear import RANK_TOLERANCE

_PROOFS = 21


def certified_rate(
    m: float, mu: float, Psi: ArrayLike = 1.0, *, alpha: float | None = None
) -> float:
    r"""The fastest decay :math:`e^{-\rho t}` that an LMI proves for `primal_dual_flow`.

    The rate holds for every convex g, and for every f whose curvature lies between `m` and
    ``m + mu`` (Dhingra, Theorems 3.2.1 and 3.2.3).

    Parameters
    ----------
    m : float
        The constant of strong convexity of f, positive.
    mu : float
        The penalty parameter, positive.
    Psi : float or matrix
        Only its extreme singular values matter.
    alpha : float, optional
        Certify `primal_dual` with this step instead. Step k counts as the time
        :math:`t = k\alpha`, so each step shrinks the error by :math:`e^{-\rho\alpha}`.

    Returns
    -------
    float
        The rate :math:`\rho`, or 0 if nothing is proved, as when Psi lacks full row rank.

    Notes
    -----
    The flow is a linear system in feedback with two gradients, each confined to a sector. The
    inequality is (3.9), or (3.12) with a step. It is solved by bisection on :math:`\rho`, and a
    solution counts only if its eigenvalues confirm it.

    Examples
    --------
    >>> round(certified_rate(m=1, mu=1), 4)  # (3 - sqrt(5)) / 2
    0.382
    """
    m, mu = checks.positive("m", m), checks.positive("mu", mu)
    alpha = checks.optional(checks.positive, "alpha", alpha)
    Psi = checks.matrix("Psi", Psi)
    if np.linalg.matrix_rank(Psi) < len(Psi):
        return 0.0
    # In frequency terms the condition is affine in each eigenvalue of TT', so the ends decide.
    gains = np.linalg.svd(Psi, compute_uv=False)
    rate = min(m, mu)
    both = alpha and np.ptp(gains) > RANK_TOLERANCE * gains[0]
    for gain in gains[[-1, 0] if both else [-1]]:
        inequality, rate, high = _Inequality(m, mu, gain, alpha), 0.0, rate
        for _ in range(_PROOFS):  # bisection
            middle = (rate + high) / 2
            rate, high = (middle, high) if inequality.holds(middle) else (rate, middle)
    return rate


class _Inequality:
    """The LMI for one singular value of Psi, compiled once for all rates."""

    def __init__(self, m: float, mu: float, gain: float, alpha: float | None) -> None:
        import cvxpy as cp

        self._alpha = alpha
        self._field = np.array([[-m, 0, -1, -gain / mu], [0, -mu, 0, 1]])  # [A B]
        outputs = np.array([[1, 0, 0, 0], [gain, mu, 0, 0]]) * [[mu], [1]]  # D C
        inputs = np.eye(4)[2:]
        self._sector = outputs.T @ inputs + inputs.T @ outputs - 2 * inputs.T @ inputs

        self._P, self._decay = cp.Variable((2, 2), symmetric=True), cp.Parameter()
        margin, left = cp.Variable(), self._left(self._P, self._decay)
        constraints = [(left + left.T) / 2 << -margin * np.eye(4), self._P >> margin * np.eye(2)]
        self._program = cp.Problem(cp.Maximize(margin), constraints)

    def holds(self, rate: float) -> bool:
        """Whether a matrix P proves this rate."""
        alpha = self._alpha
        self._decay.value = decay = -math.expm1(-2 * rate * alpha) / alpha if alpha else 2 * rate
        if conic.solve(self._program).failure:
            return False
        P = self._P.value
        return bool(np.linalg.eigvalsh(self._left(P, decay))[-1] <= 0 < np.linalg.eigvalsh(P)[0])

    def _left(self, P: Any, decay: Any) -> Array:
        """The change of w'Pw per unit of time, plus its required decay, plus the sector."""
        state, field = np.eye(4)[:2], self._field
        change = state.T @ P @ field + field.T @ P @ state
        if self._alpha:
            change = change + self._alpha * field.T @ P @ field
        return change + decay * (state.T @ P @ state) + self._sector
