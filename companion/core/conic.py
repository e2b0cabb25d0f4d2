"""The one place where a CVXPY problem is handed to a solver."""

import warnings
from typing import Any, NamedTuple

import numpy as np

# Clarabel's memory grows with the fourth power of the order of an LMI: about 2 GB here.
MAX_LMI_ORDER = 130


class Attempt(NamedTuple):
    """What a solver reported. None of it is proof: the caller checks the variables' values.

    `failure` says why the variables have no values, and is empty if they have. `infeasible` is
    the solver's claim that no point exists; a crash never makes that claim.
    """

    failure: str
    infeasible: bool = False
    iterations: int = 0


def solve(problem: Any, *, solver: str = "Clarabel", unit: float = 1.0, **options: Any) -> Attempt:
    """Solve from cold, so that no answer depends on earlier ones. Neither raises nor warns.

    Clarabel's tolerances are partly absolute. With a linear cost and the constraints ``b - Ax``
    in a cone, dividing b by `unit` divides the solution by it and changes nothing else.
    """
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about accuracy, which the caller judges
        data, chain, inverse = problem.get_problem_data(solver.upper(), solver_opts=options)
        try:
            found = chain.solve_via_data(
                problem, data | {"b": data["b"] / unit}, solver_opts=options
            )
            problem.unpack_results(found if unit == 1 else _InUnits(found, unit), chain, inverse)
        except BaseException as error:
            # A panic in Clarabel's Rust code is no Exception, and its class cannot be imported.
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            reason = "" if isinstance(error, cp.SolverError) else f" ({error})"
            return Attempt(f"{solver} broke down{reason}.")
    values = [variable.value for variable in problem.variables()]
    solved = all(value is not None and np.isfinite(value).all() for value in values)
    return Attempt(
        "" if solved else f"{solver} found no solution, and reported: {problem.status}.",
        problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE),
        problem.solver_stats.num_iters or 0,
    )


def tolerances(tol: float) -> dict[str, Any]:
    """Clarabel's options for a gap and a feasibility error of `tol`."""
    return {"tol_gap_abs": tol, "tol_gap_rel": tol, "tol_feas": tol}


def typical_constant(problem: Any) -> float:
    """The median size of the nonzero constant terms of the constraints, or 0 if there is none."""
    sizes = np.abs(problem.get_problem_data("CLARABEL", solver_opts={})[0]["b"])
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    return float(np.exp(np.median(np.log(sizes)))) if sizes.size else 0.0


class _InUnits:
    """Clarabel's answer, back in the units of the problem."""

    def __init__(self, found: Any, unit: float) -> None:
        self._found, self.x, self.obj_val = found, unit * np.array(found.x), unit * found.obj_val

    def __getattr__(self, name: str) -> Any:
        return getattr(self._found, name)
