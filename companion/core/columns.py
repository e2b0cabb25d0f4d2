"""Columns of a matrix that may be dense, sparse or a SciPy ``LinearOperator``."""

from typing import Any

import numpy as np

from companion.core.checks import Array


def atoms(Phi: Any, which: np.ndarray) -> Array:
    """The chosen columns of Phi, as the rows of a dense array."""
    if isinstance(Phi, np.ndarray):
        return Phi.T[which]
    if hasattr(Phi, "toarray"):
        return Phi[:, which].T.toarray()
    rows = np.empty((len(which), Phi.shape[0]))
    for row, j in zip(rows, which):
        row[:] = Phi @ _unit(j, Phi.shape[1])
    return rows


def column_norms(Phi: Any) -> Array:
    """The length of every column. For an operator this takes min(m, n) products."""
    m, n = Phi.shape
    if isinstance(Phi, np.ndarray):
        return np.sqrt(np.einsum("ij,ij->j", Phi, Phi))
    if hasattr(Phi, "toarray"):
        return np.sqrt(Phi.multiply(Phi).sum(axis=0))
    if n <= m:
        return np.array([np.linalg.norm(Phi @ _unit(j, n)) for j in range(n)])
    return np.sqrt(sum((Phi.T @ _unit(i, m)) ** 2 for i in range(m)))


def _unit(index: int, size: int) -> Array:
    unit = np.zeros(size)
    unit[index] = 1.0
    return unit
