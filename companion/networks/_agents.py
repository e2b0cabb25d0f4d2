"""What the agents of consensus ADMM keep to themselves.

A team is a group of agents that is handled in one call. Its methods take and return arrays with
one row for each agent, and those rows are all that it shares.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from companion.core import Array


class Team(Protocol):
    """A group of agents."""

    def prox(self, points: Array, gamma: float) -> Array:
        """Each agent's proximal step, from its own row of `points`."""

    def report(self, points: Array) -> Array:
        """Each agent's cost at its own row of `points`, followed by its gradient if known."""


class Functions:
    """Agents that each have a function with a value and a prox."""

    def __init__(self, functions: Sequence[Any]) -> None:
        self._functions = functions

    def prox(self, points: Array, gamma: float) -> Array:
        """See `Team`."""
        return np.reshape([f.prox(w, gamma) for f, w in zip(self._functions, points)], points.shape)

    def report(self, points: Array) -> Array:
        """See `Team`. A function that cannot be called has the cost NaN."""
        costs = [f(x) if callable(f) else np.nan for f, x in zip(self._functions, points)]
        return np.array(costs, dtype=float).reshape(-1, 1)


class Rows:
    """Agents with the costs ``||Phi_i x - y_i||^2 / 2``, given as the blocks ``[Phi_i, y_i]``.

    One singular value decomposition of each block serves every step and every gamma.
    """

    def __init__(self, blocks: Sequence[Array]) -> None:
        # Rows of zeros change no cost, and let all blocks be handled at once.
        stack = np.zeros((len(blocks), max(map(len, blocks)), blocks[0].shape[1]))
        for padded, block in zip(stack, blocks):
            padded[: len(block)] = block
        U, self._s, self._Vt = np.linalg.svd(stack[..., :-1], full_matrices=False)
        self._y = np.einsum("imr,im->ir", U, stack[..., -1])
        unexplained = stack[..., -1] - np.einsum("imr,ir->im", U, self._y)
        self._floor = (unexplained**2).sum(axis=1) / 2

    def prox(self, points: Array, gamma: float) -> Array:
        """See `Team`."""
        s = self._s
        return points - self._spread(s / (1 / gamma + s * s) * self._errors(points))

    def report(self, points: Array) -> Array:
        """See `Team`."""
        errors = self._errors(points)
        costs = self._floor + (errors * errors).sum(axis=1) / 2
        return np.concatenate([costs[:, None], self._spread(self._s * errors)], axis=1)

    def _errors(self, points: Array) -> Array:
        return self._s * (self._Vt @ points[..., None])[..., 0] - self._y

    def _spread(self, coefficients: Array) -> Array:
        return (coefficients[:, None] @ self._Vt)[:, 0]
