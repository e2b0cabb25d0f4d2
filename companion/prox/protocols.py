"""What higher layers may use of `companion.prox`, besides its public names."""

from companion.prox._function import Builtin, Pieces, StageCost, stage_cost, unchecked
from companion.prox._jacobian import MAX_SIZE, compact_jacobian
from companion.prox._norms import members_and_labels
from companion.prox._sets import Indicator
from companion.prox._smooth import Differentiable, unchecked_smooth

__all__ = [
    "Builtin",
    "Differentiable",
    "Indicator",
    "MAX_SIZE",
    "Pieces",
    "StageCost",
    "compact_jacobian",
    "members_and_labels",
    "stage_cost",
    "unchecked",
    "unchecked_smooth",
]
