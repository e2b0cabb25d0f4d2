import control
import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_are

from companion import ConvergenceWarning, InfeasibleError, InputError, design, systems
from companion.design._common.lq_plant import read_lq_plant
from companion.design._selection import thesis_methods
from companion.design._selection.row_penalty import Gain, RowPenalty

METHODS = ["auto", "admm", "proximal-gradient", "cvxpy"]
CHAIN = systems.damped_chain(3)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    A, B, B1, M = (rng.standard_normal(shape) for shape in [(4, 4), (4, 5), (4, 4), (5, 5)])
    return (A, B), {"Q": np.diag(rng.uniform(0.1, 2, 4)), "R": np.eye(5) + M @ M.T / 5, "B1": B1}


def optimum(plant, gamma, Q, R, B1):
    (A, B), P = plant, cp.Variable(Q.shape, symmetric=True)
    Z = cp.Variable(B.T.shape)
    effort = cp.matrix_frac(Z.T @ np.linalg.cholesky(R), P)
    cost = cp.trace(Q @ P) + effort + gamma * cp.sum(cp.norm(Z, axis=1))
    lyapunov = A @ P + P @ A.T - B @ Z - Z.T @ B.T + B1 @ B1.T == 0
    return cp.Problem(cp.Minimize(cost), [lyapunov]).solve(solver=cp.CLARABEL)


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.sampled_from([0.1, 3, 100]))
def test_default_method_reaches_the_optimum_of_the_sdp(seed, gamma):
    plant, weights = random_problem(seed)
    found = design.select_actuators(plant, gamma, **weights)
    assert found.objective == pytest.approx(optimum(plant, gamma, **weights), rel=1e-5)
    assert found.unstructured_cost * (1 - 1e-9) <= found.cost <= found.objective
    assert np.linalg.eigvals(plant[0] - plant[1] @ found.K).real.max() < 0


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_same_actuators(method):
    plant, weights = random_problem(0)
    found = design.select_actuators(plant, 10, method=method, **weights)
    usual = design.select_actuators(plant, 10, **weights)
    assert 0 < usual.count < 5
    assert found.kept.tolist() == usual.kept.tolist()
    assert found.objective == pytest.approx(usual.objective, rel=2e-5)


def test_sparsa_rule_reaches_the_same_optimum():
    found = design.select_actuators(CHAIN, 30, R=10, method="proximal-gradient", memory=5)
    assert found.objective == pytest.approx(design.select_actuators(CHAIN, 30, R=10).objective)


def test_estimated_gap_is_the_gap_to_the_riccati_lower_bound():
    plant, weights = random_problem(1)
    data = read_lq_plant(plant, **weights)
    problem = RowPenalty(**vars(data), penalty=np.full(5, 0.01))
    K = data.lqr()
    U = problem.clip(np.random.default_rng(0).standard_normal(K.shape))
    objective, gap = problem.assess(Gain(K, U))
    bound = np.vdot(data.V, solve_continuous_are(data.A, data.B, data.Q, data.R, s=-U.T / 2))
    assert gap * objective == pytest.approx(objective - bound, rel=1e-3)


def test_polished_gain_is_lqr_on_the_kept_inputs():
    found = design.select_actuators(CHAIN, 30, R=10)
    K, S, _ = control.lqr(CHAIN.A, CHAIN.B[:, found.kept], np.eye(6), 10 * np.eye(found.count))
    assert np.allclose(found.K[found.kept], K)
    assert not np.delete(found.K, found.kept, axis=0).any()
    assert found.cost == pytest.approx(np.trace(S))


def test_polished_filter_is_the_kalman_filter_on_the_kept_outputs():
    wing, Vd, Vn = systems.flexible_wing(), np.diag([1.0, 2, 3, 4]), np.linspace(1, 2, 16)
    found = design.select_sensors(wing, 10, Vd=Vd, Vn=Vn)
    L, error, _ = control.lqe(wing.A, wing.B, wing.C[found.kept], Vd, np.diag(Vn[found.kept]))
    assert found.L.shape == (8, 16)
    assert np.allclose(found.L[:, found.kept], L)
    assert found.cost == pytest.approx(np.trace(error))


