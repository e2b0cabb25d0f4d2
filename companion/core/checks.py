"""Convert and check arguments once, on entry.

Every function takes the argument's name first, so that its error can say which argument is
wrong, what was received and what is needed. Arrays come back as fresh float64 copies.
"""

import numbers
import reprlib
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from companion.core.errors import InputError

Array = NDArray[np.float64]
Checked = TypeVar("Checked")

MAX_NUMBERS = 50_000_000  # 400 MB in one array
# Data typed to seven digits, or computed in single precision, are off by about this much.
DATA_ROUNDING = 1e-6
_IMAGINARY = 1e-8  # halfway, in digits, between a rounding error and the value
_SINGULAR = 1e-14  # the rounding error of an eigenvalue of a matrix with a unit diagonal


def array(name: str, value: Any) -> Array:
    """A non-empty array of finite real numbers, of any shape."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; every entry needs a value.")
    try:
        raw = np.asarray(value)
    except ValueError:
        raise InputError(
            f"{name} must have rows of equal length, got {reprlib.repr(value)}."
        ) from None
    if raw.dtype.kind == "c":
        raise InputError(f"{name} must be real, got complex numbers.")
    boxed_numbers = raw.dtype == object and all(isinstance(v, numbers.Real) for v in raw.flat)
    if raw.dtype.kind not in "biuf" and not boxed_numbers:
        raise InputError(f"{name} must hold real numbers, got {reprlib.repr(value)}.")
    if raw.size == 0:
        raise InputError(f"{name} is empty (shape {raw.shape}); it needs at least one number.")
    result = np.array(raw, dtype=float, order="C")
    if not np.isfinite(result).all():
        first = np.argwhere(~np.isfinite(result))[0].tolist() if result.ndim else []
        where = f" at index {first}" if first else ""
        raise InputError(f"{name} must be finite, got {result[tuple(first)]}{where}.")
    return result


def real(name: str, value: Any, scale: Any = 0.0) -> Array:
    """What a user's function returned, as floats. Only rounding errors may be imaginary.

    A Fourier transform leaves such errors even in a value of zero, so `scale` also sets their size.
    """
    if (result := np.asarray(value)).dtype.kind == "c":
        if abs(result.imag).max() > _IMAGINARY * max(abs(result.real).max(), np.abs(scale).max()):
            raise InputError(
                f"{name} must be real, got complex numbers. Treat the real and imaginary parts "
                "as separate entries."
            )
        result = result.real
    return np.asarray(result, dtype=float)


def vector(name: str, value: Any, size: int | None = None, per: str = "entry") -> Array:
    """A flat vector, given flat, as a row or as a column; `per` names what `size` counts."""
    result = array(name, value)
    if result.ndim > 2 or (result.ndim == 2 and 1 not in result.shape):
        raise InputError(f"{name} must be a vector, got shape {result.shape}.")
    if size is not None and result.size != size:
        raise InputError(f"{name} must have length {size}, one value per {per}, got {result.size}.")
    return result.ravel()


def matrix(name: str, value: Any) -> Array:
    """A two-dimensional array; a single number counts as 1 x 1."""
    result = array(name, value)
    if result.ndim < 2 and result.size == 1:
        return result.reshape(1, 1)
    if result.ndim != 2:
        raise InputError(f"{name} must be a matrix, got shape {result.shape}.")
    return result


def rows(name: str, value: Any, count: int, per: str) -> Array:
    """A matrix with `count` rows; a single column may come flat or as a row."""
    result = np.atleast_2d(array(name, value))
    result = result.T if result.shape == (1, count) else result
    if result.ndim != 2 or len(result) != count:
        raise InputError(f"{name} must have {count} rows, one per {per}, got shape {result.shape}.")
    return result


def square(name: str, value: Any) -> Array:
    """A square matrix."""
    result = matrix(name, value)
    if result.shape[0] != result.shape[1]:
        raise InputError(f"{name} must be square, got shape {result.shape}.")
    return result


def shaped(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    """An array of the given shape; a row or a column passes for a flat vector."""
    result = array(name, value)
    if result.squeeze().shape != tuple(size for size in shape if size != 1):
        raise InputError(f"{name} must have shape {shape}, got {result.shape}.")
    return result.reshape(shape)


def psd(name: str, value: Any, size: int, per: str, *, definite: bool = False) -> Array:
    """A positive semidefinite matrix, given whole, as its diagonal, or as a multiple of I.

    It is judged with its diagonal scaled to one, and returned without its rounding errors.
    """
    M = array(name, value)
    if M.size == 1 or M.squeeze().ndim == 1:
        M = np.diag(np.full(size, M.item()) if M.size == 1 else vector(name, M, size, per))
    if M.shape != (size, size):
        raise InputError(
            f"{name} must be a number, a diagonal or a matrix of shape {(size, size)}: rows and "
            f"columns, one per {per}, got shape {M.shape}."
        )
    units = np.sqrt(np.abs(np.diag(M)))
    units[units == 0] = units.max() or 1.0
    scale = np.outer(units, units)
    i, j = np.unravel_index((skew := np.abs(M - M.T) / scale).argmax(), M.shape)
    if skew[i, j] > DATA_ROUNDING:
        raise InputError(
            f"{name} must be symmetric, got {M[i, j]:.9g} at [{i}, {j}] and {M[j, i]:.9g} opposite."
        )
    M = (M + M.T) / 2
    values, axes = np.linalg.eigh(M / scale)
    if values[0] < (_SINGULAR if definite else -DATA_ROUNDING):
        raise InputError(
            f"{name} must be positive {'definite' if definite else 'semidefinite'}, got the "
            f"eigenvalue {np.linalg.eigvalsh(M)[0]:.3g}."
        )
    if values[0] < -size * _SINGULAR:
        factor = units[:, None] * axes * np.sqrt(values.clip(0))
        return factor @ factor.T
    return M


def operator(name: str, value: Any) -> Any:
    """A matrix, left sparse or left a SciPy ``LinearOperator`` if it came as one."""
    if hasattr(value, "matvec"):
        if np.dtype(value.dtype).kind == "c":
            raise InputError(f"{name} must be real, got a complex operator.")
        return value
    if hasattr(value, "tocsr") and value.ndim == 2 and 0 not in value.shape:
        from scipy.sparse import csr_array

        if value.nnz:
            array(name, value.tocsr().data)
        return csr_array(value, dtype=float, copy=True)
    return matrix(name, value)


def number(name: str, value: Any) -> float:
    """One finite real number."""
    if type(value) in (int, float) and abs(value) < 1e308:
        return float(value)
    result = array(name, value)
    if result.size != 1 or isinstance(value, bool):
        raise InputError(f"{name} must be a single number, got {reprlib.repr(value)}.")
    return result.item()


def positive(name: str, value: Any) -> float:
    """One number above zero."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be positive, got {result:g}.")
    return result


