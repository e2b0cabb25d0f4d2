r"""Functions with a value and a proximal operator.

``f(x)`` is the value and ``f.prox(v, gamma)`` is

.. math:: \operatorname{prox}_{\gamma f}(v) = \arg\min_x f(x) + \frac{1}{2\gamma}\|x - v\|_2^2 .

Subclass `Function` to use a function of your own in `companion.algorithms`.
"""

from companion.core import pickles as _pickles
from companion.prox._concave import MCP, SCAD, LogSum, Lp
from companion.prox._conjugate import conjugate
from companion.prox._control_costs import CLOT, SOAV
from companion.prox._counting import L0, KSparse
from companion.prox._envelope import MoreauEnvelope
from companion.prox._function import Function
from companion.prox._jacobian import jacobian
from companion.prox._norms import GroupL2, NuclearNorm, SpectralBall
from companion.prox._penalties import L1, ElasticNet, SquaredL2
from companion.prox._quadratics import LeastSquares, Quadratic, SquaredDistance
from companion.prox._sets import Affine, Ball, Box, Point
from companion.prox._smooth import Smooth
from companion.prox._structured import NonnegativeL1, Pattern, RowBalls

__all__ = [
    "CLOT",
    "L0",
    "L1",
    "MCP",
    "SCAD",
    "SOAV",
    "Affine",
    "Ball",
    "Box",
    "ElasticNet",
    "Function",
    "GroupL2",
    "KSparse",
    "LeastSquares",
    "LogSum",
    "Lp",
    "MoreauEnvelope",
    "NonnegativeL1",
    "NuclearNorm",
    "Pattern",
    "Point",
    "Quadratic",
    "RowBalls",
    "Smooth",
    "SpectralBall",
    "SquaredDistance",
    "SquaredL2",
    "conjugate",
    "jacobian",
]

_pickles.register(__name__)
