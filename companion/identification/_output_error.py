"""Output-error refinement: move A and C to lower the simulation error itself."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from companion.core import Array, Result
from companion.core.driver import drive
from companion.identification._noise import Noise
from companion.identification._realization import (
    EXACT_FIT,
    Realization,
    direct_responses,
    forced_responses,
    realize,
    stabilized,
)

# From a good start the first step is nearly undamped. Less than the second is lost in rounding.
_FIRST_DAMPING, _LEAST_DAMPING = 1e-6, 1e-14


def levenberg_marquardt(
    start: Realization, u: Array, y: Array, offset: bool, noise: Noise
) -> Iterator[Realization]:
    """Damped Gauss-Newton steps in A and C; the other unknowns follow by least squares.

    Up to a change of basis, a small move of a generic pair is A + KC and C + MC. So a step holds
    only K and M, and not all the entries of A.
    """

    def moved(model: Realization, step: NDArray[np.floating]) -> Realization:
        K, M = np.split(step.reshape(-1, len(model.C)), [len(model.A)])
        A, _ = stabilized(model.A + K @ model.C)
        return realize(A, model.C + M @ model.C, u, y, offset, noise)

    def iterates(model: Realization, damping: float) -> Iterator[Realization]:
        while True:
            J, scale = _jacobian(model, noise)
            JtJ, Jte = J.T @ J, J.T @ noise.whiten(model.error)
            while damping < 1e3:
                trial = moved(model, np.linalg.solve(JtJ + damping * scale, Jte))
                if trial.cost < model.cost:
                    model, damping = trial, max(damping / 10, _LEAST_DAMPING)
                    break
                damping *= 30
            yield model

    return iterates(start, _FIRST_DAMPING)


def descend(
    start: Realization, u: Array, y: Array, offset: bool, noise: Noise, tol: float, max_iter: int
) -> tuple[Result, Realization]:
    """Refine until a step lowers the cost by less than the fraction `tol`. It does not warn."""
    costs, exact = [start.cost], EXACT_FIT * np.sum(noise.whiten(y) ** 2)

    def assess(model: Realization) -> tuple[float, float]:
        costs.append(model.cost)
        return model.cost, 1 - costs[-1] / costs[-2] if costs[-1] > exact else 0.0

    steps = levenberg_marquardt(start, u, y, offset, noise)
    advice = "The order may be too high for this record; try a lower one."
    return drive(steps, "output error", tol, max_iter, assess=assess, advice=advice)


def _jacobian(model: Realization, noise: Noise) -> tuple[Array, Array]:
    """The whitened Jacobian of the outputs in K and M, and a scale for the damping.

    What x0, B, D and the offset can do by themselves is projected out (variable projection).
    """
    # K and M act as if Cx were one more input, with K for its B and M for its D.
    Cx = model.x @ model.C.T
    responses = forced_responses(model.A, model.C, Cx), direct_responses(len(model.C), Cx)
    J = noise.whiten(np.concatenate(responses, axis=2))
    sizes, Q = np.einsum("ki,ki->i", J, J), np.linalg.qr(model.regressors)[0]
    return J - Q @ (Q.T @ J), np.diag(np.where(sizes > 0, sizes, 1))
