"""What every solver shares: errors, input checks, the result and the driving loop.

Internal. The public parts are exported by `companion` and `companion.algorithms`. The checks, and
the names that signatures and errors use, are imported from here.
"""

from companion.core import checks
from companion.core.checks import Array
from companion.core.errors import BreakdownError, ConvergenceWarning, InfeasibleError, InputError
from companion.core.result import Result
from companion.core.types import Graph, MapLike, MatrixLike, PlantLike

__all__ = [
    "Array",
    "BreakdownError",
    "ConvergenceWarning",
    "Graph",
    "InfeasibleError",
    "InputError",
    "MapLike",
    "MatrixLike",
    "PlantLike",
    "Result",
    "checks",
]
