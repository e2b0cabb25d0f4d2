"""A discrete-time plant over n steps, as well-conditioned linear maps of the start and control.

This is `_transfer` for discrete time, with one difference: a receding-horizon controller solves
from many starts, so all that does not depend on the start is computed once. States are in
natural units and counted from the target; growing modes are followed backward from the end.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import schur, solve_sylvester

from companion.core.checks import Array
from companion.systems.kernels import powers, propagate

# A mode may grow by e^4 in the direction in which it is followed.
_HARMLESS_GROWTH = 4.0


class _Modes(NamedTuple):
    """Modes z = to_modes @ x that obey z+ = Az + Bs + drift in their own direction of time."""

    A: Array
    B: Array
    drift: Array
    to_modes: Array
    to_states: Array
    direction: int


class Horizon:
    """The recursion x[k+1] = A x[k] + B s[k] + drift, from x[0] = start to x[n] = 0.

    The end condition is ``G @ s.ravel() = b``, where G has orthonormal rows.
    """

    def __init__(self, A: Array, B: Array, drift: Array, n: int) -> None:
        self.A, self.B, self.drift, self.n = A, B, drift, n
        self._modes = _split(A, B, drift, n)
        rows, demands = [], []
        for group in self._modes:
            rows.append(powers(group.A, group.B, n)[:, :: -group.direction])
            forward = -np.linalg.matrix_power(group.A, n) if group.direction > 0 else None
            from_start = group.to_modes if forward is None else forward @ group.to_modes
            drifted = powers(group.A, group.drift[:, None], n).sum(axis=1)
            demands.append(np.hstack([from_start, -drifted]))
        Phi = np.concatenate(rows).reshape(len(A), -1)
        self._demand = np.concatenate(demands)
        self._noise = 4 * np.finfo(float).eps * (n + 100)
        V, gains, Ut = np.linalg.svd(Phi.T, full_matrices=False)
        rank = np.count_nonzero(gains > self._noise * gains[0])
        self.G, self._reachable = V[:, :rank].T.copy(), Ut[:rank].T
        self._to_orthonormal = Ut[:rank] / gains[:rank, None]

    def right_side(self, start: Array) -> Array | None:
        """The vector b; None if no control, however large, meets the end condition."""
        extended = np.append(start, 1.0)
        zeta, size = self._demand.dot(extended), np.abs(self._demand).dot(np.abs(extended)).max()
        if np.abs(zeta).max() <= self._noise * size:
            return np.zeros(len(self.G))
        if len(self.G) < len(start):
            left_over = zeta - self._reachable @ (zeta @ self._reachable)
            if np.abs(left_over).max() > 1e-9 * (size + np.abs(start).max()):
                return None
        return self._to_orthonormal.dot(zeta)

    def simulate(self, start: Array, s: Array) -> tuple[Array, float]:
        """The states (n + 1, d) under s (n, m), and their relative miss of the end points."""
        x, miss, size = np.zeros((self.n + 1, len(start))), 0.0, 0.0
        for group in self._modes:
            modes = group.to_modes.dot(start)
            first, last = (modes, 0 * modes)[:: group.direction]
            z = propagate(group.A, first, s[:: group.direction].dot(group.B.T) + group.drift)
            miss, size = max(miss, np.abs(z[-1] - last).max()), max(size, np.abs(z).max())
            x += z.dot(group.to_states.T)[:: group.direction]
        x[0] = start
        return x, miss / size if size else 0.0

    def responses(self) -> tuple[Array, Array]:
        """x[1], ..., x[n-1] as linear maps of s.ravel() and of (start, 1), given x[n] = 0."""
        n, (d, m) = self.n, self.B.shape
        to_control, to_start = np.zeros((n + 1, d, n, m)), np.zeros((n + 1, d, d + 1))
        for group in self._modes:
            own = slice(None, None, group.direction)
            pulses = np.tensordot(group.to_states, powers(group.A, group.B, n), 1)
            for k in range(1, n + 1):
                to_control[own, :, own][k, :, :k] += pulses[:, k - 1 :: -1]
            drifted = powers(group.A, group.drift[:, None], n)[:, :, 0].cumsum(axis=1)
            to_start[own][1:, :, d] += (group.to_states @ drifted).T
            if group.direction > 0:
                free = np.tensordot(group.to_states, powers(group.A, group.to_modes, n + 1), 1)
                to_start[:, :, :d] += free.swapaxes(0, 1)
        return to_control[1:n].reshape(n - 1, d, n * m), to_start[1:n]

    def costate(self, y: Array, forcing: Array) -> Array:
        """The solution of p[k] = A'p[k+1] + forcing[k] that fits the multiplier y of G s = b."""
        p, multipliers, first = np.zeros(forcing.shape), y.dot(self._to_orthonormal), 0
        for group in self._modes:
            part, pushes = multipliers[first : first + len(group.A)], forcing.dot(group.to_states)
            first += len(group.A)
            if group.direction > 0:
                adjoint = propagate(group.A.T, -part, pushes[-2::-1])[::-1]
            else:
                adjoint = propagate(group.A.T, part + pushes[0], -pushes[:-1].dot(group.A))
            p += adjoint.dot(group.to_modes)
        return p


def _split(A: Array, B: Array, drift: Array, n: int) -> list[_Modes]:
    """Groups of modes, none of which grows much in its own direction of time."""
    moduli = np.maximum(np.sort(np.abs(np.linalg.eigvals(A))), 1e-3)
    growth, identity = n * np.log(moduli), np.eye(len(A))
    if growth[-1] <= _HARMLESS_GROWTH:
        blocks = [(A, identity, identity, 1)]
    elif growth[0] >= -_HARMLESS_GROWTH:
        blocks = [(A, identity, identity, -1)]
    else:
        # Cutting at the widest gap keeps the change of coordinates well-conditioned.
        allowed = (growth[:-1] <= _HARMLESS_GROWTH) & (growth[1:] >= -_HARMLESS_GROWTH)
        gap = np.argmax(np.diff(growth) * allowed)
        cut = moduli[gap : gap + 2].mean()
        R, U, k = schur(A, sort=lambda real, imaginary: np.hypot(real, imaginary) < cut)
        X = solve_sylvester(R[:k, :k], -R[k:, k:], -R[:k, k:])
        slow, fast = U[:, :k], U[:, k:]
        blocks = [
            (R[:k, :k], slow.T - X @ fast.T, slow, 1),
            (R[k:, k:], fast.T, fast + slow @ X, -1),
        ]
    groups = []
    for block, rows, columns, direction in blocks:
        step: np.ndarray = block if direction > 0 else np.linalg.inv(block)
        entry = rows if direction > 0 else -step @ rows
        groups.append(_Modes(step, entry @ B, entry @ drift, rows, columns, direction))
    return groups
