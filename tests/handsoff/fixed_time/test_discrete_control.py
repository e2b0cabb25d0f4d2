from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from scipy.linalg import solve_discrete_are
from scipy.optimize import linprog

from companion import ConvergenceWarning, InfeasibleError, InputError, prox, systems
from companion.handsoff import discrete_control, optimal_control

CART = (np.array([[1.0, 1], [0, 1]]), np.array([[0.5], [1]]))
COSTS = [(1.0, 0.0), (0.0, 1.0), (0.1, 0.3)]


def reference(A, B, x0, n, l1, l2, root, u_max, target):
    x, u = cp.Variable((n + 1, len(A))), cp.Variable((n, B.shape[1]))
    constraints = [x[0] == x0, x[n] == target, x[1:] == x[:-1] @ A.T + u @ B.T]
    constraints += [cp.abs(u) <= u_max] if u_max else []
    errors = (x[:-1] - np.tile(target, (n, 1))) @ root
    cost = cp.sum_squares(errors) + l1 * cp.sum(cp.abs(u)) + l2 / 2 * cp.sum_squares(u)
    return cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL)


def terminal_equations(A, B, x0, n):
    Phi = np.hstack([np.linalg.matrix_power(A, n - 1 - k) @ B for k in range(n)])
    return Phi, -np.linalg.matrix_power(A, n) @ x0


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 10_000),
    weights=st.sampled_from(COSTS),
    radius=st.sampled_from([0.6, 1.0, 1.4]),
    n=st.sampled_from([5, 12, 30]),
    u_max=st.sampled_from([None, 1.5]),
)
def test_random_problems_match_cvxpy_and_obey_the_costate_law(seed, weights, radius, n, u_max):
    rng = np.random.default_rng(seed)
    d, m = rng.integers(1, 5), rng.integers(1, 3)
    A, B, x0 = rng.normal(size=(d, d)), rng.normal(size=(d, m)), rng.normal(size=d)
    A *= radius / np.abs(np.linalg.eigvals(A)).max()
    root, target = rng.normal(size=(d, 2)) * (seed % 2), rng.normal(size=d) * (seed % 3 == 0) / 3
    options = {"Q": root @ root.T, "u_max": u_max, "target": target}
    best = reference(A, B, x0, n, *weights, root, u_max, target)
    if best == np.inf:
        with pytest.raises(InfeasibleError):
            discrete_control((A, B), x0, n, prox.ElasticNet(*weights), **options)
        return
    c = discrete_control((A, B), x0, n, prox.ElasticNet(*weights), **options)
    assert c.objective == pytest.approx(best, rel=1e-6, abs=1e-7)
    assert np.allclose(c.x[1:], c.x[:-1] @ A.T + c.u @ B.T, atol=1e-7)
    assert np.allclose(c.x[-1], target, atol=1e-7)
    p, scale = c.costate, np.abs(c.costate).max()
    assert np.allclose(
        p[:-1], p[1:] @ A + 2 * (c.x[:-1] - target) @ options["Q"], atol=1e-8 * scale
    )
    stepped = prox.ElasticNet(*weights).prox(c.u - p[1:] @ B)
    assert np.allclose(c.u, stepped.clip(-(u_max or np.inf), u_max), atol=1e-6 * (1 + scale))


@pytest.mark.parametrize("method", ["admm", "douglas-rachford", "cvxpy"])
@pytest.mark.parametrize("Q", [None, [1, 0]])
def test_every_method_reaches_the_same_cost(method, Q):
    arguments = CART, [6, 1], 12, prox.L1(2)
    exact = discrete_control(*arguments, Q=Q, u_max=1)
    other = discrete_control(*arguments, Q=Q, u_max=1, method=method)
    assert (exact.method, other.method, other.converged) == ("active set", method, True)
    assert other.objective == pytest.approx(exact.objective, rel=1e-4)
    assert np.abs(other.u).max() <= 1


def test_a_long_lq_horizon_gives_the_riccati_cost():
    x0, P = np.array([3.0, -1]), solve_discrete_are(*CART, np.eye(2), [[0.5]])
    c = discrete_control(CART, x0, 60, prox.SquaredL2(0.5), Q=1)
    assert c.objective == pytest.approx(x0 @ P @ x0, rel=1e-8)


def test_the_sampled_rocket_uses_the_fuel_of_the_continuous_solver():
    rocket = systems.double_integrator()
    c = discrete_control(systems.discretize(rocket, 0.025), [1, 1], 200, u_max=1)
    held = optimal_control(rocket, [1, 1], 5, n=200)
    assert 0.025 * c.objective == pytest.approx(held.objective)
    assert np.allclose(c.t, held.t)
    assert np.count_nonzero(~np.isin(c.u, [-1, 0, 1])) <= 2


@pytest.mark.parametrize("u_max", [None, 1.0])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_fewest_moves(seed, u_max):
    rng = np.random.default_rng(seed)
    A, B = np.linalg.qr(rng.normal(size=(3, 3)))[0], rng.normal(size=(3, 1))
    planted = rng.permutation(np.append(rng.uniform(0.6, 1, seed + 1), np.zeros(6 - seed)))
    Phi, _ = terminal_equations(A, B, np.zeros(3), 7)
    x0 = -np.linalg.matrix_power(A.T, 7) @ Phi @ planted
    bounds = (u_max and -u_max, u_max)
    fewest = next(
        k
        for k in range(1, 8)
        for S in combinations(range(7), k)
        if linprog(np.zeros(k), A_eq=Phi[:, S], b_eq=Phi @ planted, bounds=bounds).success
    )
    c = discrete_control((A, B), x0, 7, prox.L0(), u_max=u_max)
    assert c.objective == np.count_nonzero(c.u) == fewest
    assert np.allclose(c.x[-1], 0)
    assert np.abs(c.u).max() <= (u_max or np.inf)


