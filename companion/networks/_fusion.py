"""Consensus ADMM: agents that talk only to a fusion centre."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms import admm
from companion.core import Array, InputError, Result, checks
from companion.core.driver import drive, warned
from companion.core.linear import EPS
from companion.core.result import extended
from companion.core.vectors import length
from companion.networks._agents import Functions, Team
from companion.networks._cluster import assemble
from companion.prox import Function
from companion.prox.protocols import unchecked

_ROUNDING = 16 * EPS  # of the mean over the agents
_VANISHED = 1e-4  # of their largest size; the floor that lets estimates converge to zero


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FusionResult(Result):
    """The answer of consensus ADMM.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The fusion centre's estimate, the textbook's z. It has the exact zeros that a penalty gives.
    local : ndarray, shape (N, n)
        Each agent's own estimate. With ``keep_iterates`` the history has ``"x"``, ``"local"`` and
        the scaled multipliers ``"v"``.
    gamma : float
        The step that was used.
    """

    local: Array
    gamma: float

    def _solution_rows(self) -> dict[str, str]:
        distance = np.abs(self.local - self.x).max()
        agents = f"{len(self.local)}, at most {distance:.3g} from x"
        return {**super()._solution_rows(), "agents": agents}


class FusionState(NamedTuple):
    """The centre's estimate, and each agent's estimate and scaled multiplier."""

    x: Array
    local: Array
    v: Array


def consensus_admm(
    functions: Iterable[Function],
    x0: ArrayLike,
    *,
    g: Function | None = None,
    gamma: float = 1.0,
    client: Any = None,
    tol: float = 1e-8,
    max_iter: int = 10_000,
    keep_iterates: bool = False,
) -> FusionResult:
    r"""Minimise :math:`\sum_i f_i(x) + g(x)`, where only agent i knows :math:`f_i`.

    Parameters
    ----------
    functions : iterable of prox.Function
        One convex function for each agent.
    x0 : array_like, shape (n,)
        The starting point.
    g : prox.Function, optional
        A convex penalty or constraint that the fusion centre applies.
    gamma : float
        The step, positive. Every value converges, but not equally fast.
    client : dask.distributed.Client, optional
        Run the agents on this cluster's workers. Each function is sent once, and after that only
        n-vectors travel. If a worker is lost, its agents move to another and the run goes on.
    tol : float
        Stop when the agents' distance from the centre, relative to their size, and the centre's
        last move, relative to the multipliers or to its largest move, are both this small.
    max_iter, keep_iterates
        As for `companion.algorithms.run`.

    Returns
    -------
    FusionResult
        Its objective is :math:`\sum_i f_i(x_i) + g(z)`, which is finite even while z is just
        outside an agent's constraint.

    Raises
    ------
    RuntimeError
        If the cluster is left without a worker for 30 s, or the same step keeps killing workers.

    Notes
    -----
    Textbook (6.53) to (6.55), where a bar is the mean over the N agents. Without g it is (6.44).

    .. math::
        x_i^+ &= \operatorname{prox}_{\gamma f_i}(z - v_i) \\
        z^+ &= \operatorname{prox}_{\gamma g / N}(\bar x^+ + \bar v) \\
        v_i^+ &= v_i + x_i^+ - z^+

    Examples
    --------
    The point nearest to the origin that two agents both accept:

    >>> from companion import prox
    >>> limits = [prox.Box([1, -5], [4, 5]), prox.Box([0, 2], [3, 6])]
    >>> consensus_admm(limits, [0, 0], g=prox.SquaredL2()).x.round(6)
    array([1., 2.])
    """
    x0, gamma = checks.vector("x0", x0), checks.positive("gamma", gamma)
    given = functions.values() if isinstance(functions, Mapping) else functions
    if not isinstance(given, Iterable) or not (given := list(given)):
        raise InputError(f"functions must list one function for each agent, got {functions!r}.")
    local = [unchecked(f"functions[{i}]", f, x0) for i, f in enumerate(given)]
    g = checks.optional(unchecked, "g", g, x0)

    limits = {"tol": tol, "max_iter": max_iter, "keep_iterates": keep_iterates}
    z0, residual = np.tile(x0, (len(local), 1)), _Residuals(x0)

    with assemble(Functions, local, client) as agents:

        def assess(state: FusionState) -> tuple[float, float]:
            shared = 0.0 if g is None else g(state.x) if callable(g) else math.nan
            return float(agents.report(state.local).sum() + shared), residual(state)

        return fuse(agents, z0, g, gamma, assess=assess, **limits)


def fuse(agents: Team, z0: Array, g: Function | None, gamma: float, **how: Any) -> FusionResult:
    """Run `admm` on one copy of x for each agent; `how` goes to `drive`."""

    def agree(v: Array, gamma: float) -> Array:
        """The prox of g of the common row of an array, which is infinite if the rows differ."""
        z, N = v.mean(axis=0), len(v)
        return np.repeat([z if g is None else g.prox(z, gamma / N)], N, axis=0)

    centre: Any = SimpleNamespace(prox=agree)
    steps = (FusionState(z[0], x, v) for x, z, v in admm(agents.prox, centre, z0, gamma=gamma))
    advice = "Raise max_iter or tol, or try another gamma."
    result, last = drive(steps, "consensus admm", advice=advice, **how)
    return extended(warned(result), FusionResult, local=last.local, gamma=gamma)


class _Residuals:
    """The larger of the relative primal and dual residuals."""

    def __init__(self, z: Array) -> None:
        self._z, self._largest_size, self._largest_move = z, 0.0, 0.0

    def __call__(self, state: FusionState) -> float:
        z, x, v = state
        copies = math.sqrt(len(x))
        move, self._z = copies * length(z - self._z), z
        size = max(length(x), copies * length(z))
        self._largest_size = max(self._largest_size, size)
        self._largest_move = max(self._largest_move, move)
        primal = length(x - z) / (max(size, _VANISHED * self._largest_size) or 1.0)
        # Relative to the size of z, a tiny gamma would look like convergence.
        dual = move / max(length(v), self._largest_move) if move > _ROUNDING * size else 0.0
        return max(primal, dual)
