"""The data of a recovery problem, and the result that every method returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, Result, checks
from companion.core.columns import atoms
from companion.core.result import extended, outcome
from companion.core.vectors import length


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RecoveryResult(Result):
    """A `companion.Result` whose `x` explains measurements y through a matrix Phi.

    Attributes
    ----------
    residual : ndarray, shape (m,)
        What is left unexplained, ``y - Phi @ x``.
    """

    residual: Array

    @property
    def support(self) -> np.ndarray:
        """The indices, from 0, of the entries of `x` that are not exactly zero."""
        return np.flatnonzero(self.x)

    def _solution_rows(self) -> dict[str, str]:
        return {**super()._solution_rows(), "residual": f"length {length(self.residual):.3g}"}


def read_matrix(Phi: Any) -> Any:
    """Phi as a float array, a sparse array or an operator; callers must not write to it."""
    if type(Phi) is np.ndarray and Phi.dtype == float and Phi.ndim == 2 and Phi.size:
        # Copying a large Phi takes longer than solving with it. Column sums reveal any NaN.
        with np.errstate(invalid="ignore", over="ignore"):
            if Phi.flags.forc and np.isfinite(np.ones(len(Phi)) @ Phi).all():
                return Phi
    Phi = checks.operator("Phi", Phi)
    if hasattr(Phi, "matvec"):
        checks.array("Phi", Phi @ np.ones(Phi.shape[1]))
        try:
            Phi.T @ np.ones(Phi.shape[0])
        except (NotImplementedError, TypeError):
            raise InputError("Phi needs rmatvec, the product with its transpose.") from None
    return Phi


def read_system(Phi: Any, y: ArrayLike) -> tuple[Any, Array]:
    """The checked pair of a matrix and its measurements."""
    Phi = read_matrix(Phi)
    return Phi, checks.vector("y", y, Phi.shape[0], per="row of Phi")


def read_start(Phi: Any, x0: ArrayLike | None) -> Array:
    """The checked starting point; zero by default."""
    n = Phi.shape[1]
    return np.zeros(n) if x0 is None else checks.vector("x0", x0, n, per="column of Phi")


def formed(Phi: Any) -> Array:
    """Phi as a dense array, for a method that factorizes it."""
    if isinstance(Phi, np.ndarray):
        return Phi
    m, n = Phi.shape
    checks.fits("Phi as a dense matrix", m * n, "The gradient and greedy methods do not form it.")
    return atoms(Phi, np.arange(n)).T if n <= m else atoms(Phi.T, np.arange(m))


def finished(result: Result, Phi: Any, y: Array, **changes: Any) -> RecoveryResult:
    """A result with the residual of its solution attached. It does not warn."""
    with np.errstate(over="ignore", invalid="ignore"):
        residual = y - Phi @ changes.get("x", result.x)
    return extended(result, RecoveryResult, **changes, residual=residual)


def direct(x: Array, objective: float, method: str, Phi: Any, y: Array) -> RecoveryResult:
    """The result of a method that does not iterate."""
    return finished(outcome(x, objective, method), Phi, y)
