"""The problem as a linear or quadratic program, for the dual methods, HiGHS or Clarabel.

Without a state cost, the d multipliers of the terminal condition fix the whole control. With
one, the states are variables too, and the program is large and sparse.
"""

from typing import Any

import numpy as np
from scipy import sparse

from companion.algorithms.programs import boxed_solvers
from companion.algorithms.programs.boxed import BoxedProgram
from companion.core import Array, Result
from companion.handsoff._model.problem import Problem
from companion.handsoff._model.verify import Claim, Options

# A mode that the guess leaves at rest is measured in this share of the largest.
_SMALLEST_UNIT = 1e-12


def by_costate(problem: Problem, options: Options) -> Claim | None:
    """Accepts no state cost, and needs bounds or curvature to keep the dual function finite."""
    finite = problem.bounded or problem.segments.curvature.all()
    if problem.Q is not None or not finite or not len(problem.equations.b):
        return None
    tiebreak = problem.segments.tiebreak(len(problem.equations.slack))
    solved = boxed_solvers.solve_dual(problem.program, tiebreak, options.max_iter)
    return _claim(problem, *solved, boxed_solvers.EXACT_TOLERANCE)


def by_highs(problem: Problem, options: Options) -> Claim | None:
    """Accepts a linear program."""
    linear = problem.Q is None and not problem.program.q.any()
    return _general(boxed_solvers.solve_highs, problem, options) if linear else None


def by_clarabel(problem: Problem, options: Options) -> Claim:
    """Accepts every problem."""
    return _general(boxed_solvers.solve_cvxpy, problem, options)


def _claim(problem: Problem, result: Result, y: Array, tol: float) -> Claim:
    (rows, columns), extra = problem.program.G.shape, len(problem.equations.slack)
    s, e = problem.segments.join(result.x), result.x[columns - extra : columns]
    return Claim(result, s, e, y[:rows], tol)


def _general(solve: Any, problem: Problem, options: Options) -> Claim:
    """The solvers' tolerances are absolute, so the variables are measured by the guess."""
    (G, _, b, *_), n, tol = problem.equations, problem.horizon.n, boxed_solvers.GENERAL_TOLERANCE
    s = options.guess[0] if options.guess and options.guess[0].any() else (b @ G).reshape(n, -1)
    units = np.full(len(problem.program.c), np.abs(s).max() or 1.0)
    if problem.Q is None:
        result, y = solve(problem.program, None if problem.bounded else units)
        return _claim(problem, result, y, tol)
    larger, sizes = _with_states(problem, s)
    result, y = solve(larger, np.append(units, sizes))
    outputs = y[len(y) - (n - 1) * len(problem.root) :].reshape(n - 1, len(problem.root))
    return _claim(problem, result, y, tol)._replace(outputs=outputs * problem.price / 2)


def _with_states(problem: Problem, s: Array) -> tuple[BoxedProgram, Array]:
    """The program with more variables, and their sizes under the control s.

    They are the modes z[0], ..., z[n] of each group, and then the outputs for k = 1, ..., n - 1.
    """
    program, segments, ends, n = problem.program, problem.segments, problem.ends, len(s)
    x, root = problem.horizon.simulate(ends[0], ends[1], s)[0], problem.root
    causes, recursions, readings, right, sizes = [], [], [], [program.b], []
    for A, B, to_modes, to_states, direction in problem.horizon.groups:
        # In its own direction of time, each instant follows from the one before, or is the first.
        first, backward = np.eye(n + 1, 1)[::direction], int(direction < 0)
        inputs = sparse.kron(sparse.eye_array(n + 1, n, k=backward - 1), B)
        offset = sparse.kron(first, backward * to_modes @ problem.equations.to_offset)
        causes.append(sparse.hstack([inputs] * len(segments.slopes) + [offset]))
        recursions.append(sparse.kron(sparse.eye_array(n + 1, k=-direction), A))
        readings.append(sparse.kron(sparse.eye_array(n - 1, n + 1, k=1), root @ to_states))
        start = np.kron(first[:, 0], to_modes @ ends[backward])
        right.append(start + inputs @ np.tile(segments.base, n))
        sizes.append(np.tile(np.abs(x @ to_modes.T).max(axis=0), n + 1))
    modes, count = np.concatenate(sizes), (n - 1) * len(root)
    dynamics = sparse.eye_array(len(modes)) - sparse.block_diag(recursions)
    blocks = [
        [sparse.csr_array(program.G), None, None],
        [-sparse.vstack(causes), dynamics, None],
        [None, -sparse.hstack(readings), sparse.eye_array(count)],
    ]
    b = np.concatenate([*right, np.tile(-root @ ends[1], n - 1)])
    q = np.append(0 * modes, np.full(count, 2 / problem.price))
    variables = np.hstack([program[2:], [0 * q, q, q - np.inf, q + np.inf]])
    modes = np.maximum(modes, _SMALLEST_UNIT * (modes.max() or 1.0))
    outputs = np.full(count, np.abs((x - ends[1]) @ root.T).max() or 1.0)
    return BoxedProgram(sparse.block_array(blocks), b, *variables), np.append(modes, outputs)
