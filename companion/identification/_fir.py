"""Finite impulse responses with few nonzero taps (textbook, section 7.2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from companion.algorithms.programs.lasso_active_set import solve_lasso
from companion.core import Array, InputError, Result, checks
from companion.core.driver import warned
from companion.core.result import counted, extended
from companion.core.vectors import length
from companion.identification import _signals
from companion.identification._model import fit_percent

_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FIRModel(Result):
    """An impulse response identified from a record. It prints as a short summary.

    Attributes
    ----------
    x : ndarray, shape (taps, m)
        ``x[i, j]`` is the effect on the output of input j, i samples earlier.
    offset : float
        The output when every input has been zero.
    lam : float
        The weight of sparsity that was used.
    dt : float
        The sampling period.
    """

    offset: float
    lam: float
    dt: float

    @property
    def system(self) -> Any:
        """The model without its offset, as a discrete-time ``control.StateSpace``."""
        import control

        m, states = self.x.shape[1], self.x[1:].size
        A, B = np.eye(states, k=-m), np.eye(states, m)
        return control.ss(A, B, self.x[1:].reshape(1, states), self.x[:1], self.dt)

    def delay(self, threshold: float = 0.0, *, channel: int = 0) -> int | None:
        """The number of samples before an input first has an effect; None if it has none.

        Parameters
        ----------
        threshold : float
            A tap counts if its magnitude is above this share of that input's largest. Least
            squares (``lam=0``) gives no exact zeros, and needs a threshold such as 0.2.
        channel : int
            Which input, counted from 0.
        """
        sizes = np.abs(self.x[:, checks.whole("channel", channel, 0, self.x.shape[1] - 1)])
        active = np.flatnonzero(sizes > checks.nonnegative("threshold", threshold) * sizes.max())
        return int(active[0]) if active.size else None

    def simulate(self, u: ArrayLike) -> Array:
        """The output, shape (T, 1), for inputs (T,) or (T, m) that were zero before the start."""
        inputs = _signals.signal("u", u)
        _signals.check_channels("u", inputs, self.x.shape[1], "inputs")
        parts = [np.convolve(column, g)[: len(inputs)] for column, g in zip(inputs.T, self.x.T)]
        return self.offset + np.sum(parts, axis=0)[:, None]

    def fit(self, u: ArrayLike, y: ArrayLike) -> float:
        """The `fit_percent` to a record, less the first samples, which depend on its past."""
        inputs, output = _read(u, y, len(self.x))
        known = slice(len(self.x) - 1, None)
        return fit_percent(output[known], self.simulate(inputs)[known])

    def _solution_rows(self) -> dict[str, str]:
        delays = (self.delay(channel=j) for j in range(self.x.shape[1]))
        return {
            "taps": f"{np.count_nonzero(self.x)} of {self.x.size} not zero, lam = {self.lam:.4g}",
            "delay": ", ".join("no effect" if k is None else counted(k, "sample") for k in delays),
        }


def sparse_fir(
    u: ArrayLike,
    y: ArrayLike,
    taps: int,
    lam: float | str = "auto",
    *,
    at_rest: bool = False,
    refit: bool = False,
    dt: float = 1.0,
) -> FIRModel:
    r"""A sparse impulse response g that explains a record (textbook (7.51)).

    .. math:: \min_g \tfrac12 \sum_k \Big(y_k - \text{offset} - \sum_{i=0}^{\text{taps}-1}
              g_i^\top u_{k-i}\Big)^2 + \lambda \|g\|_1

    Parameters
    ----------
    u : array_like, shape (T,) or (T, m)
        The inputs. All share one weight, so give several inputs comparable units.
    y : array_like, shape (T,)
        One output. NaN marks a missing sample.
    taps : int
        The length of the response. Be generous: taps that are not needed come out as zero.
    lam : float or "auto"
        Zero or positive; 0 gives least squares (7.50). ``"auto"`` estimates the noise from the
        least-squares residual, and takes the level that noise alone is unlikely to pass:
        :math:`\sigma \|U_j\| \sqrt{2 \log(m \cdot \text{taps})}`, for the longest column of the
        Toeplitz matrix U. Both need more samples than unknowns.
    at_rest : bool
        Whether u was zero before the record and y has no offset, as in the textbook. By default
        neither is assumed: the offset is estimated, and the first ``taps - 1`` outputs, which
        depend on unrecorded inputs, are not used.
    refit : bool
        Fit the nonzero taps again by least squares, which undoes their shrinkage. ``objective``
        remains the minimum above.
    dt : float
        The sampling period, positive.

    Returns
    -------
    FIRModel

    Raises
    ------
    InputError
        If the record is too short, or the input too poor to tell the taps apart.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(200)
    >>> y = 5 + np.convolve(u, [0, 0, 0, 2, 1])[:200]
    >>> model = sparse_fir(u, y, taps=10, refit=True)
    >>> model.delay(), model.x[3:6, 0].round(6), round(model.offset, 6)
    (3, array([2., 1., 0.]), 5.0)
    """
    taps, dt = checks.whole("taps", taps), checks.positive("dt", dt)
    weight = None if isinstance(lam, str) else checks.nonnegative("lam", lam)
    if weight is None and lam != "auto":
        raise InputError(f'lam must be a number or "auto", got {lam!r}.')
    inputs, output = _read(u, y, taps)
    checks.fits("The Toeplitz matrix", inputs.size * taps, "Take fewer taps or samples.")
    used = ~np.isnan(output) & (at_rest or np.arange(len(output)) >= taps - 1)
    U, output = toeplitz(inputs, taps)[used], output[used]
    rows, unknowns = len(U) - (not at_rest), U.shape[1]
    if rows < (needed := 1 if weight else unknowns + (weight is None)):
        advice = "" if weight else ", or give a positive lam"
        raise InputError(
            f"The record is too short for {taps} taps with lam = {lam!r}: it needs "
            f"{needed - rows} more measured samples. Take fewer taps{advice}."
        )
    u_means, y_mean = U.mean(axis=0) * (not at_rest), output.mean() * (not at_rest)
    _check_excitation(U, u_means, min(rows, unknowns))
    U, output = U - u_means, output - y_mean
    if weight is None:
        weight = _noise_level(U, output, rows - unknowns)
    result = warned(solve_lasso(U, output, weight))
    g = result.x.copy()
    if refit and g.any():
        g[g != 0] = np.linalg.lstsq(U[:, g != 0], output)[0]
    offset = float(y_mean - u_means @ g)
    return extended(result, FIRModel, x=g.reshape(taps, -1), offset=offset, lam=weight, dt=dt)


def toeplitz(u: Array, taps: int) -> Array:
    """The matrix of (7.47): row k holds u[k], u[k - 1], ..., with zeros before the start."""
    padded = np.vstack([np.zeros((taps - 1, u.shape[1])), u])
    return sliding_window_view(padded, taps, axis=0)[:, :, ::-1].swapaxes(1, 2).reshape(len(u), -1)


def _read(u: Any, y: Any, taps: int) -> tuple[Array, Array]:
    inputs, outputs = _signals.record(u, y)
    if outputs.shape[1] != 1:
        raise InputError(f"y must be one output, got {outputs.shape[1]}; fit each on its own.")
    if len(inputs) < taps:
        raise InputError(f"The record is too short for {taps} taps: it has {len(inputs)} samples.")
    return inputs, outputs[:, 0]


def _check_excitation(U: Array, means: Array, possible: int) -> None:
    """Refuse an input whose delayed copies are dependent, beyond what a short record forces."""
    sizes = np.linalg.norm(U, axis=0)
    gains = np.linalg.svd((U - means) / np.where(sizes > 0, sizes, 1.0), compute_uv=False)
    rank = np.count_nonzero(gains > _RANK_TOLERANCE)
    # In a record shorter than the response, a good input may repeat itself by chance.
    if rank < (possible if len(U) > U.shape[1] else (possible + 1) // 2):
        raise InputError(
            f"u is too poor to identify from: its {U.shape[1]} delayed copies span only {rank} "
            "directions, as those of a constant or a few sinusoids do. Use noise, steps or a "
            "sweep, or take fewer taps."
        )


def _noise_level(U: Array, y: Array, freedom: int) -> float:
    deviation = length(y - U @ np.linalg.lstsq(U, y)[0]) / np.sqrt(freedom)
    level = deviation * np.linalg.norm(U, axis=0).max() * np.sqrt(2 * np.log(U.shape[1]))
    # Without noise, the floor still tells a zero tap from a rounding error.
    return float(max(level, 1e-9 * np.abs(y @ U).max()))
