"""An interior-point method for edge weights under the LMI ``L(w) >= I``.

The Laplacian is a sum of one rank-one term for each edge, so a Newton step needs one system with
a row for each edge. A general solver factors one with a row for each entry of L, and is tens of
times slower on these graphs.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigvalsh
from scipy.linalg.lapack import dtrtri

from companion.core import Array
from companion.core.driver import Iterate, drive

_TO_BOUNDARY = 0.95  # the share of the way to the edge of a cone that one step may go
_ACCURACY = 1e-9  # a hundred times finer than the least tol of `fastest_mixing`


def lightest(E: Array) -> Array:
    """The weights w >= 0 of least sum with ``E diag(w) E' >= I``."""
    return _solve(E, 0.0, np.ones(E.shape[1]), None)


def nearest(E: Array, v: Array, total: float) -> Array:
    """The weights w >= 0 nearest to `v` that sum to `total` and have ``E diag(w) E' >= I``."""
    scale = max(np.abs(v).max(), total / len(v))
    return _solve(E, 1 / scale, -v / scale, total)


def _solve(E: Array, curvature: float, c: Array, total: float | None) -> Array:
    """Minimise ``curvature * |w|^2 / 2 + c'w``. Callers check the eigenvalues of what they use."""
    steps = _predictor_corrector(E, curvature, c, total)
    return drive(steps, "interior point", _ACCURACY, 60)[0].x


def _predictor_corrector(
    E: Array, curvature: float, c: Array, total: float | None
) -> Iterator[Iterate]:
    """Mehrotra's method with the HKM direction; it ends when rounding stops a factorization.

    S is the slack of the LMI. X, z and nu are the multipliers of the LMI, of w >= 0 and of the sum.
    """
    n, m = E.shape
    identity, ones = np.eye(n), np.ones(m)
    w, z, nu = ones * (total / m if total else n), ones.copy(), 0.0
    S, X = identity * w[0], identity.copy()

    def on_edges(M: Array) -> Array:
        return np.einsum("ij,ij->j", E, M @ E)

    while True:
        primal = (E * w) @ E.T - identity - S
        gradient = curvature * w + c + nu
        gap = np.vdot(X, S) + w @ z
        excess = w.sum() - total if total else 0.0
        dual = np.abs(gradient - on_edges(X) - z).max() / (1 + abs(nu))
        error = max(gap / w.sum(), np.abs(primal).max(), abs(excess) / w.sum(), dual)
        yield Iterate(w, (curvature * w / 2 + c) @ w, error)
        try:
            root_S, root_X = (dtrtri(np.linalg.cholesky(M), lower=True)[0] for M in (S, X))
            S_inverse = root_S.T @ root_S
            newton = (E.T @ X @ E) * (E.T @ S_inverse @ E) + np.diag(curvature + z / w)
            factor = cho_factor(newton, check_finite=False)
        except np.linalg.LinAlgError:
            return
        spread = cho_solve(factor, ones, check_finite=False)

        aim_X, aim_z = np.zeros((n, n)), np.zeros(m)
        for correcting in (False, True):
            right = on_edges((aim_X - X @ primal) @ S_inverse) + aim_z / w - gradient
            dw = cho_solve(factor, right, check_finite=False)
            dnu = (dw.sum() + excess) / spread.sum() if total else 0.0
            dw = dw - dnu * spread
            dS = (E * dw) @ E.T + primal
            dX = (aim_X - X @ dS) @ S_inverse - X
            dX, dz = (dX + dX.T) / 2, (aim_z - z * dw) / w - z
            shrinking = -min(_lowest(root_S, dS), _lowest(root_X, dX), *dw / w, *dz / z)
            step = _TO_BOUNDARY / max(shrinking, _TO_BOUNDARY)
            if not correcting:
                left = np.vdot(X + step * dX, S + step * dS) + (w + step * dw) @ (z + step * dz)
                mu = (left / gap) ** 2 * gap / (n + m)
                aim_X, aim_z = mu * identity - dX @ dS, mu - dz * dw
        w, z, nu = w + step * dw, z + step * dz, nu + step * dnu
        S, X = S + step * dS, X + step * dX


def _lowest(root: Array, change: Array) -> float:
    """The lowest eigenvalue of a change, relative to the matrix with this inverse root."""
    return eigvalsh(root @ change @ root.T, subset_by_index=(0, 0), check_finite=False)[0]
