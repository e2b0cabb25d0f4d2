"""What higher layers may use of `companion.algorithms`, besides its public names."""

from companion.algorithms._descent.conjugate_gradients import newton_direction

__all__ = ["newton_direction"]
