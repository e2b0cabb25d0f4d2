"""Consensus and distributed optimization. A graph is a NetworkX graph."""

from companion.core import pickles as _pickles
from companion.networks._fusion import FusionResult, consensus_admm
from companion.networks._matrices import connectivity, laplacian, perron, step_limit
from companion.networks._neighbours import NetworkResult, consensus, distributed_gradient
from companion.networks._regression import lasso, least_squares

__all__ = [
    "FusionResult",
    "NetworkResult",
    "connectivity",
    "consensus",
    "consensus_admm",
    "distributed_gradient",
    "laplacian",
    "lasso",
    "least_squares",
    "perron",
    "step_limit",
]

_pickles.register(__name__)
