import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from companion import ConvergenceWarning, recovery
from companion.algorithms.programs.lasso_active_set import solve_lasso

METHODS = ["auto", "ista", "fista", "admm", "cvxpy"]
RANDOM = np.random.default_rng(0)
PHI = RANDOM.standard_normal((20, 40))
Y = PHI[:, [3, 17, 30]] @ [2, -1, 1.5] + 0.1 * RANDOM.standard_normal(20)
GROUPS = np.arange(40).reshape(4, 10).T


def assert_optimal(Phi, y, lam, x, l2=0.0, tol=1e-6):
    pull = (Phi.T @ (y - Phi @ x) - l2 * x) / lam
    assert np.abs(pull).max() <= 1 + tol
    assert np.allclose(pull[x != 0], np.sign(x[x != 0]), rtol=0, atol=tol)


def awkward(seed, m, n, kind):
    random = np.random.default_rng(seed)
    Phi = random.standard_normal((m, n))
    Phi = {
        "gaussian": Phi,
        "binary": 1.0 * (Phi > 0),
        "repeated": Phi[:, random.integers(0, n // 2 + 1, n) % n] * random.integers(-2, 3, n),
        "low rank": Phi[:, :2] @ random.standard_normal((min(n, 2), n)),
        "polynomial": np.vander(random.random(m), n),
        "uneven": Phi * 10 ** random.uniform(-3, 3, n),
    }[kind]
    return Phi, random.integers(-3, 4, m).astype(float)


@pytest.mark.parametrize(
    "kind", ["gaussian", "binary", "repeated", "low rank", "polynomial", "uneven"]
)
@given(st.integers(0, 999), st.integers(1, 25), st.integers(1, 50), st.floats(-5, 0), st.booleans())
def test_the_active_set_meets_the_optimality_conditions(kind, seed, m, n, exponent, elastic):
    Phi, y = awkward(seed, m, n, kind)
    lam, l2 = 10**exponent * max(recovery.critical_lam(Phi, y), 1), 0.1 * elastic
    assert_optimal(Phi, y, lam, recovery.elastic_net(Phi, y, lam, l2).x, l2, tol=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_every_method_finds_the_same_optimum_at_any_scale(method, scale):
    expected = recovery.lasso(PHI, Y, 2.0)
    r = recovery.lasso(PHI * scale, Y * scale, 2 * scale**2, method=method)
    assert r.converged
    assert np.allclose(r.x, expected.x, atol=1e-6)
    assert r.objective == pytest.approx(expected.objective * scale**2, rel=1e-8, abs=0)
    assert np.allclose(r.residual / scale, Y - PHI @ r.x)


@pytest.mark.parametrize("method", METHODS)
def test_the_solution_is_exactly_zero_from_the_critical_weight_up(method):
    critical = recovery.critical_lam(PHI, Y)
    for y, lam in [(Y, critical), (Y, 2 * critical), (0 * Y, 1)]:
        r = recovery.lasso(PHI, y, lam, method=method, x0=np.ones(40))
        assert r.converged
        assert not r.x.any()
    assert recovery.lasso(PHI, Y, 0.99 * critical, method=method).x.any()


@pytest.mark.parametrize("method", METHODS)
def test_weights_are_the_same_as_scaled_columns(method):
    weights = np.linspace(1, 3, 40)
    expected = recovery.lasso(PHI / weights, Y, 1).x / weights
    assert np.allclose(recovery.lasso(PHI, Y, weights, method=method).x, expected, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_the_elastic_net_is_a_lasso_with_more_rows(method):
    expected = recovery.lasso(np.vstack([PHI, 2 * np.eye(40)]), np.pad(Y, (0, 40)), 1)
    r = recovery.elastic_net(PHI, Y, 1, 4, method=method)
    assert np.allclose(r.x, expected.x, atol=1e-5)
    assert r.objective == pytest.approx(expected.objective)


@pytest.mark.parametrize("method", METHODS)
def test_the_group_lasso_meets_its_optimality_conditions(method):
    lam = np.linspace(2, 4, 10)
    r = recovery.group_lasso(PHI, Y, lam, GROUPS, method=method)
    x, pull = r.x[GROUPS], (r.residual @ PHI)[GROUPS] / lam[:, None]
    on = np.linalg.norm(x, axis=1) > 1e-6
    assert 0 < on.sum() < 10
    assert np.linalg.norm(pull, axis=1).max() < 1 + 1e-5
    assert np.allclose(pull[on], x[on] / np.linalg.norm(x[on], axis=1)[:, None], atol=1e-4)


def test_without_a_penalty_it_is_least_squares():
    assert np.allclose(recovery.lasso(PHI, Y, 0).x, np.linalg.pinv(PHI) @ Y)
    assert np.allclose(recovery.group_lasso(PHI, Y, 0, GROUPS).x, np.linalg.pinv(PHI) @ Y)
    assert np.allclose(solve_lasso(PHI, Y, 0.0, l2=2.0).x, recovery.ridge(PHI, Y, 2).x)


def test_a_tiny_weight_gives_basis_pursuit():
    expected = recovery.basis_pursuit(PHI, Y, method="cvxpy").x
    assert np.allclose(recovery.lasso(PHI, Y, 1e-12).x, expected, atol=1e-7)


@pytest.mark.parametrize("method", METHODS[:-1])
def test_sparse_matrices_and_operators_give_the_same_answer(method):
    operator = LinearOperator(PHI.shape, lambda x: PHI @ x, lambda r: PHI.T @ r, dtype=float)
    for Phi in csr_array(PHI), operator:
        assert_optimal(PHI, Y, 5, recovery.lasso(Phi, Y, 5, method=method).x)


def test_an_operator_far_too_large_to_form_is_solved():
    n = 100_000
    Phi = LinearOperator((n, n), lambda x: 2 * np.roll(x, 1), lambda r: 2 * np.roll(r, -1))
    y = np.zeros(n)
    y[[5, 9]] = 4, 0.1
    r = recovery.lasso(Phi, y, 1)
    assert r.support.tolist() == [4]
    assert r.x[4] == pytest.approx(7 / 4)


def test_a_warm_start_saves_rounds_and_a_bad_one_does_no_harm():
    cold = recovery.lasso(PHI, Y, 0.01)
    assert recovery.lasso(PHI, Y, 0.01, x0=cold.x).iterations == 1 < cold.iterations
    for x0 in np.ones(40), -cold.x:
        assert np.allclose(recovery.lasso(PHI, Y, 0.01, x0=x0).x, cold.x)


@pytest.mark.parametrize("method", ["auto", "ista", "admm"])
def test_the_reported_gap_bounds_the_true_error(method):
    best = recovery.lasso(PHI, Y, 0.2, tol=1e-13).objective
    r = recovery.lasso(PHI, Y, 0.2, method=method, keep_iterates=True)
    costs = 0.5 * np.sum((r.history["x"] @ PHI.T - Y) ** 2, 1) + 0.2 * np.abs(r.history["x"]).sum(1)
    assert np.allclose(costs, r.history["objective"])
    assert np.all(1 - best / costs <= r.history["residual"] + 1e-13)


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"max_iter": 2}, "stopped after 2"), ({"method": "ista", "gamma": 1}, "diverged")],
)
def test_a_failure_warns_once_and_says_why(options, reason):
    with pytest.warns(ConvergenceWarning, match=reason) as caught:
        assert not recovery.lasso(PHI, Y, 0.01, **options).converged
    assert len(caught) == 1


