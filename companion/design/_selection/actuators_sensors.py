"""Actuator and sensor selection: the front doors."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from companion.core import Array, PlantLike
from companion.core.result import extended
from companion.design._common.lq_plant import LQPlant, read_lq_plant, read_noise_input, read_weight
from companion.design._common.structure import Design, find_structure
from companion.design._selection.problem import selection
from companion.systems.kernels import read_plant


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ActuatorSelection(Design):
    """A choice of actuators. It has the fields of `Design` too; ``x`` is Z = KP before polishing.

    Attributes
    ----------
    kept : ndarray of int
        The inputs that are kept, counted from 0.
    K : ndarray, shape (m, d)
        The optimal gain on those inputs, for ``u = -Kx``. Its other rows are zero.
    """

    kept: NDArray[np.intp]
    K: Array

    _candidates: ClassVar[str] = "actuators"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SensorSelection(Design):
    """A choice of sensors. It has the fields of `Design` too, which describe the dual problem.

    ``cost`` is the total variance of the estimation error, and ``poles`` are those of A - LC.

    Attributes
    ----------
    kept : ndarray of int
        The outputs that are kept, counted from 0.
    L : ndarray, shape (d, p)
        The gain of the Kalman filter on those outputs. Its other columns are zero.
    """

    kept: NDArray[np.intp]
    L: Array

    _candidates: ClassVar[str] = "sensors"


def select_actuators(
    plant: PlantLike,
    gamma: float,
    *,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    B1: ArrayLike | None = None,
    method: str = "auto",
    reweight: int = 0,
    epsilon: float = 1e-3,
    start: ActuatorSelection | None = None,
    mu: float | None = None,
    memory: int = 0,
    tol: float | None = None,
    max_iter: int | None = None,
) -> ActuatorSelection:
    r"""Choose a few inputs of a plant that can still control it well.

    For :math:`\dot x = Ax + Bu + B_1 d` with white noise d, solve Dhingra's convex problem (8.3):

    .. math::
        \min_{P \succ 0,\ Z}\ & \operatorname{tr}(QP + P^{-1} Z^\top R Z)
        + \gamma \sum_i w_i \|\text{row } i \text{ of } Z\|_2 \\
        \text{subject to } & AP + PA^\top - BZ - Z^\top B^\top + B_1 B_1^\top = 0 .

    The gain :math:`ZP^{-1}` has the zero rows of Z. It is then polished: replaced by the LQR gain
    for the inputs that are kept. The length of a row of Z adds up all the states, so it weighs
    each by the size of its numbers: other units pose another problem, with other trade-offs.

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant with d states and m candidate inputs.
    gamma : float
        The weight of the penalty, zero or positive.
    Q, R : float or array_like, optional
        The weights on the state and on the input, as matrices, diagonals or multiples of the
        identity, which is the default. R must be positive definite.
    B1 : array_like, shape (d, q), optional
        How the noise enters; B by default. If it leaves a direction of the state unexcited, a
        trace of noise is added there, so that P is invertible.
    method : {"auto", "admm", "proximal-gradient", "cvxpy"}
        ``"auto"`` is the method of multipliers with Newton steps. It takes any plant and, unless
        `max_iter` is given, passes a small problem on which it stalls to Clarabel.
        ``"admm"`` is Dhingra's section 8.2. ``"proximal-gradient"`` is section 8.4, and needs
        that no two poles of the plant sum to zero. ``"cvxpy"`` gives the SDP to Clarabel.
    reweight : int
        The number of further solves with :math:`w_i = 1/(\|\text{row } i\| + \epsilon)`, (8.12).
        With the default, 0, every weight is 1.
    epsilon : float
        The constant in those weights, positive.
    start : ActuatorSelection, optional
        An earlier result for the same plant and weights; see `gamma_path`.
    mu : float, optional
        The parameter of ADMM's augmented Lagrangian; by default it is set from the data.
    memory : int
        For proximal gradient, 0 is the ISTA rule for the step, and p > 0 is the SpaRSA rule over
        the last p costs.
    tol : float, optional
        The relative duality gap at which to stop, estimated from the closed loop of the exactly
        sparse gain. By default 1e-8 for ``"auto"``, 1e-6 for proximal gradient, and else 1e-5.
    max_iter : int, optional
        By default 300 for ``"auto"``, 3,000 for ADMM and 10,000 for proximal gradient.

    Returns
    -------
    ActuatorSelection

    Raises
    ------
    InfeasibleError
        If the plant is not stabilizable.

    Examples
    --------
    >>> from companion import systems
    >>> found = select_actuators(systems.damped_chain(5), gamma=30, R=10)
    >>> found.kept, round(found.objective, 4), round(found.loss, 1)
    (array([0, 1, 2, 3, 4]), 122.3503, 28.4)
    """
    problem = selection(read_lq_plant(plant, Q, R, B1), method, mu, memory, tol, max_iter)
    found = find_structure(problem, gamma, reweight=reweight, epsilon=epsilon, start=start)
    return extended(found, ActuatorSelection, kept=np.flatnonzero(found.pattern), K=found.polished)


def select_sensors(
    plant: PlantLike,
    gamma: float,
    *,
    Vd: ArrayLike | None = None,
    Vn: ArrayLike | None = None,
    B1: ArrayLike | None = None,
    method: str = "auto",
    reweight: int = 0,
    epsilon: float = 1e-3,
    start: SensorSelection | None = None,
    mu: float | None = None,
    memory: int = 0,
    tol: float | None = None,
    max_iter: int | None = None,
) -> SensorSelection:
    r"""Choose a few outputs of a plant from which its state can still be estimated well.

    The plant is :math:`\dot x = Ax + B_1 d`, :math:`y = Cx + \eta`, with independent white noises.
    This is `select_actuators` for the dual plant :math:`(A^\top, C^\top)`, with
    :math:`Q = B_1 V_d B_1^\top`, :math:`R = V_\eta` and noise of covariance I (Dhingra (8.7)).

    Parameters
    ----------
    plant : system, (A, B) or (A, B, C, D)
        A continuous-time plant with p candidate outputs; a pair offers every state. D is ignored.
    gamma : float
        The weight of the penalty, zero or positive.
    Vd, Vn : float or array_like, optional
        The covariances of d and of the measurement noise, as matrices, diagonals or multiples of
        the identity, which is the default. Vn must be positive definite.
    B1 : array_like, shape (d, q), optional
        How the disturbance enters; the plant's B by default.
    method, reweight, epsilon, start, mu, memory, tol, max_iter
        As for `select_actuators`.

    Returns
    -------
    SensorSelection

    Raises
    ------
    InfeasibleError
        If the plant is not detectable.

    Examples
    --------
    >>> from companion import systems
    >>> select_sensors(systems.mass_spring_chain(5), gamma=10).kept
    array([1, 2, 3, 5, 6, 7, 8, 9])
    """
    A, B, C, *_ = read_plant(plant, "continuous")
    B1 = B if B1 is None else read_noise_input(B1, len(A))
    Q = B1 @ read_weight("Vd", Vd, B1.shape[1], per="disturbance") @ B1.T
    R = read_weight("Vn", Vn, len(C), per="output", definite=True)
    problem = selection(_Dual(A.T, C.T, Q, R, np.eye(len(A))), method, mu, memory, tol, max_iter)
    found = find_structure(problem, gamma, reweight=reweight, epsilon=epsilon, start=start)
    return extended(found, SensorSelection, kept=np.flatnonzero(found.pattern), L=found.polished.T)


class _Dual(LQPlant):
    """The dual plant, which explains a failure in the words of estimation."""

    _hidden_mode = "plant is not detectable: no output sees its mode"
    _no_optimum = (
        "No stable filter is optimal: the disturbance must excite every mode of the plant "
        "that lies on the imaginary axis, and the plant must not be close to undetectable."
    )
