"""SOAV, CLOT and the terminal penalty, against models written directly in CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import ConvergenceWarning, InfeasibleError, InputError, prox, systems
from companion.handsoff import optimal_control

ROCKET = [[0, 1], [0, 0]], [0, 1]
SPRING = [[0, 1], [-1, 0]], [0, 1]
PENDULUM = [[0, 1], [1, 0]], [0, 1]
TWO_INPUTS = [[0, 1, 0], [-1, 0, 1], [0, 0, -0.5]], [[0, 0.2], [1, 0], [0, 1]]
COSTS = [
    prox.L1(),
    prox.ElasticNet(1, 0.5),
    prox.CLOT(0.3, 0.7),
    prox.CLOT(0, 1),
    prox.SOAV([-1, -0.5, 0, 0.5, 1]),
    prox.SOAV([0.9, -1, -0.3, 0.2], [1, 2, 0.5, 3]),
    prox.SOAV([-1, 1]),
]


def reference(plant, x0, T, cost, n, lam=None, u_max=1.0, target=None):
    Phi, zeta = systems.terminal_constraint(plant, x0, T, n, target)
    u, h = cp.Variable(Phi.shape[1]), T / n
    rules = [cp.abs(u) <= np.resize(u_max, u.size)]
    match cost:
        case prox.SOAV():
            value = h * sum(w * cp.norm1(u - level) for w, level in zip(cost.weights, cost.levels))
            rules += [u >= cost.levels[0], u <= cost.levels[-1]]
        case prox.CLOT():
            value = cost.l1 * h * cp.norm1(u) + cost.l2 * np.sqrt(h) * cp.norm2(u)
        case prox.ElasticNet():
            value = h * (cost.l1 * cp.norm1(u) + cost.l2 / 2 * cp.sum_squares(u))
        case _:
            value = h * cp.norm1(u)
    if lam is None:
        rules.append(Phi @ u == zeta)
    else:
        value = cp.sum_squares(Phi @ u - zeta) + lam * value
    return cp.Problem(cp.Minimize(value), rules).solve(cp.CLARABEL)


@pytest.mark.parametrize("lam", [None, 0.3])
@pytest.mark.parametrize("cost", COSTS, ids=repr)
@pytest.mark.parametrize(("method", "rel"), [("auto", 1e-6), ("cvxpy", 1e-6), ("admm", 2e-3)])
def test_every_method_finds_the_optimum(cost, lam, method, rel):
    c = optimal_control(SPRING, [2, 0], 6, cost, n=30, method=method, lam=lam)
    assert c.converged
    assert not c.local
    assert c.objective == pytest.approx(reference(SPRING, [2, 0], 6, cost, 30, lam), rel=rel)
    assert c.x == pytest.approx(systems.simulate(SPRING, [2, 0], c.u, 0.2), abs=1e-7)
    if c.history and method == "auto":
        assert np.abs(c.history["objective"] - c.objective).min() < 1e-7


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6), cost=st.sampled_from(COSTS), lam=st.sampled_from([None, 0.01, 3])
)
def test_random_plants_agree_with_cvxpy(seed, cost, lam):
    rng = np.random.default_rng(seed)
    plant = rng.normal(size=(3, 3)) / 2, rng.normal(size=(3, rng.integers(1, 3)))
    x0, u = rng.normal(size=3), rng.uniform(-0.8, 0.8, (25, plant[1].shape[1]))
    target = systems.simulate(plant, x0, u, 0.16)[-1]
    c = optimal_control(plant, x0, 4, cost, n=25, target=target, lam=lam)
    best = reference(plant, x0, 4, cost, 25, lam, target=target)
    assert c.objective == pytest.approx(best, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("lam", [None, 0.3])
@pytest.mark.parametrize("cost", COSTS[2:6], ids=repr)
def test_each_input_keeps_its_own_bound(cost, lam):
    c = optimal_control(TWO_INPUTS, [2, 0, 1], 6, cost, n=30, u_max=[1, 0.5], lam=lam)
    best = reference(TWO_INPUTS, [2, 0, 1], 6, cost, 30, lam, [1, 0.5])
    assert c.objective == pytest.approx(best, rel=1e-6)
    assert np.all(np.abs(c.u) <= [1, 0.5])


@pytest.mark.parametrize(
    ("levels", "x0"),
    [([-3, -0.1, 0.2, 0.7], [2, 0]), ([0.1, 0.3, 2], [1, 0]), ([-1, 1], [0, 0]), ([0, 3], [2, 0])],
)
def test_all_but_d_samples_are_exactly_levels(levels, x0):
    c = optimal_control(SPRING, x0, 9, prox.SOAV(levels), u_max=3)
    assert np.count_nonzero(~np.isin(c.u, levels)) <= 2
    assert min(levels) <= c.u.min() <= c.u.max() <= max(levels)
    assert np.abs(c.x[-1]).max() < 1e-9


@pytest.mark.parametrize("lam", [None, 0.5])
def test_soav_control_minimises_the_hamiltonian(lam):
    cost = COSTS[5]
    c = optimal_control(SPRING, [2, 0], 8, cost, lam=lam)
    w = (c.costate[:-1, 1:] + c.costate[1:, 1:]) / 2
    prices = (lam or 1) * np.array([cost([level]) for level in cost.levels])
    law = cost.levels[np.argmin(w * cost.levels + prices, axis=1)]
    assert np.count_nonzero(law != c.u[:, 0]) <= 2


def test_costate_ends_at_the_gradient_of_the_penalty():
    c = optimal_control(PENDULUM, [0.5, 0], 6, lam=2, target=[0.1, 0])
    assert c.costate[-1] == pytest.approx(2 * (c.x[-1] - [0.1, 0]), rel=1e-6)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_scaled_data_give_the_scaled_answer(scale):
    def solve(s):
        start, soav = [2 * s, 0], prox.SOAV(s * COSTS[5].levels, COSTS[5].weights)
        return [
            optimal_control(SPRING, start, 6, soav, 50, s).objective / s,
            optimal_control(SPRING, start, 6, prox.CLOT(), 50, s).objective / s,
            optimal_control(SPRING, start, 6, None, 50, s, lam=s).objective / s**2,
        ]

    assert solve(scale) == pytest.approx(solve(1.0), rel=1e-7)


@pytest.mark.parametrize("cost", [prox.L1(), prox.CLOT()], ids=repr)
def test_a_far_off_bound_changes_nothing(cost):
    near, far = (optimal_control(SPRING, [2, 0], 6, cost, 40, b, lam=0.3) for b in (1e2, 1e8))
    assert far.objective == pytest.approx(near.objective, rel=1e-7)


@pytest.mark.parametrize("lam", [None, 1])
@pytest.mark.parametrize("cost", [*COSTS[:5], prox.MCP(1, 1), prox.Lp(0.5)], ids=repr)
def test_a_plant_at_its_target_is_left_alone(cost, lam):
    assert not optimal_control(ROCKET, [0, 0], 5, cost, 20, lam=lam).u.any()


@pytest.mark.parametrize("cost", [prox.L1(), prox.CLOT()], ids=repr)
def test_a_high_price_switches_the_control_off(cost):
    c = optimal_control(ROCKET, [10, -3], 5, cost, 100, lam=80)
    assert not c.u.any()
    assert c.objective == pytest.approx(34)


def test_free_control_hits_the_target_or_comes_closest():
    assert optimal_control(ROCKET, [1, 1], 5, n=40, lam=0).objective == 0
    closest = reference(ROCKET, [1, 1], 2, prox.L1(), 40, lam=0)
    assert optimal_control(ROCKET, [1, 1], 2, n=40, lam=0).objective == pytest.approx(closest)


def test_penalty_accepts_a_state_that_cannot_be_steered():
    plant = [[0, 1, 0], [0, 0, 0], [0, 0, -0.1]], [0, 1, 0]
    best = reference(plant, [1, 1, 1], 5, prox.L1(), 40, lam=0.1)
    assert optimal_control(plant, [1, 1, 1], 5, n=40, lam=0.1).objective == pytest.approx(best)


def test_penalty_copes_with_an_unstable_plant_on_a_long_horizon():
    # Only the growing mode y + y' = 0.4 needs control: full thrust until exp(-t) = 0.6.
    c = optimal_control(PENDULUM, [0.3, 0.1], 100, n=5000, lam=0.1)
    assert c.objective == pytest.approx(-0.1 * np.log(0.6), rel=1e-3)
    with pytest.raises(InfeasibleError, match="unstable"):
        optimal_control(PENDULUM, [3, 1], 300, n=100, lam=0.1)


def test_lopsided_alphabet_reports_its_own_minimum_time():
    # Brake at 1 for 2 time units, then at 1/2 for 2 more.
    with pytest.raises(InfeasibleError, match=r"minimum time is (4\.0|4\.$|3\.9999)"):
        optimal_control(ROCKET, [1, 1], 3.8, prox.SOAV([-1, 0, 0.5]), n=200)
    with pytest.raises(InfeasibleError, match="any horizon.*inputs from 0.0 to 1.0"):
        optimal_control(ROCKET, [1, 1], 5, prox.SOAV([0, 1]), n=50)


def test_iteration_limit_warns_once():
    with pytest.warns(ConvergenceWarning) as caught:
        c = optimal_control(ROCKET, [1, 1], 5, n=20, lam=1, method="admm", max_iter=3)
    assert (len(caught), c.converged) == (1, False)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"lam": -1}, "lam"),
        ({"cost": prox.SOAV([-2, 0, 2])}, "u_max=2"),
        ({"cost": prox.SOAV([0.5])}, "two levels"),
        ({"cost": prox.Box(-1, 1)}, "cost must"),
        ({"u0": np.zeros(1000)}, "u0"),
    ],
)
def test_bad_arguments_are_named(options, named):
    with pytest.raises(InputError, match=named):
        optimal_control(ROCKET, [1, 1], 5, **options)


@pytest.mark.parametrize("method", ["auto", "admm", "cvxpy"])
def test_a_lopsided_alphabet_is_not_blamed_for_a_mode_that_no_input_moves(method):
    decaying_alone = [[-1, 0], [0, 0]], [0, 1]
    with pytest.raises(InfeasibleError, match="not controllable"):
        optimal_control(decaying_alone, [1, 1], 5, prox.SOAV([-0.5, 1]), 20, method=method)
