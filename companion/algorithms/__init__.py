"""General iterations, each written once.

An algorithm is an endless generator of iterates: named tuples with the solution in the field
`x`. Step through one with ``next``, or hand it to `run`.
"""

from companion.algorithms._descent.lbfgs import lbfgs
from companion.algorithms._descent.quasi_newton import quasi_newton_update
from companion.algorithms._first_order.admm import admm
from companion.algorithms._first_order.dual_gradient import Dual, dual_proximal_gradient
from companion.algorithms._first_order.linearized_admm import linearized_admm
from companion.algorithms._first_order.proximal_gradient import fista, proximal_gradient
from companion.algorithms._first_order.splitting import (
    alternating_projection,
    douglas_rachford,
    dykstra,
    proximal_point,
)
from companion.algorithms._lagrangian.multipliers import inexact_admm, multipliers
from companion.algorithms._lagrangian.primal_dual import primal_dual, primal_dual_flow
from companion.algorithms._lagrangian.rate import certified_rate
from companion.algorithms._lagrangian.saddle_newton import (
    primal_dual_newton,
    second_order_multipliers,
)
from companion.algorithms._newton.proximal_newton import proximal_newton
from companion.algorithms._run import run
from companion.core import pickles as _pickles

__all__ = [
    "Dual",
    "admm",
    "alternating_projection",
    "certified_rate",
    "douglas_rachford",
    "dual_proximal_gradient",
    "dykstra",
    "fista",
    "inexact_admm",
    "lbfgs",
    "linearized_admm",
    "multipliers",
    "primal_dual",
    "primal_dual_flow",
    "primal_dual_newton",
    "proximal_gradient",
    "proximal_newton",
    "proximal_point",
    "quasi_newton_update",
    "run",
    "second_order_multipliers",
]

_pickles.register(__name__)
