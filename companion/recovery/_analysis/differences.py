"""Matrices of differences between neighbours."""

import math
from collections.abc import Sequence
from typing import Any

from companion.core import InputError, checks


def differences(shape: int | Sequence[int], *, order: int = 1, axis: int | None = None) -> Any:
    r"""The matrix :math:`\Psi` that takes differences of neighbours (textbook (4.117)).

    Parameters
    ----------
    shape : int or sequence of int
        The length of a signal, or the shape of an image. :math:`\Psi` acts on ``x.ravel()``.
    order : int
        How often to difference. As a penalty, 1 favours flat pieces and 2 straight ones.
    axis : int, optional
        The direction of the differences. By default those of every axis are stacked, in order.
        None is taken across the border.

    Returns
    -------
    scipy.sparse.csr_array

    Examples
    --------
    >>> differences(3).toarray()
    array([[-1.,  1.,  0.],
           [ 0., -1.,  1.]])
    """
    from scipy.sparse import diags_array, eye_array, kron, vstack

    sizes = [checks.whole("shape", size) for size in checks.vector("shape", shape)]
    checks.whole("the number of samples", math.prod(sizes), maximum=checks.MAX_NUMBERS)
    order = checks.whole("order", order, maximum=20)
    stencil = [(-1.0) ** (order - k) * math.comb(order, k) for k in range(order + 1)]
    blocks = []
    for k in axes_of(len(sizes), axis):
        if (n := sizes[k]) > order:
            along = diags_array(stencil, offsets=range(order + 1), shape=(n - order, n))
            before, after = eye_array(math.prod(sizes[:k])), eye_array(math.prod(sizes[k + 1 :]))
            blocks.append(kron(kron(before, along, "csr"), after, "csr"))
    if not blocks:
        raise InputError(f"A difference of order {order} needs {order + 1} samples, got {shape}.")
    return vstack(blocks, "csr")


def axes_of(ndim: int, axis: int | None) -> list[int]:
    """The one given axis, counted from 0, or all of them."""
    if axis is None:
        return list(range(ndim))
    return [checks.whole("axis", axis, minimum=-ndim, maximum=ndim - 1) % ndim]
