"""The problem with its states eliminated, for an active-set method or a splitting method."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from companion import algorithms
from companion.algorithms.programs.boxed_solvers import GENERAL_TOLERANCE
from companion.algorithms.programs.parametric_qp import TOLERANCE, parametric_qp
from companion.core import Array, checks
from companion.core.driver import RelativeChange, drive
from companion.core.result import outcome
from companion.core.vectors import length
from companion.handsoff._model.problem import MAX_MOVES, Problem
from companion.handsoff._model.verify import Claim, Options, verify
from companion.handsoff._solvers.printed_admm import run_splitting

# A trace of curvature and of slack in the equations keeps every linear system solvable.
_REGULARIZATION = 1e-14
# A guess that misses the target by more than this share of the way is not worth mending.
_STALE = 0.3


def _condensed(problem: Problem) -> tuple[Array, Array, float, float] | None:
    """H and g of the smooth cost v'Hv / 2 + g'v, the norm of H, and the rough length of v.

    Here v is s, then e, then zeros in the place of the multipliers. None if that is too large.
    """
    (G, _, b, slack, curvature, *_), segments = problem.equations, problem.segments
    count, responses, price = G.shape[1], segments.n * problem.horizon.Phi.size, problem.price
    if count > MAX_MOVES or (problem.Q is not None and responses > checks.MAX_NUMBERS):
        return None
    g, norm = (
        np.zeros(count + len(slack) + len(b)),
        max(*segments.curvature.tolist(), curvature / price),
    )
    H, slope = np.zeros((len(g), len(g))), 0.0
    if problem.Q is not None:
        M, F, largest = problem.state_hessian
        np.divide(M, price, out=H[: len(M), : len(M)])
        g[: len(M)] = F.dot(problem.ends.ravel() / price)
        norm, slope = norm + largest / price, math.hypot(*g.tolist())
    diagonal = H.reshape(-1)[:: len(H) + 1]
    diagonal[:count] += segments.variables[1][:count]
    if curvature:
        diagonal[count : count + len(slack)] += curvature / price
    return H, g, norm, max(math.hypot(*b.tolist()), slope / (norm or 1.0), segments.shift) or 1.0


def by_active_set(problem: Problem, options: Options) -> Claim | None:
    """Accepts what fits in dense matrices. The optimality conditions are scaled to about one."""
    if (smooth := _condensed(problem)) is None:
        return None
    (K, r, norm, size), (G, E, b, slack, *_), segments = smooth, problem.equations, problem.segments
    count, primal, size = G.shape[1], len(r) - len(b), 2.0 ** round(math.log2(size))
    price = norm * size + (slope := segments.steepest or float(not norm))
    K *= size / price
    K[primal:, :count], K[:count, primal:] = G, -G.T
    K.reshape(-1)[:: len(K) + 1] += _REGULARIZATION
    r /= -price
    r[primal:] = b / size
    # Neither e nor a multiplier has a kink, and a multiplier has no bound.
    corners = np.full((len(K), 2 * len(segments.knots) + 1), np.inf)
    corners[:count], corners[count:, :3] = segments.corners, (-np.inf, -np.inf, 0.0)
    if len(slack):
        K[primal:, count:primal], K[count:primal, primal:] = E, -E.T
        corners[count:primal, 1], corners[count:primal, 3] = -slack, slack
    corners[:, 1::2] /= size
    corners[:count, 2:-1:2] /= price if slope else np.inf  # free inputs bear no surcharge

    x0, w0 = np.zeros((2, len(K)))
    if segments.shift:
        x0[:count] = np.tile(segments.base / size, segments.n)
    if options.guess:
        s, w = options.guess
        miss = r[primal:] - G.dot(s := s.ravel() / size)
        if length(miss[~E.any(axis=1)] if len(slack) else miss) <= _STALE * max(
            length(r[primal:]), 1e-3
        ):
            x0[:count], w0[:count] = s, w.ravel() / (problem.price * price)
    steps, limit = parametric_qp(K, r, corners, x0, w0), options.max_iter or 200 + 20 * len(K)
    result, last = drive(steps, "active set", TOLERANCE, limit, residual=lambda it: it.residual)
    # A free move can be zero too, when fewer than d moves happen to be enough.
    v = np.where(np.abs(last.x) > TOLERANCE, last.x * size, 0.0)
    s, y = v[:count].reshape(segments.n, -1), last.x[primal:] * price
    return Claim(result, s, v[count:primal], y, GENERAL_TOLERANCE)


def by_splitting(problem: Problem, options: Options) -> Claim | None:
    """Alternate between the quadratic cost on the plane G s = b, and the kinks and bounds.

    This is ADMM or Douglas-Rachford, as textbook section 7.4 suggests. It accepts a convex cost
    and the terminal constraint.
    """
    if problem.lam is not None or problem.cost.slope or (smooth := _condensed(problem)) is None:
        return None
    (G, _, b, slack, *_), segments, tol = problem.equations, problem.segments, options.tol
    (H, g, norm, size), count = smooth, G.shape[1]
    H, g, change = H[:count, :count], g[:count], RelativeChange()
    typical = max(float(np.median(np.linalg.eigvalsh(H))), 0.0) if norm else 0.0
    gamma = (options.gamma or 1.0) * size / (segments.steepest + size * typical or 1.0)
    factors = lu_factor(np.block([[gamma * H + np.eye(count), -G.T], [G, 0 * G @ G.T]]))

    def on_plane(v: Array) -> Array:
        """The prox of the quadratic cost, followed by gamma times its multiplier."""
        return lu_solve(factors, np.concatenate([v - gamma * g, b]), check_finite=False)

    def claim(state: Any, result: Any) -> Claim:
        point = state.z - state.v if options.method == "admm" else state.z
        x, y = np.split(on_plane(point), [count])
        return Claim(
            result, segments.threshold(2 * x - point, gamma), 0 * slack, y / gamma, tol, tol
        )

    def residual(state: Any) -> float:
        # The test for optimality costs several iterations, so it waits until they slow down.
        moved = change(state)
        return moved if moved > tol else verify(problem, claim(state, outcome(g, 0))).error

    quadratic = SimpleNamespace(prox=lambda v, _: on_plane(v)[:count])
    nonsmooth = SimpleNamespace(prox=lambda v, _: segments.threshold(v, gamma).ravel())
    split: Any = algorithms.admm if options.method == "admm" else algorithms.douglas_rachford
    steps = split(quadratic, nonsmooth, 0 * g, gamma=gamma)
    result, last = run_splitting(steps, options, residual=residual)
    return claim(last, result)
