"""What higher layers may use of `companion.systems`, besides its public names."""

from companion.systems._gramian import flows
from companion.systems._lyapunov import Lyapunov
from companion.systems._plant import Plant, read_plant
from companion.systems._recursions import finite, powers, propagate, zero_order_hold
from companion.systems._scaling import state_units

__all__ = [
    "Lyapunov",
    "Plant",
    "finite",
    "flows",
    "powers",
    "propagate",
    "read_plant",
    "state_units",
    "zero_order_hold",
]
