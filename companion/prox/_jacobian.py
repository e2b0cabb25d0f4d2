"""The derivative of a proximal operator, for Newton's method."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, checks
from companion.prox._function import Function, is_plain, unchecked
from companion.prox._norms import GroupL2
from companion.prox._penalties import L1, ElasticNet
from companion.prox._sets import Box, Point
from companion.prox._structured import NonnegativeL1, Pattern

MAX_SIZE = 5_000


def jacobian(g: Function, v: ArrayLike, gamma: float = 1.0) -> Array:
    r"""A generalized Jacobian P of :math:`\operatorname{prox}_{\gamma g}` at `v` (Dhingra 4.1.1).

    For a convex g it is symmetric, with eigenvalues from 0 to 1. At a kink of the operator it is
    the derivative from one side, or a mean of both.

    Parameters
    ----------
    g : Function
        `L1`, `ElasticNet`, `NonnegativeL1`, `GroupL2`, `Box`, `Point` and `Pattern` have
        formulas. For any other, its method ``jacobian(v, gamma)`` is used if it has one, and
        central differences if not.
    v : array_like
        The point, with at most 5,000 entries.
    gamma : float
        Positive.

    Returns
    -------
    ndarray, shape (v.size, v.size)

    Examples
    --------
    >>> jacobian(L1(), [3.0, 0.5])
    array([[1., 0.],
           [0., 0.]])
    """
    v, gamma = checks.array("v", v), checks.positive("gamma", gamma)
    checks.whole("The size of v", v.size, maximum=MAX_SIZE)
    unchecked("g", g, v)
    P = compact_jacobian(g, v, gamma)
    return np.diag(P) if P.ndim == 1 else P


def compact_jacobian(g: Any, v: Array, gamma: float) -> Array:
    """The Jacobian, or only its diagonal where the function acts entry by entry."""
    if hasattr(g, "jacobian"):
        return checks.shaped("g.jacobian(v, gamma)", g.jacobian(v, gamma), (v.size, v.size))
    if not is_plain(g):
        return _by_differences(g.prox, v, gamma)
    slopes: np.ndarray
    match g:
        case L1():
            slopes = np.abs(v) >= gamma * g.weight
        case ElasticNet():
            slopes = (np.abs(v) >= gamma * g.l1) / (1 + gamma * g.l2)
        case NonnegativeL1():
            slopes = v > gamma * g.weight
        case Box():
            slopes = (g.lower < v) & (v < g.upper)
        case Pattern():
            slopes = g.allowed
        case Point():
            slopes = np.zeros(())
        case GroupL2():
            return _of_groups(g, v, gamma)
        case _:
            return _by_differences(g._prox, v, gamma)
    return np.broadcast_to(slopes, v.shape).astype(float).ravel()


def _of_groups(g: GroupL2, v: Array, gamma: float) -> Array:
    indices = np.arange(v.size).reshape(v.shape)
    if g._groups is not None:
        members, labels = g._groups
        groups = [members[labels == label] for label in range(labels.max() + 1)]
    elif g._axis is not None:
        groups = list(np.moveaxis(indices, g._axis, -1).reshape(-1, v.shape[g._axis]))
    else:
        groups = [indices.ravel()]
    P = np.eye(v.size)
    for group, level in zip(groups, np.broadcast_to(gamma * g.weight.ravel(), len(groups))):
        part = v.ravel()[group]
        if (size := np.linalg.norm(part)) > level:
            across = np.eye(len(part)) - np.outer(part, part) / size**2
            P[np.ix_(group, group)] -= level / size * across
        elif level:
            P[group, group] = 0
    return P


def _by_differences(prox: Any, v: Array, gamma: float) -> Array:
    h = 1e-6 * (np.abs(v).max() or 1.0)
    steps = h * np.eye(v.size).reshape(v.size, *v.shape)
    P = np.array([np.ravel(prox(v + d, gamma) - prox(v - d, gamma)) for d in steps]) / (2 * h)
    values, vectors = np.linalg.eigh((P + P.T) / 2)
    return vectors * np.clip(values, 0, 1) @ vectors.T
