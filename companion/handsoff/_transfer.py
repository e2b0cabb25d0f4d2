"""The condition x(T) = target as well-conditioned linear equations in the control.

The printed equations (10.15) hold the powers of A_d. For an unstable plant these grow until the
slower modes drown in their rounding errors. Here the states are first put into natural units.
Growing modes are then followed backward in time from the target and the others forward from x0,
so that nothing grows. Last, the equations are replaced by orthonormal ones.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import schur, solve_sylvester

from companion.core import checks
from companion.core.checks import Array
from companion.core.errors import InputError
from companion.systems.kernels import powers, propagate, read_plant, state_units, zero_order_hold

# A mode may grow by e^4 in the direction in which it is followed.
_HARMLESS_GROWTH = 4.0
# Beyond this value of |A| T, rounding errors in exp(At) pass 1e-4.
MAX_STIFFNESS = 1e11


class Task(NamedTuple):
    """Steer dx/dt = Ax + Bu from x0 to target in n steps, with |u_j| <= u_max_j."""

    A: Array
    B: Array
    x0: Array
    target: Array
    u_max: Array
    n: int
    eigenvalues: np.ndarray


def read_task(plant: Any, x0: Any, target: Any, u_max: Any, n: Any) -> Task:
    """Check the arguments that all control problems share."""
    model = read_plant(plant, "continuous")
    start = model.state("x0", x0)
    end = np.zeros_like(start) if target is None else model.state("target", target)
    bounds = checks.positive_each("u_max", u_max, model.B.shape[1], per="input")
    return Task(
        model.A, model.B, start, end, bounds, model.grid_size(n), np.linalg.eigvals(model.A)
    )


class _Modes(NamedTuple):
    """A group of modes z = to_modes @ x, with time reversed (`direction` -1) if they grow.

    In its own direction of time it obeys dz/dt = Az + Bs, where s = u / u_max, and has to get
    from `start` to `end`.
    """

    A: Array
    B: Array
    start: Array
    end: Array
    to_modes: Array
    to_states: Array
    direction: int


def split_modes(task: Task, T: float) -> list[_Modes]:
    """Coordinates in which no mode grows much over a horizon of about T."""
    B = task.B * task.u_max
    units = state_units(task.A, B, T, task.eigenvalues, (task.x0, task.target))
    A = task.A * units / units[:, None]
    if np.abs(A).max() * T > MAX_STIFFNESS:
        raise InputError(
            f"plant is too stiff for T = {T:g}: its fastest rate times T is above "
            f"{MAX_STIFFNESS:g}, and rounding would decide the answer. Remove the fastest modes."
        )
    groups = []
    for block, rows, columns, direction in _decouple(A, task.eigenvalues, T):
        to_modes, to_states = rows / units, units[:, None] * columns
        start, end = (to_modes @ task.x0, to_modes @ task.target)[::direction]
        dynamics = direction * block, direction * to_modes @ B
        groups.append(_Modes(*dynamics, start, end, to_modes, to_states, direction))
    return groups


def _decouple(A: Array, eigenvalues: np.ndarray, T: float) -> list[tuple[Array, Array, Array, int]]:
    """Blocks W A V of a block-diagonal form, each with its W, V and direction of time."""
    growth, identity = np.sort(eigenvalues.real) * T, np.eye(len(A))
    if growth[-1] <= _HARMLESS_GROWTH:
        return [(A, identity, identity, 1)]
    if growth[0] >= -_HARMLESS_GROWTH:
        return [(A, identity, identity, -1)]
    # Cutting at the widest gap keeps the change of coordinates well-conditioned.
    allowed = (growth[:-1] <= _HARMLESS_GROWTH) & (growth[1:] >= -_HARMLESS_GROWTH)
    gap = np.argmax(np.diff(growth) * allowed)
    cut = growth[gap : gap + 2].mean() / T
    R, Q, k = schur(A, sort=lambda real, _: real < cut)
    X = solve_sylvester(R[:k, :k], -R[k:, k:], -R[:k, k:])
    slow, fast = Q[:, :k], Q[:, k:]
    return [(R[:k, :k], slow.T - X @ fast.T, slow, 1), (R[k:, k:], fast.T, fast + slow @ X, -1)]


class Equations(NamedTuple):
    """G s = b with orthonormal rows, where G = to_orthonormal @ Phi.

    `unreachable` is the part of zeta that no control can produce, or None if there is none.
    """

    G: Array
    b: Array
    to_orthonormal: Array
    unreachable: Array | None


@dataclass
class Transfer:
    """A task on the horizon T, as equations Phi s = zeta for s = (u / u_max).ravel()."""

    task: Task
    T: float
    modes: list[_Modes]

    @classmethod
    def of(cls, task: Task, T: float) -> "Transfer":
        """The transfer in coordinates that suit T."""
        return cls(task, T, split_modes(task, T))

    def __post_init__(self) -> None:
        n = self.task.n
        self.h = self.T / n
        self._held = [zero_order_hold(group.A, group.B, self.h) for group in self.modes]
        rows, drifts = [], []
        for group, (Ad, Bd) in zip(self.modes, self._held):
            rows.append(powers(Ad, Bd, n)[:, :: -group.direction].reshape(len(Ad), -1))
            drifts.append(np.linalg.matrix_power(Ad, n) @ group.start)
        self.Phi = np.concatenate(rows)
        self._drift = np.concatenate(drifts)
        self.zeta = np.concatenate([group.end for group in self.modes]) - self._drift

    @cached_property
    def equations(self) -> Equations:
        """Orthonormal equations, without the directions that the inputs cannot move."""
        # Rounding errors in the powers of A_d grow with their number and with the stiffness.
        stiffness = max(np.abs(group.A).max() for group in self.modes) * self.T
        noise = 4 * np.finfo(float).eps * (self.task.n + stiffness + 100)
        V, gains, Ut = np.linalg.svd(self.Phi.T, full_matrices=False)
        # In natural units the inputs move a state by about 1, which is a gain of 1 / sqrt(N).
        rank = np.count_nonzero(gains > noise * max(gains[0], len(V) ** -0.5))
        G, U, gains = V[:, :rank].T.copy(), Ut[:rank].T, gains[:rank]

        size = np.abs(self._drift).max() + np.abs(self._drift + self.zeta).max()
        zeta = self.zeta if np.abs(self.zeta).max() > noise * size else np.zeros_like(self.zeta)
        left_over = zeta - U @ (U.T @ zeta)
        size += max(np.abs(group.start).max() for group in self.modes)
        consistent = np.abs(left_over).max() <= max(1e-9, 10 * noise) * size
        to_orthonormal = U.T / gains[:, None]
        return Equations(
            G, to_orthonormal @ zeta, to_orthonormal, None if consistent else left_over
        )

    def target_gain(self) -> Array:
        """The derivative of zeta with respect to the target."""
        rows = (
            group.to_modes
            if group.direction > 0
            else -np.linalg.matrix_power(Ad, self.task.n) @ group.to_modes
            for group, (Ad, _) in zip(self.modes, self._held)
        )
        return np.concatenate(list(rows))

    def simulate(self, s: Array, offset: Array | None = None) -> tuple[Array, float]:
        """The states (n + 1, d) under s (n, m), and their relative miss of the end points.

        With `offset`, the final state is meant to be the target plus that.
        """
        x, miss, size = np.zeros((self.task.n + 1, len(self.zeta))), 0.0, 0.0
        for group, (Ad, Bd) in zip(self.modes, self._held):
            start, end = group.start, group.end
            if offset is not None:
                shift = group.to_modes @ offset
                start, end = (start, end + shift) if group.direction > 0 else (start + shift, end)
            z = propagate(Ad, start, s[:: group.direction].dot(Bd.T))
            miss, size = max(miss, np.abs(z[-1] - end).max()), max(size, np.abs(z).max())
            x += (z @ group.to_states.T)[:: group.direction]
        x[0] = self.task.x0
        return x, miss / size if size else miss

    def costate(self, y: Array) -> Array:
        """The costate (n + 1, d) for a multiplier y of Phi s = zeta."""
        p, first = np.zeros((self.task.n + 1, len(y))), 0
        for group, (Ad, _) in zip(self.modes, self._held):
            part = -group.direction * y[first : first + len(Ad)]
            adjoint = propagate(Ad.T, part, np.zeros((self.task.n, len(Ad))))
            p += (adjoint @ group.to_modes)[:: -group.direction]
            first += len(Ad)
        return p
