"""How far towards its target a plant can get on a given horizon."""

from typing import NamedTuple

import numpy as np

from companion.algorithms.programs.boxed import BoxedProgram
from companion.algorithms.programs.boxed_solvers import solve_dual, solve_highs
from companion.core.checks import Array
from companion.handsoff._segments import Segments
from companion.handsoff._transfer import Transfer
from companion.prox import L1

# A target that is missed by less than this share of the way counts as reached.
REACH_TOLERANCE = 1e-8


class Reach(NamedTuple):
    """The largest `factor` with Phi s = factor * zeta and |s| <= 1, and the s that attains it.

    `normal` is that of the reachable set at this point: normal @ zeta = 1, and no control gives
    normal @ Phi s above `factor`.
    """

    factor: float
    s: Array
    normal: Array

    @property
    def suffices(self) -> bool:
        """Whether the target is within reach."""
        return self.factor >= 1 - REACH_TOLERANCE


def reach(transfer: Transfer) -> Reach:
    """Stretch the way to the target until it meets the boundary of the reachable set."""
    G, b, to_orthonormal, unreachable = transfer.equations
    n, m = transfer.task.n, len(transfer.task.u_max)
    if unreachable is not None:
        return Reach(0.0, np.zeros((n, m)), unreachable / (unreachable @ unreachable))
    found = _stretch_orthonormal(G, b, m)
    return found._replace(normal=found.normal @ to_orthonormal)


def stretch(Phi: Array, zeta: Array) -> Reach:
    """The same for any consistent equations Phi s = zeta; s comes back as a column."""
    U, gains, G = np.linalg.svd(Phi, full_matrices=False)
    kept = gains > 1e-14 * gains.max(initial=0)
    to_orthonormal = U.T[kept] / gains[kept, None]
    found = _stretch_orthonormal(G[kept], to_orthonormal @ zeta, 1)
    return found._replace(normal=found.normal @ to_orthonormal)


def _stretch_orthonormal(G: Array, b: Array, m: int) -> Reach:
    n = G.shape[1] // m
    if not b.any():
        return Reach(np.inf, np.zeros((n, m)), np.zeros_like(b))

    # Fuel costs nothing here, but it breaks ties: an input with time to spare stays off.
    segments = Segments.of(L1()._pieces(), np.ones(m))
    fuel, longest = segments.program(G, b), np.sqrt(n * m)
    distance = np.abs(b).max() * np.linalg.norm(b / np.abs(b).max())
    heading = b / distance
    program = BoxedProgram(
        np.column_stack([fuel.G, -heading]),
        np.zeros_like(b),
        np.append(fuel.q, -longest),
        np.append(fuel.q, 0.0),
        np.append(fuel.lower, 0.0),
        np.append(fuel.upper, 2 * longest),
    )
    result, y = solve_dual(program, np.append(segments.tiebreak(n), 0.0))
    if not result.converged:
        result, y = solve_highs(program)
    if not result.converged:
        raise ArithmeticError(f"Cannot tell whether the target is within reach. {result.message}")
    return Reach(float(result.x[-1] / distance), segments.join(result.x[:-1]), y / (y @ b))
