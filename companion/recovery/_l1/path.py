"""The LASSO over a range of weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms.programs.lasso_active_set import solve_lasso
from companion.core import Array, MatrixLike, checks
from companion.core.driver import warn_unconverged
from companion.recovery._linear.least_squares import least_squares
from companion.recovery._linear.problem import read_system


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LassoPath:
    """Solutions of the LASSO, one row for each weight.

    Attributes
    ----------
    lams : ndarray, shape (p,)
    x : ndarray, shape (p, n)
    objective : ndarray, shape (p,)
    converged : bool
        Whether every solution met the tolerance.
    """

    lams: Array
    x: Array
    objective: Array
    converged: bool

    def __repr__(self) -> str:
        counts = np.count_nonzero(self.x, axis=1)
        return (
            f"LassoPath: {len(self.lams)} values of lam from {self.lams[0]:.3g} to "
            f"{self.lams[-1]:.3g}, with {counts[0]} to {counts[-1]} nonzero entries, "
            f"{'converged' if self.converged else 'not converged'}"
        )


def lasso_path(
    Phi: MatrixLike, y: ArrayLike, lams: ArrayLike | None = None, *, tol: float = 1e-8
) -> LassoPath:
    r"""The `lasso` for many values of :math:`\lambda`, each started from its neighbour.

    Parameters
    ----------
    Phi : matrix or LinearOperator, shape (m, n)
    y : array_like, shape (m,)
    lams : array_like, shape (p,), optional
        Zero or positive, in any order, which the result keeps. By default 100 values that fall
        geometrically from `critical_lam` to a thousandth of it.
    tol : float
        The relative duality gap of every solution.

    Examples
    --------
    >>> lasso_path(np.eye(2), [3, 1], lams=[4, 2, 0.5]).x.round(9)
    array([[0. , 0. ],
           [1. , 0. ],
           [2.5, 0.5]])
    """
    Phi, y = read_system(Phi, y)
    if lams is None:
        lams = np.abs(Phi.T @ y).max() * np.geomspace(1, 1e-3, 100)
    lams, n = checks.weights("lams", checks.vector("lams", lams)), Phi.shape[1]
    checks.fits("The path", len(lams) * n, "Take fewer lams.")
    x, objective, failures, start = np.zeros((len(lams), n)), np.zeros(len(lams)), [], None
    for i in np.argsort(-lams):
        if lams[i]:
            result = solve_lasso(Phi, y, lams[i], x0=start, tol=tol)
        else:
            result = least_squares(Phi, y)
        x[i], objective[i], start = result.x, result.objective, result.x
        if not result.converged:
            failures.append(f"At lam = {lams[i]:.3g}, {result.message}")
    if failures:
        warn_unconverged(f"{len(failures)} of the solutions did not converge. {failures[0]}")
    return LassoPath(lams=lams, x=x, objective=objective, converged=not failures)
