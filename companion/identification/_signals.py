"""Check a record of input and output, once, on entry."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from companion.core import Array, InputError, checks

_LAGS = 32
_CONSTANT = 1e-14  # a channel that varies by less, relative to its size, has only been rounded
_LOGGED = 1e-7  # a share of a signal that the digits of a log do not resolve


def signal(name: str, value: Any, gaps: bool = False) -> Array:
    """One row a sample and one column a channel. With `gaps`, NaN marks a missing sample."""
    missing = None
    if gaps:
        value, missing = _split_off_gaps(value)
    result = checks.array(name, value)
    if missing is not None:
        result[missing] = np.nan
    if result.ndim > 2:
        raise InputError(f"{name} must have shape (samples, channels), got {result.shape}.")
    return result.reshape(-1, 1) if result.ndim < 2 or len(result) == 1 else result


def record(u: Any, y: Any) -> tuple[Array, Array]:
    """Inputs without gaps, and as many outputs, which may have gaps."""
    inputs, outputs = signal("u", u), signal("y", y, gaps=True)
    if len(inputs) != len(outputs) or len(inputs) < max(inputs.shape[1], outputs.shape[1]):
        raise InputError(
            "u and y must have the same number of rows, one for each sample, and fewer columns "
            f"than rows; got shapes {inputs.shape} and {outputs.shape}."
        )
    check_measured(outputs)
    return inputs, outputs


def check_channels(name: str, x: Array, count: int, kind: str) -> None:
    """Refuse a signal that has another number of channels than the model."""
    if x.shape[1] != count:
        raise InputError(
            f"{name} must have one column for each of the model's {count} {kind}, "
            f"got shape {x.shape}."
        )


def check_measured(y: Array) -> None:
    """Refuse an output without a single measurement."""
    empty = np.flatnonzero(np.isnan(y).all(axis=0))
    if empty.size:
        raise InputError(f"Column {empty[0]} of y is all NaN; an output needs measured samples.")


def spread(x: Array) -> Array:
    """A unit for each channel: its standard deviation, or 1 if it is constant."""
    deviation = np.nanstd(x, axis=0)
    return np.where(deviation > _CONSTANT * np.nanmax(np.abs(x), axis=0), deviation, 1.0)


def interpolated(y: Array) -> Array:
    """The outputs with straight lines across their gaps."""
    k, known = np.arange(len(y)), ~np.isnan(y)
    return np.column_stack([np.interp(k, k[at], column[at]) for column, at in zip(y.T, known.T)])


def highest_order(u: Array, y: Array, order: int | None) -> int:
    """The highest order that the record can support. It refuses an `order` above that."""
    (m, p), measured = (u.shape[1], y.shape[1]), int((~np.isnan(y)).sum(axis=0).min())
    # Each output should have two samples for every unknown that bears on it.
    by_length = (measured // 2 - m - 1) * p // (m + p + 1)
    if by_length < (order or 1):
        needed = 2 * (-(-(order or 1) * (m + p + 1) // p) + m + 1)
        raise InputError(
            f"The record is too short for order {order or 1}: each output needs at least "
            f"{needed} measured samples, and one has {measured}."
        )
    by_input = excitation(u)
    if by_input < (order or 1):
        raise InputError(
            f"u is too poor for order {order}: it excites too few frequencies to reveal more "
            f"than {by_input} states. Lower the order, or use noise, steps or a sweep."
        )
    return min(by_length, by_input)


def excitation(u: Array) -> int:
    """The highest order that the input can reveal; an input that reveals none is refused."""
    constant = np.flatnonzero(np.ptp(u, axis=0) <= _CONSTANT * np.abs(u).max(axis=0))
    if constant.size:
        raise InputError(
            f"Column {constant[0]} of u is constant, so its effect cannot be identified. "
            "Leave it out, or record with an input that varies."
        )
    u = (u - u.mean(axis=0)) / u.std(axis=0)
    if np.linalg.matrix_rank(u, rtol=_LOGGED) < u.shape[1]:
        raise InputError(
            "One column of u is a combination of the others, so their effects cannot be told "
            "apart. Leave one out, or vary the inputs independently."
        )
    lags = min(_LAGS, len(u) // 2)
    ranks = [_independent_delays(column, lags) for column in u.T]
    if min(ranks) <= 2 < lags:
        raise InputError(
            f"Column {np.argmin(ranks)} of u is too poor to identify from: like a ramp or a single "
            "sinusoid, it excites at most one frequency. Use noise, steps or a sweep."
        )
    return len(u) if min(ranks) == lags else min(ranks) - 1


def _independent_delays(column: Array, lags: int) -> int:
    """How many delayed copies differ by more than a log's rounding.

    The delays are short for the sake of a fast signal, then long for the sake of a slow one.
    """
    rank = 0
    for stride in {1, max(1, len(column) // (2 * lags))}:
        copies = sliding_window_view(column, (lags - 1) * stride + 1)[:, ::stride]
        copies = copies - copies.mean(axis=0)
        powers = np.linalg.eigvalsh(copies.T @ copies)
        rank = max(rank, int(np.count_nonzero(powers > _LOGGED * powers[-1])))
    return rank


def _split_off_gaps(value: Any) -> tuple[Any, Any]:
    """The value with zeros in its gaps, and where they are. `checks.array` judges the rest."""
    try:
        if hasattr(value, "isna"):
            return value.fillna(0), np.asarray(value.isna())
        raw = np.asarray(value)
        missing = (
            (raw != raw) | np.equal(raw, np.array(None)) if raw.dtype == object else raw != raw
        )
    except (TypeError, ValueError):
        return value, None
    if np.ma.isMaskedArray(value):
        missing = missing | np.ma.getmaskarray(value)
    return (np.where(missing, 0, raw), missing) if missing.any() else (raw, None)
