"""The noise on each output, as slow drift plus white noise, on a record that may have gaps."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

from companion.core import Array

_POLES = (0.5, 0.75, 0.87, 0.93, 0.97, 0.99)
_WHITE_SHARES = (0.0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9)
# Outputs have unit variance here. Below this one, only rounding error would tell models apart.
_LEAST_VARIANCE = 1e-14


class _Whitener:
    """For noise with unit variance and the correlation ``(1 - white) * pole**lag``.

    Subtracting what is left of the previous measured sample leaves a tridiagonal covariance,
    however long the gap was. Its Cholesky factor does the rest.
    """

    def __init__(self, times: Array, pole: float, white: float) -> None:
        left = pole ** np.diff(times, prepend=-np.inf)
        self._memory = left[1:]
        diagonal = (1 - white) * (1 - left**2) + white * (1 + left**2)
        self._factor = dpbtrf([diagonal, -white * np.roll(left, -1)], lower=1)[0]
        self.log_determinant = 2 * np.log(self._factor[0]).sum()

    def __call__(self, v: Array) -> Array:
        z = np.array(v.T, order="C")
        z[..., 1:] -= self._memory * z[..., :-1]
        return dtbtrs(self._factor, z.T, uplo="L", overwrite_b=1)[0]


class Noise:
    """By default white and equally strong on all outputs, which gives plain least squares."""

    def __init__(self, y: Array, shapes: Sequence[tuple[_Whitener, float]] = ()) -> None:
        self._shapes = shapes
        self._times = [np.flatnonzero(~np.isnan(column)) for column in y.T]

    def whiten(self, signals: Array) -> Array:
        """Signals of shape (T, outputs, ...), filtered so that this noise in them is white.

        The result has one row for each measured sample of each output.
        """
        parts = [signals[times, o] for o, times in enumerate(self._times)]
        for o, (whitener, deviation) in enumerate(self._shapes):
            parts[o] = whitener(parts[o]) / deviation
        return np.concatenate(parts)


class NoiseFamily:
    """The noises that a record may have: white, and with `drift` a grid of coloured ones too."""

    def __init__(self, y: Array, drift: bool) -> None:
        self._y, self._times = y, [np.flatnonzero(~np.isnan(column)) for column in y.T]
        grid = [(0.0, 1.0), *(product(_POLES, _WHITE_SHARES) if drift else ())]
        self._options = [[_Whitener(k.astype(float), *at) for at in grid] for k in self._times]

    def likeliest(self, error: Array) -> tuple[Noise, float]:
        """The noise that explains an error best, and minus twice its log-likelihood."""
        shapes, deviance = [], 0.0
        for column, times, options in zip(error.T, self._times, self._options):
            v = column[times]
            variances = np.mean(np.square([w(v) for w in options]), axis=1) + _LEAST_VARIANCE
            deviances = len(v) * np.log(variances) + [w.log_determinant for w in options]
            best = int(np.argmin(deviances))
            shapes.append((options[best], np.sqrt(variances[best])))
            deviance += deviances[best]
        return Noise(self._y, shapes), deviance
