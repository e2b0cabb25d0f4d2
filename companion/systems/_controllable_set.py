"""The states from which bounded inputs can reach the origin in a given time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, PlantLike, checks
from companion.systems._plant import read_plant
from companion.systems._recursions import finite, powers, zero_order_hold
from companion.systems._scaling import state_units


def controllable_set(
    plant: PlantLike,
    T: float,
    u_max: ArrayLike = 1.0,
    *,
    n: int = 500,
    states: Sequence[int] | None = None,
) -> Array:
    r"""The boundary of the T-controllable set, as a closed polygon (textbook (8.15)).

    .. math:: \mathcal R(T) = \left\{ -\int_0^T e^{-At} B u(t)\,dt :
              |u_j(t)| \le u_{\max,j} \right\}

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant, usually with two states.
    T : float
        The horizon, positive.
    u_max : float or array_like, shape (m,)
        The bound on all inputs, or on each; positive.
    n : int
        The control is constant on each of n equal steps. The polygon is exact for such controls,
        so it lies just inside the true set.
    states : (int, int), optional
        For a plant with more than two states: which two to show, counted from 0. The polygon is
        then the shadow of the set on their plane.

    Returns
    -------
    ndarray, shape (2 * n * m + 1, 2)
        The corners, anticlockwise, the last equal to the first. Draw them with
        ``ax.fill(*corners.T)``. For an uncontrollable plant they lie on a line.

    Notes
    -----
    Each step of each input contributes a line segment, and the set is the sum of these segments.
    Its boundary is therefore the segments laid end to end in order of direction.

    Examples
    --------
    >>> corners = controllable_set(([[0, 1], [0, 0]], [0, 1]), T=2)
    >>> corners.max(axis=0).round(9)
    array([2., 2.])
    """
    model = read_plant(plant, "continuous")
    (d, m), T, n = model.B.shape, checks.positive("T", T), model.grid_size(n)
    B, shown = model.B * checks.positive_each("u_max", u_max, m, per="input"), _plane(states, d)
    units = state_units(model.A, B, T, np.linalg.eigvals(model.A))[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        backward = zero_order_hold(-model.A * units.T / units, B / units, T / n)
        edges = finite((units * powers(*backward, n).reshape(d, -1))[shown].T, T)
        # With every edge pointing upward, the walk starts at the bottom and climbs the right side.
        downward = (edges[:, 1] < 0) | ((edges[:, 1] == 0) & (edges[:, 0] < 0))
        edges = np.where(downward[:, None], -edges, edges)
        x, y = (edges / units[shown, 0]).T
        walk = np.vstack([np.zeros(2), edges[np.argsort(np.arctan2(np.abs(y), x))]]).cumsum(axis=0)
        right = finite(2 * walk - walk[-1], T)
    return np.vstack([right, -right[1:]])


def _plane(states: Any, d: int) -> list[int]:
    if d < 2:
        raise InputError("plant must have at least two states for its set to be drawn, got one.")
    if states is None and d > 2:
        raise InputError(f"states must name two of the plant's {d} states, such as (0, 1).")
    pair = checks.vector("states", (0, 1) if states is None else states, 2, per="axis")
    first, second = (checks.whole("states", k, 0, d - 1) for k in pair)
    if first == second:
        raise InputError(f"states must be two different states, got {first} twice.")
    return [first, second]
