"""The controllability Gramian on a finite horizon."""

import math

import numpy as np

from companion.core import Array, PlantLike, checks
from companion.systems._plant import read_plant
from companion.systems._recursions import finite, powers
from companion.systems._scaling import state_units


def gramian(plant: PlantLike, T: float) -> Array:
    r"""The controllability Gramian over a horizon `T` (textbook (8.8)).

    .. math:: G(T) = \int_0^T e^{At} B B^\top e^{A^\top t} dt

    The least energy that takes the plant from rest to x in time T is :math:`x^\top G(T)^{-1} x`.
    The plant need not be stable, and no quadrature is involved.

    Parameters
    ----------
    plant : system or (A, B)
        For a discrete-time system the integral is the sum of :math:`A^k B B^\top (A^\top)^k`
        over k = 0, ..., T - 1.
    T : float
        The horizon, positive. In discrete time, a number of steps.

    Returns
    -------
    ndarray, shape (d, d)

    Examples
    --------
    >>> gramian(([[0, 1], [0, 0]], [0, 1]), T=3).round(9).tolist()
    [[9.0, 4.5], [4.5, 3.0]]
    """
    model = read_plant(plant)
    with np.errstate(over="ignore", invalid="ignore"):
        if model.dt:
            steps = model.grid_size(checks.whole("T", T))
            pulses = powers(model.A, model.B, steps).reshape(len(model.A), -1)
            return finite(pulses @ pulses.T, steps)
        return flows(model.A, model.B, np.array([checks.positive("T", T)]))[1][0]


def flows(A: Array, B: Array, times: Array) -> tuple[Array, Array]:
    """exp(At) and G(t) for many times t >= 0 at once, each with shape (len(times), d, d).

    Both are summed as power series over a small fraction of t, which is then doubled by
    G(2t) = G(t) + exp(At) G(t) exp(At)'. No exp(-At) appears, so a stiff plant is no trouble.
    """
    longest, d = times.max() or 1.0, len(A)
    units = state_units(A, B, longest, np.linalg.eigvals(A))[:, None]
    A, B = A * units.T / units, B / units
    doublings = math.ceil(math.log2(max(2 * np.abs(A).sum(axis=0).max() * longest, 1)))
    h = longest / 2.0**doublings
    # The smallest entry of the Gramian of d integrators first appears in term 2d - 2.
    exponential_terms, gramian_terms = [np.eye(d)], [h * B @ B.T]
    for k in range(1, min(2 * d, 60) + 18):
        exponential_terms.append(A @ exponential_terms[-1] * h / k)
        product = A @ gramian_terms[-1] * h / (k + 1)
        gramian_terms.append(product + product.T)
    shares = np.vander(times / longest, len(gramian_terms) + 1, increasing=True)
    E = np.tensordot(shares[:, :-1], exponential_terms, 1)
    G = np.tensordot(shares[:, 1:], gramian_terms, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(doublings):
            E, G = E @ E, G + E @ G @ E.swapaxes(1, 2)
        G = (G + G.swapaxes(1, 2)) / 2 * units * units.T
        return finite(E * units / units.T, longest), finite(G, longest)
