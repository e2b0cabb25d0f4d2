"""Subspace identification, Faccio section 3.1."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InfeasibleError, InputError, checks
from companion.core.linear import TINY
from companion.identification import _signals
from companion.identification._hankel import WEIGHTINGS, HankelMap, block_rows
from companion.identification._model import Model, fit_percent
from companion.identification._noise import Noise
from companion.identification._realization import (
    EXACT_FIT,
    STABILIZERS,
    Realization,
    parameters,
    realize,
    shift_invariance,
    stabilized,
)

_RULES = ("threshold", "aic", "aic-parameters")
_THRESHOLD = 1e-3


def subspace(
    u: ArrayLike,
    y: ArrayLike,
    order: int | str = "aic-parameters",
    *,
    rows: int | None = None,
    weighting: str = "plain",
    cleaned: ArrayLike | None = None,
    stabilize: str = "reflect",
    offset: bool = False,
    max_order: int = 10,
    dt: float = 1.0,
) -> Model:
    r"""A state-space model from one singular value decomposition and two least-squares fits.

    The leading left singular vectors of :math:`G = W_1 Y \Pi \Phi^\top W_2` give A and C (Faccio
    (3.3)). Here Y is the Hankel matrix of the outputs, :math:`\Pi` projects the inputs away and
    :math:`\Phi` holds past data. B, D and the initial state then minimise the simulation error.
    The data are used as given; `identify` is the call that makes every choice for you.

    Parameters
    ----------
    u : array_like, shape (T,) or (T, m)
    y : array_like, shape (T,) or (T, p)
        NaN marks a missing sample. Unless `cleaned` is given, G uses straight lines across the
        gaps. The last fit uses the measured samples only.
    order : int or {"threshold", "aic", "aic-parameters"}
        ``"threshold"`` counts the singular values of at least a thousandth of the largest.
        ``"aic"`` minimises :math:`\log(V (1 + 2n/T))`, Faccio (4.1), where V is the mean squared
        simulation error. ``"aic-parameters"`` charges for each of the d free parameters instead
        of each state: :math:`\log V + 2d/(Tp)`.
    rows : int, optional
        The block rows r of the Hankel matrices, with ``(rows - 1) * p`` at least the order. The
        default is 15, or fewer on a short record.
    weighting : {"plain", "instruments", "moesp", "n4sid", "ivm", "cva"}
        ``"plain"`` is :math:`G = Y\Pi`, as in Faccio's experiments; coloured noise biases it. The
        others use r past inputs and outputs as instruments (inputs alone if `y` has gaps), and
        differ in the weights :math:`W_1` and :math:`W_2`.
    cleaned : array_like, shaped like y, optional
        Outputs to put in Y in place of the measured ones, such as ``nuclear_norm(...).x``.
    stabilize : {"reflect", "schur", "none"}
        What to do with an unstable A. ``"reflect"`` mirrors its unstable eigenvalues in the unit
        circle. ``"schur"`` inverts them on the diagonal of the complex Schur form and takes the
        real part, which reproduces Faccio's Table 4.1 but does not always end stable.
    offset : bool
        Also identify a constant in each output.
    max_order : int
        The highest order that a rule may choose.
    dt : float
        The sampling period, for ``model.system``.

    Returns
    -------
    Model
        Its ``reflected`` counts the poles that were stabilized.

    Raises
    ------
    InputError
        If the input is too poor, or the record too short, for the order.

    Examples
    --------
    >>> from scipy.signal import lfilter
    >>> u = np.random.default_rng(0).normal(size=200)
    >>> model = subspace(u, lfilter([0, 1], [1, -1.3, 0.4], u), "threshold")
    >>> model.poles.real.round(6)
    array([0.8, 0.5])
    """
    u, y = _signals.record(u, y)
    weighting = checks.one_of("weighting", weighting, WEIGHTINGS)
    stabilize = checks.one_of("stabilize", stabilize, STABILIZERS)
    max_order, dt = checks.whole("max_order", max_order), checks.positive("dt", dt)
    rule = checks.one_of("order", order, _RULES) if isinstance(order, str) else None
    fixed = None if rule else checks.whole("order", order)
    highest = _signals.highest_order(u, y, fixed)
    rows = block_rows(rows, u, y, weighting)
    if fixed and fixed > (rows - 1) * y.shape[1]:
        raise InputError(
            f"order = {fixed} needs rows of at least {-(-fixed // y.shape[1]) + 1}, got {rows}."
        )
    x = _signals.interpolated(y) if cleaned is None else checks.shaped("cleaned", cleaned, y.shape)
    sigma, V = HankelMap(u, y, rows, weighting, offset).directions(x)
    highest = min(highest, max_order, (rows - 1) * y.shape[1], len(sigma))

    def of_order(n: int) -> tuple[Realization, int]:
        if n > len(sigma):
            raise InputError(f"order must be at most {len(sigma)} with these instruments, got {n}.")
        A, C = shift_invariance(V[:, :n], y.shape[1])
        A, reflected = stabilized(A, stabilize)
        return realize(A, C, u, y, offset, Noise(y)), reflected

    scores: dict[int, float] = {}
    if rule == "threshold":
        fixed = int(np.clip(np.count_nonzero(sigma > _THRESHOLD * sigma[0]), 1, highest))
    elif rule:
        scores = {n: _aic(of_order, n, y, rule) for n in range(1, highest + 1)}
    found, reflected = of_order(fixed or min(scores, key=scores.__getitem__))
    return Model(
        A=found.A,
        B=found.B,
        C=found.C,
        D=found.D,
        u_offset=np.zeros(u.shape[1]),
        y_offset=found.offset,
        dt=dt,
        x=found.x,
        objective=found.cost / np.count_nonzero(~np.isnan(y)),
        record_fit=fit_percent(y, np.nan_to_num(y) - found.error),
        singular_values=sigma,
        reflected=reflected,
        scores=scores,
        converged=True,
        iterations=0,
        method=f"subspace ({weighting}, {rows} block rows)",
    )


def _aic(of_order: Callable[[int], tuple[Realization, int]], n: int, y: Array, rule: str) -> float:
    try:
        found = of_order(n)[0]
    except InfeasibleError:
        return np.inf
    (p, m), count = found.D.shape, np.count_nonzero(~np.isnan(y))
    # The floor keeps rounding error from deciding between exact models.
    loss = np.log((found.cost + EXACT_FIT * np.nansum(y**2)) / count + TINY)
    penalty = np.log1p(2 * n * p / count) if rule == "aic" else 2 * parameters(n, m, p) / count
    return float(loss + penalty)
