"""Plants under a control that is held constant between samples."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, PlantLike, checks
from companion.systems._plant import Plant, read_plant
from companion.systems._recursions import finite, powers, propagate, zero_order_hold
from companion.systems._scaling import state_units

if TYPE_CHECKING:
    import control


def discretize(plant: PlantLike, h: float) -> "control.StateSpace":
    r"""The zero-order-hold discretization of a plant.

    .. math:: A_d = e^{Ah}, \qquad B_d = \int_0^h e^{At} B \, dt

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant.
    h : float
        The sampling period, positive.

    Returns
    -------
    control.StateSpace
        The system x[k+1] = A_d x[k] + B_d u[k] with ``dt = h`` (textbook (10.11), (10.12)). It is
        exact at the sampling instants. Signals keep their names, as in ``control.c2d``.

    Examples
    --------
    >>> discretize(([[0, 1], [0, 0]], [0, 1]), h=0.5).B.ravel()
    array([0.125, 0.5  ])
    """
    model, names = _hold(read_plant(plant, "continuous"), checks.positive("h", h)), {}
    system: Any = plant
    if getattr(system, "output_labels", None):
        names = {"inputs": system.input_labels, "outputs": system.output_labels}
        names |= {"states": system.state_labels or None, "name": f"{system.name}$sampled"}
    return model.to_control(**names)


def simulate(plant: PlantLike, x0: ArrayLike, u: ArrayLike, h: float | None = None) -> Array:
    """The states of a plant under a held control, exact at the sampling instants.

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant, or a discrete-time system.
    x0 : array_like, shape (d,)
        The initial state.
    u : array_like, shape (n, m)
        One row per step. For a single input, any vector.
    h : float, optional
        How long each row is held. Needed in continuous time, and only there.

    Returns
    -------
    ndarray, shape (n + 1, d)
        x(0), x(h), ..., x(nh), by textbook (10.11).

    Examples
    --------
    >>> simulate(([[0, 1], [0, 0]], [0, 1]), [0, 0], [1, -1], h=1).tolist()
    [[0.0, 0.0], [0.5, 1.0], [1.0, 0.0]]
    """
    model = read_plant(plant, None if h is None else "continuous")
    if h is not None:
        model = _hold(model, checks.positive("h", h))
    elif not model.dt:
        raise InputError("h is needed for a continuous-time plant: how long each u is held.")
    m = model.B.shape[1]
    inputs = checks.vector("u", u)[:, None] if m == 1 else checks.matrix("u", u)
    if inputs.shape[1] != m:
        raise InputError(f"u must have {m} columns, one per input, got shape {inputs.shape}.")
    with np.errstate(over="ignore", invalid="ignore"):
        x = propagate(model.A, model.state("x0", x0), inputs @ model.B.T)
    return finite(x, len(inputs) * float(model.dt))


def terminal_constraint(
    plant: PlantLike, x0: ArrayLike, T: float, n: int, target: ArrayLike | None = None
) -> tuple[Array, Array]:
    r"""The linear equations :math:`\Phi u = \zeta` that say x(T) = target.

    .. math:: \Phi = [A_d^{n-1} B_d, \dots, A_d B_d, B_d], \qquad
              \zeta = \text{target} - A_d^n x_0

    These are textbook (10.14) and (10.15) as printed, for study and for solvers of your own.
    `companion.handsoff.optimal_control` uses an equivalent form that is safe for unstable plants.

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant with d states and m inputs.
    x0 : array_like, shape (d,)
        The initial state.
    T : float
        The horizon, positive.
    n : int
        The number of steps, each of length T / n.
    target : array_like, shape (d,), optional
        The final state; the origin by default.

    Returns
    -------
    Phi : ndarray, shape (d, n * m)
        It acts on ``u.ravel()`` for u of shape (n, m).
    zeta : ndarray, shape (d,)

    Examples
    --------
    >>> Phi, zeta = terminal_constraint(([[0, 1], [0, 0]], [0, 1]), [1, 1], T=3, n=3)
    >>> Phi.tolist(), zeta.tolist()
    ([[2.5, 1.5, 0.5], [1.0, 1.0, 1.0]], [-4.0, -1.0])
    """
    model = read_plant(plant, "continuous")
    T, n = checks.positive("T", T), model.grid_size(n)
    start = model.state("x0", x0)
    end = np.zeros_like(start) if target is None else model.state("target", target)
    Ad, Bd = _hold(model, T / n)[:2]
    with np.errstate(over="ignore", invalid="ignore"):
        Phi = powers(Ad, Bd, n)[:, ::-1].reshape(len(Ad), -1).copy()
        zeta = end - np.linalg.matrix_power(Ad, n) @ start
    return finite(Phi, T), finite(zeta, T)


def _hold(model: Plant, h: float) -> Plant:
    units = state_units(model.A, model.B, h, np.linalg.eigvals(model.A))[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        Ad, Bd = zero_order_hold(model.A * units.T / units, model.B / units, h)
    return model._replace(A=finite(Ad, h) * units / units.T, B=finite(Bd, h) * units, dt=h)
