import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import ConvergenceWarning, InfeasibleError, InputError, algorithms, design, prox


def ball(centre, radius=1.0, **options):
    x = cp.Variable(len(centre))
    return design.LMISet(x, [cp.norm(x - np.array(centre)) <= radius], **options)


def test_projection_onto_the_semidefinite_cone_clips_eigenvalues():
    X = cp.Variable((4, 4), symmetric=True)
    cone = design.LMISet(X, [X >> 0])
    for seed in range(3):
        V = np.random.default_rng(seed).standard_normal((4, 4))
        sizes, axes = np.linalg.eigh((V + V.T) / 2)
        assert np.allclose(cone.prox(V), (axes * sizes.clip(0)) @ axes.T, atol=2e-4)


def test_projection_equals_that_of_the_trace_formulation():
    X, S, V = cp.Variable((2, 3)), cp.Variable((3, 3), symmetric=True), np.arange(6).reshape(2, 3)
    inside = [cp.sigma_max(X) <= 1, X[0, 0] == 0.5]
    ours = design.LMISet(X, inside).prox(V)
    lemma = cp.bmat([[S, (X - V).T], [X - V, np.eye(2)]]) >> 0
    cp.Problem(cp.Minimize(cp.trace(S)), [lemma, *inside]).solve(solver=cp.CLARABEL)
    assert np.allclose(ours, X.value, atol=1e-3)


def test_projection_is_compiled_once_and_forgets_earlier_calls():
    region = ball([2, 0])
    first = region.prox([0, 3])
    program = region._projection._cache.param_prog
    region.prox([9, 9])
    assert program is not None
    assert region._projection._cache.param_prog is program
    assert np.array_equal(region.prox([0, 3]), first)


def test_set_works_in_the_general_algorithms():
    steps = algorithms.douglas_rachford(prox.L1(), ball([3, 0.1]), z0=[0, 0])
    assert np.allclose(algorithms.run(steps, tol=1e-5).x, [3 - np.sqrt(0.99), 0], atol=1e-3)


def test_membership_finds_the_hidden_variables():
    x, t = cp.Variable(2), cp.Variable()
    region = design.LMISet(x, [cp.abs(x) <= t, t <= 1])
    assert (region([0.5, -0.9]), region([0.5, -1.1])) == (0, np.inf)
    assert region.violation([0, 2]) == pytest.approx(0.5, abs=1e-6)


def test_attributes_of_the_variable_count_as_constraints():
    x = cp.Variable(2, nonneg=True)
    assert design.LMISet(x, [cp.sum(x) <= 1])([-0.1, 0.5]) == np.inf


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(1, 4))
def test_verdict_on_a_ball_agrees_with_the_closed_form(seed, k):
    centre = np.random.default_rng(seed).standard_normal(5)
    tail = np.linalg.norm(np.sort(np.abs(centre))[:-k])
    found = design.greedy_lmi(ball(centre, 1.05 * tail), k)
    assert found.feasible
    assert np.count_nonzero(found.x) <= k
    assert np.linalg.norm(found.x - centre) <= 1.05 * tail + 1e-6
    with pytest.warns(ConvergenceWarning, match=f"No {k}-sparse point"):
        missed = design.greedy_lmi(ball(centre, 0.9 * tail), k, max_iter=3)
    assert not missed.feasible
    assert np.count_nonzero(missed.x) <= k


def test_gap_is_the_distance_to_the_set():
    with pytest.warns(ConvergenceWarning) as caught:
        found = design.greedy_lmi(ball([4, 2]), 1, method="alternating-projection")
    assert len(caught) == 1
    assert not found.converged
    assert found.gap == pytest.approx(1 / np.hypot(4, 1), abs=1e-4)
    assert "failed" in repr(found)


def test_corrections_escape_a_support_on_which_plain_projection_is_stuck():
    x = cp.Variable(2)
    region = design.LMISet(x, [x[0] >= 1, x[0] <= 4, x[1] <= 3, x[0] + x[1] >= 3.5, x[1] >= 0])
    with pytest.warns(ConvergenceWarning):
        design.greedy_lmi(region, 1, x0=[1, 3], method="alternating-projection", max_iter=20)
    found = design.greedy_lmi(region, 1, x0=[1, 3])
    assert found.x[1] == 0
    assert 3.5 - 1e-6 <= found.x[0] <= 4


def test_iterates_are_those_of_the_printed_recursion():
    centre, x0 = np.array([2.0, 1.5, -1.8]), np.array([1.0, 2.0, 0.5])
    with pytest.warns(ConvergenceWarning):
        found = design.greedy_lmi(ball(centre), 2, x0=x0, max_iter=6, keep_iterates=True)
    X, P, Q = x0, 0, 0
    for sparse, projected in zip(found.history["x"], found.history["projection"], strict=True):
        Y = np.where(np.abs(X + P) > np.abs(X + P).min(), X + P, 0)
        P = X + P - Y
        X = centre + (Y + Q - centre) / max(1, np.linalg.norm(Y + Q - centre))
        Q = Y + Q - X
        assert np.allclose([sparse, projected], [Y, X], atol=2e-3)


