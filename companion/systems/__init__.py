"""Linear plants: discretization, simulation, controllability and the named examples.

A *plant* is a python-control or ``scipy.signal`` system, or a pair ``(A, B)``, which stands for
dx/dt = Ax + Bu. A transfer function has no states of its own: states then refer to the
realization that its ``to_ss()`` method returns, or, for a transfer matrix without Slycot, to a
minimal one. A pair and a python-control system with ``dt=None`` run in whichever time is needed.
Systems come back as ``control.StateSpace``.
"""

from companion.core import pickles as _pickles
from companion.systems._controllability import (
    controllable_dimension,
    is_controllable,
    is_pathological,
    pathological_periods,
)
from companion.systems._controllable_set import controllable_set
from companion.systems._distributed import mass_spring_chain, swift_hohenberg, unstable_network
from companion.systems._examples import (
    double_integrator,
    integrator_chain,
    inverted_pendulum,
    oscillator,
)
from companion.systems._four_tests import controllability_matrix, controllability_tests
from companion.systems._gramian import gramian
from companion.systems._sampling import discretize, simulate, terminal_constraint
from companion.systems._structures import ac1, damped_chain, flexible_wing

__all__ = [
    "ac1",
    "controllability_matrix",
    "controllability_tests",
    "controllable_dimension",
    "controllable_set",
    "damped_chain",
    "discretize",
    "double_integrator",
    "flexible_wing",
    "gramian",
    "integrator_chain",
    "inverted_pendulum",
    "is_controllable",
    "is_pathological",
    "mass_spring_chain",
    "oscillator",
    "pathological_periods",
    "simulate",
    "swift_hohenberg",
    "terminal_constraint",
    "unstable_network",
]

_pickles.register(__name__)
