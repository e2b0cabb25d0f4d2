import cvxpy as cp
import numpy as np
import pytest

from companion.core import conic
from companion.core.cache import at_last_point
from companion.core.linear import truncated_svd
from tests import faults


@pytest.mark.parametrize("unit", [1, 1e3])
def test_a_solve_fills_the_variables_and_the_multipliers(unit):
    x = cp.Variable()
    bound = x >= 3
    assert not conic.solve(cp.Problem(cp.Minimize(2 * x), [bound]), unit=unit).failure
    assert [x.value, bound.dual_value] == pytest.approx([3, 2], rel=1e-5)


def test_an_empty_set_is_proved_infeasible():
    x = cp.Variable()
    attempt = conic.solve(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]))
    assert attempt.failure
    assert attempt.infeasible


@pytest.mark.parametrize("solver", ["Clarabel", "SCS"])
@pytest.mark.parametrize("crash", faults.CRASHES)
def test_a_crash_is_a_failure_but_never_infeasible(monkeypatch, solver, crash):
    x = cp.Variable()
    faults.inject(monkeypatch, crash)
    attempt = conic.solve(cp.Problem(cp.Minimize(x), [x >= 1]), solver=solver)
    assert solver in attempt.failure
    assert not attempt.infeasible


@pytest.mark.parametrize("shape", [(7, 4), (4, 7)])
def test_a_truncated_svd_keeps_the_rank_and_the_matrix(shape):
    random = np.random.default_rng(0)
    M = random.normal(size=(shape[0], 2)) @ random.normal(size=(2, shape[1]))
    U, sigma, Vt = truncated_svd(M)
    assert len(sigma) == 2
    np.testing.assert_allclose(U * sigma @ Vt, M, atol=1e-13)
    assert len(truncated_svd(M, atol=sigma.mean())[1]) == 1
    assert len(truncated_svd(0 * M)[1]) == 0


def test_the_cache_notices_a_point_that_was_changed_in_place():
    class Counted:
        calls = 0

        @at_last_point
        def total(self, x):
            self.calls += 1
            return x.sum()

    f, x = Counted(), np.ones(2)
    assert [f.total(x), f.total(x.copy()), f.calls] == [2, 2, 1]
    x[0] = 5
    assert f.total(x) == 6


@pytest.mark.parametrize("solver", ["Clarabel", "SCS"])
@pytest.mark.parametrize("lie", faults.LIES)
def test_a_lie_fails_the_check_of_the_certificate_or_of_optimality(monkeypatch, solver, lie):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x**2 + x), [x >= 1])
    assert conic.solve(problem, solver=solver).error < 1e-4
    faults.inject(monkeypatch, lie)
    attempt = conic.solve(problem, solver=solver)
    assert not attempt.infeasible
    assert attempt.error > conic.NO_SOLUTION
