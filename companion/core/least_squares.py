"""Dense least squares that never forms a product of a matrix with its transpose."""

import numpy as np

from companion.core.checks import Array
from companion.core.errors import InfeasibleError
from companion.core.linear import truncated_svd
from companion.core.vectors import length

_CONSISTENT = 1e-8  # redundant equations may differ by this much, which is half of the digits


def best_fit(A: Array, y: Array) -> Array:
    """The shortest least-squares solution, with the rank judged on columns of equal length."""
    x, norms = np.zeros(A.shape[1]), np.linalg.norm(A, axis=0)
    # Householder's QR below needs the large rows first to be accurate in the small ones.
    used = np.argsort(-norms, kind="stable")[: np.count_nonzero(norms)]
    if not used.size:
        return x
    U, s, Vt = truncated_svd(A[:, used] / norms[used])
    coordinates = y @ U / s
    if len(s) == len(used):
        x[used] = coordinates @ Vt / norms[used]
    else:
        Q, R = np.linalg.qr((Vt * norms[used]).T)
        x[used] = Q @ np.linalg.solve(R.T, coordinates)
    return x


def unit_rows(A: Array, y: Array) -> tuple[Array, Array]:
    """The same equations, each scaled so that its row has length one."""
    norms = np.sqrt(np.einsum("ij,ij->i", A, A))
    norms[norms == 0] = norms.max() or 1.0
    return A / norms[:, None], y / norms


def orthonormal_equations(Phi: Array, y: Array) -> tuple[Array, Array]:
    """G and b, with orthonormal rows in G, such that ``G x = b`` says ``Phi x = y``."""
    # Equations in different units must count alike when the rank is decided.
    left, right = unit_rows(Phi, y)
    U, sigma, G = truncated_svd(left)
    if (miss := length(right - U @ (right @ U))) > _CONSISTENT * length(right):
        raise no_solution(miss / length(right))
    return np.ascontiguousarray(G), right @ U / sigma


def no_solution(miss: float, advice: str = "") -> InfeasibleError:
    """The error for equations whose best fit misses y by this share of its length."""
    text = f"Phi x = y has no solution: the best fit misses y by {miss:.2g} of its length. {advice}"
    return InfeasibleError(text.strip())


def ridge_fit(A: Array, y: Array, lam: float) -> Array:
    """The minimiser of ``||A x - y||^2 + lam ||x||^2``; `best_fit` when lam is zero."""
    m, n = A.shape
    if not lam:
        return best_fit(A, y)
    if m < n:
        # By textbook (3.44), x and the scaled residual are the shortest solution of m equations.
        return best_fit(np.hstack([A, np.sqrt(lam) * np.eye(m)]), y)[:n]
    return best_fit(np.vstack([A, np.sqrt(lam) * np.eye(n)]), np.pad(y, (0, n)))
