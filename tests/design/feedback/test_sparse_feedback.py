import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov

from companion import ConvergenceWarning, InfeasibleError, InputError, design, systems

CHAIN = systems.mass_spring_chain(3)
A, B = CHAIN.A, CHAIN.B
RING = systems.swift_hohenberg(8, c=0.2)


def cost(A, B, K, R=1.0):
    P = solve_continuous_lyapunov(A - B @ K, -B @ B.T)
    return np.trace(P + R * K.T @ K @ P)


def slopes(A, B, K, h=1e-6):
    steps = h * np.eye(K.size).reshape(-1, *K.shape)
    return np.reshape([cost(A, B, K + D) - cost(A, B, K - D) for D in steps], K.shape) / (2 * h)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([0.1, 1, 10]))
def test_both_stages_are_stationary_by_finite_differences(seed, gamma):
    rng = np.random.default_rng(seed)
    A, B = rng.normal(size=(4, 4)) / 2, rng.normal(size=(4, 2))
    d = design.sparse_feedback((A, B), gamma)
    gradient, small = slopes(A, B, d.x), 1e-3 * max(1, gamma)
    assert np.allclose(gradient[d.pattern], -gamma * np.sign(d.x[d.pattern]), atol=small)
    assert np.all(np.abs(gradient) <= gamma + small)
    assert np.allclose(slopes(A, B, d.K)[d.pattern], 0, atol=small)
    assert not d.K[~d.pattern].any()
    assert d.cost == pytest.approx(cost(A, B, d.K))
    assert np.linalg.eigvals(A - B @ d.K).real.max() < 0


def test_no_penalty_gives_the_lqr_gain():
    R = np.array([[2, 1, 0], [1, 2, 0], [0, 0, 1]])
    d = design.sparse_feedback(CHAIN, 0, Q=np.arange(1, 7), R=R)
    assert np.allclose(d.K, control.lqr(A, B, np.diag(np.arange(1, 7)), R)[0])
    assert d.loss == pytest.approx(0, abs=1e-9)


def test_the_cost_object_has_the_right_value_and_gradient():
    J = design.H2Cost(CHAIN)
    K = J.lqr() + 0.1
    assert J(K) == pytest.approx(cost(A, B, K))
    assert np.allclose(J.gradient(K), slopes(A, B, K), atol=1e-6)
    assert J(-K) == np.inf


@pytest.mark.parametrize("method", ["proximal-gradient", "multipliers", "admm"])
@pytest.mark.parametrize("allowed", [None, np.hstack([np.eye(3), np.ones((3, 3))])])
def test_the_methods_agree(method, allowed):
    d, auto = (
        design.sparse_feedback(CHAIN, 1, allowed=allowed, method=m) for m in (method, "auto")
    )
    assert d.objective == pytest.approx(auto.objective, rel=1e-9)
    assert np.array_equal(d.pattern, auto.pattern)


@pytest.mark.parametrize("s", [1e-8, 1e8])
def test_units_of_cost_time_and_input_give_the_scaled_answer(s):
    K = design.sparse_feedback(CHAIN, 1).K
    assert np.allclose(design.sparse_feedback(CHAIN, s, Q=s, R=s).K, K, atol=1e-5)
    assert np.allclose(design.sparse_feedback((s * A, s * B), s).K, K, atol=1e-5)
    assert np.allclose(design.sparse_feedback((A, s * B), s, R=s * s, B1=B).K * s, K, atol=1e-5)


def test_states_in_very_different_units_give_the_same_structured_gain():
    units, allowed = np.logspace(-5, 5, 6), np.hstack([np.eye(3)] * 2)
    plant = A * units[:, None] / units, B * units[:, None]
    scaled = design.sparse_feedback(plant, 0, Q=units**-2, allowed=allowed)
    assert np.allclose(scaled.K * units, design.sparse_feedback(CHAIN, 0, allowed=allowed).K)


def test_a_stable_plant_gets_exactly_no_gain_at_a_high_price():
    d = design.sparse_feedback(([[-1, 1], [0, -2]], [0, 1]), 100)
    assert d.K.tolist() == [[0, 0]]
    assert d.converged


def test_a_pattern_is_reached_even_where_truncating_destabilizes():
    plant, allowed = ([[0, 1, 0], [0, 0, 1], [1, -1, -1]], [0, 0, 1]), [1, 0, 0]
    J = design.H2Cost(plant, R=0.01)
    assert J(J.lqr() * allowed) == np.inf
    d = design.sparse_feedback(plant, 0, R=0.01, allowed=allowed)
    assert d.cost <= min(J([k, 0, 0]) for k in np.linspace(1, 2, 101)) < np.inf


def test_reweighting_is_sparser_and_uses_the_last_solution():
    plain = design.sparse_feedback(CHAIN, 0.1)
    once = design.sparse_feedback(CHAIN, 0.1, reweight=1, epsilon=0.01)
    assert np.allclose(once.penalty, 0.1 / (np.abs(plain.x) + 0.01))
    assert design.sparse_feedback(CHAIN, 0.1, reweight=True).count <= once.count < plain.count