def test_the_sparsest_control_may_use_more_fuel_than_the_l1_control():
    damped = systems.discretize(systems.oscillator(damping=0.2), 0.5)
    x0 = -np.linalg.solve(damped.A, damped.B)
    sparsest, thriftiest = (discrete_control(damped, x0, 12, f) for f in (prox.L0(), prox.L1()))
    assert np.allclose(sparsest.u[:, 0], np.eye(12)[0])
    assert np.count_nonzero(thriftiest.u) == 2
    assert thriftiest.objective < 1


def test_among_equal_plans_the_earliest_is_taken():
    assert np.allclose(discrete_control(([[1]], [1]), [2], 6).u[:, 0], [-2, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("Q", [None, 1])
def test_an_unstable_plant_is_solved_on_a_horizon_where_its_powers_overflow(Q):
    plant = ([[3, 1], [0, 0.5]], [0, 1])
    short, long = (discrete_control(plant, [0.1, 0], n, Q=Q, u_max=1) for n in (40, 700))
    assert long.method == "active set"
    assert long.objective == pytest.approx(short.objective, rel=1e-6)


def test_a_badly_conditioned_cost_is_passed_on_and_still_solved():
    plant = systems.discretize((np.eye(5, k=1), np.eye(5)[:, 3:]), 0.5)
    c = discrete_control(plant, np.ones(5), 100, prox.L1(0.01), Q=1)
    best = reference(plant.A, plant.B, np.ones(5), 100, 0.01, 0, np.eye(5), None, np.zeros(5))
    assert c.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_do_not_matter(scale):
    plain = discrete_control(CART, [6, 1], 12, Q=[1, 2], u_max=1)
    units = np.array([scale, 1 / scale])
    plant = CART[0] * units[:, None] / units, CART[1] * units[:, None]
    assert np.allclose(
        discrete_control(plant, units * [6, 1], 12, Q=[1, 2] / units**2, u_max=1).u, plain.u
    )
    all_scaled = discrete_control(
        CART, [6 * scale, scale], 12, prox.L1(scale), Q=[1, 2], u_max=scale
    )
    assert np.allclose(all_scaled.u / scale, plain.u)


def test_any_form_of_plant_and_state_gives_the_same_control():
    expected = discrete_control(CART, [4, 0], 5).u
    for plant in [([[1, 1], [0, 1]], [[0.5, 1]]), signal.dlti(*CART, np.eye(2), np.zeros((2, 1)))]:
        assert np.array_equal(discrete_control(plant, np.array([[4], [0]], "f4"), 5).u, expected)


def test_each_input_keeps_its_own_bound_and_price():
    c = discrete_control(([[1]], [[1, 1]]), [-3], 2, prox.L1([0, 5]), u_max=[1, 0.75])
    assert np.allclose(c.u, [[1, 0.75], [1, 0.25]])


@pytest.mark.parametrize("cost", [prox.L1(), prox.SquaredL2(), prox.L0()])
def test_a_plant_at_rest_at_its_target_is_left_alone(cost):
    c = discrete_control(CART, [3, 0], 4, cost, target=[3, 0])
    assert c.converged
    assert not c.u.any()


def test_an_uncontrollable_plant_is_solved_only_from_where_it_can_be():
    twins = (0.9 * np.eye(2), [1, 1])
    assert np.allclose(discrete_control(twins, [1, 1], 3).u[:, 0], [0, 0, -(0.9**3)])
    with pytest.raises(InfeasibleError, match="not controllable"):
        discrete_control(twins, [1, 2], 3)
    with pytest.raises(InfeasibleError, match="not controllable"):
        discrete_control(systems.discretize(systems.oscillator(), np.pi), [0, 1], 6)


@pytest.mark.parametrize("method", ["auto", "admm", "cvxpy"])
def test_a_short_horizon_is_refused_with_the_steps_needed(method):
    with pytest.raises(InfeasibleError, match="at least 10"):
        discrete_control(CART, [25, 0], 4, u_max=1, method=method)
    with pytest.raises(InfeasibleError, match="at least 2"):
        discrete_control(CART, [25, 0], 1, method=method)


def test_the_edge_of_the_reachable_set_is_solved_and_beyond_it_the_cause_is_named():
    assert np.allclose(discrete_control(CART, [25, 0], 10, u_max=1).u[:, 0], np.repeat([-1, 1], 5))
    with pytest.raises(InfeasibleError, match="unstable"):
        discrete_control(([[2]], [1]), [1.01], 10, u_max=1)


def test_the_iteration_limit_warns_once():
    with pytest.warns(ConvergenceWarning) as caught:
        c = discrete_control(CART, [6, 1], 12, method="admm", max_iter=3)
    assert (len(caught), c.converged) == (1, False)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plant": systems.double_integrator()}, "discrete-time"),
        ({"x0": [1, np.nan]}, "x0 must be finite"),
        ({"x0": [1, 2, 3]}, "length 2"),
        ({"n": 0}, "n must be at least"),
        ({"n": 10**6}, "n must be at most"),
        ({"u_max": 0}, "u_max must be positive"),
        ({"Q": [[1, 1], [0, 1]]}, "symmetric"),
        ({"Q": [1, -1]}, "semidefinite"),
        ({"Q": np.eye(3)}, "shape"),
        ({"cost": "fuel"}, "cost must be"),
        ({"cost": prox.L0(), "Q": 1}, "no Q"),
        ({"cost": prox.L0(), "n": 900, "u_max": 0.01}, "exact search"),
        ({"method": "simplex"}, "'douglas-rachford'"),
    ],
)
def test_wrong_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        discrete_control(**{"plant": CART, "x0": [40, 0], "n": 5} | changes)
