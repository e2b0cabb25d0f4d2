"""Ways to solve a boxed program. Each answer is tested for optimality, whoever produced it."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from companion.algorithms.programs.boxed import BoxedProgram
from companion.algorithms.programs.dual_newton import dual_newton
from companion.algorithms.programs.dual_simplex import VERTEX_TOLERANCE, dual_simplex
from companion.core.checks import Array
from companion.core.driver import drive
from companion.core.result import Result
from companion.core.vectors import dot

Solved = tuple[Result, Array]  # the result and the multiplier y

EXACT_TOLERANCE = 1e-9
GENERAL_TOLERANCE = 1e-6


def solve_dual(program: BoxedProgram, tiebreak: Array, max_iter: int | None = None) -> Solved:
    """Solve for the multiplier: by the simplex method if q = 0, by Newton's if q > 0."""
    if not program.q.any():
        method, tol, iterates = "dual simplex", VERTEX_TOLERANCE, dual_simplex(program, tiebreak)
    elif program.q.all():
        method, tol = "dual Newton", 1e-12
        iterates = dual_newton(program, _first_multiplier(program))
    else:
        return _failure(program, "dual methods", "The cost is neither linear nor strictly convex.")
    try:
        result, last = drive(
            iterates,
            method=method,
            tol=tol,
            max_iter=200 + 50 * len(program.b) if max_iter is None else max_iter,
            residual=lambda state: state.violation,
            objective=lambda state: program.cost(state.x),
            warn=False,
        )
    except np.linalg.LinAlgError:
        return _failure(program, method, f"{method} met a singular matrix.")
    return _verified(program, result, last.y, EXACT_TOLERANCE)


def _first_multiplier(program: BoxedProgram) -> Array:
    """The multiple of b that pays the marginal cost of the least-norm solution."""
    x = program.b @ program.G
    squared_length = dot(x, x)
    linear = dot(np.abs(program.c), np.abs(x)) / squared_length if squared_length else 0.0
    return (program.q.mean() + linear) * program.b


def solve_general(program: BoxedProgram) -> Solved:
    """Solve with a general solver: HiGHS if q = 0, otherwise Clarabel."""
    return solve_cvxpy(program) if program.q.any() else solve_highs(program)


def solve_highs(program: BoxedProgram) -> Solved:
    """Solve a program with q = 0 by HiGHS, which returns a vertex."""
    scaled, x_unit, y_unit = _for_absolute_tolerances(program)
    found = linprog(
        scaled.c,
        A_eq=scaled.G,
        b_eq=scaled.b,
        bounds=np.column_stack([scaled.lower, scaled.upper]),
        options={
            "presolve": False,
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-9,
        },
    )
    if found.x is None:
        return _failure(program, "HiGHS", f"HiGHS found no solution: {found.message}")
    return _answer(program, "HiGHS", found.x * x_unit, found.eqlin.marginals * y_unit, found.nit)


def solve_cvxpy(program: BoxedProgram) -> Solved:
    """Solve through CVXPY with Clarabel, an interior-point method."""
    import cvxpy as cp

    (G, b, c, q, lower, upper), x_unit, y_unit = _for_absolute_tolerances(program)
    x = cp.Variable(len(c))
    cost = c @ x + cp.sum_squares(cp.multiply(np.sqrt(q / 2), x)) if q.any() else c @ x
    equations = G @ x == b
    problem = cp.Problem(cp.Minimize(cost), [equations, x >= lower, x <= upper])
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # judged below
            problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    except cp.SolverError as error:
        return _failure(program, "cvxpy", str(error))
    if x.value is None:
        return _failure(program, "cvxpy", f"Clarabel found no solution: {problem.status}.")
    y = -equations.dual_value * y_unit
    return _answer(program, "cvxpy", x.value * x_unit, y, problem.solver_stats.num_iters)


def _for_absolute_tolerances(program: BoxedProgram) -> tuple[BoxedProgram, float, float]:
    """The program with x, G and the costs all near one, and the units of its x and y."""
    G, b, c, q, lower, upper = program
    row_gain = np.sqrt(len(c))
    x_unit = min(1.0, np.linalg.norm(b) * row_gain) or 1.0
    price = np.max(np.abs(c) + q * x_unit) or 1.0
    # Bounds far beyond the solution only spoil the conditioning; the final test uses the real ones.
    lower, upper = np.maximum(lower / x_unit, -1e4), np.minimum(upper / x_unit, 1e4)
    scaled = BoxedProgram(
        G * row_gain, b * row_gain / x_unit, c / price, q * x_unit / price, lower, upper
    )
    return scaled, float(x_unit), float(price * row_gain)


def _answer(program: BoxedProgram, method: str, x: Array, y: Array, iterations: int) -> Solved:
    x = np.clip(x, program.lower, program.upper)
    result = Result(
        x=x, objective=program.cost(x), converged=True, iterations=iterations, method=method
    )
    return _verified(program, result, y, GENERAL_TOLERANCE)


def _verified(program: BoxedProgram, result: Result, y: Array, tol: float) -> Solved:
    if result.converged and not (error := program.error(result.x, y)) <= tol:
        message = f"{result.method} reached an optimality error of {error:.2g}, above {tol:g}."
        result = replace(result, converged=False, message=message)
    return result, y


def _failure(program: BoxedProgram, method: str, message: str) -> Solved:
    x = np.clip(0.0, program.lower, program.upper)
    result = Result(
        x=x, objective=np.nan, converged=False, iterations=0, method=method, message=message
    )
    return result, np.zeros(len(program.b))