def test_the_path_is_optimal_at_every_weight_in_the_order_given():
    path = recovery.lasso_path(PHI, Y)
    assert path.converged
    assert not path.x[0].any()
    for lam, x in zip(path.lams, path.x):
        assert_optimal(PHI, Y, lam, x)
    mixed = recovery.lasso_path(PHI, Y, [1, 0, 5])
    assert np.allclose(mixed.x, [recovery.lasso(PHI, Y, lam).x for lam in (1, 0, 5)])
    assert "3 values" in repr(mixed)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("l2", [0, 0.5])
@pytest.mark.parametrize("form", [np.asarray, csr_array, aslinearoperator])
def test_a_zero_weight_leaves_its_entry_free(method, l2, form):
    Phi = np.column_stack([np.ones(20), PHI, 2 * np.ones(20), np.zeros(20)])
    y, lam = Y + 50, np.r_[0, 0, np.full(39, 2.0), 0, 0]
    r = recovery.elastic_net(form(Phi), y, lam, l2, method=method, keep_iterates=True)
    x = cp.Variable(43)
    cost = cp.sum_squares(Phi @ x - y) / 2 + lam @ cp.abs(x) + l2 / 2 * cp.sum_squares(x)
    least = cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    x.value = r.x
    assert r.converged
    assert r.objective == pytest.approx(cost.value) == pytest.approx(least)
    assert r.x[-1] == 0
    assert method == "cvxpy" or np.allclose(r.history["x"][-1], r.x)


def test_a_free_intercept_is_the_same_as_centring_the_data():
    r = recovery.lasso(np.column_stack([np.full(20, 1e-9), PHI]), Y + 1e6, np.r_[0, np.ones(40)])
    centred = recovery.lasso(PHI - PHI.mean(axis=0), Y - Y.mean(), 1)
    assert np.allclose(r.x[1:], centred.x, atol=1e-7)
    assert abs(r.residual.mean()) < 1e-7


def test_free_columns_that_explain_everything_leave_the_rest_zero():
    r = recovery.lasso(PHI, Y, np.r_[np.zeros(25), np.ones(15)])
    assert r.converged
    assert not r.x[25:].any()
    assert np.allclose(r.residual, 0)


def test_a_group_with_weight_zero_is_free():
    lam = np.r_[3, 0, np.full(8, 3.0)]
    r = recovery.group_lasso(PHI, Y, lam, GROUPS)
    x = cp.Variable(40)
    penalty = sum(w * cp.norm(x[group]) for w, group in zip(lam, GROUPS))
    least = cp.Problem(cp.Minimize(cp.sum_squares(PHI @ x - Y) / 2 + penalty)).solve(cp.CLARABEL)
    assert r.objective == pytest.approx(least)
    assert np.allclose(r.x, x.value, atol=1e-3)
