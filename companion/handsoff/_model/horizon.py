"""A plant over n steps, as linear maps of the control and of the first and last state.

Nothing here depends on those states, so a receding-horizon controller computes it once.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from companion.core import Array
from companion.core.linear import EPS, truncated_svd
from companion.handsoff._model.modes import DUST, Coordinates, Modes
from companion.systems.kernels import Plant, powers, propagate, zero_order_hold

# The relative rounding error of Phi for a plant that is not stiff, with a wide margin.
_PRECISION = 400 * EPS


class Basis(NamedTuple):
    """The singular value decomposition Phi = U diag(gains) G, down to the gain `noise`."""

    U: Array
    gains: Array
    G: Array
    to_orthonormal: Array
    noise: float


class Horizon:
    """The condition that the plant gets from `start` to `end` under the control s, shape (n, m).

    It reads ``Phi @ s.ravel() = demand @ (start, end)``, with a row for each mode. `groups`
    holds the modes in discrete time. A cost counts `h` times in each step: T / n for a
    continuous-time plant, and otherwise 1.
    """

    Phi: Array
    demand: Array

    def __init__(self, plant: Plant, T: float, n: int, coordinates: Coordinates) -> None:
        self.T, self.n, self.h, self.coordinates = T, n, 1.0 if plant.dt else T / n, coordinates
        self.precision = _PRECISION * (1 + coordinates.stiffness / 100)
        self.groups: list[Modes] = []
        parts: list[Any] = []
        for group in coordinates.groups:
            change, m = None, group.B.shape[1]
            if not plant.dt:
                Ad, held = zero_order_hold(group.A, np.concatenate([group.B, group.A], 1), self.h)
                group, change = group._replace(A=Ad, B=held[:, :m]), held[:, m:]
            pulses, power = _doubling(group.A, change, group.B, n)
            ends = (-power.dot(group.to_modes), group.to_modes)[:: group.direction]
            Phi = pulses[:, :: -group.direction].reshape(len(power), -1)
            parts.append((Phi, np.concatenate(ends, 1)))
            self.groups.append(group)
        self.Phi, self.demand = [np.vstack(part) for part in zip(*parts)] if parts[1:] else parts[0]
        self.longest_control = self.Phi.shape[1] ** 0.5 * coordinates.largest_input

    def zeta(self, ends: Array) -> Array:
        """The right side, for `start` and `end` as rows."""
        return self.demand.dot(ends.ravel())

    @cached_property
    def basis(self) -> Basis:
        """Orthonormal rows in place of Phi's, without the directions that are only rounding."""
        # In natural units the rounding errors are those of a row that moves its state by one.
        floor = _PRECISION / self.Phi.shape[1] ** 0.5
        U, gains, G = truncated_svd(self.Phi, self.precision, floor)
        noise = max(floor, self.precision * gains[0]) if len(gains) else floor
        return Basis(U, gains, np.ascontiguousarray(G), U.T / gains[:, None], noise)

    @cached_property
    def power(self) -> float:
        """How far the inputs can move a mode, at most; infinite if they move none."""
        return next(iter(self.basis.gains), np.inf) * self.longest_control

    def simulate(self, start: Array, end: Array, s: Array) -> tuple[Array, list[float], float]:
        """The states (n + 1, d), each mode's miss of its end point, and the largest mode."""
        x, misses, size = [], [], 0.0
        for A, B, to_modes, to_states, direction in self.groups:
            first, last = (start, end)[::direction]
            z = propagate(A, to_modes.dot(first), s[::direction].dot(B.T))
            misses += (z[-1] - (goal := to_modes.dot(last))).tolist()
            size = max(size, np.abs(z).max(), *map(abs, goal.tolist()))
            x.append(z.dot(to_states.T)[::direction])
        return sum(x[1:], x[0]), misses, size

    def miss(self, modes: Any, given: Array) -> float:
        """The largest entry of a miss of the end points, but for rounding in the states `given`."""
        units, driven = self.coordinates.state_units, self.coordinates.driven
        states = np.abs(np.hstack([group.to_states for group in self.groups]).dot(modes))
        # A state that no input drives has no natural unit, and is judged in the caller's.
        dust = DUST * np.where(driven, np.abs(given / units).max() * units, np.abs(given).max())
        return float((states / units)[states > dust].max(initial=0))

    def adjoint(self, multiplier: Array, forcing: Array) -> tuple[Any, ...]:
        """The costate, with p[k] = A'p[k+1] + forcing[k], for a multiplier of the condition.

        It gives the Lagrangian's gradients in s and in `end`, which come with it. The cost in
        that Lagrangian has the gradient forcing[k] in x[k].
        """
        parts: list[Any] = []
        for A, B, to_modes, to_states, direction in self.groups:
            own, multiplier = multiplier[: len(A)], multiplier[len(A) :]
            pushes = forcing[::direction].dot(to_states)
            z = propagate(A.T, pushes[-1] - own, pushes[-2::-1])[::-1].copy()
            p, in_end = (z, own) if direction > 0 else (pushes - z, z[0])
            parts.append(
                (p.dot(to_modes)[::direction], z[1:].dot(B)[::direction], in_end.dot(to_modes))
            )
        return tuple(map(sum, zip(*parts))) if parts[1:] else parts[0]

    def responses(self) -> Array:
        """x[1], ..., x[n-1] as linear maps of (s.ravel(), start, end), given the condition."""
        n, d, m = self.n, len(self.Phi), self.groups[0].B.shape[1]
        to_control, to_ends = np.zeros((n + 1, d, n, m)), np.zeros((n + 1, d, 2, d))
        for A, B, to_modes, to_states, direction in self.groups:
            own = slice(None, None, direction)
            pulses = np.tensordot(to_states, powers(A, B, n), 1)
            for k in range(1, n + 1):
                to_control[own, :, own][k, :, :k] += pulses[:, k - 1 :: -1]
            free = np.tensordot(to_states, powers(A, to_modes, n + 1), 1)
            to_ends[own, :, own][:, :, 0] = free.swapaxes(0, 1)
        return np.dstack([to_control.reshape(n + 1, d, -1), to_ends.reshape(n + 1, d, -1)])[1:n]


def _doubling(A: Array, change: Array | None, B: Array, n: int) -> tuple[Array, Array]:
    """A^k B for k < n, with shape (d, n, m), and A^n, by repeated squaring.

    Squaring a matrix near I doubles its rounding error, so that a finer grid would be less
    accurate. Squaring by way of ``change = A - I`` does not (Middleton and Goodwin's delta form).
    """
    (d, m), identity = B.shape, np.eye(len(A))
    blocks, power = np.empty((d, n * m)), identity
    blocks[:, :m] = B
    distance = 1.0 if change is None else np.abs(change).max()
    for bit in range(n.bit_length()):
        filled = m << bit
        count = min(filled, n * m - filled)
        blocks[:, filled : filled + count] = A.dot(blocks[:, :count])
        power = A.dot(power) if n >> bit & 1 else power
        if change is not None and distance * 2**bit < 0.5:
            change = change + change.dot(A)
            A = identity + change
        else:
            A = A.dot(A)
    return blocks.reshape(d, n, m), power
