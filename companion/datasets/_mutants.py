"""A made-up model of a mutating virus."""

import numpy as np

from companion.core import Array, checks


def synthetic_mutants(*, seed: int = 0) -> tuple[Array, Array]:
    """A synthetic virus with 35 strains and 5 drugs. It describes no real virus or medicine.

    It stands in for the HIV model of Dhingra, section 7.5.2, whose numbers are not printed, and
    has the same sizes. Every strain grows at the rate 0.5. The first 33 mutate along the edges of
    a binary tree, at rates from 1e-8 to 1e-6, and the last two do not mutate. A unit of a drug
    kills a strain at a rate from 1 to 100. The logarithms of all these rates are uniform.

    Parameters
    ----------
    seed : int
        The seed of the draw, zero or positive.

    Returns
    -------
    A : ndarray, shape (35, 35)
        Entry (i, j) is the rate at which strain j gives rise to strain i.
    Fx : ndarray, shape (35, 5)
        Minus the kill rates, for `companion.design.drug_doses`.

    Examples
    --------
    >>> A, Fx = synthetic_mutants()
    >>> A.shape, Fx.shape
    ((35, 35), (35, 5))
    """
    rng = np.random.default_rng(checks.whole("seed", seed, minimum=0))
    children = np.arange(1, 33)
    parents = (children - 1) // 2
    A = 0.5 * np.eye(35)
    A[children, parents], A[parents, children] = 10 ** rng.uniform(-8, -6, (2, 32))
    return A, -(10 ** rng.uniform(0, 2, (35, 5)))
