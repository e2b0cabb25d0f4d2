"""Sparse control signals: controls that are exactly zero for most of the time."""

from companion.core import pickles as _pickles
from companion.handsoff import rocket
from companion.handsoff._consensus import HandsOffConsensus, consensus
from companion.handsoff._fixed_time.discrete_control import discrete_control
from companion.handsoff._fixed_time.mpc import MPC, ClosedLoop
from companion.handsoff._fixed_time.optimal_control import optimal_control
from companion.handsoff._free_time.minimum_time import minimum_time
from companion.handsoff._free_time.time_optimal import time_optimal_control
from companion.handsoff._result import ControlResult
from companion.handsoff._solvers.admm import admm_iterates
from companion.handsoff._solvers.mcp import mcp_iterates

__all__ = [
    "MPC",
    "ClosedLoop",
    "ControlResult",
    "HandsOffConsensus",
    "admm_iterates",
    "consensus",
    "discrete_control",
    "mcp_iterates",
    "minimum_time",
    "optimal_control",
    "rocket",
    "time_optimal_control",
]

_pickles.register(__name__)
