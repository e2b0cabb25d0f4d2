"""Pickles that outlive the layout of the package.

A pickle names a class by its module. New pickles name a public class by its public path instead,
and the paths that a release wrote are kept alive by `MOVED`.
"""

import copyreg
import sys
from pkgutil import resolve_name
from types import ModuleType, SimpleNamespace
from typing import Any

# For each class that a released pickle can hold: where it was, and where it is now.
# None is for a class that is gone, whose instances nothing reads any more.
MOVED: dict[str, str | None] = {
    "algorithms._admm.ADMMState": "_first_order.admm.ADMMState",
    "algorithms._composite.SaddleState": "_lagrangian.composite.SaddleState",
    "algorithms._dual_gradient.DualState": "_first_order.dual_gradient.DualState",
    "algorithms._lbfgs.DescentState": "_descent.lbfgs.DescentState",
    "algorithms._primal_dual.Trajectory": "_lagrangian.primal_dual.Trajectory",
    "algorithms._proximal_gradient.GradientState": "_first_order.proximal_gradient.GradientState",
    "algorithms._proximal_newton.NewtonState": "_newton.proximal_newton.NewtonState",
    "algorithms._splitting.DykstraState": "_first_order.splitting.DykstraState",
    "algorithms._splitting.PointState": "_first_order.splitting.PointState",
    "algorithms._splitting.ProjectionState": "_first_order.splitting.ProjectionState",
    "algorithms._splitting.SplitState": "_first_order.splitting.SplitState",
    "design._channels.ActuatorSelection": "ActuatorSelection",
    "design._channels.SensorSelection": "SensorSelection",
    "design._channels._Dual": "_selection.actuators_sensors._Dual",
    "design._circulant._SparseRow": "_feedback.circulant._SparseRow",
    "design._doses.Doses": "Doses",
    "design._doses._Therapy": "_positive.doses._Therapy",
    "design._doses._Unpriced": "_positive.doses._Solution",
    "design._edges.EdgeDesign": "EdgeDesign",
    "design._edges._SparseEdges": "_edges.directed._SparseEdges",
    "design._feedback.FeedbackDesign": "FeedbackDesign",
    "design._feedback._SparseGain": "_feedback.sparse._SparseGain",
    "design._filter_bounds.Disks": "_lmi.filter_bounds.Disks",
    "design._filter_bounds.KYP": "_lmi.filter_bounds.KYP",
    "design._gramians.Lyapunov": None,
    "design._greedy_lmi.LMIResult": "LMIResult",
    "design._h2_cost.GainCost": "_feedback.h2_cost.GainCost",
    "design._h2_cost.H2Cost": "H2Cost",
    "design._h2_cost._Loop": None,
    "design._leaders.Leaders": "Leaders",
    "design._lifting.Lifted": "_lmi.filter_lifting.Lifted",
    "design._lmi_set.LMISet": "LMISet",
    "design._mixing.Mixing": "Mixing",
    "design._modes.Modes": "_feedback.waves.Modes",
    "design._norm_bounds.NormBound": "_edges.norm_bounds.NormBound",
    "design._path.DesignPath": "DesignPath",
    "design._polyhedron.Polyhedron": "_positive.polyhedron.Polyhedron",
    "design._positive.Cost": "_positive.cost.PositiveNorm",
    "design._positive.PositiveCost": "PositiveCost",
    "design._positive.PositiveSystem": "_positive.cost.PositiveSystem",
    "design._positive._H2": None,
    "design._positive._HInfinity": None,
    "design._quadratic.Quadratic": "_common.lq_plant.LQPlant",
    "design._ranking.Ranking": "Ranking",
    "design._row_penalty.Gain": "_selection.row_penalty.Gain",
    "design._sampled_filter.SampledFilter": "SampledFilter",
    "design._selection.Selection": "_selection.problem.Selection",
    "design._selection._Solution": "_selection.problem._Solution",
    "design._stabilizer.Stabilizer": "Stabilizer",
    "design._structure.Design": "Design",
    "design._subgradient.SubgradientState": "_positive.subgradient.SubgradientState",
    "design._symmetric.SymmetricDesign": "SymmetricDesign",
    "design._symmetric_program.SymmetricProgram": "_edges.symmetric_program.SymmetricProgram",
    "recovery._path.LassoPath": "LassoPath",
    "recovery._problem.RecoveryResult": "RecoveryResult",
    "recovery._spline.Spline": "Spline",
    "recovery._spline_basis.SplineBasis": "_spline.basis.SplineBasis",
}


def register(package: str) -> None:
    """Call at the end of a package's ``__init__``, which is imported before any of its modules."""
    for name in sys.modules[package].__all__:
        value = getattr(sys.modules[package], name)
        if isinstance(value, type):
            name_publicly(value, f"{package}.{name}")
    for old, new in MOVED.items():
        module, _, name = f"companion.{old}".rpartition(".")
        if module.startswith(f"{package}."):
            where, _, new_name = f"{package}.{new}".rpartition(".")
            cls = getattr(sys.modules[where], new_name) if new else SimpleNamespace
            setattr(sys.modules.setdefault(module, ModuleType(module)), name, cls)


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
