"""Sparse control signals: controls that are exactly zero for most of the time."""

from companion.core import pickles as _pickles
from companion.handsoff import rocket
from companion.handsoff._admm import admm_iterates
from companion.handsoff._consensus import HandsOffConsensus, consensus
from companion.handsoff._discrete_control import discrete_control
from companion.handsoff._mcp import mcp_iterates
from companion.handsoff._minimum_time import minimum_time
from companion.handsoff._mpc import MPC, ClosedLoop
from companion.handsoff._optimal_control import optimal_control
from companion.handsoff._result import ControlResult
from companion.handsoff._time_optimal import time_optimal_control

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
