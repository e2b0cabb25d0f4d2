"""Ways to make Clarabel and SCS fail or lie, for tests of what is done with their answers."""

from types import SimpleNamespace

import numpy as np
from cvxpy.reductions.solvers.solving_chain import SolvingChain


class PanicException(BaseException):
    """What a panic in Rust becomes in Python."""


def tampered(found, status=None, change=lambda x: x):
    if isinstance(found, dict):  # from SCS
        code = {None: 1, "NumericalError": -4, "PrimalInfeasible": -2}[status]
        return found | {"x": change(found["x"]), "info": found["info"] | {"status_val": code}}
    fields = {name: getattr(found, name) for name in dir(found) if not name.startswith("_")}
    x = change(np.array(found.x))
    return SimpleNamespace(**fields | {"x": x, "status": status or "Solved"})


def _panic(found):
    raise PanicException("Eigval error")


CRASHES = {
    "numerical error": lambda found: tampered(found, "NumericalError"),
    "panic": _panic,
    "not a number": lambda found: tampered(found, change=lambda x: x * np.nan),
}
LIES = {
    "falsely infeasible": lambda found: tampered(found, "PrimalInfeasible"),
    "falsely optimal": lambda found: tampered(found, change=lambda x: 0.5 * x),
}
FAULTS = CRASHES | LIES


def inject(monkeypatch, fault):
    """From now on, every answer of a solver to CVXPY has this one of `FAULTS`."""
    honest = SolvingChain.solve_via_data
    monkeypatch.setattr(
        SolvingChain, "solve_via_data", lambda *a, **how: FAULTS[fault](honest(*a, **how))
    )
