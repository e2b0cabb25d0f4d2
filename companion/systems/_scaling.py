"""Natural units for the states of a plant, so that tolerances mean the same for each."""

import math

import numpy as np

from companion.core import Array

# Frequencies are probed along a ray that avoids the real and imaginary axes, where the
# eigenvalues of typical plants lie.
_RAY = np.exp(1.1j)


def state_units(
    A: Array, B: Array, T: float, modes: np.ndarray, states: tuple[Array, ...] = ()
) -> Array:
    """How far unit inputs can move each state within a time T, to a power of two.

    The estimate is the largest response (sI - A)^-1 B over the frequencies from 1/T up to the
    fastest mode, with no credit for cancellation: a state that only rounding errors move must
    not look controllable. It changes with the units of a state exactly as that state does.
    States that no input drives are measured by `states` instead. `modes` are the
    eigenvalues of A.
    """
    frequencies = 4.0 ** np.arange(1 + int(math.log(max(np.abs(modes).max() * T, 1), 4))) / T
    resolvents = np.linalg.inv(_RAY * frequencies[:, None, None] * np.eye(len(A)) - A)

    def response(sources: Array) -> Array:
        bound = np.abs(resolvents) @ (np.abs(A) @ np.abs(resolvents @ sources) + np.abs(sources))
        return np.where(_driven(A, sources), bound.max(axis=(0, 2)), 0.0)

    units = response(B)
    if not units.all():
        if states:
            units = np.where(units > 0, units, response(np.column_stack(states) / T))
        units[units == 0] = units[units > 0].min() if units.any() else 1.0
    return np.exp2(np.round(np.log2(units)))


def _driven(A: Array, sources: Array) -> np.ndarray:
    """Which states a chain of nonzero entries connects to a source."""
    driven, links = np.count_nonzero(sources, axis=1) > 0, A != 0
    for _ in range(len(A) - 1):
        driven |= links @ driven
    return driven
