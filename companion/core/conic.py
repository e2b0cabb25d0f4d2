"""The one place where a CVXPY problem is handed to a solver."""

import warnings
from typing import Any, NamedTuple

import numpy as np

# Clarabel's memory grows with the fourth power of the order of an LMI: about 2 GB here.
MAX_LMI_ORDER = 130
NO_SOLUTION = 1e-2  # a point with this `error` is of no use, even to a caller who checks it
_CERTIFICATE = 1e-4  # a little above what Clarabel allows when it has lost accuracy


class Attempt(NamedTuple):
    """What came of a solve. Nothing here rests on the status that the solver gave itself.

    `failure` says why the variables have no values, and is empty if they have. `infeasible` says
    that the solver's certificate of that passed our check. `error` is the largest relative
    residual of the optimality conditions of the conic program.
    """

    failure: str
    infeasible: bool = False
    iterations: int = 0
    error: float = np.inf


def solve(problem: Any, *, solver: str = "Clarabel", unit: float = 1.0, **options: Any) -> Attempt:
    """Solve from cold, so that no answer depends on earlier ones. Neither raises nor warns.

    Clarabel's tolerances are partly absolute. With a linear cost and the constraints ``b - Ax``
    in a cone, dividing b by `unit` divides the solution by it and changes nothing else.
    """
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about accuracy, which the caller judges
        data, chain, inverse = problem.get_problem_data(solver.upper(), solver_opts=options)
        data = data | {"b": data["b"] / unit}
        try:
            found = chain.solve_via_data(problem, data, solver_opts=options)
            problem.unpack_results(found if unit == 1 else _InUnits(found, unit), chain, inverse)
        except BaseException as error:
            # A panic in Clarabel's Rust code is no Exception, and its class cannot be imported.
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            reason = "" if isinstance(error, cp.SolverError) else f" ({error})"
            return Attempt(f"{solver} broke down{reason}.")
    parts = map(found.get, "xsy") if isinstance(found, dict) else (found.x, found.s, found.z)
    (x, s, z), A, b, c = map(np.asarray, parts), data["A"], data["b"], data["c"]
    steps, Az, bz = problem.solver_stats.num_iters or 0, z @ A, z @ np.where(np.isinf(b), 0, b)
    if not all(v.value is not None and np.isfinite(v.value).all() for v in problem.variables()):
        # Farkas' lemma: no x has b - Ax in the cone if A'z = 0 and b'z < 0 for a z in its dual.
        proved = "infeasible" in problem.status and np.abs(Az).max() < -_CERTIFICATE * bz
        return Attempt(
            f"{solver} found no solution, and reported: {problem.status}.", proved, steps
        )
    Px = data["P"] @ x if "P" in data else 0 * x
    primal = [term[np.isfinite(b)] for term in (A @ x, s, -b)]
    conditions = primal, (Px, Az, c), (x @ Px, c @ x, bz)
    worst = max(np.abs(sum(t)).max(initial=0) / (1 + np.abs(t).max(initial=0)) for t in conditions)
    return Attempt("", False, steps, float(worst))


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
