"""Starting models for `identify`: subspace estimates, with and without the nuclear-norm step."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from companion.core import Array, checks
from companion.core.driver import drive
from companion.identification import _signals
from companion.identification._hankel import HankelMap, most_rows
from companion.identification._nuclear_solvers import NuclearProblem, balanced_admm
from companion.identification._realization import EXACT_FIT

# The noise levels, as shares of the output's deviation, for which a weight is tried.
NOISE_LEVELS = (0.3, 0.1, 0.03, 0.01)
MOST_STARTS = len(NOISE_LEVELS) + 3


class Start(NamedTuple):
    """An estimate `V` of the observability matrix, and how it was made."""

    V: Array
    singular_values: Array
    method: str
    lam: float | None = None

    def highest_order(self, outputs: int) -> int:
        """The most states for which the shifted blocks of V determine A."""
        return min(len(self.V) - outputs, self.V.shape[1])


def starts(u: Array, y: Array, rows: int) -> Iterator[Start]:
    """The estimates for a record whose channels have zero mean and unit variance."""
    G, completed = HankelMap(u, y, rows, "plain", offset=True), _signals.interpolated(y)
    sigma, V = G.directions(completed)
    yield Start(V, sigma, "subspace (plain)")
    for noise in NOISE_LEVELS if sigma[0] ** 2 > EXACT_FIT else ():
        lam = rows / (2 * noise * len(y) ** 0.5)
        # A start need not be accurate, so an unfinished run is no failure.
        _, state = drive(
            balanced_admm(NuclearProblem(G, y, lam), linearized=False), "admm", 1e-2, 50
        )
        sigma, V = G.directions(state.x)
        yield Start(V, sigma, "nuclear norm, subspace", lam)
        completed = np.where(np.isnan(y), state.x, y)
    # A longer window sees slow modes that a short one takes for a constant.
    most = most_rows(u, y, "cva")
    for window in sorted({min(rows, most), min(3 * rows, most // 2)} - {0, 1}):
        if 2 * window * (u.size + y.size) <= checks.MAX_NUMBERS:
            sigma, V = HankelMap(u, completed, window, "cva", offset=True).directions(completed)
            yield Start(V, sigma, "subspace (cva)")
