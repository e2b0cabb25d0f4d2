"""What higher layers may use of `companion.algorithms`, besides its public names."""

from companion.algorithms._descent.conjugate_gradients import newton_direction
from companion.algorithms._descent.line_search import COST_ROUNDING, backtrack
from companion.algorithms._descent.step_rules import Subproblem
from companion.algorithms._first_order.admm import TunableADMM

__all__ = ["COST_ROUNDING", "Subproblem", "TunableADMM", "backtrack", "newton_direction"]
