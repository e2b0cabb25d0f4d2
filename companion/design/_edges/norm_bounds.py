"""The norms of ``dx/dt = Ax + d``, and the bounds that the symmetric part of A gives."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, checks
from companion.design._common.lq_plant import NORMS, ClosedLoop

_LEVEL = 1e-9  # the relative accuracy of a peak
_ON_AXIS = 1e-6  # generous: a frequency taken in by mistake costs only an evaluation


class NormBound(NamedTuple):
    """The `value` of a norm, and an upper `bound` on it."""

    value: float
    bound: float


def symmetric_bound(A: ArrayLike, norm: str = "h2") -> NormBound:
    r"""The gain from d to x in :math:`\dot x = Ax + d`, beside that of the symmetric part of A.

    With :math:`G = -(A + A^\top)/2` positive definite, the squared :math:`H_2` norm is at most
    :math:`\tfrac12 \operatorname{tr} G^{-1}`, and the :math:`H_\infty` norm at most
    :math:`1 / \lambda_{\min}(G)` (Dhingra, section 6.1.3).

    Parameters
    ----------
    A : array_like, shape (n, n)
    norm : {"h2", "hinf"}
        The squared :math:`H_2` norm, or the plain :math:`H_\infty` norm.

    Returns
    -------
    value, bound : float
        As a named tuple. Each is infinite if its system is not stable.

    Examples
    --------
    >>> np.round(symmetric_bound([[-2, 1.2], [-0.2, -1]]), 6)
    array([0.815476, 0.857143])
    """
    A, norm = checks.square("A", A), checks.one_of("norm", norm, NORMS)
    bound, identity = bound_from(np.linalg.eigvalsh(-(A + A.T) / 2), norm), np.eye(len(A))
    if not (loop := ClosedLoop(A, identity, identity)).stable:
        return NormBound(math.inf, math.inf)
    if norm == "h2":
        return NormBound(loop.cost, bound)
    return NormBound(_peak_gain(A, loop.poles[loop.poles.real.argmax()].imag), bound)


def bound_from(rates: np.ndarray, norm: str) -> float:
    """The norm of a symmetric system whose modes decay at these rates."""
    if rates.min() <= 0:
        return math.inf
    return float(np.sum(0.5 / rates) if norm == "h2" else 1 / rates.min())


def _peak_gain(A: Array, frequency: float) -> float:
    """The method of Boyd and Balakrishnan (1990), which needs a handful of eigenvalue problems.

    The frequencies at which the least singular value of ``jwI - A`` crosses a level are the
    imaginary eigenvalues of a Hamiltonian matrix; between them lies a lower one.
    """
    identity = np.eye(len(A))

    def lowest(frequencies: ArrayLike) -> float:
        shifted = (1j * w * identity - A for w in np.unique(np.abs(frequencies)))
        return min(np.linalg.svd(M, compute_uv=False)[-1] for M in shifted)

    best = lowest([0, frequency])
    while True:
        level = best * (1 - _LEVEL)
        roots = np.linalg.eigvals(np.block([[A, -level * identity], [level * identity, -A.T]]))
        crossings = np.sort(roots.imag[np.abs(roots.real) < _ON_AXIS * np.abs(roots).max()])
        if len(crossings) < 2 or (found := lowest((crossings[1:] + crossings[:-1]) / 2)) > level:
            return float(1 / best)
        best = found
