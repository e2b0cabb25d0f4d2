"""The trade-off between structure and performance, along a list of values of gamma."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from companion.core import Array, ConvergenceWarning, InputError, PlantLike, checks
from companion.core.driver import warn_unconverged, with_progress
from companion.design._common.structure import Design


class DesignPath(Sequence[Design]):
    """The designs that `gamma_path` found: a sequence, with their figures as arrays."""

    def __init__(self, designs: Sequence[Design]) -> None:
        self._designs = tuple(designs)

    def __getitem__(self, index: Any) -> Any:
        return self._designs[index]

    def __len__(self) -> int:
        return len(self._designs)

    @property
    def gammas(self) -> Array:
        """The value of gamma for each design."""
        return np.array([design.gamma for design in self])

    @property
    def counts(self) -> NDArray[np.int_]:
        """The number of candidates that each design keeps."""
        return np.array([design.count for design in self])

    @property
    def losses(self) -> Array:
        """The loss of each polished design against the unstructured optimum, in per cent."""
        return np.array([design.loss for design in self])

    @property
    def converged(self) -> bool:
        """Whether every design converged."""
        return all(design.converged for design in self)

    def __repr__(self) -> str:
        rows = (
            f"{d.gamma:10.4g}{d.count:8d}{max(d.loss, 0):10.3f}"
            + ("" if d.converged else "  not converged")
            for d in self
        )
        return "\n".join([f"{'gamma':>10}{'kept':>8}{'loss, %':>10}", *rows])


def gamma_path(
    design: Callable[..., Design],
    plant: PlantLike,
    gammas: ArrayLike,
    *,
    k: int | None = None,
    **options: Any,
) -> DesignPath:
    """Run a design for each value of gamma, starting each from the one before.

    This is the homotopy of Dhingra, section 1.5. It is much quicker than separate calls, and
    where the problem is not convex it follows one family of local optima. A long run shows a
    progress bar.

    Parameters
    ----------
    design : callable
        A function of this module that takes ``(plant, gamma, start=...)``, such as
        `sparse_feedback`.
    plant : system, matrix or graph
        Its first argument.
    gammas : array_like
        The values of gamma, zero or positive. They are taken in the order given; increasing
        order works best.
    k : int, optional
        Stop at the first design that keeps at most this many candidates. If none does, the
        whole path is returned.
    **options
        Passed on to `design`. With ``reweight``, the weights carry over from each value of gamma
        to the next.

    Returns
    -------
    DesignPath

    Warns
    -----
    ConvergenceWarning
        Once, if any design has not converged.

    Examples
    --------
    >>> from companion import design, systems
    >>> gamma_path(design.sparse_feedback, systems.mass_spring_chain(10), [0, 1, 100], R=10)
         gamma    kept   loss, %
             0     200     0.000
             1      88     0.492
           100      10    20.795
    """
    if not callable(design) or "start" not in inspect.signature(design).parameters:
        raise InputError(
            f"design must be a function that takes gamma and start, such as "
            f"design.sparse_feedback, got {design!r}."
        )
    values = checks.weights("gammas", checks.vector("gammas", gammas)).tolist()
    k = checks.optional(checks.whole, "k", k, 0)
    designs: list[Design] = []
    previous = options.pop("start", None)
    steps = with_progress(iter(values), "gamma", len(values))
    with warnings.catch_warnings(), closing(steps):
        warnings.simplefilter("ignore", ConvergenceWarning)
        for gamma in steps:
            designs.append(previous := design(plant, gamma=gamma, start=previous, **options))
            if k is not None and previous.count <= k:
                break
    if failed := [d for d in designs if not d.converged]:
        warn_unconverged(
            f"{len(failed)} of {len(designs)} designs did not converge. "
            f"At gamma = {failed[0].gamma:g}: {failed[0].message}"
        )
    return DesignPath(designs)
