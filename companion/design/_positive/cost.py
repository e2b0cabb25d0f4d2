"""The H2 and H-infinity norms of a positive system whose diagonal we can change."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh, lapack

from companion.core import Array, InputError, PlantLike, checks
from companion.core.cache import at_last_point
from companion.design._common.lq_plant import NORMS, ClosedLoop
from companion.systems.kernels import read_plant

_SINGULAR = 1e14  # a condition number at which stability cannot be told
_POWER_STEPS = 6


class PositiveSystem(NamedTuple):
    """Checked data of ``psi' = (A + diag(Fx x)) psi + B d``, with the output ``C psi``."""

    A: Array
    B: Array
    C: Array
    Fx: Array

    def closed_loop(self, x: Array) -> Array:
        """The matrix ``A + diag(Fx x)``."""
        return self.A + np.diag(self.Fx @ x)


def read_positive(plant: Any, Fx: Any) -> PositiveSystem:
    """Check a positive plant, or its matrix A alone, which means B = C = I."""
    is_pair = isinstance(plant, tuple) and len(plant) > 0 and np.ndim(plant[0]) == 2
    if is_pair or hasattr(plant, "dt"):
        A, B, C, D, _ = read_plant(plant, "continuous")
        if D.any():
            raise InputError("plant's D must be zero, got a direct feedthrough.")
    else:
        A = checks.square("plant", plant)
        B = C = np.eye(len(A))
    for name, M in [("A, off its diagonal,", A - np.diag(np.diag(A))), ("B", B), ("C", C)]:
        if M.min() < 0:
            where = [int(i) for i in np.unravel_index(M.argmin(), M.shape)]
            raise InputError(
                f"plant must be positive: {name} may have no negative entry, got {M.min():g} "
                f"at {where}."
            )
    Fx = -np.eye(len(A)) if Fx is None else checks.rows("Fx", Fx, len(A), per="state")
    return PositiveSystem(A, B, C, Fx)


class PositiveNorm:
    """Either norm, without checks; infinite where the loop is unstable.

    The H-infinity norm is the largest of the smooth convex functions ``w' M(x) v``, over
    non-negative unit vectors, where M is the steady-state gain. A probe is such a v, and the
    probes of a point are the columns of one array. The H2 norm needs none, and ignores them.
    """

    well_scaled = True

    def __init__(self, system: PositiveSystem, norm: str) -> None:
        self.system, self.norm = system, norm
        self._blocks = _blocks(system) if norm == "hinf" else []
        self.smooth = len(self._blocks) <= 1

    def __call__(self, x: Array) -> float:
        """The squared H2 norm, or the H-infinity norm."""
        return self.at(x).value

    def gradient(self, x: Array) -> Array:
        """The gradient; at a kink, that of one largest piece."""
        point = self.at(x)
        values, gradients = point.cuts(point.probes)
        return gradients[values.argmax()]

    @at_last_point
    def at(self, x: Array) -> "_H2 | _HInfinity":
        """The analysis of one closed loop."""
        A = self.system.closed_loop(x)
        return (
            _H2(self.system, A) if self.norm == "h2" else _HInfinity(self.system, A, self._blocks)
        )


class _H2:
    probes = np.ones((1, 1))

    def __init__(self, system: PositiveSystem, A: Array) -> None:
        self._Fx = system.Fx
        self._loop = ClosedLoop(A, system.B @ system.B.T, system.C.T @ system.C)
        self.value = self._loop.cost

    def cuts(self, probes: Array) -> tuple[Array, Array]:
        count = probes.shape[1]
        gradient = 2 * (self._loop.Pc * self._loop.Po).sum(axis=1) @ self._Fx
        return np.full(count, self.value), np.tile(gradient, (count, 1))

    def follow(self, probes: Array) -> Array:
        return probes


