"""ADMM for a squared error plus lam ||Psi x||_1, with a step that can tune itself."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from companion.algorithms import admm
from companion.algorithms.kernels import TunableADMM
from companion.core import Array
from companion.core.vectors import length
from companion.prox import L1


class AnalysisState(NamedTuple):
    """The variable `x`, the sparse copy `z` of Psi x, and the multiplier `u`, within +-lam."""

    x: Array
    z: Array
    u: Array


def analysis_admm(
    x_step: Callable[[Array, float], Array], Psi: Any, lam: float, gamma: float, *, tune: bool
) -> Iterator[AnalysisState]:
    """Textbook (4.112) to (4.114), from z = v = 0.

    With `tune`, the step is reset after ever longer runs, so that z and the scaled multiplier
    move by similar amounts.
    """
    z = u = np.zeros(Psi.shape[0])
    steps, count = TunableADMM(partial(admm, x_step, L1(lam), Psi=Psi), z, u, gamma), 5
    while True:
        z_before, u_before = z, u
        for x, z, u in islice(steps, count if tune else None):
            yield AnalysisState(x, z, u)
        z_moved, v_moved = length(z - z_before), steps.gamma * length(u - u_before)
        if z_moved or v_moved:
            balance = z_moved / v_moved if v_moved else np.inf
            steps.retune(steps.gamma * float(np.clip(balance, 0.01, 100)) ** 0.5)
        count += count // 4
