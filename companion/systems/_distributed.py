"""Named plants that are made of many like parts, each with its own input."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.systems._plant import read_plant

if TYPE_CHECKING:
    import control

_MAX_PARTS = 2000


def mass_spring_chain(masses: int) -> "control.StateSpace":
    """Unit masses in a row between two walls, joined by unit springs (Dhingra, section 1.3.1).

    The states are all the positions, then all the velocities. Each mass has a force as input.

    Parameters
    ----------
    masses : int
        The number of masses, from 1 to 2,000.

    Examples
    --------
    >>> mass_spring_chain(2).A[2:, :2].tolist()
    [[-2.0, 1.0], [1.0, -2.0]]
    """
    N = checks.whole("masses", masses, maximum=_MAX_PARTS)
    zero, identity = np.zeros((N, N)), np.eye(N)
    springs = np.eye(N, k=1) + np.eye(N, k=-1) - 2 * identity
    A = np.block([[zero, identity], [springs, zero]])
    return read_plant((A, np.vstack([zero, identity]))).to_control()


def unstable_network(positions: ArrayLike) -> "control.StateSpace":
    r"""Unstable nodes whose coupling fades with distance (Dhingra, section 2.5).

    .. math:: \dot\psi_i = \begin{bmatrix} 1 & 1 \\ 1 & 2 \end{bmatrix} \psi_i
              + \sum_{j \ne i} e^{-\|p_i - p_j\|} \psi_j
              + \begin{bmatrix} 0 \\ 1 \end{bmatrix} u_i

    The states come node by node, two for each.

    Parameters
    ----------
    positions : array_like, shape (nodes, dimensions)
        The place :math:`p_i` of each node, for at most 2,000 nodes.

    Examples
    --------
    >>> unstable_network([[0, 0], [3, 4]]).A[0].round(4).tolist()
    [1.0, 1.0, 0.0067, 0.0]
    """
    points = checks.matrix("positions", positions)
    if len(points) > _MAX_PARTS:
        raise InputError(f"positions must have at most {_MAX_PARTS:,} rows, got {len(points):,}.")
    identity = np.eye(len(points))
    coupling = np.exp(-np.linalg.norm(points[:, None] - points, axis=2)) - identity
    A = np.kron(identity, [[1, 1], [1, 2]]) + np.kron(coupling, np.eye(2))
    return read_plant((A, np.kron(identity, [[0], [1]]))).to_control()


def swift_hohenberg(points: int, c: float = -0.01) -> "control.StateSpace":
    r"""The linearized Swift-Hohenberg equation on a ring (Dhingra, sections 4.6 and 6.3).

    .. math:: \partial_t \psi = c\,\psi - (1 + \partial_{\xi\xi})^2 \psi + u

    The states and inputs are the values of :math:`\psi` and u at equally spaced points of
    :math:`[0, 2\pi)`. The matrix A is symmetric and circulant: the wave of number k grows at the
    rate :math:`c - (1 - k^2)^2`.

    Parameters
    ----------
    points : int
        The number of points, from 1 to 2,000.
    c : float
        The growth rate of the slowest wave, k = 1.

    Examples
    --------
    >>> np.linalg.eigvalsh(swift_hohenberg(4, c=0.1).A).round(6).tolist()
    [-8.9, -0.9, 0.1, 0.1]
    """
    n = checks.whole("points", points, maximum=_MAX_PARTS)
    k = np.arange(n // 2 + 1)
    row: Array = np.fft.irfft(checks.number("c", c) - (1.0 - k**2) ** 2, n)
    offsets = np.abs(np.arange(n)[:, None] - np.arange(n))
    return read_plant((row[np.minimum(offsets, n - offsets)], np.eye(n))).to_control()
