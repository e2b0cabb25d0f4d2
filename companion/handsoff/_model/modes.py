"""Coordinates in which a plant is well scaled, and no mode grows much over the horizon.

The printed equations (10.15) hold the powers of A_d. For an unstable plant these grow until the
slower modes drown in their rounding errors. Growing modes are therefore followed backward in
time from the target, and the others forward from x0.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import schur, solve_sylvester

from companion.core import Array, BreakdownError, InputError
from companion.core.linear import EPS
from companion.systems.kernels import Plant, state_units

# A mode may grow by e^4 in the direction in which it is followed.
_HARMLESS_GROWTH = 4.0
# Beyond this value of |A| T, rounding errors in exp(At) pass 1e-4.
MAX_STIFFNESS = 1e11
# A number below this share of those beside it is taken for a rounding error.
DUST = 1e-14


class Modes(NamedTuple):
    """A group of modes z = to_modes @ x, with time reversed (`direction` -1) if they grow.

    A and B are its dynamics in its own direction of time, for the input s = u / input_units.
    """

    A: Array
    B: Array
    to_modes: Array
    to_states: Array
    direction: int


class Coordinates(NamedTuple):
    """Natural units, the states that some input drives, and the groups of modes.

    Relative rounding errors grow with `stiffness`. No entry of s can pass `largest_input`.
    """

    state_units: Array
    input_units: Array
    driven: np.ndarray
    groups: list[Modes]
    stiffness: float
    largest_input: float


def coordinates(plant: Plant, span: float, bounds: Array, ends: Array) -> Coordinates:
    """Coordinates for a horizon of `span` time units, or steps, and inputs up to `bounds`.

    States that no input drives take their units from `ends`, such as x0 and the target.
    """
    eigenvalues, d = np.linalg.eigvals(plant.A), len(plant.A)
    linked = np.linalg.matrix_power((plant.A != 0) | np.eye(d, dtype=bool), d)
    driven = linked.dot(plant.B.any(axis=1))
    hints = ends[:0] if driven.all() else ends
    units_for = partial(_units, plant, span, eigenvalues, driven, hints)
    units, inputs = _in_steps(plant, units_for, bounds) if plant.dt else (units_for(bounds), bounds)
    A = plant.A * units / units[:, None]
    # A sampled plant comes with a rounding error in each step.
    stiffness = span if plant.dt else np.abs(A).max() * span
    if not stiffness <= MAX_STIFFNESS:
        raise InputError(
            f"plant is too stiff for T = {span:g}: its fastest rate times T is above "
            f"{MAX_STIFFNESS:g}, and rounding would decide the answer. Remove the fastest modes."
        )
    groups = []
    for block, rows, columns, direction in _decouple(A, eigenvalues, span, bool(plant.dt)):
        to_modes = rows / units
        B = to_modes.dot(plant.B * inputs)
        if direction < 0:
            block = np.asarray(np.linalg.inv(block), dtype=float) if plant.dt else -block
            B = -block @ B if plant.dt else -B
        groups.append(Modes(block, B, to_modes, units[:, None] * columns, direction))
    return Coordinates(units, inputs, driven, groups, stiffness, (bounds / inputs).max())


def _units(plant: Plant, T: float, modes: Any, driven: Any, ends: Array, inputs: Array) -> Array:
    """How far inputs of this size can move each state within a time T, to a power of two."""
    A, B = plant.A, plant.B * inputs
    if plant.dt:
        A, modes = A - np.eye(len(A)), modes - 1
    units = state_units(A, B, T, modes)
    # That takes T^k for the reach of k integrators, which is T^k / k!. As in Chernoff's bound,
    # e^c times the estimate for the time T / c is one too, and it is sharp for c near k.
    for c in [c for c in (4, 16, 64) if len(A) > max(4, c / 4)]:
        units = np.minimum(units, 2.0 ** round(1.44 * (c - 1)) * state_units(A, B, T / c, modes))
    if len(ends) and ends.any():
        # Scaled so, the states that no input drives come out as large as the others.
        way = np.abs(ends / units)[:, driven].max(initial=0) or 1.0
        units = np.where(driven, units, state_units(A, B, T, modes, tuple(ends / way)))
    return units


def _in_steps(plant: Plant, units_for: Any, bounds: Array) -> tuple[Array, Array]:
    """Units for discrete time, where there may be no bounds: each input moves the states alike."""
    states = np.ones(len(plant.A))
    for limit in np.inf, bounds:
        effect = np.abs(plant.B / states[:, None]).max(axis=0)
        # Powers of two keep a control that is on its bound exactly there.
        inputs = np.exp2(np.round(np.log2(np.minimum(1 / np.where(effect, effect, 1.0), limit))))
        states = units_for(inputs)
    # Sampling at a pathological period leaves rounding errors on both sides of the diagonal,
    # which no change of units does. They must not be blown up into a way to steer.
    share = np.abs(plant.A) / np.maximum(np.abs(plant.A.diagonal()), EPS)
    small = (share > 0) & (share < EPS**0.5)
    dust = small & small.T & (share * share.T < DUST**2)
    return np.maximum(states, (dust * states).max(axis=1)), inputs


def _decouple(
    A: Array, eigenvalues: np.ndarray, span: float, discrete: bool
) -> list[tuple[Array, Array, Array, int]]:
    """Blocks W A V of a block-diagonal form, each with its W, V and direction of time."""

    def growth_of(real: Array, imaginary: Array) -> Array:
        # The floor keeps a mode that dies in one step from making the widest gap.
        return span * (np.log(np.maximum(np.hypot(real, imaginary), 1e-3)) if discrete else real)

    growth, identity = np.sort(growth_of(eigenvalues.real, eigenvalues.imag)), np.eye(len(A))
    if growth[-1] <= _HARMLESS_GROWTH:
        return [(A, identity, identity, 1)]
    if growth[0] >= -_HARMLESS_GROWTH:
        return [(A, identity, identity, -1)]
    # Cutting at the widest gap keeps the change of coordinates well-conditioned.
    allowed = (growth[:-1] <= _HARMLESS_GROWTH) & (growth[1:] >= -_HARMLESS_GROWTH)
    gap = np.argmax(np.diff(growth) * allowed)
    cut = growth[gap : gap + 2].mean()
    try:
        R, Q, k = schur(A, sort=lambda real, imaginary: growth_of(real, imaginary) < cut)
    except np.linalg.LinAlgError:
        k = 0
    if not 0 < k < len(A):
        raise BreakdownError("Over this horizon, rounding decides which modes of plant grow.")
    X = solve_sylvester(R[:k, :k], -R[k:, k:], -R[:k, k:])
    slow, fast = Q[:, :k], Q[:, k:]
    return [(R[:k, :k], slow.T - X @ fast.T, slow, 1), (R[k:, k:], fast.T, fast + slow @ X, -1)]
