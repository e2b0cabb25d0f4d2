"""CVXPY problems with a linear cost, handed to Clarabel in a unit that suits it."""

import warnings
from typing import Any

import numpy as np

# Clarabel's memory grows with the fourth power of the order of an LMI: about 2 GB here.
MAX_LMI_ORDER = 130


def solve(problem: Any, unit: float = 1.0) -> bool:
    """Whether Clarabel returned a point, which the caller checks.

    Its tolerances are partly absolute. In the form ``b - Ax`` in a cone, dividing b by `unit`
    divides the solution by it and changes nothing else.
    """
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
            # A warm start would make an answer depend on the problems solved before it.
            found = chain.solve_via_data(problem, data | {"b": data["b"] / unit}, warm_start=False)
            problem.unpack_results(_Multiplied(found, unit), chain, inverse)
        except cp.SolverError:
            return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def typical_constant(problem: Any) -> float:
    """The median size of the nonzero constant terms of the constraints, or 0 if there is none."""
    sizes = np.abs(problem.get_problem_data("CLARABEL", solver_opts={})[0]["b"])
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    return float(np.exp(np.median(np.log(sizes)))) if sizes.size else 0.0


class _Multiplied:
    """Clarabel's answer, back in the units of the problem."""

    def __init__(self, found: Any, unit: float) -> None:
        self._found, self.x, self.obj_val = found, unit * np.array(found.x), unit * found.obj_val

    def __getattr__(self, name: str) -> Any:
        return getattr(self._found, name)
