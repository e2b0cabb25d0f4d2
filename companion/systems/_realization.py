"""Controllable subspaces, and by them the minimal realization of a transfer matrix."""

from typing import Any

import numpy as np
from scipy.linalg import block_diag

from companion.core import Array
from companion.core.linear import TINY, truncated_svd
from companion.systems._scaling import state_units

_RANK_TOLERANCE = 1e-11  # each block of the staircase adds its rounding errors to the next


def natural_units(A: Array, B: Array) -> tuple[Array, Array, Array]:
    """A and B with inputs and states of like effect, and the units of the states as a column."""
    B = B / np.maximum(np.abs(B).max(axis=0), TINY)
    rates = np.abs(np.linalg.eigvals(A))
    units = state_units(A, B, 1 / (rates.max() or 1.0), rates)[:, None]
    return A * units.T / units, B / units, units


def controllable_basis(A: Array, B: Array) -> Array:
    """Orthonormal columns that span [B, AB, ...], by the staircase method (Van Dooren, 1981)."""
    d, noise = len(A), _RANK_TOLERANCE * np.linalg.norm(A, 2)
    # Shifting A changes no direction, and uncovers what a short sampling period hides behind I.
    A = A - np.trace(A) / d * np.eye(d)
    found, block, floor = np.empty((d, 0)), B, _RANK_TOLERANCE * np.linalg.norm(B, 2)
    while found.shape[1] < d and block.size:
        for _ in range(2):
            block = block - found @ (found.T @ block)
        fresh = truncated_svd(block, 0.0, float(floor))[0]
        found, block, floor = np.hstack([found, fresh]), A @ fresh, noise
    return found


def minimal_realization(G: Any) -> Any:
    """Realize each entry of a python-control transfer matrix, and drop the states they share."""
    import control

    parts = {ij: control.ss(G[ij]) for ij in np.ndindex(G.noutputs, G.ninputs)}
    to_output, from_input = np.eye(G.noutputs), np.eye(G.ninputs)
    A = block_diag(*(part.A for part in parts.values()))
    B = np.vstack([part.B * from_input[j] for (_, j), part in parts.items()])
    C = np.hstack([to_output[:, [i]] * part.C for (i, _), part in parts.items()])
    for _ in range(2):  # the second pass, on the dual system, keeps what is observable
        if len(A):
            scaled, inputs, units = natural_units(A, B)
            if (V := controllable_basis(scaled, inputs)).shape[1] < len(A):
                A, B, C = V.T @ scaled @ V, V.T @ (B / units), C * units.T @ V
        A, B, C = A.T, C.T, B.T
    D = np.reshape([part.D for part in parts.values()], (G.noutputs, G.ninputs))
    return control.ss(A, B, C, D, G.dt)
