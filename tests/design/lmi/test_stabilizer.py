import control
import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import ConvergenceWarning, InfeasibleError, InputError, design, systems

AC1 = systems.ac1()


def assert_certified(A, B, found, epsilon=0.01):
    half = A @ found.P + B @ found.Y
    assert found.converged
    assert found.feasible
    assert np.linalg.eigvalsh(found.P)[0] >= epsilon * (1 - 1e-6)
    assert np.linalg.eigvalsh(half + half.T)[-1] <= -epsilon * (1 - 1e-6)
    assert np.allclose(found.K @ found.P, -found.Y, atol=1e-7 * np.abs(found.Y).max())
    assert np.linalg.eigvals(A - B @ found.K).real.max() < 0


@pytest.mark.parametrize("method", ["cvxpy", "douglas-rachford"])
def test_scalar_plant_has_the_closed_form(method):
    found = design.sparse_stabilizer(([[2]], [4]), epsilon=0.1, method=method)
    assert found.Y.item() == pytest.approx(-0.1 * (2 * 2 + 1) / (2 * 4), rel=1e-4)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_random_plant_is_stabilized_at_the_least_l1_norm(seed):
    rng = np.random.default_rng(seed)
    A, B = rng.standard_normal((3, 3)), rng.standard_normal((3, 2))
    found = design.sparse_stabilizer((A, B), epsilon=1)
    assert_certified(A, B, found, epsilon=1)
    P, Y = cp.Variable((3, 3), symmetric=True), cp.Variable((2, 3))
    lmis = [P >> np.eye(3), A @ P + P @ A.T + B @ Y + Y.T @ B.T << -np.eye(3)]
    least = cp.Problem(cp.Minimize(cp.sum(cp.abs(Y))), lmis).solve(solver=cp.CLARABEL)
    # Most such plants approach their infimum only as P grows without bound. Both solves then stop
    # a few parts in 10,000 short of it, and either may be the lower.
    attained = np.linalg.norm(P.value) < 1e3
    assert found.objective == pytest.approx(least, rel=1e-4 if attained else 1e-3, abs=1e-6)


@pytest.mark.parametrize("method", ["dykstra", "alternating-projection"])
@pytest.mark.parametrize("polish", [True, False])
def test_greedy_methods_reach_one_entry_from_zero(method, polish):
    found = design.sparse_stabilizer(AC1, 1, method=method, x0=np.zeros((3, 5)), polish=polish)
    assert np.count_nonzero(found.Y) == 1
    assert_certified(AC1.A, AC1.B, found)


def test_sparse_y_gives_zero_rows_of_k_but_a_full_row_otherwise():
    assert (design.sparse_stabilizer(AC1).K != 0).sum(axis=1).tolist() == [0, 5, 0]


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_margin_and_input_units_only_scale_the_answer(scale):
    usual = design.sparse_stabilizer(AC1).Y
    assert np.allclose(design.sparse_stabilizer(AC1, epsilon=0.01 * scale).Y / scale, usual)
    assert np.allclose(design.sparse_stabilizer((AC1.A, AC1.B * scale)).Y * scale, usual)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_very_fast_or_slow_plant_is_stabilized(scale):
    A, B = scale * AC1.A, scale * AC1.B
    assert_certified(A, B, design.sparse_stabilizer((A, B)))


@pytest.mark.parametrize("options", [{}, {"k": 1}, {"method": "douglas-rachford"}])
def test_stable_plant_needs_no_feedback(options):
    found = design.sparse_stabilizer(([[-1, 3], [0, -2]], [0, 1]), **options)
    assert found.converged
    assert not found.K.any()


def test_uncontrollable_stable_mode_is_no_obstacle():
    A, B = np.diag([1.0, -1.0]), np.array([[1.0], [0.0]])
    assert_certified(A, B, design.sparse_stabilizer((A, B)))


def test_too_few_entries_are_reported_with_their_gap():
    with pytest.warns(ConvergenceWarning, match="No 1-sparse"):
        found = design.sparse_stabilizer((np.eye(2), np.eye(2)), 1, max_iter=5)
    assert not found.feasible
    assert found.gap > 0.1
    assert found.poles.real.max() > 0


def test_unfinished_douglas_rachford_warns_once():
    with pytest.warns(ConvergenceWarning) as caught:
        found = design.sparse_stabilizer(AC1, method="douglas-rachford", max_iter=1)
    assert len(caught) == 1
    assert not found.converged


def test_unstabilizable_plant_names_its_mode():
    with pytest.raises(InfeasibleError, match="mode at 2"):
        design.sparse_stabilizer((np.diag([1, 2]), [1, 0]))


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        (control.ss(0.5, 1, 1, 0, 0.1), {}, "continuous"),
        (AC1, {"k": 16}, "at most 15"),
        (AC1, {"epsilon": 0}, "epsilon"),
        (AC1, {"method": "dykstra"}, "Without k"),
        (AC1, {"k": 1, "method": "cvxpy"}, "With k"),
        (AC1, {"x0": np.zeros((5, 3))}, "x0"),
        ((np.eye(200), np.ones(200)), {}, "at most 130"),
    ],
)
def test_wrong_input_is_refused(plant, options, words):
    with pytest.raises(InputError, match=words):
        design.sparse_stabilizer(plant, **options)


@pytest.mark.parametrize("seed", [2, 3])
def test_plant_that_needs_an_ill_conditioned_p_is_stabilized(seed):
    rng = np.random.default_rng(seed)
    d, m = rng.integers(2, 9), rng.integers(1, 4)
    A, B = rng.standard_normal((d, d)), rng.standard_normal((d, m))
    found = design.sparse_stabilizer((A, B))
    assert np.linalg.cond(found.P) > 1e6
    assert_certified(A, B, found)
