"""Exact total-variation denoising of one signal, in time proportional to its length."""

from collections import deque


def denoised(y: list[float], lam: float) -> list[float]:
    """Minimise sum (x - y)^2 / 2 + lam sum |x[i+1] - x[i]| by dynamic programming.

    The least cost of the samples so far, as a function of the latest x, has a rising,
    piecewise-linear derivative. Passing to the next sample cuts that derivative off at -lam and
    lam, and adds x - y. The two places of the cut bound x[i] once x[i+1] is known (N. A. Johnson,
    J. Comput. Graph. Stat. 22, 2013).
    """
    knots: deque[tuple[float, float, float]] = deque()  # place; change of slope and of intercept
    cuts, outer = [], 0.0
    for value in y[:-1]:
        low, slope, intercept = _crossing(knots, -outer - value, -lam)
        knots.appendleft((low, slope, intercept + lam))

        slope, intercept = 1.0, outer - value
        while len(knots) > 1 and slope * knots[-1][0] + intercept > lam:
            _, more_slope, more_intercept = knots.pop()
            slope, intercept = slope - more_slope, intercept - more_intercept
        high = (lam - intercept) / slope
        knots.append((high, -slope, lam - intercept))
        cuts.append((low, high))
        outer = lam

    x = [_crossing(knots, -outer - y[-1], 0.0)[0]]
    for low, high in reversed(cuts):
        x.append(low if x[-1] < low else high if x[-1] > high else x[-1])
    return x[::-1]


def _crossing(
    knots: deque[tuple[float, float, float]], intercept: float, level: float
) -> tuple[float, float, float]:
    """Where the derivative reaches `level`, and its line there. Knots to the left are dropped."""
    slope = 1.0
    while knots and slope * knots[0][0] + intercept < level:
        _, more_slope, more_intercept = knots.popleft()
        slope, intercept = slope + more_slope, intercept + more_intercept
    return (level - intercept) / slope, slope, intercept
