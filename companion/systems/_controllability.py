"""Controllability, and the sampling periods that can destroy it."""

from typing import Any

import numpy as np

from companion.core import Array, InputError, PlantLike, checks
from companion.systems._plant import read_plant
from companion.systems._realization import controllable_basis, natural_units

_EIGENVALUE_TOLERANCE = 1e-7
_MAX_PERIODS = 1_000_000


def controllable_dimension(plant: PlantLike) -> int:
    """The rank of [B, AB, ..., A^(d-1) B]: how many directions the inputs can steer.

    The powers of A are never formed. Each new block is made orthogonal to the directions found
    so far, and counts where more than 1e-11 of it is left.

    Parameters
    ----------
    plant : system or (A, B)
        In continuous or discrete time. A continuous-time plant is first put into natural units,
        so the units of its states do not matter. A discrete-time one is taken as it is: the tiny
        entries that sampling leaves behind as rounding errors must stay tiny.

    Returns
    -------
    int
        Between 0 and the number of states.

    Examples
    --------
    >>> controllable_dimension(([[0, 1], [0, 0]], [1, 0]))
    1
    """
    A, B, _, _, dt = read_plant(plant)
    return controllable_basis(*((A, B) if dt else natural_units(A, B)[:2])).shape[1]


def is_controllable(plant: PlantLike) -> bool:
    """Whether the inputs can steer every state; see `controllable_dimension`.

    Parameters
    ----------
    plant : system or (A, B)
        In continuous or discrete time.

    Examples
    --------
    >>> is_controllable(([[0, 1], [0, 0]], [0, 1]))
    True
    """
    return controllable_dimension(model := read_plant(plant)) == len(model.A)


def pathological_periods(plant: PlantLike, h_max: float) -> Array:
    r"""The sampling periods up to `h_max` at which two modes of a plant look alike.

    A period h is pathological when two different eigenvalues of A have equal real parts and
    :math:`\operatorname{Im}\lambda_1 - \operatorname{Im}\lambda_2 = 2\pi k / h` for a whole
    number k (textbook Definition 10.1). Any other period preserves controllability.

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant.
    h_max : float
        The longest period of interest, positive.

    Returns
    -------
    ndarray
        The periods in increasing order; empty for a plant that does not oscillate.

    Examples
    --------
    >>> pathological_periods(([[0, 1], [-1, 0]], [0, 1]), 7).round(4)
    array([3.1416, 6.2832])
    """
    shortest = 2 * np.pi / _frequency_gaps(plant)
    counts = np.floor(checks.positive("h_max", h_max) / shortest * (1 + _EIGENVALUE_TOLERANCE))
    if counts.sum() > _MAX_PERIODS:
        raise InputError(f"h_max = {h_max:g} gives over {_MAX_PERIODS:,} periods; take it smaller.")
    multiples = [period * np.arange(1, count + 1) for period, count in zip(shortest, counts)]
    periods = np.sort(np.concatenate([[], *multiples]))
    return periods[np.diff(periods, prepend=0) > _EIGENVALUE_TOLERANCE * periods]


def is_pathological(plant: PlantLike, h: float) -> bool:
    """Whether `h` is one of the `pathological_periods` of a plant, to 1e-7 of a cycle.

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant.
    h : float
        The sampling period, positive.

    Examples
    --------
    >>> is_pathological(([[0, 1], [-1, 0]], [0, 1]), np.pi)
    True
    """
    cycles = _frequency_gaps(plant) * checks.positive("h", h) / (2 * np.pi)
    k = np.round(cycles)
    return bool(np.any((k >= 1) & (np.abs(cycles - k) <= _EIGENVALUE_TOLERANCE)))


def _frequency_gaps(plant: Any) -> Array:
    """The positive differences in frequency between eigenvalues with equal real parts."""
    modes = np.linalg.eigvals(read_plant(plant, "continuous").A)
    gaps = modes[:, None] - modes
    resolution = _EIGENVALUE_TOLERANCE * np.maximum.outer(np.abs(modes), np.abs(modes))
    return gaps.imag[(np.abs(gaps.real) <= resolution) & (gaps.imag > resolution)]