class _HInfinity:
    def __init__(self, system: PositiveSystem, A: Array, blocks: list[Any]) -> None:
        self._system, self.value = system, math.inf
        lu, pivots, singular = lapack.dgetrf(-A)
        if singular:
            return
        self._G = G = lapack.dgetri(lu, pivots, lwork=64 * len(A))[0]
        # A Metzler matrix is stable exactly when a positive push has a positive steady state.
        steady = G.sum(axis=1)
        if not (steady.min() > 0 and steady @ np.abs(np.diag(A)) < _SINGULAR):
            return
        self._M = np.maximum(system.C @ G @ system.B, 0)
        self.probes = np.zeros((system.B.shape[1], len(blocks)))
        for j, inputs in enumerate(blocks):
            part, last = self._M[:, inputs], len(inputs) - 1
            top = eigh(part.T @ part, subset_by_index=[last, last])[1] if last else 1.0
            self.probes[inputs, j] = np.abs(top).ravel()
        self.value = float(np.linalg.norm(self._M @ self.probes, axis=0).max())

    def cuts(self, probes: Array) -> tuple[Array, Array]:
        """The value and the gradient, as a row, of ``||M(x) v||`` for each probe v."""
        _, B, C, Fx = self._system
        outputs = self._M @ probes
        values = np.linalg.norm(outputs, axis=0)
        w = outputs / np.where(values > 0, values, 1)
        return values, ((self._G @ (B @ probes)) * (self._G.T @ (C.T @ w))).T @ Fx

    def follow(self, probes: Array) -> Array:
        """Turn each probe towards the nearby peak of this gain, by a few power steps."""
        for _ in range(_POWER_STEPS):
            turned = self._M.T @ (self._M @ probes)
            lengths = np.linalg.norm(turned, axis=0)
            probes = np.divide(turned, lengths, out=probes.copy(), where=lengths > 0)
        return probes


def _blocks(system: PositiveSystem) -> list[Any]:
    """The inputs of each irreducible block of the gain. By Perron, each has a simple top value."""
    from scipy.sparse.csgraph import connected_components

    reach = ((system.A != 0) | np.eye(len(system.A), dtype=bool)).astype(np.float32)
    while not np.array_equal(further := np.sign(reach @ reach), reach):
        reach = further
    gain = np.sign(system.C) @ reach @ np.sign(system.B)
    count, block = connected_components(gain.T @ gain > 0, directed=False)
    return [np.flatnonzero(block == b) for b in range(count)]


class PositiveCost:
    r"""The squared H2 norm or the H-infinity norm of a positive system, as a function of x.

    .. math:: \dot\psi = (A + \operatorname{diag}(F_x x))\psi + Bd, \qquad \zeta = C\psi

    Both are convex in x (Dhingra, Propositions 7.2.1 and 7.2.2), and infinite where the system is
    unstable. Call the object for the value. It can be the f of `companion.algorithms`.

    Parameters
    ----------
    plant : array_like of shape (n, n), or system
        The matrix A, which means B = C = I. Or a continuous-time system, or a tuple ``(A, B)``,
        whose input is the disturbance. No entry of B, of C, or of A off its diagonal is negative.
    Fx : array_like, shape (n, m), optional
        How x changes the diagonal. The default is -I: each state has a feedback gain of its own.
    norm : {"h2", "hinf"}

    Examples
    --------
    >>> f = PositiveCost([[1, 0], [0, 0]], norm="hinf")
    >>> f([3, 4]), f([0, 4])
    (0.5, inf)
    >>> f.gradient([3, 4]) + 0
    array([-0.25,  0.  ])
    """

    def __init__(self, plant: PlantLike, Fx: ArrayLike | None = None, *, norm: str = "h2") -> None:
        self._cost = PositiveNorm(read_positive(plant, Fx), checks.one_of("norm", norm, NORMS))

    def __call__(self, x: ArrayLike) -> float:
        """The value at `x`."""
        return self._cost(self._check(x))

    def gradient(self, x: ArrayLike) -> Array:
        """The gradient (7.2) or a subgradient (7.4), at an `x` that stabilizes."""
        values, gradients = self.pieces(x)
        return gradients[values.argmax()]

    def pieces(self, x: ArrayLike) -> tuple[Array, Array]:
        """The smooth functions of which the cost is the largest (7.7), at an `x` that stabilizes.

        The H2 cost is one piece. The H-infinity norm has one for each part of the system that
        shares no input and no output with the rest.

        Returns
        -------
        values : ndarray, shape (pieces,)
        gradients : ndarray, shape (pieces, m)
        """
        point = self._cost.at(self._check(x))
        if math.isinf(point.value):
            raise InputError(f"x must make the system stable, got {np.asarray(x)}.")
        return point.cuts(point.probes)

    def _check(self, x: ArrayLike) -> Array:
        return checks.vector("x", x, self._cost.system.Fx.shape[1], per="column of Fx")
