"""What a discrete-valued control needs: bounds from its alphabet, and values exactly in it."""

import numpy as np

from companion.core.checks import Array
from companion.core.errors import InfeasibleError, InputError
from companion.handsoff._horizon_search import Search
from companion.handsoff._reach import reach
from companion.handsoff._transfer import Task, Transfer
from companion.prox import SOAV

_LONGEST = 100


def alphabet_bounds(cost: SOAV, u_max: Array) -> tuple[Array, Array]:
    """The interval (11.15) for each input, within its own bound."""
    levels = cost.levels
    if (largest := np.abs(levels).max()) > u_max.max():
        raise InputError(
            f"cost has a level of magnitude {largest:g}, beyond u_max = {u_max.max():g}; "
            f"pass u_max={largest:g}."
        )
    lower, upper = np.maximum(levels[0], -u_max), np.minimum(levels[-1], u_max)
    if np.any(lower >= upper):
        raise InputError(
            f"cost must leave every input a choice: it needs two levels or more, and room between "
            f"them within u_max. Got levels {levels.tolist()} and u_max {u_max.tolist()}."
        )
    return lower, upper


def onto_levels(u: Array, levels: Array) -> Array:
    """The control, with the values that only rounding keeps from a level put exactly on it."""
    nearest = levels[np.searchsorted((levels[:-1] + levels[1:]) / 2, u)]
    return np.where(np.abs(u - nearest) <= 1e-14 * np.abs(levels).max(), nearest, u)


def lopsided_target(transfer: Transfer, lower: Array, upper: Array) -> Array:
    """The b of G s = b, just inside what lower <= s <= upper can reach; an error if it is not.

    A constant extra state supplies the middle of the interval, which leaves a symmetric bound.
    """
    task, (G, b, _, _) = transfer.task, transfer.equations
    middle, d = (lower + upper) / 2, len(task.A)
    A = np.zeros((d + 1, d + 1))
    A[:d, :d], A[:d, d] = task.A, task.B @ (middle * task.u_max)
    centred = Task(
        A,
        np.vstack([task.B, np.zeros_like(middle)]),
        np.append(task.x0, 1.0),
        np.append(task.target, 1.0),
        (upper - middle) * task.u_max,
        task.n,
        np.append(task.eigenvalues, 0.0),
    )
    found = reach(Transfer.of(centred, transfer.T))
    if found.suffices:
        centre = G @ np.tile(middle, task.n)
        return centre + (b - centre) * min(1.0, found.factor * (1 - 1e-9))

    cause = "such a control cannot bring the plant back to x0"
    if not np.array_equal(task.x0, task.target):
        try:
            shortest = Search(centred).shortest()[0].T
        except (InfeasibleError, InputError):
            shortest = np.inf
        # On a vast horizon the drift of the middle value dwarfs x0, and any target looks reached.
        cause = f"the minimum time is {shortest:.7g}"
        if shortest > _LONGEST * transfer.T:
            cause = f"no horizon up to {_LONGEST * transfer.T:g} helps"
    raise InfeasibleError(
        f"The target is out of reach in T = {transfer.T:.7g} for a control between the lowest and "
        f"the highest level: {cause}."
    )
