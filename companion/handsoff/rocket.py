"""Closed forms for the rocket, dx1/dt = x2, dx2/dt = u, with ``|u| <= 1`` and x(T) = 0.

Textbook sections 8.3 and 9.7. There is no grid here, so these serve as exact references.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InfeasibleError, InputError, checks

__all__ = ["Flight", "feedback", "hands_off", "minimum_time", "region"]


@dataclass(frozen=True)
class Flight:
    """An exact control of the rocket, in three phases, some of which may have no length.

    Attributes
    ----------
    x0 : tuple of float
        The initial position and velocity.
    times : tuple of float
        0, the two switching times, and T.
    levels : tuple of float
        The control in each phase: -1, 0 or 1. Draw it with ``ax.stairs(levels, times)``.
    singular : bool
        Whether other controls use just as little fuel.
    """

    x0: tuple[float, float]
    times: tuple[float, float, float, float]
    levels: tuple[float, float, float]
    singular: bool = False

    @property
    def fuel(self) -> float:
        """The L1 norm of the control, which is also its L0 norm."""
        return float(np.abs(self.levels) @ np.diff(self.times))

    def state(self, t: ArrayLike) -> Array:
        """Position and velocity at the times `t` in [0, T], with shape ``t.shape + (2,)``."""
        t = checks.weights("t", t)
        position, velocity = self.x0[0] + self.x0[1] * t, np.full_like(t, self.x0[1])
        for level, start, end in zip(self.levels, self.times, self.times[1:]):
            burned = np.clip(t, start, end) - start
            position += level * burned * (t - start - burned / 2)
            velocity += level * burned
        return np.stack([position, velocity], axis=-1)


def region(x0: ArrayLike) -> str:
    """The part of the plane that holds `x0` (textbook (9.62)).

    Parameters
    ----------
    x0 : array_like, shape (2,)
        Position and velocity.

    Returns
    -------
    str
        ``"gamma"`` on the switching curve x1 = -x2 abs(x2) / 2, otherwise ``"R1"`` to ``"R4"``.

    Examples
    --------
    >>> region([1, 1]), region([2, -1]), region([-0.5, 1])
    ('R1', 'R4', 'gamma')
    """
    x1, x2 = _state(x0)
    side = _side(x1, x2)
    if side == 0:
        return "gamma"
    if side > 0:
        return "R1" if x2 >= 0 else "R4"
    return "R3" if x2 <= 0 else "R2"


def feedback(x: ArrayLike) -> Array:
    """The minimum-time control as a function of the present state (textbook (8.70)).

    Parameters
    ----------
    x : array_like, shape (..., 2)
        Position and velocity, of one state or of many.

    Returns
    -------
    ndarray, shape (...)
        1 left of the switching curve x1 = -x2 abs(x2) / 2 and -1 right of it; on the curve, the
        thrust that brakes; 0 at the origin.

    Examples
    --------
    >>> feedback([[1, 1], [-1, 0], [0.5, -1], [0, 0]])
    array([-1.,  1.,  1.,  0.])
    """
    x = checks.array("x", x)
    x = x.ravel() if x.shape == (2, 1) else x
    if x.shape[-1:] != (2,):
        raise InputError(f"x must hold a position and a velocity in each row, got shape {x.shape}.")
    side = _sides(x[..., 0], x[..., 1])
    return 0.0 - np.where(side == 0, np.sign(x[..., 1]), side)


def minimum_time(x0: ArrayLike) -> Flight:
    r"""The fastest control: full thrust to the switching curve, then along it (textbook (8.70)).

    Right of the curve it takes :math:`T^* = x_2 + \sqrt{4 x_1 + 2 x_2^2}`; left of it, the same
    for :math:`-x_0`.

    Parameters
    ----------
    x0 : array_like, shape (2,)
        Position and velocity.

    Returns
    -------
    Flight
        The minimum time is ``times[-1]``.

    Examples
    --------
    >>> minimum_time([1, 0]).times
    (0.0, 1.0, 1.0, 2.0)
    """
    x1, x2 = _state(x0)
    side = _side(x1, x2)
    if side == 0:
        return _brake((x1, x2), 0.0, abs(x2))
    braking = math.sqrt(side * x1 + x2**2 / 2)
    switch = side * x2 + braking
    return Flight((x1, x2), (0.0, switch, switch, switch + braking), (-side, 0.0, side))


def hands_off(x0: ArrayLike, T: float) -> Flight:
    r"""The control of least fuel, which is also the sparsest (textbook (9.64) to (9.68)).

    Right of the switching curve the control is -1, then 0 from :math:`t_1` to :math:`t_2`, then 1:

    .. math:: t_{1,2} = \tfrac12 \left(T + x_2 \mp \sqrt{(T - x_2)^2 - 4 x_1 - 2 x_2^2}\right)

    Left of it, everything is mirrored.

    Parameters
    ----------
    x0 : array_like, shape (2,)
        Position and velocity.
    T : float
        The horizon, positive.

    Returns
    -------
    Flight
        In R2 and R4 with time to spare the problem is singular. Of its many optimal controls,
        this is the one with a single burn: coast to the switching curve, brake, and wait.

    Raises
    ------
    InfeasibleError
        If `T` is below the minimum time.

    Examples
    --------
    >>> np.round(hands_off([1, 1], T=5).times, 4)
    array([0.    , 1.4189, 4.5811, 5.    ])
    """
    (x1, x2), T = _state(x0), checks.positive("T", T)
    shortest = minimum_time(x0).times[-1]
    if shortest * (1 - 1e-12) > T:
        raise InfeasibleError(
            f"The target is out of reach in T = {T:.7g}: the minimum time is {shortest:.7g}."
        )
    side = _side(x1, x2)
    if side == 0:
        return _brake((x1, x2), 0.0, T)
    position, velocity = side * x1, side * x2
    if velocity < 0 and (arrival := -velocity / 2 - position / velocity) < T:
        return _brake((x1, x2), arrival + velocity, T, singular=True)
    coast = math.sqrt(max((T - velocity) ** 2 - 4 * position - 2 * velocity**2, 0.0))
    t1, t2 = max((T + velocity - coast) / 2, 0.0), min((T + velocity + coast) / 2, T)
    return Flight((x1, x2), (0.0, t1, t2, T), (-side, 0.0, side))


def _brake(x0: tuple[float, float], start: float, T: float, singular: bool = False) -> Flight:
    times = (0.0, start, min(start + abs(x0[1]), T), T)
    return Flight(x0, times, (0.0, float(0 - np.sign(x0[1])), 0.0), singular)


def _state(x0: ArrayLike) -> tuple[float, float]:
    x1, x2 = checks.vector("x0", x0, 2, per="state").tolist()
    return x1, x2


def _side(x1: float, x2: float) -> float:
    return float(_sides(x1, x2))


def _sides(x1: Array | float, x2: Array | float) -> Array:
    """1 right of the switching curve, -1 left of it, 0 on it to within rounding."""
    offset = x1 + x2 * np.abs(x2) / 2
    return np.where(np.abs(offset) <= 1e-14 * np.abs(x1), 0.0, np.sign(offset))
