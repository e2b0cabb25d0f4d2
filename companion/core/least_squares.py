"""Dense least squares that never forms a product of a matrix with its transpose."""

import numpy as np

from companion.core.checks import Array

_EPS = np.finfo(float).eps


def best_fit(A: Array, y: Array) -> Array:
    """The shortest least-squares solution, with the rank judged on columns of equal length."""
    x, norms = np.zeros(A.shape[1]), np.linalg.norm(A, axis=0)
    # Householder's QR below needs the large rows first to be accurate in the small ones.
    used = np.argsort(-norms, kind="stable")[: np.count_nonzero(norms)]
    if not used.size:
        return x
    U, s, Vt = np.linalg.svd(A[:, used] / norms[used], full_matrices=False)
    kept = s > s[0] * max(A.shape) * _EPS
    coordinates = y @ U[:, kept] / s[kept]
    if kept.sum() == len(used):
        x[used] = coordinates @ Vt / norms[used]
    else:
        Q, R = np.linalg.qr((Vt[kept] * norms[used]).T)
        x[used] = Q @ np.linalg.solve(R.T, coordinates)
    return x


def unit_rows(A: Array, y: Array) -> tuple[Array, Array]:
    """The same equations, each scaled so that its row has length one."""
    norms = np.sqrt(np.einsum("ij,ij->i", A, A))
    norms[norms == 0] = norms.max() or 1.0
    return A / norms[:, None], y / norms


def ridge_fit(A: Array, y: Array, lam: float) -> Array:
    """The minimiser of ``||A x - y||^2 + lam ||x||^2``; `best_fit` when lam is zero."""
    m, n = A.shape
    if not lam:
        return best_fit(A, y)
    if m < n:
        # By textbook (3.44), x and the scaled residual are the shortest solution of m equations.
        return best_fit(np.hstack([A, np.sqrt(lam) * np.eye(m)]), y)[:n]
    return best_fit(np.vstack([A, np.sqrt(lam) * np.eye(n)]), np.pad(y, (0, n)))
