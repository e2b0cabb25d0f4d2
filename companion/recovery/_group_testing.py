"""Finding the few positives among many people by testing pooled samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks


class PooledTests(NamedTuple):
    """A set of pooled tests; it unpacks as ``Phi, y, x``."""

    Phi: Array
    y: Array
    x: Array


def group_testing_problem(
    n: int = 1000, k: int = 5, m: int = 100, *, noise: float = 0.0, seed: int = 1
) -> PooledTests:
    """Random pools fixed in advance: non-adaptive group testing (textbook (2.44)).

    Each person joins each pool with probability one half. The defaults give the very instance of
    the textbook's section 3.3.2, and with ``noise=0.1`` that of section 4.4.3.

    Parameters
    ----------
    n, k, m : int
        The numbers of people, of positives and of tests; m * n may be at most 50 million.
    noise : float
        The standard deviation of Gaussian noise on each count.
    seed : int
        For one seed, n and k, a larger m adds pools to those of a smaller.

    Returns
    -------
    Phi : ndarray, shape (m, n)
        Row j has a one for each person in pool j.
    y : ndarray, shape (m,)
        The number of positives measured in each pool.
    x : ndarray, shape (n,)
        One for each positive person.

    Examples
    --------
    >>> Phi, y, x = group_testing_problem()
    >>> np.flatnonzero(x)
    array([ 37,  72, 235, 767, 908])
    """
    n = checks.whole("n", n, maximum=checks.MAX_NUMBERS)
    k, m = checks.whole("k", k, 0, n), checks.whole("m", m, 1, checks.MAX_NUMBERS // n)
    noise = checks.nonnegative("noise", noise)
    # The legacy generator, drawn in this order, gives the textbook's numbers.
    random = np.random.RandomState(checks.whole("seed", seed, 0, 2**32 - 1))
    x = np.zeros(n)
    x[random.randint(n, size=k)] = 1
    if repeats := k - np.count_nonzero(x):
        x[random.choice(np.flatnonzero(x == 0), repeats, replace=False)] = 1
    Phi = random.randint(2, size=(m, n)).astype(float)
    return PooledTests(Phi, Phi @ x + noise * random.randn(m), x)


def adaptive_group_testing(x: ArrayLike) -> PooledTests:
    r"""Find the positives by halving, each pool chosen in the light of earlier counts.

    The first test counts the positives among everyone. A group that is neither all positive nor
    all negative is then halved, and one test of its first half gives the counts of both. That
    takes at most :math:`1 + k \lceil \log_2 n \rceil` tests for k positives (textbook,
    section 2.4).

    Parameters
    ----------
    x : array_like, shape (n,)
        The truth, zeros and ones. The method sees it only through the counts of its pools.

    Returns
    -------
    Phi, y, x : ndarray
        The pools in the order tested, their counts, and the x deduced from them.

    Examples
    --------
    >>> Phi, y, found = adaptive_group_testing([0, 0, 0, 0, 0, 1, 0, 0])
    >>> y, np.flatnonzero(found)
    (array([1., 0., 1., 0.]), array([5]))
    """
    truth = checks.vector("x", x)
    if not np.isin(truth, (0, 1)).all():
        raise InputError(f"x must hold zeros and ones, got {np.setdiff1d(truth, (0, 1))[0]:g}.")
    n = len(truth)
    pools, counts, found = [(0, n)], [truth.sum()], np.zeros(n)
    groups = [(0, n, counts[0])]
    while groups:
        start, stop, count = groups.pop()
        if count == stop - start:
            found[start:stop] = 1
        elif count:
            middle = (start + stop) // 2
            pools.append((start, middle))
            counts.append(truth[start:middle].sum())
            groups += [(middle, stop, count - counts[-1]), (start, middle, counts[-1])]
        checks.fits("The pools of x", len(pools) * n, "Test fewer people at a time.")
    Phi = np.zeros((len(pools), n))
    for row, (start, stop) in zip(Phi, pools):
        row[start:stop] = 1
    return PooledTests(Phi, np.array(counts), found)
