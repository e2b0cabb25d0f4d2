"""Control-theoretic smoothing splines (textbook, section 7.1)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, PlantLike, Result, checks
from companion.core.driver import warned
from companion.core.linear import EPS, RANK_TOLERANCE, truncated_svd
from companion.core.result import extended, outcome
from companion.core.vectors import length
from companion.recovery._l1.lasso import lasso
from companion.recovery._linear.problem import RecoveryResult
from companion.recovery._spline.basis import SplineBasis

_MAX_SAMPLES = 3000
_METHODS = ("auto", "ista", "fista", "admm", "cvxpy")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Spline(RecoveryResult):
    """A fitted curve: call it with the times at which you want its values.

    It has the fields of `RecoveryResult` too. ``x`` holds the coefficient of each sample's basis
    function, in the order of the data, and ``residual`` the data minus the curve.

    Attributes
    ----------
    knots : ndarray
        The sampling times whose coefficient is not exactly zero.
    x0 : ndarray, shape (d,)
        The plant's state at the start: at the earliest sample, or with ``at_rest`` at time 0.
    gram : ndarray, shape (m, m)
        The Gram matrix G of textbook (7.31), with time counted from that start.
    energy : float
        The integral of the squared input.
    """

    knots: Array
    x0: Array
    gram: Array
    energy: float
    _basis: SplineBasis = field(repr=False)

    def __call__(self, t: ArrayLike) -> Array:
        """The curve at any times, in the shape of `t`. Outside the data, the plant coasts."""
        return self._evaluate(t)[0]

    def control(self, t: ArrayLike) -> Array:
        """The input that draws the curve; by default, its second derivative."""
        return self._evaluate(t)[1]

    def _evaluate(self, t: ArrayLike) -> list[Array]:
        times = checks.array("t", t)
        found = self._basis.evaluate(self.x, self.x0, times.ravel())
        return [values.reshape(times.shape) for values in found]


def smoothing_spline(
    t: ArrayLike,
    y: ArrayLike,
    lam: float,
    rho: float = 0.0,
    *,
    plant: PlantLike | None = None,
    at_rest: bool = False,
    method: str = "auto",
    tol: float = 1e-7,
    max_iter: int | None = None,
) -> Spline:
    r"""The output of a plant that passes near the data on little input energy.

    .. math::

        \begin{gathered}
        \min_u \sum_{i=1}^m (c^\top x(t_i) - y_i)^2 + \lambda \int_0^T u^2 dt + \rho \|z\|_1, \\
        \dot x = Ax + bu, \quad u = \sum_i z_i \phi_i
        \end{gathered}

    Here :math:`\phi_i(t) = c^\top e^{A(t_i - t)} b` up to :math:`t_i`, and 0 after. With
    :math:`\rho = 0` no input of any other form does better (textbook (7.5), (7.34)). With
    :math:`\rho > 0` this is the sparse spline (7.43).

    Parameters
    ----------
    t, y : array_like, shape (m,)
        Up to 3,000 samples. The times may be uneven, unsorted or repeated.
    lam : float
        The weight of the energy, zero or positive. With no weight at all the curve interpolates.
    rho : float
        The weight of sparsity, zero or positive.
    plant : system or (A, b, c), optional
        A continuous-time plant with one input and one output, and no direct term. The default,
        the double integrator, gives a cubic spline.
    at_rest : bool
        Whether x(0) = 0, as in (7.5); no time may then be negative. By default the plant starts
        at the earliest sample, in a state that is chosen too, free of charge. The origin of time
        then does not matter, and the double integrator gives the classical spline (7.3).
    method, tol, max_iter
        As for `lasso`, which solves the sparse form.

    Returns
    -------
    Spline

    Notes
    -----
    The Gram matrix is exact, but its condition number grows quickly with the number of samples
    and the order of the plant. If rounding spoils the fit, ``converged`` is False.

    Examples
    --------
    >>> curve = smoothing_spline([0, 1, 2], [0, 1, 0], lam=0)
    >>> curve([0.5, 1.0]).round(6)
    array([0.6875, 1.    ])
    """
    t = checks.vector("t", t)
    if at_rest:
        checks.weights("t", t)
    y = checks.vector("y", y, len(t), per="entry of t")
    lam, rho = checks.nonnegative("lam", lam), checks.nonnegative("rho", rho)
    checks.one_of("method", method, _METHODS)
    tol = checks.nonnegative("tol", tol)
    max_iter = checks.optional(checks.whole, "max_iter", max_iter)
    if len(t) > _MAX_SAMPLES:
        raise InputError(f"t may hold at most {_MAX_SAMPLES:,} samples, got {len(t):,}.")
    basis = SplineBasis(plant, t, start=0.0 if at_rest else t.min())
    G = basis.gram()
    # What a free initial state can explain costs nothing, so it is taken out of the problem.
    free, to_start = _free_motions(basis.free_outputs * (not at_rest))

    def unexplained(values: Array) -> Array:
        return values - free @ (free.T @ values)

    if rho:
        gains, axes = np.linalg.eigh(G)
        Phi = np.vstack([unexplained(G), np.sqrt(lam * gains.clip(0))[:, None] * axes.T])
        data = np.concatenate([unexplained(y), np.zeros_like(y)])
        result: Result = lasso(Phi, data, rho / 2, method=method, tol=tol, max_iter=max_iter)
    else:
        result = warned(_representer(G, y, lam, free))
    z = result.x
    residual, energy = unexplained(y - G @ z), max(float(z @ G @ z), 0.0)
    return extended(
        result,
        Spline,
        objective=float(residual @ residual + lam * energy + rho * np.abs(z).sum()),
        history={k: 2 * v if k == "objective" else v for k, v in result.history.items()},
        residual=residual,
        knots=np.unique(t[z != 0]),
        x0=to_start @ (free.T @ (y - G @ z)),
        gram=G,
        energy=energy,
        _basis=basis,
    )


def _free_motions(outputs: Array) -> tuple[Array, Array]:
    """An orthonormal basis of the unforced outputs, and the initial state that gives each."""
    units = np.where(outputs.any(axis=0), np.abs(outputs).max(axis=0), 1.0)
    U, gains, Vt = truncated_svd(outputs / units, RANK_TOLERANCE)
    return U, Vt.T / gains / units[:, None]


def _representer(G: Array, y: Array, lam: float, free: Array) -> Result:
    """Solve (G + lam I) z = y (7.34), among the vectors orthogonal to the free motions."""
    rest = np.linalg.qr(free, mode="complete")[0][:, free.shape[1] :]
    gains, axes = np.linalg.eigh(rest.T @ G @ rest)
    kept = gains + lam > EPS * np.abs(G).max()
    axes = rest @ axes[:, kept]
    z = axes @ (y @ axes / (gains[kept] + lam))
    error = length((y - G @ z - lam * z) @ rest) / (length(y) or 1.0)
    message = (
        f"The spline's equations are met only to {error:.2g}: lam is too small for these "
        "times and this plant. Raise it, or fit a shorter stretch of time."
    )
    return outcome(
        z, np.nan, "linear equations", 0, message if error > checks.DATA_ROUNDING else ""
    )