def nonnegative(name: str, value: Any) -> float:
    """One number, zero or above."""
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} must be zero or positive, got {result:g}.")
    return result


def weights(name: str, value: Any) -> Array:
    """An array of any shape with no negative entry."""
    result = array(name, value)
    nonnegative(name, float(result.min()))
    return result


def positive_each(name: str, value: Any, size: int, per: str) -> Array:
    """`size` positive numbers, given one by one or as a single number for all."""
    result = vector(name, value)
    result = np.repeat(result, size) if result.size == 1 else vector(name, result, size, per)
    positive(name, float(result.min()))
    return result


def whole(name: str, value: Any, minimum: int = 1, maximum: int | None = None) -> int:
    """A whole number within the given range."""
    result = number(name, value)
    if not result.is_integer():
        raise InputError(f"{name} must be a whole number, got {result}.")
    if result < minimum:
        raise InputError(f"{name} must be at least {minimum:,}, got {result:,.0f}.")
    if maximum is not None and result > maximum:
        raise InputError(f"{name} must be at most {maximum:,}, got {result:,.0f}.")
    return int(result)


def one_of(name: str, value: Any, known: Collection[str]) -> str:
    """One of the known names."""
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} must be one of {', '.join(map(repr, known))}, got {value!r}.")
    return value


def iteration(
    method: Any, known: Collection[str], tol: Any, max_iter: Any
) -> tuple[str, float, int]:
    """The three options of an iterative solver."""
    return one_of("method", method, known), nonnegative("tol", tol), whole("max_iter", max_iter)


def optional(check: Callable[..., Checked], name: str, value: Any, *how: Any) -> Checked | None:
    """None, or else what the other `check` makes of the value."""
    return None if value is None else check(name, value, *how)


def fits(what: str, count: int, remedy: str) -> None:
    """Refuse an array of `count` numbers before its memory is taken."""
    if count > MAX_NUMBERS:
        raise InputError(
            f"{what} would hold {count:,} numbers, and the limit is {MAX_NUMBERS:,}. {remedy}"
        )
