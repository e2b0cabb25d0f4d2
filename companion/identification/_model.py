"""An identified model, and how well it explains a record."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, Result, checks
from companion.core.linear import RANK_TOLERANCE
from companion.core.result import counted
from companion.identification import _signals
from companion.identification._realization import (
    LARGEST_STABLE,
    check_growth,
    free_responses,
    least_squares,
)
from companion.systems.kernels import propagate


def fit_percent(y: ArrayLike, y_model: ArrayLike) -> float:
    r"""The fit :math:`100\,(1 - \|y - \hat y\| / \|y - \bar y\|)`, averaged over the outputs.

    A perfect model scores 100, the mean of the data scores 0, and a worse guess is negative
    (Faccio, chapter 4).

    Parameters
    ----------
    y : array_like, shape (T,) or (T, p)
        The measured outputs. Samples that are NaN are left out.
    y_model : array_like, shape (T,) or (T, p)

    Returns
    -------
    float
        A constant output scores 100 if it is matched, and minus infinity if not.

    Examples
    --------
    >>> fit_percent([0, 2, 4], [1, 2, 3])
    50.0
    """
    measured, model = _signals.signal("y", y, gaps=True), _signals.signal("y_model", y_model)
    if model.shape != measured.shape:
        raise InputError(f"y_model must have the shape {measured.shape} of y, got {model.shape}.")
    _signals.check_measured(measured)
    error = np.sqrt(np.nansum((measured - model) ** 2, axis=0))
    spread = np.sqrt(np.nansum((measured - np.nanmean(measured, axis=0)) ** 2, axis=0))
    matched = error <= RANK_TOLERANCE * np.sqrt(np.nansum(measured**2, axis=0))
    ratio = np.divide(error, spread, out=np.where(matched, 0, np.inf), where=spread > 0)
    return float(100 * np.mean(1 - ratio))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Model(Result):
    r"""A state-space model identified from a record. It prints as a short summary.

    .. math:: x_{k+1} = A x_k + B (u_k - \bar u), \qquad y_k = C x_k + D (u_k - \bar u) + \bar y

    Attributes
    ----------
    A, B, C, D : ndarray
        The matrices, in the units of the record.
    u_offset, y_offset : ndarray, shapes (m,) and (p,)
        The operating point; zero unless offsets were identified.
    dt : float
        The sampling period.
    x : ndarray, shape (T, n)
        The model's state along the record.
    objective : float
        The mean squared simulation error on the record.
    record_fit : float
        The fit to that record, in percent. It flatters the model: use `fit` on other data.
    singular_values : ndarray
        Those of the matrix from which the subspace step took A and C.
    reflected : int
        How many poles came out unstable in that step, and were mirrored in the unit circle.
    scores : mapping of int to float
        The criterion for each order that was tried; the lowest won. Empty if none was used.
    lam : float or None
        The weight of the nuclear-norm step that `identify` chose, for outputs scaled to unit
        variance. None if the model did not start from such a step.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    u_offset: Array
    y_offset: Array
    dt: float
    record_fit: float
    singular_values: Array
    reflected: int
    scores: Mapping[int, float] = field(default_factory=dict)
    lam: float | None = None

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.A)

    @property
    def poles(self) -> Any:
        """The eigenvalues of A, as complex numbers, the slowest first."""
        poles = np.linalg.eigvals(self.A).astype(complex)
        return poles[np.argsort(-np.abs(poles), kind="stable")]

    @property
    def x0(self) -> Array:
        """The state at the first sample of the record."""
        return self.x[0]

    @cached_property
    def system(self) -> Any:
        """A discrete-time ``control.StateSpace``, between deviations from the operating point."""
        import control

        return control.ss(self.A, self.B, self.C, self.D, self.dt)

    def simulate(self, u: ArrayLike, x0: ArrayLike | None = None) -> Array:
        """The outputs for the inputs `u`, offsets included, with shape (T, p).

        Parameters
        ----------
        u : array_like, shape (T,) or (T, m)
        x0 : array_like, shape (n,), optional
            The initial state. By default the model starts at rest at its operating point.
        """
        moves = _signals.signal("u", u)
        _signals.check_channels("u", moves, len(self.u_offset), "inputs")
        moves -= self.u_offset
        start = np.zeros(self.order) if x0 is None else checks.vector("x0", x0, self.order, "state")
        check_growth(self.A, len(moves))
        x = propagate(self.A, start, moves[:-1] @ self.B.T)
        return x @ self.C.T + moves @ self.D.T + self.y_offset

    def initial_state(self, u: ArrayLike, y: ArrayLike) -> Array:
        """The initial state from which the model follows the record (u, y) most closely."""
        inputs, outputs = self._record(u, y)
        units = _signals.spread(outputs)
        rest, measured = (outputs - self.simulate(inputs)) / units, ~np.isnan(outputs)
        free = free_responses(self.A, self.C / units[:, None], len(inputs))
        return least_squares(free[measured], rest[measured])

    def fit(self, u: ArrayLike, y: ArrayLike, x0: ArrayLike | None = None) -> float:
        """The `fit_percent` of the model's simulation to the record (u, y).

        Parameters
        ----------
        u, y : array_like, shapes (T, m) and (T, p)
            For an honest score, samples that the model has not seen. NaN in `y` is left out.
        x0 : array_like, shape (n,), optional
            The initial state. By default it is estimated, and nothing else is.
        """
        inputs, outputs = self._record(u, y)
        start = self.initial_state(inputs, outputs) if x0 is None else x0
        return fit_percent(outputs, self.simulate(inputs, start))

    def _record(self, u: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        inputs, outputs = _signals.record(u, y)
        _signals.check_channels("y", outputs, len(self.C), "outputs")
        return inputs, outputs

    def _rows(self) -> dict[str, str]:
        (p, m), poles = self.D.shape, self.poles
        tried = f" (best of {min(self.scores)} to {max(self.scores)})" if self.scores else ""
        shown = [
            f"{z.real:.3f} ± {z.imag:.3f}j" if z.imag else f"{z.real:.3f}"
            for z in poles[poles.imag >= 0]
        ]
        rows = {
            "order": f"{self.order}{tried}",
            "signals": f"{counted(m, 'input')}, {counted(p, 'output')}, period {self.dt:g}",
            "method": self.method,
            "fit": f"{self.record_fit:.2f}% on its own {len(self.x):,} samples",
            "poles": ", ".join(shown),
        }
        if self.u_offset.any() or self.y_offset.any():
            rows["offsets"] = f"u = {_listed(self.u_offset)}; y = {_listed(self.y_offset)}"
        if self.reflected:
            rows["stabilized"] = f"{counted(self.reflected, 'unstable pole')} reflected"
        if abs(poles[0]) > LARGEST_STABLE:
            rows["caution"] = "the model is unstable"
        elif self.record_fit < 50:
            rows["caution"] = "a poor fit; suspect noise, a long delay, feedback or nonlinearity"
        if not self.converged:
            rows["status"] = f"not converged. {self.message}"
        return rows


def _listed(values: Array) -> str:
    return ", ".join(f"{value:.5g}" for value in values)