def test_own_check_overrules_the_solver():
    with pytest.warns(ConvergenceWarning):
        found = design.greedy_lmi(ball([3, 0], check=lambda x: x[0] > 9), 1, max_iter=2)
    assert not found.feasible


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_scaled_set_gives_the_scaled_answer(scale):
    found = design.greedy_lmi(ball([5, 0.6], scale=scale), 1)
    assert found.x / scale == pytest.approx([4.2, 0], abs=1e-5)


@pytest.mark.parametrize("size", [1e-8, 1e-4, 0.03, 30, 1e4, 1e8])
@pytest.mark.parametrize("as_lmi", [False, True])
def test_a_set_of_any_size_needs_no_word_of_its_scale(size, as_lmi):
    x, centre = cp.Variable((3, 1)), size * np.array([[5], [0.6], [0]])
    lmi = cp.bmat([[size * np.eye(3), x - centre], [(x - centre).T, size * np.eye(1)]]) >> 0
    region = design.LMISet(x, [lmi if as_lmi else cp.norm(x - centre) <= size])
    found = design.greedy_lmi(region, 1)
    assert found.x.ravel() / size == pytest.approx([4.2, 0, 0], abs=1e-5)
    nearest = centre / size * (1 - size / np.linalg.norm(centre))
    assert np.allclose(region.prox(np.zeros((3, 1))) / size, nearest, atol=1e-4)


@pytest.mark.parametrize("bound", [1e3, 1e6])
def test_loose_bounds_do_not_set_the_unit(bound):
    x = cp.Variable(3)
    region = design.LMISet(x, [x <= bound, x >= -bound, cp.norm(x - [5, 0.6, 0]) <= 1])
    assert design.greedy_lmi(region, 1).x == pytest.approx([4.2, 0, 0], abs=1e-5)
    box = design.LMISet(x, [x <= bound, x >= -bound])
    assert box.prox([1, 2, 3]) == pytest.approx([1, 2, 3], abs=1e-5)


def test_set_around_the_origin_gives_exact_zero():
    found = design.greedy_lmi(ball([0.1, 0.2]), 1)
    assert found.converged
    assert not found.x.any()


def test_empty_set_is_infeasible():
    x = cp.Variable(2)
    with pytest.raises(InfeasibleError, match="empty"):
        design.greedy_lmi(design.LMISet(x, [x >= 1, x <= 0]), 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: design.LMISet(2 * x, [x >= 0]), "cvxpy.Variable"),
        (lambda x: design.LMISet(x, [True]), "CVXPY constraint"),
        (lambda x: design.LMISet(x, [cp.norm(x) >= 1]), "convex"),
        (lambda x: design.LMISet(x, [x >= cp.Variable(2, integer=True)]), "integer"),
        (lambda x: design.LMISet(x, [x >= np.array([0, np.nan])]), "finite"),
        (lambda x: design.LMISet(x, [cp.Variable() >= 0]), "involve"),
        (lambda x: design.LMISet(x, [x[0] * np.eye(200) >> 0]), "at most 130"),
        (lambda x: design.LMISet(x, [x >= 0], check=3), "check"),
        (lambda x: design.greedy_lmi([x >= 0], 1), "LMISet"),
        (lambda x: design.greedy_lmi(ball([1, 1]), 3), "k must be at most 2"),
        (lambda x: design.greedy_lmi(ball([1, 1]), 1.5), "whole"),
        (lambda x: design.greedy_lmi(ball([1, 1]), 1, x0=[1, 2, 3]), "x0"),
        (lambda x: design.greedy_lmi(ball([1, 1]), 1, method="omp"), "'dykstra'"),
    ],
)
def test_wrong_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call(cp.Variable(2))


def test_symmetric_variable_stays_symmetric_for_an_odd_k():
    X, M = cp.Variable((2, 2), symmetric=True), np.array([[2, 0.1], [0.1, 2]])
    found = design.greedy_lmi(design.LMISet(X, [cp.abs(X - M) <= 0.5]), 3, x0=M)
    assert (found.x != 0).tolist() == [[True, False], [False, True]]


def test_a_near_miss_points_to_the_scale_of_the_set():
    x = cp.Variable(2)
    just_off_the_axis = design.LMISet(x, [x[0] >= 1, x[1] >= 1e-5])
    with pytest.warns(ConvergenceWarning, match="scale of the set"):
        assert not design.greedy_lmi(just_off_the_axis, 1, max_iter=2).feasible