def test_a_path_agrees_with_single_calls_and_can_stop_early():
    path = design.gamma_path(design.sparse_feedback, CHAIN, [0, 0.3, 3, 30, 300], k=4)
    assert path.counts[-1] <= 4 < path.counts[-2]
    assert len(path) < 5
    for d in path:
        assert d.objective == pytest.approx(design.sparse_feedback(CHAIN, d.gamma).objective)


@pytest.mark.parametrize("method", ["auto", "admm"])
def test_the_iteration_limit_warns_once_and_still_stabilizes(method):
    with pytest.warns(ConvergenceWarning) as caught:
        path = design.gamma_path(design.sparse_feedback, CHAIN, [1, 50], max_iter=2, method=method)
    assert len(caught) == 1
    assert not path.converged
    assert path[-1].poles.real.max() < 0


def test_an_optimum_at_the_edge_of_stability_is_not_called_converged():
    with pytest.warns(ConvergenceWarning):
        assert not design.sparse_feedback(
            (np.eye(2), np.eye(2)), 1, B1=[1, 0], max_iter=99
        ).converged


@pytest.mark.parametrize("method", ["auto", "second-order", "admm"])
@pytest.mark.parametrize("points", [7, 8])
def test_the_fourier_design_agrees_with_the_general_one(method, points):
    plant = systems.swift_hohenberg(points, c=0.2)
    ring = design.circulant_feedback(plant, 2, Q=2, method=method)
    general = design.sparse_feedback(plant, 2 / points, Q=2)
    assert ring.objective == pytest.approx(general.objective)
    assert np.allclose(ring.K, general.K, atol=1e-4)
    assert np.allclose(np.sort(ring.poles.real), np.linalg.eigvalsh(plant.A - ring.K))


def test_reach_keeps_a_ring_controller_to_its_neighbours():
    d = design.circulant_feedback(RING, 0, reach=1)
    assert np.flatnonzero(d.pattern).tolist() == [0, 1, 7]
    assert d.cost == pytest.approx(design.sparse_feedback(RING, 0, allowed=d.K != 0).cost)


@pytest.mark.parametrize("s", [1e-8, 1e8])
def test_a_ring_in_other_units_of_time_gets_the_scaled_gain(s):
    d = design.circulant_feedback((s * RING.A, RING.B), 2 / s**2, R=s**-2)
    assert np.allclose(d.K / s, design.circulant_feedback(RING, 2).K)


def test_hopeless_plants_are_infeasible():
    with pytest.raises(InfeasibleError, match="not stabilizable"):
        design.sparse_feedback((np.eye(2), [1, 0]), 1)
    with pytest.raises(InfeasibleError, match="allowed"):
        design.sparse_feedback(systems.double_integrator(), 0, allowed=[1, 0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gamma": -1}, "gamma"),
        ({"Q": np.triu(np.ones((6, 6)))}, "Q must be symmetric"),
        ({"Q": -1}, "semidefinite"),
        ({"Q": 0}, "imaginary axis"),
        ({"Q": np.eye(3)}, "one per state"),
        ({"R": [1, 0, 1]}, "R must be positive definite"),
        ({"R": np.nan}, "finite"),
        ({"B1": np.ones((3, 3))}, "B1"),
        ({"allowed": np.ones((6, 3))}, "allowed"),
        ({"method": "newton"}, "multipliers"),
        ({"reweight": 1.5}, "reweight"),
        ({"start": np.zeros((3, 6))}, "start"),
        ({"plant": control.ss(A, B, np.eye(6), 0, 0.1)}, "continuous"),
    ],
)
def test_wrong_arguments_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        design.sparse_feedback(**{"plant": CHAIN, "gamma": 1, **options})


def test_a_start_for_other_data_and_a_plant_that_is_no_ring_are_refused():
    with pytest.raises(InputError, match="other data"):
        design.sparse_feedback(CHAIN, 1, R=2, start=design.sparse_feedback(CHAIN, 1))
    with pytest.raises(InputError, match="circulant"):
        design.circulant_feedback((A, np.eye(6)), 1)
    with pytest.raises(InputError, match="design must"):
        design.gamma_path(design.H2Cost, CHAIN, [1])


@pytest.mark.parametrize(
    "solve", [design.sparse_feedback, design.select_actuators, design.circulant_feedback]
)
def test_weights_that_are_symmetric_but_for_rounding_are_taken(solve):
    plant, exact = ([[-2, 1], [1, -2]], np.eye(2)), np.array([[1, 0.5], [0.5, 1]])
    typed = exact + [[0, 1e-8], [0, 3e-8]]
    expected = solve(plant, 0.01, Q=exact, R=exact).objective
    assert solve(plant, 0.01, Q=typed, R=typed).objective == pytest.approx(expected)
