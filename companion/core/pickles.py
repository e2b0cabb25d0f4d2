"""Pickles that outlive the layout of the package.

A pickle names a class by its module. New pickles name a public class by its public path instead,
and the paths that a release wrote are kept alive by the two tables below.
"""

import copyreg
import sys
from functools import partial
from pkgutil import resolve_name
from types import ModuleType, SimpleNamespace
from typing import Any

# The modules that released pickles name and that have moved. Their classes are found by name.
OLD_MODULES = {
    "algorithms": "_admm _composite _dual_gradient _lbfgs _primal_dual _proximal_gradient "
    "_proximal_newton _splitting",
    "design": "_channels _circulant _doses _edges _feedback _filter_bounds _greedy_lmi _h2_cost "
    "_leaders _lifting _lmi_set _mixing _modes _norm_bounds _path _polyhedron _positive _ranking "
    "_row_penalty _sampled_filter _selection _stabilizer _structure _subgradient _symmetric "
    "_symmetric_program",
    "handsoff": "_admm _mpc",
    "recovery": "_path _problem _spline _spline_basis",
}
# Classes that their name does not find: where each was, and where in its package it is now.
# None is for a class that is gone, whose instances nothing reads any more.
MOVED: dict[str, str | None] = {
    "design._doses._Unpriced": "_positive.doses._Solution",
    "design._gramians.Lyapunov": None,
    "design._h2_cost._Loop": None,
    "design._positive.Cost": "_positive.cost.PositiveNorm",
    "design._quadratic.Quadratic": "_common.lq_plant.LQPlant",
    "design._selection._Solution": "_selection.problem._Solution",
    "handsoff._discrete_control.Planner": None,
    "handsoff._discrete_methods.ActiveSet": None,
    "handsoff._discrete_problem.DiscreteProblem": None,
    "handsoff._discrete_problem.Trajectory": None,
    "handsoff._horizon.Horizon": None,
    "handsoff._horizon._Modes": None,
}


def register(package: str) -> None:
    """Call at the end of a package's ``__init__``, which is imported before any of its modules."""
    for name in sys.modules[package].__all__:
        if isinstance(value := getattr(sys.modules[package], name), type):
            name_publicly(value, f"{package}.{name}")
    for old in OLD_MODULES.get(package.removeprefix("companion."), "").split():
        vars(_module(f"{package}.{old}"))["__getattr__"] = partial(_find, package)
    for old, new in MOVED.items():
        module, _, name = f"companion.{old}".rpartition(".")
        if module.startswith(f"{package}."):
            where, _, new_name = f"{package}.{new}".rpartition(".")
            cls = getattr(sys.modules[where], new_name) if new else SimpleNamespace
            setattr(_module(module), name, cls)


def _module(name: str) -> ModuleType:
    return sys.modules.setdefault(name, ModuleType(name))


def _find(package: str, name: str) -> type:
    for path, module in list(sys.modules.items()):
        found = vars(module).get(name) if path.startswith(f"{package}.") else None
        if isinstance(found, type) and found.__module__ == path:
            return found
    raise AttributeError(name)


def name_publicly(cls: type, path: str) -> None:
    """Pickle instances under `path`. Setting ``__module__`` would hide the class's source."""

    def reduce(instance: Any) -> tuple[Any, ...]:
        _, arguments, *state = tuple(object.__reduce_ex__(instance, 2))
        return (new, (path, *arguments[1:]), *state)

    copyreg.pickle(cls, reduce)


def new(path: str, *arguments: Any) -> Any:
    """An instance that awaits its state. Pickles name this function, so it can never move."""
    cls = resolve_name(path)
    return cls.__new__(cls, *arguments)
