"""A target that a known control reaches is never refused, and never costs more than that."""

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from companion import prox
from companion.handsoff import discrete_control, optimal_control


def stiff(rng):
    rates = np.geomspace(0.1, 10 ** rng.uniform(2, 7), rng.integers(2, 5))
    return np.diag(-rates), rates[:, None] * rng.uniform(0.5, 2, (len(rates), 2)), 10


def long(rng):
    springs = [[[0, w], [-w, -rng.choice([0, 0.01])]] for w in rng.uniform(0.2, 1, 2)]
    A = block_diag(*springs, [[0, 1], [0, 0]], rng.choice([-0.5, 0.02]))
    return A, rng.normal(size=(7, 1)), rng.uniform(50, 200)


def integrators(rng):
    d = rng.integers(5, 14)
    return np.eye(d, k=1), np.eye(d)[:, -1:], rng.uniform(2, 20)


def heat_rod(rng):
    d = rng.integers(8, 25)
    return 400 * (np.eye(d, k=1) + np.eye(d, k=-1) - 2 * np.eye(d)), 400 * np.eye(d, 1), 0.8


def uncontrollable(rng):
    A, B = rng.normal(size=(5, 5)) / 2, rng.normal(size=(5, 1))
    A[3:, :3], B[3:] = 0, 0
    return A, B, 4


def unstable(rng):
    return rng.normal(size=(4, 4)), rng.normal(size=(4, 2)), 8


PLANTS = [stiff, long, integrators, heat_rod, uncontrollable, unstable]


def hold(A, B, h):
    d, m = B.shape
    both = expm(np.block([[A, B], [np.zeros((m, d + m))]]) * h)
    return both[:d, :d], both[:d, d:]


def known_control(rng, Ad, Bd, n, kind):
    """A few pulses, a slow wave, or a control on the very edge of the reachable set."""
    m, kind = Bd.shape[1], rng.integers(3) if kind is None else kind
    if kind == 0:
        return np.repeat(rng.choice([-1, 0, 0, 1], (10, m)), n // 10, axis=0)
    if kind == 1:
        return 0.5 * np.sin(np.outer(np.arange(n) / n, rng.uniform(1, 20, m)))
    costates = [rng.normal(size=len(Ad))]
    while len(costates) < n:
        costates.append(costates[-1] @ Ad)
    return np.sign(np.array(costates[::-1]) @ Bd)


def coordinates(rng, d, kind):
    units = np.diag(10 ** rng.uniform(-6, 6, d) if "scaled" in kind else np.ones(d))
    rotation = np.linalg.qr(rng.normal(size=(d, d)))[0] if "rotated" in kind else np.eye(d)
    return units @ rotation, rotation.T @ np.linalg.inv(units)


def solved(make, seed, kind, time, cost=None, *, pulses=False):
    """Our control and its end point in the plant's own coordinates; the known ones likewise."""
    rng = np.random.default_rng(seed)
    (A, B, T), n = make(rng), rng.choice([40, 100] if time == "discrete" else [100, 1000])
    Ad, Bd = hold(A, B, T / n)
    x0, known = rng.normal(size=len(A)), known_control(rng, Ad, Bd, n, 0 if pulses else None)

    def path(u):
        x = [x0]
        for move in u:
            x.append(Ad @ x[-1] + Bd @ move)
        return np.array(x)

    V, inverse = coordinates(rng, len(A), kind)
    ends = {"x0": V @ x0, "target": V @ path(known)[-1], "n": n, "u_max": 1, "cost": cost}
    if time == "discrete":
        c = discrete_control((V @ Ad @ inverse, V @ Bd), **ends)
    else:
        c = optimal_control((V @ A @ inverse, V @ B), T=T, **ends)
    return c, path(c.u), known, path(known)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize("kind", ["plain", "scaled", "rotated", "scaled and rotated"])
@pytest.mark.parametrize("make", PLANTS)
def test_the_target_is_reached_at_no_more_cost(make, kind, time):
    for seed in range(6):
        cost = prox.ElasticNet(1, 1) if seed % 4 == 3 else prox.L1()
        c, x, known, expected = solved(make, seed, kind, time, cost)
        size = np.abs(expected).max()
        # Played forward, growing modes amplify the rounding of the target by their growth.
        tolerance = max(1e-6, 1e-12 * size) if make is unstable else 1e-6
        assert c.converged, seed
        assert np.abs(c.u).max() <= 1, seed
        assert np.abs(x[-1] - expected[-1]).max() <= tolerance * size, seed
        assert cost(c.u) <= cost(known) * (1 + 1e-6), seed


def six_integrators(rng):
    return np.eye(6, k=1), np.eye(6)[:, -1:], rng.uniform(2, 20)


def two_speeds(rng):
    return np.diag([-0.1, -0.5, -1e5]), np.array([[0.1], [0.5], [1e5]]), 10


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize("make", [two_speeds, six_integrators, long, uncontrollable])
def test_the_answer_depends_on_neither_units_nor_coordinates(make, time):
    for seed in range(3):
        plain, *others = (
            solved(make, seed, kind, time, prox.ElasticNet(1, 1), pulses=True)[0]
            for kind in ["plain", "scaled", "rotated", "scaled and rotated"]
        )
        for other in others:
            assert other.objective == pytest.approx(plain.objective, rel=1e-6), seed
            assert other.u == pytest.approx(plain.u, abs=1e-4), seed
