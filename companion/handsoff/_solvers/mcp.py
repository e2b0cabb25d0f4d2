"""Algorithm 1 of the MCP paper: ADMM with firm thresholding."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.handsoff._solvers.admm import ControlIterate, read_equations
from companion.prox import MCP, Function
from companion.prox.protocols import stage_cost, unchecked


def mcp_iterates(
    Phi: ArrayLike,
    zeta: ArrayLike,
    lam: ArrayLike,
    cost: Function | None = None,
    *,
    u_max: ArrayLike = 1.0,
    gamma: float = 0.2,
    terminal: str = "penalty",
) -> Iterator[ControlIterate]:
    r"""Iterates of Algorithm 1 of the MCP paper, started from zero.

    .. math:: \min_u \|\Phi u - \zeta\|_2^2 + \tilde\lambda\,\text{cost}(u)
              \quad\text{subject to}\quad |u_i| \le u_{\max,i}

    Use it to watch the iteration. To just solve a problem, call
    ``optimal_control(..., cost=prox.MCP(alpha, beta), lam=...)``.

    Parameters
    ----------
    Phi : array_like, shape (d, n)
    zeta : array_like, shape (d,)
        As `companion.systems.terminal_constraint` returns them, for one input or many.
    lam : float or array_like, shape (k,)
        The weight :math:`\tilde\lambda`, zero or positive. For k weights, k problems run side by
        side, and every field of an iterate gets a first axis of length k. The cost must then act
        entry by entry.
    cost : prox.Function, optional
        ``prox.MCP(1, 1)`` by default; ``prox.L1()`` gives the paper's baseline.
    u_max : float or array_like, shape (n,)
        Positive.
    gamma : float
        The step, positive. MCP needs :math:`\gamma\tilde\lambda < \beta`.
    terminal : {"penalty", "constraint"}
        With ``"constraint"``, :math:`\Phi u = \zeta` replaces the first term.

    Yields
    ------
    x : ndarray, shape (n,)
        The iterate u[k].
    sparse : ndarray, shape (n,)
        The thresholded copy z1[k], saturated: a control that can be applied.
    multiplier : ndarray, shape (d,)
        The estimate of y in the Lagrangian lam cost(u) - y'(Phi u - zeta).

    Notes
    -----
    With a cost that is not convex, a limit is a stationary point and need not be the global
    minimum. The iterates can also circle for ever, most often under the constraint.

    Examples
    --------
    >>> from companion import algorithms
    >>> steps = mcp_iterates([[1.0, 2.0]], [2.0], lam=0.5)
    >>> abs(algorithms.run(steps).x.round(5))
    array([0., 1.])
    """
    Phi, zeta, bound = read_equations(Phi, zeta, u_max)
    (d, n), gamma = Phi.shape, checks.positive("gamma", gamma)
    weights = checks.weights("lam", lam)
    weight: Any = checks.vector("lam", weights)[:, None] if weights.ndim else float(weights)
    penalised = checks.one_of("terminal", terminal, ("penalty", "constraint")) == "penalty"
    cost = MCP(1, 1) if cost is None else cost
    if offer := stage_cost(cost):
        check_step(offer.convex_below, gamma, float(weights.max()))
    threshold = unchecked("cost", cost, bound).prox
    # By the matrix inversion lemma, (Psi'Psi)^-1 r = (r - Phi' K r) / 2.
    K = np.linalg.solve(2 * np.eye(d) + Phi @ Phi.T, Phi)
    rows, floor = np.shape(weight)[:1], -bound

    def saturate(u: Array) -> Array:
        return np.minimum(np.maximum(u, floor), bound)

    def iterates(lam: Any) -> Iterator[ControlIterate]:
        z0 = v0 = np.zeros((*rows, d))
        z1 = z2 = v1 = v2 = np.zeros((*rows, n))
        while True:
            r = (z0 - v0).dot(Phi) + (z1 - v1) + (z2 - v2)
            u = (r - r.dot(K.T).dot(Phi)) / 2  # least squares, by the inversion lemma
            w0, w1, w2 = u.dot(Phi.T) + v0, u + v1, u + v2
            z0 = (2 * gamma * zeta + w0) / (2 * gamma + 1) if penalised else zeta
            z1 = threshold(w1, gamma * lam)  # firm for MCP, soft for L1
            z2 = saturate(w2)
            v0, v1, v2 = w0 - z0, w1 - z1, w2 - z2
            yield ControlIterate(u, saturate(z1), v0 / -gamma)

    return iterates(weight)


def check_step(convex_below: float, gamma: float, weight: float) -> None:
    """Refuse a step at which thresholding by `weight` times a cost is not a convex problem."""
    if not weight or gamma * weight < convex_below:
        return
    if not convex_below:
        raise InputError(
            "ADMM cannot take this cost: its thresholding jumps for every step gamma. "
            'Use optimal_control with method="auto".'
        )
    raise InputError(
        f"gamma must be below {convex_below / weight:.6g}, got {gamma:g}: gamma times the cost's "
        f"weight {weight:.6g} must stay below its limit (for MCP, beta = {convex_below:g}), or the "
        "thresholding step is not convex and jumps."
    )
