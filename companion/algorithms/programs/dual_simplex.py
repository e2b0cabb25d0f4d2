"""The dual simplex method for a linear program with few equations and bounded variables."""

import math
from collections.abc import Iterator

import numpy as np

from companion.algorithms.programs.boxed import BoxedProgram, PrimalDual
from companion.core import Array
from companion.core.vectors import dot

# A relative violation that rounding alone can cause.
VERTEX_TOLERANCE = 1e-14
# A smaller pivot would make the basis singular to working precision.
_SMALLEST_PIVOT = 1e-12
# A reduced cost with the wrong sign by less than this share of the cost is taken for zero.
_COST_TOLERANCE = 1e-11


def dual_simplex(program: BoxedProgram, tiebreak: Array) -> Iterator[PrimalDual]:
    """Climb the concave, piecewise-linear dual function of a program with q = 0.

    All variables but d, the basis, rest on a bound, and the equations fix those d. While one of
    them lies outside its interval, the multiplier y moves along the edge that frees it, as far
    as the dual function rises. Every variable passed on the way jumps to its other bound, so one
    step can move a switching time by thousands of samples. This is the bound-flipping ratio test,
    with dual steepest-edge pricing (Maros, *Computational Techniques of the Simplex Method*).

    Ties in the reduced costs would let the method cycle. It therefore solves for the costs
    ``c + tiebreak`` first and goes on from that vertex with the true costs. Where the optimum is
    not unique, `tiebreak` thus chooses the answer.

    The iteration ends, without reaching `VERTEX_TOLERANCE`, when the dual function rises for
    ever: then G x = b has no solution.
    """
    tableau = _Tableau(program)
    for c, final in ((program.c + tiebreak, False), (program.c, True)):
        tableau.set_costs(c)
        while True:
            leaving, excess, violation = tableau.worst_violation()
            if violation <= VERTEX_TOLERANCE:
                break
            yield PrimalDual(tableau.point(), tableau.y, violation)
            if not tableau.pivot(leaving, excess):
                return
            if final:
                tableau.set_costs(c)
    yield PrimalDual(tableau.vertex(), tableau.y, violation)


class _Tableau:
    """A basis, the bounds on which the other variables rest, and the multiplier that fits them.

    The first basis is artificial: d extra variables, fixed at zero, with the columns of I.
    """

    def __init__(self, program: BoxedProgram) -> None:
        d, self.count = program.G.shape
        self.G, self.b = np.concatenate([program.G, np.eye(d)], axis=1), program.b
        self.lower = np.concatenate([program.lower, np.zeros(d)])
        self.upper = np.concatenate([program.upper, np.zeros(d)])
        self.width = self.upper - self.lower
        self.basis = self.count + np.arange(d)
        self.columns = np.eye(d)
        self.inverse: np.ndarray = np.eye(d)
        self.side = np.sign(self.width)  # +1 on the lower bound, -1 on the upper, 0 if not free
        self.resting = self.lower.copy()  # zero in the basis

    def set_costs(self, c: Array) -> None:
        """Compute y afresh, and move every variable to the bound that its reduced cost prefers."""
        c = np.concatenate([c, np.zeros_like(self.b)])
        self.inverse = np.asarray(np.linalg.inv(self.columns), dtype=float)
        self.y = _solve(self.columns.T, self.inverse.T, c[self.basis])
        prices = self.y.dot(self.G)
        self.reduced = c - prices
        rounding = _COST_TOLERANCE * np.abs(c) + VERTEX_TOLERANCE * np.abs(prices).max()
        self._flip((self.side * self.reduced < -rounding).nonzero()[0])

    def worst_violation(self) -> tuple[int, float, float]:
        """The basic variable to free, its excess, and the relative distance this puts b off."""
        basis = self.basis
        values = _solve(self.columns, self.inverse, self.b - self.G.dot(self.resting))
        self.size = math.hypot(*self.b) + math.sqrt(dot(self.resting, self.resting)) or 1.0
        inside = np.minimum(np.maximum(values, self.lower[basis]), self.upper[basis])
        excess, self.inside = values - inside, inside
        squares = excess**2 / (self.inverse**2).sum(axis=1)
        worst = int(squares.argmax())
        return worst, excess[worst], math.sqrt(squares[worst]) / self.size

    def pivot(self, leaving: int, excess: float) -> bool:
        """Walk along the edge that frees a basic variable; False if the edge has no end."""
        direction = math.copysign(1.0, excess) * self.inverse[leaving]
        rates = direction.dot(self.G)
        approach = self.side * rates
        ahead = (approach > _SMALLEST_PIVOT * math.hypot(*direction)).nonzero()[0]
        # A stable sort is quick on these: a switching function has few monotone stretches.
        ahead = ahead[(self.reduced[ahead] / rates[ahead]).argsort(kind="stable")]
        last = (approach[ahead] * self.width[ahead]).cumsum().searchsorted(abs(excess))
        if last == len(ahead):
            return False

        entering, freed = ahead[last], self.basis[leaving]
        step = self.reduced[entering] / rates[entering]
        self.y, self.reduced = self.y + step * direction, self.reduced - step * rates
        self._flip(ahead[:last])
        self.side[freed] = -math.copysign(1.0, excess) if self.width[freed] else 0.0
        self.resting[freed] = self.inside[leaving]
        self.side[entering] = self.resting[entering] = 0.0
        self.basis[leaving], self.columns[:, leaving] = entering, self.G[:, entering]
        change = self.inverse.dot(self.G[:, entering])
        row = self.inverse[leaving] / change[leaving]
        self.inverse -= change[:, None] * row
        self.inverse[leaving] = row
        return True

    def point(self) -> Array:
        """The variables, with the basic ones cut back to their intervals."""
        x = self.resting.copy()
        x[self.basis] = self.inside
        return x[: self.count]

    def vertex(self) -> Array:
        """The same, with a basic variable within rounding of a bound put exactly on it."""
        for bound in self.lower[self.basis], self.upper[self.basis]:
            near = np.abs(self.inside - bound) < 100 * VERTEX_TOLERANCE * self.size
            self.inside = np.where(near, bound, self.inside)
        return self.point()

    def _flip(self, which: np.ndarray) -> None:
        side = self.side[which]
        self.resting[which] = np.where(side > 0, self.upper[which], self.lower[which])
        self.side[which] = -side


def _solve(matrix: Array, inverse: Array, right: Array) -> Array:
    # Neighbouring samples make the basis ill-conditioned; one refinement restores the residual.
    first = inverse.dot(right)
    return first + inverse.dot(right - matrix.dot(first))
