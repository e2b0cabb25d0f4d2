"""Sampled-data H-infinity design of an FIR filter."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InfeasibleError, InputError, Result, checks
from companion.core.driver import warned
from companion.core.result import outcome
from companion.design._lmi import filter_lifting
from companion.design._lmi.filter_bounds import ACCURACY, KYP, Disks
from companion.design._lmi.lmi_set import LMISet

if TYPE_CHECKING:
    import control

_FORMS = ("disks", "kyp")
_MAX_STATES = 500
# A design aims this far below its bound, to leave room for a peak between two frequencies.
_MARGIN = 2e-3
_LEVEL = 1e-8  # the relative accuracy of a peak


class SampledFilter:
    r"""The task of imitating an analogue filter with a sampler, an FIR filter and a hold.

    .. math:: E(a) = \bigl(e^{-\text{delay} \cdot hs} K_c(s) - \text{hold} \cdot K(z) \cdot
              \text{sampler}\bigr) F(s), \qquad K(z) = \sum_{i} a_i z^{-i}

    The error is measured by its H-infinity norm, between the samples too, through the fast
    sample-and-hold approximation (greedy LMI paper, section II-C). For a sparse filter, pass
    the set that `within` returns to `greedy_lmi`.

    Parameters
    ----------
    target : system or (numerator, denominator)
        The stable analogue filter :math:`K_c`, with one input and one output.
    F : system or (numerator, denominator)
        A stable, strictly proper low-pass filter that models the spectrum of the input.
    taps : int
        The length of a.
    h : float
        The sampling period.
    delay : int
        The number of periods by which the output may lag. ``taps + delay * ratio`` is at most 500.
    ratio : int
        The number of fast samples in a period, up to 50.
    frequencies : int
        The size of the grid for the form ``"disks"``. Raise it for a sharp resonance.

    Examples
    --------
    >>> task = SampledFilter(([1], [1, 2, 1]), ([1], [1, 1]), taps=6, delay=1, ratio=2)
    >>> round(task.norm(np.zeros(6)), 6)  # with no filter, the error is the whole target
    1.0
    >>> round(task.best().objective, 3)
    0.238
    """

    def __init__(
        self,
        target: Any,
        F: Any,
        *,
        taps: int = 32,
        h: float = 1.0,
        delay: int = 5,
        ratio: int = 6,
        frequencies: int = 400,
    ) -> None:
        target, F = filter_lifting.read_filter("target", target), filter_lifting.read_filter("F", F)
        if F.D.any():
            raise InputError("F must be strictly proper, or its output cannot be sampled.")
        self.taps, self.h = checks.whole("taps", taps), checks.positive("h", h)
        self.delay = checks.whole("delay", delay, minimum=0)
        self.ratio = checks.whole("ratio", ratio, maximum=50)
        checks.whole("taps + delay * ratio", self.taps + self.delay * self.ratio, 1, _MAX_STATES)
        self._angles = np.linspace(0, np.pi, checks.whole("frequencies", frequencies, 2, 10_000))
        fast = filter_lifting.fast_sampled(target, F, self.h, self.ratio)

        # Inside, errors and taps are in units that make the target's and sampler's gains near 1.
        wanted, sampled = (np.abs(M).max() for M in filter_lifting.responses(fast, 0, self._angles))
        if not wanted:
            raise InputError("target and F must not be zero.")
        self._error_unit, self._tap_unit = float(wanted), float(wanted / sampled)
        self._fast = fast._replace(
            C=fast.C / wanted, D=fast.D / wanted, samples=fast.samples / sampled
        )
        self._lifted = filter_lifting.with_memory(self._fast, self.taps, self.delay)
        responses = filter_lifting.responses(self._fast, self.delay, self._angles)
        self._disks = Disks(*responses, self._powers(self._angles))

    def error(self, a: ArrayLike) -> "control.StateSpace":
        """The error as a discrete-time system with `ratio` inputs and outputs.

        Parameters
        ----------
        a : array_like, shape (taps,)
        """
        import control

        A, B, C, D = self._matrices(self._read(a))
        return control.ss(A, B, self._error_unit * C, self._error_unit * D, self.h)

    def gain(self, a: ArrayLike, omega: ArrayLike) -> Array:
        """The largest singular value of the error at each frequency.

        Parameters
        ----------
        a : array_like, shape (taps,)
        omega : array_like
            Frequencies in radians per unit of time. The gain is even, with period 2 pi / h.
        """
        return self._error_unit * self._gain(self._read(a), self.h * checks.vector("omega", omega))

    def norm(self, a: ArrayLike) -> float:
        """The H-infinity norm of the error over all frequencies, not only those of the grid.

        It is found to 1e-8 by the level sets of Boyd and Balakrishnan.

        Parameters
        ----------
        a : array_like, shape (taps,)
        """
        a = self._read(a)
        matrices, level, peak = self._matrices(a), 0.0, self._gain(a, self._angles).max()
        while peak > level:
            level = peak * (1 + _LEVEL)
            edges = np.unique([0, *filter_lifting.level_crossings(*matrices, level), np.pi])
            peak = max(peak, self._gain(a, (edges[1:] + edges[:-1]) / 2).max())
        return self._error_unit * float(peak)

    def within(self, gamma: float, *, form: str = "disks") -> LMISet:
        """The set of taps for which the `norm` of the error is at most `gamma`.

        Its projection aims 0.2% below `gamma`, and its test of membership is the true norm.

        Parameters
        ----------
        gamma : float
            The bound, positive.
        form : {"disks", "kyp"}
            ``"kyp"`` is the LMI (3) of the paper, which takes minutes beyond about 40 states.
            ``"disks"`` asks K to lie in one disk at each frequency of the grid, by Parrott's
            theorem, and is far quicker.

        Raises
        ------
        InfeasibleError
            Here or from the first projection, if no filter of this length is so good.
        """
        import cvxpy as cp

        gamma, a = checks.positive("gamma", gamma), cp.Variable(self.taps)
        bound, unit = self._bound(form), self._error_unit / (1 - _MARGIN)
        if gamma <= unit * self._disks.floor:
            raise InfeasibleError(
                f"gamma must be above {unit * self._disks.floor:.6g}, since the sampler and hold "
                f"make nearly that error under any filter, got {gamma:g}."
            )

        def check(taps: Array) -> bool:
            on_grid = self.gain(taps, self._angles / self.h).max()
            return on_grid <= gamma and self.norm(taps) <= gamma

        return LMISet(a, [bound.constraint(a, gamma / unit)], scale=self._tap_unit, check=check)

    def best(self, lam: float = 0.0, *, form: str = "disks") -> Result:
        r"""The taps that minimise :math:`\|E(a)\|_\infty + \lambda \|a\|_1`.

        This is (3) of the paper, with the l1 norm in place of the count of taps.

        Parameters
        ----------
        lam : float
            The weight of the l1 norm, zero or positive.
        form : {"disks", "kyp"}
            As for `within`.

        Returns
        -------
        Result
            The taps are ``x``; small ones are not exactly zero. ``objective`` uses the true norm,
            and ``converged`` says that it is within 0.2% of the solver's claim.
        """
        lam = checks.nonnegative("lam", lam)
        a, claimed = self._bound(form).best(lam * self._tap_unit / self._error_unit)
        a, claimed = a * self._tap_unit, claimed * self._error_unit
        objective, message = self.norm(a) + lam * np.abs(a).sum(), ""
        if np.isnan(claimed):
            message = "Clarabel found no filter, although one exists; these taps are all zero."
        elif not objective <= claimed * (1 + _MARGIN) + ACCURACY * self._error_unit:
            message = (
                f"The true cost is {objective:.6g}, but the solver saw {claimed:.6g}. "
                "A peak may lie between the frequencies of the grid: raise frequencies."
            )
        return warned(outcome(a, objective, form, 1, message))

    def _read(self, a: ArrayLike) -> Array:
        return checks.vector("a", a, self.taps, per="tap") / self._tap_unit

    def _bound(self, form: str) -> KYP | Disks:
        return KYP(self._lifted) if checks.one_of("form", form, _FORMS) == "kyp" else self._disks

    def _matrices(self, a: Array) -> tuple[Array, Array, Array, Array]:
        return self._lifted.A, self._lifted.B, self._lifted.output(a), self._lifted.D

    def _powers(self, angles: Array) -> np.ndarray:
        return np.exp(-1j * np.outer(angles, np.arange(self.taps)))

    def _gain(self, a: Array, angles: Array) -> Array:
        target, sampler = filter_lifting.responses(self._fast, self.delay, angles)
        K = self._powers(angles) @ a
        return np.linalg.svd(target - K[:, None, None] * sampler, compute_uv=False)[:, 0]
