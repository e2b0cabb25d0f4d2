"""A model from a record, with every choice made from the record: the front door."""

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.core.driver import warned, with_progress
from companion.core.result import extended, outcome
from companion.identification import _signals
from companion.identification._hankel import block_rows, most_rows
from companion.identification._model import Model, fit_percent
from companion.identification._search import Candidate, OrderSearch, best
from companion.identification._starts import MOST_STARTS, starts


def identify(
    u: ArrayLike,
    y: ArrayLike,
    order: int | str = "auto",
    *,
    dt: float = 1.0,
    max_order: int = 10,
    refine: bool = True,
) -> Model:
    r"""A stable state-space model of a record, with nothing to tune.

    The signals may have any units and offsets, start away from rest and have gaps in the outputs.

    Parameters
    ----------
    u : array_like, shape (T,) or (T, m)
        The inputs, one sample to a row.
    y : array_like, shape (T,) or (T, p)
        The outputs. NaN marks a missing sample.
    order : int or "auto"
        The number of states. A delay takes one state for each sample.
    dt : float
        The sampling period, for ``model.system``.
    max_order : int
        The highest order that ``"auto"`` may try. It stops when a good model has not been beaten
        by the next three orders.
    refine : bool
        Whether to make step 3 below.

    Returns
    -------
    Model
        ``model.system`` is a ``control.StateSpace``, and ``model.fit(u, y)`` scores it on a record.

    Raises
    ------
    InputError
        If the input is too poor, or the record too short, for the order.

    Notes
    -----
    1. Each channel is centred and scaled to unit variance.
    2. For each order, starting models come from `subspace`, with and without instruments, and from
       `nuclear_norm` at four weights.
    3. The best few are refined by Levenberg-Marquardt steps on the simulation error, weighted for
       noise that is a slow drift plus white noise.
    4. The lowest value of :math:`-2 \log L + d \log N \cdot N / (N - 2d)` wins, where L is the
       likelihood of the N measured values and d counts the unknowns. Offsets, and models with a
       time constant above a quarter of the record, can mimic drift and are charged twice.
    5. If the winner fits less than 50%, steps 3 and 4 are repeated for white noise, and their
       model is taken if it halves the error.
    6. Signals that hover about zero may be deviations already. Their offsets are dropped if the
       model without them scores better. If the winner has a slow mode, lower orders are tried
       that way too.

    The input should not depend on the noise, as it does under feedback. Unstable poles are
    reflected, so use ``subspace(..., stabilize="none")`` for a plant that really is unstable.
    For a plant that integrates, first subtract the input that holds it still. Otherwise the
    model may spend further states on the ramp.

    Examples
    --------
    >>> from scipy.signal import lfilter
    >>> rng = np.random.default_rng(0)
    >>> u = rng.normal(size=400)
    >>> y = 20 + lfilter([0, 1], [1, -1.3, 0.4], u) + 0.05 * rng.normal(size=400)
    >>> model = identify(u[:200], y[:200], max_order=4)
    >>> model.order, model.poles.real.round(1), round(model.fit(u[200:], y[200:]))
    (2, array([0.8, 0.5]), 98)
    """
    u, y = _signals.record(u, y)
    dt, max_order = checks.positive("dt", dt), checks.whole("max_order", max_order)
    automatic = isinstance(order, str) and checks.one_of("order", order, ["auto"])
    orders, rows = _orders_and_rows(
        u, y, None if automatic else checks.whole("order", order), max_order
    )

    u_unit, y_unit, u_mean, y_mean = *map(_signals.spread, (u, y)), u.mean(0), np.nanmean(y, 0)
    centred = (u - u_mean) / u_unit, (y - y_mean) / y_unit
    begun = list(with_progress(starts(*centred, rows), "starting models", MOST_STARTS))

    def scan(drift: bool) -> tuple[OrderSearch, list[Candidate]]:
        search = OrderSearch(*centred, offset=True, drift=drift)
        return search, list(
            with_progress(search.scan(orders, begun, refine), "orders", len(orders))
        )

    search, found = scan(drift := True)
    if search.is_poor(best(found)):
        white, rivals = scan(drift=False)
        if best(rivals).squared_error < best(found).squared_error / 4:
            search, found, drift = white, rivals, False
    chosen = best(found)
    # An integrator turns the mean taken from its input into a ramp, which costs further states.
    slow = search.is_slow(chosen.model)
    if (np.abs(u_mean) < u_unit).all() and (slow or (np.abs(y_mean) < y_unit).all()):
        bare = OrderSearch(u / u_unit, y / y_unit, offset=False, drift=drift)
        tried = range(orders.start if slow else chosen.order, chosen.order + 1)
        other = best([bare.best_of_order(n, begun, refine) for n in tried])
        # A lost offset must not be passed off as drift.
        if other.score < chosen.score and other.squared_error <= 2 * chosen.squared_error + 1e-12:
            search, chosen = bare, other
            found = [other if c.order == other.order else c for c in found]
            u_mean, y_mean = np.zeros_like(u_mean), np.zeros_like(y_mean)
    chosen = search.polished(chosen) if chosen.refined else chosen
    descent = warned(chosen.descent or outcome(y, np.nan))

    model, error = chosen.model, chosen.model.error * y_unit
    return extended(
        descent,
        Model,
        history={},
        A=model.A,
        B=model.B / u_unit,
        C=model.C * y_unit[:, None],
        D=model.D * y_unit[:, None] / u_unit,
        u_offset=u_mean,
        y_offset=y_mean + model.offset * y_unit,
        dt=dt,
        x=model.x,
        objective=float(np.sum(error**2) / np.count_nonzero(~np.isnan(y))),
        record_fit=fit_percent(y, np.nan_to_num(y) - error),
        singular_values=chosen.start.singular_values,
        reflected=chosen.reflected,
        scores={c.order: float(c.score) for c in found} if automatic else {},
        lam=chosen.start.lam,
        method=chosen.start.method + (", output error" if chosen.refined else ""),
    )


def _orders_and_rows(u: Array, y: Array, order: int | None, max_order: int) -> tuple[range, int]:
    """The orders to try, and block rows enough for the highest."""
    (T, m), p = u.shape, y.shape[1]
    highest = min(_signals.highest_order(u, y, order), order or max_order)
    rows = block_rows(
        max(2, min(max(15, 3 * highest // (2 * p)), most_rows(u, y, "plain"))), u, y, "plain"
    )
    highest = min(highest, (rows - 1) * p)
    if order and order > highest:
        raise InputError(f"A record of {T} samples is too short for an order above {highest}.")
    size = MOST_STARTS * T * p * (highest + p) * (m + 1)
    checks.fits("The refinement", size, "Lower the order, or take a part of the record.")
    return range(order or 1, highest + 1), rows