@pytest.mark.parametrize("method", METHODS)
def test_no_penalty_gives_lqr(method):
    found = design.select_actuators(CHAIN, 0, method=method)
    assert found.count == 6
    assert found.objective == pytest.approx(found.unstructured_cost, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_stable_plant_drops_every_actuator_at_a_high_price(method):
    found = design.select_actuators(([[-1, 1], [0, -2]], np.eye(2)), 100, method=method)
    assert found.converged
    assert found.kept.size == 0
    assert not found.K.any()
    assert found.objective == pytest.approx(found.cost)


def test_unstable_modes_keep_their_actuators_at_any_price():
    found = design.select_actuators((np.diag([1, -1, 2]), np.eye(3)), 1e4, reweight=2)
    assert found.kept.tolist() == [0, 2]


def test_idle_input_is_dropped_and_twins_are_solved():
    A, b = systems.oscillator().A, np.array([0.0, 1.0])
    found = design.select_actuators((A, np.column_stack([b, 0 * b, b])), 2)
    assert found.kept.tolist() == [0, 2]


def test_mode_that_neither_noise_nor_input_reaches_changes_nothing():
    whole = design.select_actuators((np.diag([1, -1]), [[1, 0.2], [0, 0]]), 5)
    part = design.select_actuators(([[1]], [[1, 0.2]]), 5)
    assert whole.kept.tolist() == part.kept.tolist() == [0]
    assert whole.objective == pytest.approx(part.objective, rel=1e-6)


def test_unstable_mode_without_noise_is_still_stabilized():
    found = design.select_actuators((np.diag([1, 2]), np.eye(2)), 5, B1=[1, 0])
    assert found.kept.tolist() == [0, 1]


def test_stable_plant_with_no_state_cost_needs_nothing():
    found = design.select_actuators(CHAIN, 1, Q=0)
    assert (found.count, found.converged) == (0, True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_of_cost_noise_and_time_do_not_matter(scale, method):
    usual = design.select_actuators(CHAIN, 30, R=10)
    cost = design.select_actuators(CHAIN, 30 * scale, Q=scale, R=10 * scale, method=method)
    fast = design.select_actuators((scale * CHAIN.A, scale * CHAIN.B), 30, R=10, method=method)
    for found in cost, fast:
        assert found.kept.tolist() == usual.kept.tolist()
        assert found.objective == pytest.approx(scale * usual.objective, rel=2e-5)


def test_states_in_very_different_units_are_solved():
    T = np.diag([1e3, 1, 1e-3, 1, 1e2, 1e-2])
    plant = T @ CHAIN.A @ np.linalg.inv(T), T @ CHAIN.B
    found = design.select_actuators(plant, 0.1, Q=np.linalg.inv(T) ** 2, R=10)
    assert found.converged
    assert found.unstructured_cost == pytest.approx(design.select_actuators(CHAIN, 0, R=10).cost)


def test_path_agrees_with_separate_solves_and_reweighting_is_sparser():
    wing, gammas = systems.flexible_wing(), [0.3, 1, 10]
    path = design.gamma_path(design.select_sensors, wing, gammas)
    assert path[-1].objective == pytest.approx(design.select_sensors(wing, 10).objective)
    reweighted = design.gamma_path(design.select_sensors, wing, gammas, reweight=3)
    assert np.all(reweighted.counts < path.counts)


@pytest.mark.parametrize("method", METHODS[:3])
def test_unfinished_run_warns_once_and_still_stabilizes(method):
    with pytest.warns(ConvergenceWarning) as caught:
        found = design.select_sensors(systems.flexible_wing(), 100, method=method, max_iter=2)
    assert len(caught) == 1
    assert not found.converged
    assert found.poles.real.max() < 0


def test_hidden_unstable_mode_is_infeasible():
    A = np.diag([1, 2])
    with pytest.raises(InfeasibleError, match="not stabilizable"):
        design.select_actuators((A, [1, 0]), 1)
    with pytest.raises(InfeasibleError, match="not detectable: no output sees its mode at 2"):
        design.select_sensors((A, [1, 1], [1, 0], 0), 1)


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        (systems.discretize(CHAIN, 0.1), {}, "continuous"),
        (CHAIN, {"gamma": -1}, "gamma"),
        (CHAIN, {"Vn": 0}, "Vn must be positive definite"),
        (CHAIN, {"Vd": np.triu(np.ones((6, 6)))}, "Vd must be symmetric"),
        (CHAIN, {"method": "sdp"}, "'admm'"),
        (CHAIN, {"mu": 0}, "mu"),
        (systems.mass_spring_chain(2), {"method": "proximal-gradient"}, "sum to zero"),
        (systems.mass_spring_chain(2), {"Vd": 0}, "must excite"),
        (systems.damped_chain(40), {"method": "cvxpy"}, "at most 130"),
    ],
)
def test_wrong_input_is_refused(plant, options, words):
    with pytest.raises(InputError, match=words):
        design.select_sensors(plant, **{"gamma": 1, **options})


@pytest.mark.parametrize(("damping", "gamma"), [(0, 3), (0.1, 30)])
def test_single_noise_input_with_a_nearly_singular_gramian_is_solved(damping, gamma):
    A, B = systems.damped_chain(8, damping).A, systems.mass_spring_chain(8).B
    found = design.select_actuators((A, B), gamma, B1=B[:, 0], max_iter=300)
    reference = design.select_actuators((A, B), gamma, B1=B[:, 0], method="cvxpy", tol=1).objective
    assert found.objective == pytest.approx(reference, rel=1e-5)


def test_penalty_that_dwarfs_the_cost_is_solved():
    found = design.select_actuators(systems.ac1(), 1e6)
    assert (found.converged, found.kept.tolist()) == (True, [1])


def test_admm_that_breaks_down_is_not_told_to_raise_max_iter():
    with pytest.warns(ConvergenceWarning):
        found = design.select_actuators(systems.damped_chain(5), 30, R=10, method="admm", mu=3)
    # Rounding decides when P turns singular.
    assert ("max_iter" in found.message) == (found.iterations == 3000)


def test_a_singular_gramian_is_named_as_the_cause(monkeypatch):
    monkeypatch.setattr(thesis_methods, "p_step", lambda problem, P, *rest: 0 * P)
    with pytest.warns(ConvergenceWarning, match="P turns singular"):
        found = design.select_actuators(CHAIN, 30, method="admm")
    assert "max_iter" not in found.message


def test_the_single_solve_of_the_sdp_is_not_told_to_raise_max_iter():
    with pytest.warns(ConvergenceWarning, match="Clarabel"):
        found = design.select_actuators(CHAIN, 30, method="cvxpy", tol=0)
    assert "max_iter" not in found.message
