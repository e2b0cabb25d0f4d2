"""Norms that make whole groups of entries, or whole singular values, vanish."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.core.linear import thin_svd
from companion.prox._function import Builtin, entrywise
from companion.prox._sets import Indicator


class GroupL2(Builtin):
    r"""The sum :math:`\sum_j w_j \|x_{G_j}\|_2` of the lengths of disjoint groups of entries.

    Its proximal operator shortens each group by :math:`\gamma w_j`, and sets a shorter one to
    zero. Without `groups` or `axis` all entries form one group: the Euclidean norm.

    Parameters
    ----------
    groups : sequence of sequences of int, optional
        The indices, from 0, of each group in the flattened array. Entries in no group are free.
    weight : float or array_like
        Zero or positive; one number, or one per group.
    axis : int, optional
        In place of `groups`: lengths are taken along this axis. For a matrix, 1 makes each row
        a group and 0 each column.

    Examples
    --------
    >>> GroupL2([[0, 1], [2]]).prox([3.0, 4.0, 0.5], gamma=2.5)
    array([1.5, 2. , 0. ])
    >>> GroupL2(axis=1)([[3, 4], [0, 1]])
    6.0
    """

    def __init__(
        self,
        groups: Iterable[ArrayLike] | None = None,
        weight: ArrayLike = 1.0,
        *,
        axis: int | None = None,
    ) -> None:
        if groups is not None and axis is not None:
            raise InputError("Give groups or axis, not both.")
        self.weight = entrywise(checks.weights("weight", weight))
        self._axis = None if axis is None else checks.whole("axis", axis, minimum=-64)
        self._groups = None if groups is None else members_and_labels(groups)

    def _accept(self, name: str, value: ArrayLike) -> Array:
        x = checks.array(name, value)
        if self._axis is not None and not -x.ndim <= self._axis < x.ndim:
            raise InputError(f"{name} has shape {x.shape}, which has no axis {self._axis}.")
        if self._groups is not None and (last := self._groups[0].max()) >= x.size:
            raise InputError(f"groups holds the index {last}, but {name} has {x.size} entries.")
        if self.weight.ndim and self.weight.shape != (shape := self._lengths(x).shape):
            raise InputError(
                f"weight must be one number or one per group, shape {shape}, "
                f"got shape {self.weight.shape}."
            )
        return x

    def _lengths(self, x: Array) -> Array:
        if self._groups is None:
            return np.sqrt(np.sum(x**2, axis=self._axis))
        members, labels = self._groups
        return np.sqrt(np.bincount(labels, x.ravel()[members] ** 2))

    def _value(self, x: Array) -> float:
        return np.sum(self.weight * self._lengths(x))

    def _prox(self, v: Array, gamma: float) -> Array:
        lengths = self._lengths(v)
        kept = np.maximum(lengths - gamma * self.weight, 0) / np.where(lengths > 0, lengths, 1)
        if self._groups is None:
            # Adding zero turns -0.0 into 0.0.
            return v * (kept if self._axis is None else np.expand_dims(kept, self._axis)) + 0.0
        (members, labels), x = self._groups, v.flatten()
        x[members] *= kept[labels]
        return x.reshape(v.shape) + 0.0


def members_and_labels(groups: Iterable[ArrayLike]) -> tuple[np.ndarray, np.ndarray]:
    """The checked indices of all groups in one array, and the group of each."""
    listed = list(groups) if isinstance(groups, Iterable) else []
    if not listed or not all(isinstance(group, Iterable) for group in listed):
        raise InputError(f"groups must be lists of indices, such as [[0, 1], [2]], got {groups!r}.")
    parts = [checks.vector("each of groups", list(group)) for group in listed]  # type: ignore[arg-type]
    members = np.concatenate(parts)
    if members.min() < 0 or np.any(members % 1):
        raise InputError("groups must hold whole numbers from 0 upwards.")
    indices, counts = np.unique(members, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"groups must not overlap, but {indices[counts.argmax()]:.0f} repeats.")
    return members.astype(int), np.repeat(np.arange(len(parts)), [len(part) for part in parts])


class NuclearNorm(Builtin):
    r"""The sum :math:`w \sum_i \sigma_i(X)` of the singular values of a matrix.

    Its proximal operator soft-thresholds the singular values at :math:`\gamma w` and keeps the
    singular vectors, so it lowers the rank as the :math:`\ell^1` norm removes entries.

    Parameters
    ----------
    weight : float
        Zero or positive.

    Examples
    --------
    >>> NuclearNorm().prox([[3.0, 0.0], [0.0, 0.5]]).round(12) + 0
    array([[2., 0.],
           [0., 0.]])
    """

    def __init__(self, weight: float = 1.0) -> None:
        self.weight = checks.nonnegative("weight", weight)

    def _accept(self, name: str, value: ArrayLike) -> Array:
        return checks.matrix(name, value)

    def _value(self, x: Array) -> float:
        return self.weight * np.linalg.svd(x, compute_uv=False).sum()

    def _prox(self, v: Array, gamma: float) -> Array:
        if not np.isfinite(v).all():
            return v  # a diverging iteration, which the driver reports
        U, sigma, Vt = thin_svd(v)
        return U * np.maximum(sigma - gamma * self.weight, 0) @ Vt


class SpectralBall(Indicator):
    r"""The set :math:`\{X : \sigma_{\max}(X) \le r\}`, the conjugate of the nuclear norm.

    Its projection cuts every singular value back to r.

    Parameters
    ----------
    radius : float
        Zero or positive.

    Examples
    --------
    >>> SpectralBall().prox([[3.0, 0.0], [0.0, 0.5]]).round(12) + 0
    array([[1. , 0. ],
           [0. , 0.5]])
    """

    def __init__(self, radius: float = 1.0) -> None:
        self.radius = checks.nonnegative("radius", radius)

    def _accept(self, name: str, value: ArrayLike) -> Array:
        return checks.matrix(name, value)

    def _value(self, x: Array) -> float:
        gram = x @ x.T if len(x) < len(x.T) else x.T @ x
        inside = np.linalg.eigvalsh(gram)[-1] <= self.radius**2 * (1 + 1e-8)
        return 0.0 if inside else np.inf

    def _prox(self, v: Array, gamma: float) -> Array:
        if not np.isfinite(v).all():
            return v  # a diverging iteration, which the driver reports
        U, sigma, Vt = thin_svd(v)
        return U * np.minimum(sigma, self.radius) @ Vt
