"""The functions phi_i(t) = c' exp(A (t_i - t)) b of a smoothing spline, without quadrature."""

from typing import Any

import numpy as np

from companion.core import Array, InputError
from companion.systems.kernels import finite, flows, read_plant

_DOUBLE_INTEGRATOR = ([[0, 1], [0, 0]], [0, 1], [1, 0], 0)


class SplineBasis:
    """The basis of a plant at the sampling times t >= start, which may come in any order."""

    def __init__(self, plant: Any, t: Array, start: float) -> None:
        self._start, t = start, t - start
        if isinstance(plant, tuple | list) and len(plant) == 3:
            C = plant[2]
            plant = (*plant[:2], np.transpose(C) if np.shape(C)[1:] == (1,) else C, 0)
        self.A, self.B, C, D, _ = read_plant(
            _DOUBLE_INTEGRATOR if plant is None else plant, "continuous"
        )
        if D.shape != (1, 1) or D.any():
            raise InputError(
                "plant must have one input, one output and D = 0, such as a triple (A, b, c); "
                f"got {D.shape[1]} input(s), {len(D)} output(s) and D = {D.tolist()}."
            )
        self.c, self._order = C[0], np.argsort(t, kind="stable")
        self._t = t[self._order]
        exponentials, gramians = flows(self.A, self.B, t)
        self.free_outputs = self.c @ exponentials  # y(t_i) for each initial state
        self._states = (gramians @ self.c)[self._order]  # x(t_i) under u = phi_i
        self._steps = flows(self.A, self.B, np.diff(self._t, prepend=0))[0]

    def gram(self) -> Array:
        """The inner products of the phi_i: c' exp(A (t_j - t_i)) G(t_i) c for t_i <= t_j."""
        lower, states = np.zeros((len(self._t), len(self._t))), self._states.copy()
        with np.errstate(over="ignore", invalid="ignore"):
            for j, step in enumerate(self._steps):
                states[:j] = states[:j] @ step.T
                lower[j, : j + 1] = states[: j + 1] @ self.c
        back = np.argsort(self._order)
        return finite(lower + np.tril(lower, -1).T, self._t[-1])[np.ix_(back, back)]

    def evaluate(self, z: Array, x0: Array, times: Array) -> tuple[Array, Array]:
        """The output and the input u = sum(z_i phi_i) at the given times.

        The samples behind a time t act through a freely moving state, and those ahead through a
        costate p, with u = b'p and a share G(t) p of the state.
        """
        z, count = z[self._order], len(z)
        lead, times = self._start - times, np.maximum(times - self._start, 0)
        behind, ahead = np.zeros((2, count + 1, len(x0)))
        behind[0] = x0
        for i, step in enumerate(self._steps):
            behind[i + 1] = step @ behind[i] + z[i] * self._states[i]
        for i in reversed(range(count)):
            ahead[i] = z[i] * self.c + ahead[i + 1] @ self._steps[min(i + 1, count - 1)]
        k = np.searchsorted(self._t, times)
        since = times - np.append(0.0, self._t)[k]
        until = np.maximum(self._t[np.minimum(k, count - 1)] - times, 0)
        exponentials, gramians = flows(self.A, self.B, np.concatenate([since, until, times]))
        forward, backward, _ = np.split(exponentials, 3)
        p = np.einsum("ti,tij->tj", ahead[k], backward)
        y = np.sum(self.c @ forward * behind[k] + self.c @ gramians[-len(times) :] * p, axis=1)
        if (early := lead > 0).any():
            y[early], p[early] = self.c @ flows(-self.A, self.B, lead[early])[0] @ x0, 0
        return y, p @ self.B[:, 0]
