"""Conjugate gradients for a linear map of matrices."""

from collections.abc import Callable

import numpy as np

from companion.core import Array


def newton_direction(
    hessian: Callable[[Array], Array],
    gradient: Array,
    preconditioner: Callable[[Array], Array],
    *,
    tol: float,
    max_iter: int,
) -> Array:
    """Solve ``hessian(D) = -gradient`` until the residual has fallen by the factor `tol`.

    Unlike SciPy's, this measures the residual in the preconditioner's norm, so that the units of
    the states do not matter. Every iterate is a direction of descent.
    """
    D, residual = np.zeros_like(gradient), -gradient
    search = preconditioner(residual)
    first = size = np.vdot(residual, search)
    for _ in range(max_iter):
        image = hessian(search)
        if size <= tol**2 * first or (curvature := np.vdot(search, image)) <= 0:
            break
        D, residual = D + size / curvature * search, residual - size / curvature * image
        scaled = preconditioner(residual)
        previous, size = size, np.vdot(residual, scaled)
        search = scaled + size / previous * search
    return D
