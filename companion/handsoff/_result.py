"""The result of an optimal control problem."""

from dataclasses import dataclass

import numpy as np

from companion.core import Array, Result, checks


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ControlResult(Result):
    """A control that is constant on each of n steps, with its state and costate.

    It has the fields of `companion.Result` too; ``objective`` is the integral of the stage cost.

    Attributes
    ----------
    t : ndarray, shape (n + 1,)
        The sampling instants, from 0 to T.
    u : ndarray, shape (n, m)
        ``u[k]`` acts from ``t[k]`` to ``t[k + 1]``. Draw it with ``ax.stairs(u[:, 0], t)``.
    x : ndarray, shape (n + 1, d)
        The state at each instant.
    costate : ndarray, shape (n + 1, d)
        The costate p, with dp/dt = -A'p - 2Q(x - target). On each step the control minimises
        L(u) + w'u, where w is the mean of B'p over that step.
    T : float
        The horizon.
    local : bool
        Whether the cost is not convex, so that the control is a local result: a cheaper one may
        exist elsewhere.
    """

    t: Array
    u: Array
    costate: Array
    T: float
    local: bool = False

    def l0_norm(self, threshold: float = 0.0) -> float:
        """The time for which the control is on, summed over the inputs (textbook (9.2)).

        Parameters
        ----------
        threshold : float
            A value counts as on when its magnitude is above this. The default method returns
            exact zeros; CVXPY does not, and needs a threshold such as 1e-6.
        """
        on = np.abs(self.u) > checks.nonnegative("threshold", threshold)
        return float(np.diff(self.t) @ on.sum(axis=1))

    def _solution_rows(self) -> dict[str, str]:
        return {
            **({"optimum": "local: the cost is not convex"} if self.local else {}),
            "horizon": f"T = {self.T:.7g} in {len(self.u)} steps",
            "u": f"shape {self.u.shape}, exactly zero in {np.mean(self.u == 0):.1%} of the samples",
            "x(T)": briefly(self.x[-1]),
        }


def briefly(state: Array) -> str:
    """A state on one line, with three digits."""
    return np.array2string(state, formatter={"float": "{:.3g}".format}, threshold=8)
