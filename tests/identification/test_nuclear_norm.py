import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import null_space

from companion import ConvergenceWarning, InputError, datasets
from companion.identification import hankel, nuclear_norm, subspace

DUAL = ["dual-pgm", "dual-fpgm", "dual-newton"]
SMALL = datasets.generated("stage", 26, noise=0.3)
GAPPY = np.where(np.random.default_rng(0).random((26, 2)) < 0.2, np.nan, SMALL.y)


def by_interior_point(y, lam):
    """The problem written out afresh, with a basis of the null space for the projector."""
    x, null, seen = cp.Variable(y.shape), null_space(hankel(SMALL.u, 3)), ~np.isnan(y)
    H = cp.vstack([x[i : i + 24].T for i in range(3)])
    cost = cp.normNuc(H @ null) + lam * cp.sum_squares(cp.multiply(seen, x - np.nan_to_num(y)))
    return cp.Problem(cp.Minimize(cost)).solve(solver=cp.CLARABEL), x.value


@pytest.fixture(scope="module")
def optimum():
    return by_interior_point(SMALL.y, 1.5)


@pytest.mark.parametrize("method", ["auto", "linearized-admm", *DUAL, "cvxpy"])
def test_every_method_reaches_the_interior_point_optimum(method, optimum):
    r = nuclear_norm(SMALL.u, SMALL.y, 1.5, rows=3, method=method, tol=1e-6)
    assert r.converged
    assert r.objective == pytest.approx(optimum[0], rel=2e-6)
    assert np.allclose(r.x, optimum[1], atol=3e-3)


@pytest.mark.parametrize("inner", ["proximal-gradient", "admm"])
def test_newton_reaches_it_with_the_other_inner_solvers(inner, optimum):
    r = nuclear_norm(SMALL.u, SMALL.y, 1.5, rows=3, method="dual-newton", inner=inner)
    assert r.objective == pytest.approx(optimum[0], rel=1e-4)


@pytest.mark.parametrize("method", ["admm", "dual-fpgm"])
def test_the_residual_bounds_the_distance_to_the_optimum(method, optimum):
    history = nuclear_norm(SMALL.u, SMALL.y, 1.5, rows=3, method=method).history
    assert (1 - optimum[0] / history["objective"] <= history["residual"] + 1e-7).all()


@pytest.mark.parametrize("method", ["admm", "linearized-admm", "cvxpy"])
def test_gaps_that_differ_by_output_carry_no_weight(method):
    r = nuclear_norm(SMALL.u, GAPPY, 1.5, rows=3, method=method, tol=1e-6)
    assert r.objective == pytest.approx(by_interior_point(GAPPY, 1.5)[0], rel=1e-5)


@pytest.mark.parametrize(("weighting", "gaps"), [("ivm", False), ("moesp", False), ("moesp", True)])
def test_instruments_and_weights_agree_with_cvxpy(weighting, gaps):
    record = datasets.generated("heater", 60)
    y = np.where(gaps & (np.arange(60)[:, None] % 7 == 3), np.nan, record.y)
    ours, theirs = (
        nuclear_norm(record.u, y, 2, rows=4, weighting=weighting, method=method, tol=1e-6).objective
        for method in ("admm", "cvxpy")
    )
    assert ours == pytest.approx(theirs, rel=1e-4)


def test_half_of_an_exact_record_is_recovered_with_its_order():
    record = datasets.generated("stage", 200, noise=0)
    y = np.where(np.random.default_rng(0).random((200, 1)) < 0.5, np.nan, record.y + 3)
    x = nuclear_norm(record.u, y, 1e6, offset=True).x
    assert np.allclose(x, record.y + 3, atol=1e-3)
    assert subspace(record.u, y, "threshold", cleaned=x, offset=True).order == 4


@pytest.mark.parametrize("scale", [1e-8, 1e8])
@pytest.mark.parametrize("method", ["admm", "dual-fpgm"])
def test_scaled_data_give_the_scaled_answer(scale, method):
    plain = nuclear_norm(SMALL.u, SMALL.y, 1.5, method=method)
    scaled = nuclear_norm(SMALL.u * scale, SMALL.y * scale, 1.5 / scale, method=method)
    assert np.allclose(scaled.x / scale, plain.x)


def test_a_tiny_weight_gives_rank_zero():
    r = nuclear_norm(SMALL.u, SMALL.y, 1e-3)
    assert r.singular_values[0] < 1e-5 * r.measured_singular_values[0]


def test_zero_outputs_stay_zero():
    r = nuclear_norm(SMALL.u, np.zeros(26), 1)
    assert r.converged
    assert not r.x.any()


def test_the_limit_warns_once_and_keeps_the_iterates():
    with pytest.warns(ConvergenceWarning) as caught:
        r = nuclear_norm(SMALL.u, SMALL.y, 1.5, max_iter=3, keep_iterates=True)
    assert (len(caught), r.converged, r.history["x"].shape) == (1, False, (3, 26, 2))


def test_a_long_record_never_forms_the_projector():
    record = datasets.generated("heater", 10_000)
    tracemalloc.start()
    nuclear_norm(record.u, record.y, 1, tol=0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 8 * 10_000**2


@pytest.mark.parametrize("method", DUAL)
def test_dual_methods_refuse_gaps(method):
    with pytest.raises(InputError, match="gaps"):
        nuclear_norm(SMALL.u, GAPPY, 1, method=method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lam": -1}, "lam"),
        ({"lam": 0}, "lam"),
        ({"method": "x"}, "'admm'"),
        ({"method": "cvxpy"}, "limit"),
    ],
)
def test_wrong_options_are_refused(options, message):
    record = datasets.generated("heater", 600)
    with pytest.raises(InputError, match=message):
        nuclear_norm(record.u, record.y, **{"lam": 1} | options)
