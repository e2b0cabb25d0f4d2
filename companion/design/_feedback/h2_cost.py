"""The H2 cost of a state-feedback gain, as a smooth function."""

import math

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, PlantLike, checks
from companion.core.cache import at_last_point
from companion.design._common.lq_plant import ClosedLoop, LQPlant, read_lq_plant


class H2Cost:
    r"""The steady-state cost :math:`J(K) = E(x^\top Q x + u^\top R u)` of the gain in u = -Kx.

    The plant is :math:`\dot x = Ax + Bu + B_1 d` with unit white noise d, so J is a squared
    :math:`H_2` norm. It is infinite for a gain that does not stabilize. The object has a value
    and a gradient, so it can be the f of the methods in `companion.algorithms`.

    Parameters
    ----------
    plant, Q, R, B1
        As for `sparse_feedback`.

    Notes
    -----
    Dhingra, section 2.5. With the Gramians :math:`P_c` and :math:`P_o` of the closed loop,
    :math:`J = \operatorname{tr}(P_c (Q + K^\top R K))` and
    :math:`\nabla J = 2 (RK - B^\top P_o) P_c`. One Schur form serves both.

    Examples
    --------
    >>> J = H2Cost(([[0]], [[1]]))  # an integrator: J = (1 + K^2) / (2K)
    >>> J([[2]]), J([[-1]]), J.gradient([[2]]), J.lqr().round(9)
    (1.25, inf, array([[0.375]]), array([[1.]]))
    """

    def __init__(
        self,
        plant: PlantLike,
        *,
        Q: ArrayLike | None = None,
        R: ArrayLike | None = None,
        B1: ArrayLike | None = None,
    ) -> None:
        self._cost = GainCost(read_lq_plant(plant, Q, R, B1))

    def __call__(self, K: ArrayLike) -> float:
        """The cost of a gain with one row per input and one column per state."""
        return self._cost(self._gain(K))

    def gradient(self, K: ArrayLike) -> Array:
        """The gradient at a stabilizing gain, in its shape."""
        if math.isinf(self._cost(gain := self._gain(K))):
            raise InputError("K must stabilize the plant; its cost is infinite.")
        return self._cost.gradient(gain).reshape(np.shape(K)).copy()

    def lqr(self) -> Array:
        """The gain of least cost: the linear quadratic regulator."""
        return self._cost.plant.lqr()

    def _gain(self, K: ArrayLike) -> Array:
        return checks.shaped("K", K, self._cost.plant.B.T.shape)


class GainCost:
    """`H2Cost` without checks. It keeps the closed loop of the last gain that it was given."""

    exact_curvature = False

    def __init__(self, plant: LQPlant) -> None:
        self.plant = plant

    def __call__(self, K: Array) -> float:
        """The cost. At the edge of stability, rounding can make it come out negative."""
        return cost if (cost := self._loop(K).cost) >= 0 else math.inf

    @at_last_point
    def gradient(self, K: Array) -> Array:
        """The gradient."""
        return self.plant.gradient(K, self._loop(K))

    def curvature(self, K: Array) -> tuple[Array, Array]:
        """The factors of the map ``D -> 2 R D Pc``: the Hessian at the LQR gain, and near it."""
        return 2 * self.plant.R, self._loop(K).Pc

    @at_last_point
    def _loop(self, K: Array) -> ClosedLoop:
        return self.plant.loop(K)
