"""Block Hankel matrices, and the linear map from outputs to the matrix whose rank is the order."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.core.linear import RANK_TOLERANCE, LinearMap, squared_norm, truncated_svd
from companion.identification import _signals

WEIGHTINGS = ("plain", "instruments", "moesp", "n4sid", "ivm", "cva")
_CG_TOLERANCE = 1e-10  # well below any tol of the ADMM around it


def hankel(signal: ArrayLike, rows: int) -> Array:
    """The block Hankel matrix of a signal: column k stacks samples k to k + rows - 1.

    Parameters
    ----------
    signal : array_like, shape (T,) or (T, channels)
    rows : int
        The number of block rows, from 1 to T.

    Returns
    -------
    ndarray, shape (rows * channels, T - rows + 1)

    Examples
    --------
    >>> hankel([1, 2, 3, 4], rows=2)
    array([[1., 2., 3.],
           [2., 3., 4.]])
    """
    samples = _signals.signal("signal", signal)
    rows = checks.whole("rows", rows, maximum=len(samples))
    size = rows * samples.shape[1] * (len(samples) - rows + 1)
    checks.fits("The Hankel matrix", size, "Take fewer rows.")
    return stack(samples, rows)


def stack(x: Array, rows: int) -> Array:
    """`hankel` without the checks."""
    columns = len(x) - rows + 1
    return np.concatenate([x[i : i + columns].T for i in range(rows)])


def unstack(H: Array, rows: int) -> Array:
    """The adjoint of `stack`: the sums along the block anti-diagonals."""
    blocks = H.reshape(rows, -1, H.shape[1])
    x = np.zeros((blocks.shape[1], H.shape[1] + rows - 1))
    for i, block in enumerate(blocks):
        x[:, i : i + H.shape[1]] += block
    return x.T


def most_rows(u: Array, y: Array, weighting: str) -> int:
    """The most block rows that leave as many columns as there are rows of data."""
    channels = u.shape[1] + y.shape[1]
    return len(u) // ((channels + 1) * (1 if weighting == "plain" else 2))


def block_rows(rows: int | None, u: Array, y: Array, weighting: str) -> int:
    """The rows asked for, checked; by default 15, or as many as a short record allows."""
    most = most_rows(u, y, weighting)
    rows = max(2, min(15, most)) if rows is None else checks.whole("rows", rows, minimum=2)
    if rows > most:
        raise InputError(
            f"A record of {len(u)} samples is too short for rows = {rows} with the {weighting} "
            f"weighting, which it allows only up to {most}."
        )
    size = 2 * rows * (u.shape[1] + y.shape[1]) * len(u)
    checks.fits("The Hankel matrices", size, "Take fewer rows or a part of the record.")
    return rows


class HankelMap:
    """The map from outputs x to ``W1 @ hankel(x) @ Pi @ Phi.T @ W2``, Faccio (3.3).

    The projector Pi, the instruments Phi and the weights are frozen at the measured data. Pi is
    never formed: it is ``I - Q Q'``, where Q has one column for each row of ``hankel(u)``.
    """

    def __init__(self, u: Array, y: Array, rows: int, weighting: str, offset: bool) -> None:
        self.rows, self.u, self.outputs = rows, u, y.shape[1]
        self.past = 0 if weighting == "plain" else rows
        U = stack(u[self.past :], rows)
        U = np.vstack([U, np.ones(U.shape[1])]) if offset else U
        # An orthonormal basis of its rows. Inverting U U' would square its condition number.
        unit = U.T / np.where((lengths := np.linalg.norm(U, axis=1)) > 0, lengths, 1)
        self.Q = np.ascontiguousarray(truncated_svd(unit, RANK_TOLERANCE)[0])
        self.left: Array | None = None
        self.right: Array | None = None
        if weighting != "plain":
            self._weigh(y, weighting)

    def _weigh(self, y: Array, weighting: str) -> None:
        complete = not np.isnan(y).any()
        Phi = stack((np.hstack([self.u, y]) if complete else self.u)[: -self.rows], self.past)
        self.right = self._project(Phi).T
        if weighting in ("moesp", "cva"):
            self.right = self.right @ _gram_power(self.right.T, -0.5)
        elif weighting == "ivm":
            self.right = self.right @ _gram_power(Phi, -0.5)
        elif weighting == "n4sid":
            self.right = self.right @ _gram_power(self.right.T, -1) @ _gram_power(Phi, 0.5)
        if weighting in ("ivm", "cva"):
            if not complete:
                raise InputError(
                    f"The {weighting} weighting is built from complete outputs, and y has gaps. "
                    "Use 'plain', 'instruments', 'moesp' or 'n4sid'."
                )
            projected = self._project(stack(y[self.past :], self.rows))
            self.left, self._left_inverse = (_gram_power(projected, p) for p in (-0.5, 0.5))

    def _project(self, H: Array) -> Array:
        return H - (H @ self.Q) @ self.Q.T

    def __call__(self, x: Array) -> Array:
        H = stack(x[self.past :], self.rows)
        G = self._project(H) if self.right is None else H @ self.right
        return G if self.left is None else self.left @ G

    def adjoint(self, Z: Array) -> Array:
        """The adjoint map, from a matrix to a signal."""
        Z = Z if self.left is None else self.left.T @ Z
        if self.right is None:
            return unstack(self._project(Z), self.rows)
        return np.pad(unstack(Z @ self.right.T, self.rows), [(self.past, 0), (0, 0)])

    def directions(self, x: Array) -> tuple[Array, Array]:
        """The singular values for x, and columns whose first n estimate the range of O_r."""
        P, sigma, _ = np.linalg.svd(self(x), full_matrices=False)
        return sigma, (P * sigma if self.left is None else self._left_inverse @ P)

    @cached_property
    def squared_norm(self) -> float:
        """An upper bound. No sample appears more than `rows` times in a Hankel matrix."""
        if self.right is None:
            return float(self.rows)
        return squared_norm(LinearMap(self, self.adjoint), (len(self.u), self.outputs))

    def solver(self, E: Array, rho: float) -> Callable[[Array], Array]:
        """A function that solves ``E * x + rho * adjoint(self(x)) = b``; E is shaped like x."""
        if self.right is not None:
            return self._iterative_solver(E, rho)
        # Woodbury's identity, output by output, because their gaps may differ.
        counts, Z, M = self._gram
        D = E + rho * counts[:, None]
        cores = np.array(
            [np.linalg.solve(np.eye(len(M)) / rho - M @ ((Z.T / d) @ Z), M) for d in D.T]
        )
        return lambda b: (b + Z @ np.einsum("oij,jo->io", cores, Z.T @ (b / D))) / D

    @cached_property
    def _gram(self) -> tuple[Array, Array, Array]:
        """Without weights, ``adjoint(self(x))`` is ``(diag(counts) - Z M Z') x`` with a thin Z.

        It is a sum of shifted copies of Pi. Away from the two ends of the record, every shifted
        column of Q is a combination of shifted inputs and a constant: those span Z.
        """
        T, r, N = len(self.u), self.rows, len(self.Q)
        shifted = stack(np.pad(self.u, [(r - 1, r - 1), (0, 0)]), 2 * r - 1)
        ends = [np.eye(r - 1, T), np.eye(r - 1, T, k=N)]
        Z = np.linalg.qr(np.vstack([*ends, np.ones(T), shifted]).T)[0]
        parts = np.hstack([Z[i : i + N].T @ self.Q for i in range(r)])
        return np.convolve(np.ones(r), np.ones(N)), Z, parts @ parts.T

    def _iterative_solver(self, E: Array, rho: float) -> Callable[[Array], Array]:
        from scipy.sparse.linalg import LinearOperator, cg

        def product(flat: Array) -> Array:
            x = flat.reshape(E.shape)
            return (E * x + rho * self.adjoint(self(x))).ravel()

        matrix, last = LinearOperator((E.size, E.size), product, dtype=float), np.zeros(E.size)

        def solve(b: Array) -> Array:
            last[:] = cg(matrix, b.ravel(), x0=last, rtol=_CG_TOLERANCE)[0]
            return last.reshape(E.shape).copy()

        return solve


def _gram_power(H: Array, power: float) -> Array:
    """A power of H H', on the part of it that is more than rounding error."""
    values, vectors = np.linalg.eigh(H @ H.T)
    kept = values > RANK_TOLERANCE * values[-1]
    return (vectors[:, kept] * values[kept] ** power) @ vectors[:, kept].T
