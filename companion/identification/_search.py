"""Compare models of every order and origin by one criterion."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from companion.core import Array, Result
from companion.identification._noise import Noise, NoiseFamily
from companion.identification._output_error import descend
from companion.identification._realization import (
    Realization,
    parameters,
    realize,
    shift_invariance,
    stabilized,
)
from companion.identification._starts import Start

_PATIENCE = 3


class Candidate(NamedTuple):
    """A model with its score, the noise that it leaves, and where it came from."""

    score: float
    model: Realization
    noise: Noise
    start: Start
    reflected: int
    refined: bool = False
    descent: Result | None = None

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.model.A)

    @property
    def squared_error(self) -> float:
        """The sum of squared simulation errors, without weights."""
        return float(np.sum(self.model.error**2))


class OrderSearch:
    """The models of one record, in which each channel has unit variance."""

    def __init__(self, u: Array, y: Array, offset: bool, drift: bool) -> None:
        self._u, self._y, self._offset, self._white = u, y, offset, Noise(y)
        self._noises, self._count = NoiseFamily(y, drift), int(np.sum(~np.isnan(y)))

    def scan(self, orders: range, starts: list[Start], refine: bool) -> Iterator[Candidate]:
        """The best model of each order, until a good one has not been beaten for a while."""
        found: list[Candidate] = []
        for n in orders:
            found.append(self.best_of_order(n, starts, refine))
            yield found[-1]
            if n >= best(found).order + _PATIENCE and not self.is_poor(best(found)):
                return

    def is_poor(self, candidate: Candidate) -> bool:
        """Whether the fit is below about 50%."""
        return bool(candidate.squared_error > self._count / 4)

    def is_slow(self, model: Realization) -> bool:
        """Whether a time constant exceeds a quarter of the record, as an integrator's does."""
        return bool(np.abs(np.linalg.eigvals(model.A)).max() > 1 - 4 / len(self._y))

    def best_of_order(self, n: int, starts: list[Start], refine: bool) -> Candidate:
        """Score every start, and refine the best few."""
        p = self._y.shape[1]
        found = [self._realized(start, n) for start in starts if n <= start.highest_order(p)]
        found.sort(key=lambda candidate: candidate.score)
        if not refine:
            return found[0]
        # The noise is judged by the model's error, and the model is weighted by the noise. So
        # the best gets a second round.
        width = max(2, 1000 // self._count)  # a short record has more local minima, and is cheap
        tried = [self._refined(candidate, gain=0.5, max_iter=6) for candidate in found[:width]]
        tried.append(self._refined(best(tried), gain=0.2, max_iter=10))
        return best([found[0], *tried])

    def polished(self, old: Candidate) -> Candidate:
        """Descend to the end, unless that scores worse: such steps only chase drift."""
        new = self._refined(old, gain=0.02, max_iter=200)
        return new if new.score <= old.score else old._replace(descent=None)

    def _refined(self, old: Candidate, gain: float, max_iter: int) -> Candidate:
        """Descend until a step lowers the deviance by less than `gain`."""
        problem = self._u, self._y, self._offset, old.noise
        start = realize(old.model.A, old.model.C, *problem)
        result, model = descend(start, *problem, gain / self._count, max_iter)
        score, noise = self._judge(model)
        return old._replace(score=score, model=model, noise=noise, refined=True, descent=result)

    def _realized(self, start: Start, n: int) -> Candidate:
        A, C = shift_invariance(start.V[:, :n], self._y.shape[1])
        A, reflected = stabilized(A)
        model = realize(A, C, self._u, self._y, self._offset, self._white)
        score, noise = self._judge(model)
        return Candidate(score, model, noise, start, reflected)

    def _judge(self, model: Realization) -> tuple[float, Noise]:
        """The Bayesian information criterion, with a higher price for what can mimic drift."""
        noise, deviance = self._noises.likeliest(model.error)
        (p, m), n, count = model.D.shape, len(model.A), self._count
        unknowns = parameters(n, m, p) + p * self._offset
        # An offset can pass slow noise off as part of the plant, and so can a slow mode.
        charged = 2 * unknowns if self.is_slow(model) else unknowns + p * self._offset
        crowding = count / max(count - 2 * unknowns, 1)
        return deviance + charged * np.log(count) * crowding, noise


def best(candidates: list[Candidate]) -> Candidate:
    """The one with the lowest score."""
    return min(candidates, key=lambda candidate: candidate.score)
