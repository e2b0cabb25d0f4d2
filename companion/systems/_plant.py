"""Read a plant in any of its accepted forms."""

import reprlib
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from companion.core import Array, InputError, checks
from companion.core.driver import warn_caller
from companion.systems._realization import minimal_realization

if TYPE_CHECKING:
    import control

Time = Literal["continuous", "discrete"] | None
_AS_TRANSFER_FUNCTION = "For a transfer function, pass control.tf(numerator, denominator)."


class Plant(NamedTuple):
    """Checked matrices. `dt` is 0 in continuous time, as in python-control."""

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | bool

    def state(self, name: str, value: Any) -> Array:
        """Check a state of this plant."""
        return checks.vector(name, value, len(self.A), per="state")

    def grid_size(self, n: Any) -> int:
        """Check a number of steps, and that the matrix Phi for it fits in memory."""
        return checks.whole("n", n, maximum=checks.MAX_NUMBERS // self.B.size)

    def to_control(self, **names: Any) -> "control.StateSpace":
        """The plant as a python-control system, with these names for it and its signals."""
        import control

        return control.ss(*self, **names)


def read_plant(plant: Any, time: Time = None, name: str = "plant") -> Plant:
    """Check a plant, and that it runs in the `time` asked for.

    A pair takes on that time, and so does a python-control system with ``dt=None``.
    """
    plant, dt = _state_space(plant, name), time == "discrete" or 0
    if all(hasattr(plant, key) for key in "ABCD"):
        matrices, given = [plant.A, plant.B, plant.C, plant.D], getattr(plant, "dt", 0)
        # To scipy.signal, None means continuous time.
        dt = dt if given is None and hasattr(plant, "isdtime") else given or 0
    elif isinstance(plant, tuple | list) and len(plant) in (2, 4):
        matrices = [checks.array(f"{name}'s {key}", M) for key, M in zip("AB", plant)] + [
            *plant[2:]
        ]
        _notice_polynomials(name, *matrices)
    else:
        raise InputError(
            f"{name} must be a python-control or scipy.signal system in state-space or transfer "
            f"function form, or a pair (A, B), got {reprlib.repr(plant)}."
        )
    if time == "continuous" and dt:
        raise InputError(f"{name} must be continuous-time, got a discrete-time one (dt = {dt}).")
    if time == "discrete" and not dt:
        raise InputError(
            f"{name} must be discrete-time, got a continuous-time one; "
            "use systems.discretize(plant, h)."
        )

    A = checks.square(f"{name}'s A", matrices[0])
    B = checks.rows(f"{name}'s B", matrices[1], len(A), per="state")
    if len(matrices) == 2 or np.size(matrices[2]) == 0:
        return Plant(A, B, np.eye(len(A)), np.zeros(B.shape), dt)
    C, D = (np.atleast_2d(checks.array(f"{name}'s {key}", M)) for key, M in zip("CD", matrices[2:]))
    if C.shape[1:] != (d := len(A),):
        raise InputError(f"{name}'s C must have {d} columns, one per state, got shape {C.shape}.")
    if D.shape != (shape := (len(C), B.shape[1])) and (D.size != 1 or D.any()):
        raise InputError(f"{name}'s D must have shape {shape}, got {D.shape}.")
    return Plant(A, B, C, D + np.zeros(shape), dt)


def _notice_polynomials(name: str, A: Array, B: Array, *outputs: Any) -> None:
    """A pair of flat lists is (numerator, denominator) to scipy.signal, but (A, B) here."""
    if not outputs and A.ndim < 2 and B.ndim == 1 and len(B) > 1:
        if A.size > 1:
            raise InputError(
                f"{name}'s A must be a matrix, got shape {A.shape}. {_AS_TRANSFER_FUNCTION}"
            )
        reading = f"{name} is read as (A, B), with one state and {len(B)} inputs."
        warn_caller(f"{reading} {_AS_TRANSFER_FUNCTION}", UserWarning)


def _state_space(plant: Any, name: str) -> Any:
    if hasattr(plant, "frdata"):
        raise InputError(f"{name} is a frequency response, which has no states. Fit a model first.")
    if hasattr(plant, "A") or not hasattr(plant, "to_ss"):
        return plant
    try:
        try:
            return plant.to_ss()
        except NotImplementedError:  # python-control needs Slycot for several inputs or outputs
            return minimal_realization(plant)
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"{name} has no state-space form: {error}") from error
