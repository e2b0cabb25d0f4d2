"""The generalized LASSO and total variation, against CVXPY and the optimality conditions."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import aslinearoperator

from companion import ConvergenceWarning, InputError
from companion.recovery import differences, generalized_lasso, total_variation

rng = np.random.default_rng(0)
PHI, Y, PSI = rng.normal(size=(9, 12)), rng.normal(size=9), differences(12).toarray()
IMAGE = np.kron([[0, 1], [2, 0]], np.ones((4, 3))) + 0.3 * rng.normal(size=(8, 6))


def reference(Phi, y, Psi, lam):
    x = cp.Variable(Phi.shape[1])
    cost = cp.sum_squares(Phi @ x - y) / 2 + lam * cp.norm1(Psi @ x)
    return cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9)


@pytest.mark.parametrize("method", ["auto", "admm", "cvxpy"])
@pytest.mark.parametrize("form", [np.array, csr_array, aslinearoperator])
def test_generalized_lasso_reaches_the_optimum(method, form):
    result = generalized_lasso(form(PHI), Y[:, None], form(PSI), 0.5, method=method)
    assert result.converged
    assert result.objective == pytest.approx(reference(PHI, Y, PSI, 0.5), rel=1e-7)
    assert result.residual == pytest.approx(Y - PHI @ result.x)


@given(st.integers(0, 10_000), st.floats(-3, 3), st.booleans())
def test_generalized_lasso_of_any_shape(seed, exponent, sparse):
    draw = np.random.default_rng(seed)
    m, n, p = draw.integers(1, 12, size=3)
    Phi, y, Psi = draw.normal(size=(m, n)), draw.normal(size=m), draw.normal(size=(p, n))
    form = csr_array if sparse else np.array
    result = generalized_lasso(form(Phi), y, form(Psi), 10**exponent)
    assert result.objective == pytest.approx(reference(Phi, y, Psi, 10**exponent), abs=1e-7)


def test_generalized_lasso_with_very_many_differences():
    Psi = np.random.default_rng(1).normal(size=(4_001, 3)) / 4_000
    result = generalized_lasso(PHI[:, :3], Y, Psi, 0.5, tol=1e-6)
    assert result.method == "admm"
    assert result.objective == pytest.approx(reference(PHI[:, :3], Y, Psi, 0.5), rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "admm", "cvxpy"])
@pytest.mark.parametrize(("a", "b", "c"), [(1e-8, 1e-8, 1e-8), (1e8, 1e8, 1), (1e8, 1e-8, 1e4)])
def test_generalized_lasso_in_any_units(method, a, b, c):
    result = generalized_lasso(a * PHI, b * Y, c * PSI, 0.5 * a * b / c, method=method)
    assert result.x * a / b == pytest.approx(generalized_lasso(PHI, Y, PSI, 0.5).x, abs=1e-6)


@pytest.mark.parametrize("method", ["auto", "admm"])
@pytest.mark.parametrize("form", [np.array, csr_array])
def test_unused_and_duplicated_columns(method, form):
    Phi, Psi = np.c_[PHI, PHI[:, 0], 0 * Y], np.c_[PSI, PSI[:, 0], np.zeros(11)]
    result = generalized_lasso(form(Phi), Y, form(Psi), 0.5, method=method)
    assert result.x[-1] == 0
    assert result.objective == pytest.approx(reference(PHI, Y, PSI, 0.5), rel=1e-7)


def test_extreme_weights():
    assert not generalized_lasso(PHI, 0 * Y, PSI, 1).x.any()
    assert not generalized_lasso(PHI, Y, np.eye(12), 1.001 * np.abs(Y @ PHI).max()).x.any()
    assert generalized_lasso(PHI, Y, PSI, 0).objective < 1e-25
    x = cp.Variable(12)
    least = cp.Problem(cp.Minimize(cp.norm1(PSI @ x)), [PHI @ x == Y]).solve(cp.CLARABEL)
    assert generalized_lasso(PHI, Y, PSI, 1e-8).objective / 1e-8 == pytest.approx(least, rel=1e-5)


def test_differences_agree_with_numpy():
    stacked = np.r_[np.diff(IMAGE, 2, axis=0).ravel(), np.diff(IMAGE, 2, axis=1).ravel()]
    assert differences(IMAGE.shape, order=2) @ IMAGE.ravel() == pytest.approx(stacked)
    assert differences(IMAGE.shape, axis=-1) @ IMAGE.ravel() == pytest.approx(
        np.diff(IMAGE).ravel()
    )


@given(st.lists(st.integers(-5, 5), min_size=2, max_size=30), st.floats(1e-3, 30))
def test_a_denoised_signal_meets_the_optimality_conditions(y, lam):
    x = total_variation(y, lam).x
    u, jumps = np.cumsum(x - y), np.diff(x)
    assert abs(u[-1]) < 1e-10
    assert np.abs(u).max() <= lam + 1e-10
    assert u[:-1] @ jumps == pytest.approx(lam * np.abs(jumps).sum(), abs=1e-9)


@pytest.mark.parametrize("method", ["auto", "admm", "dual-pgm", "dual-fpgm", "cvxpy"])
@pytest.mark.parametrize("axis", [None, 0, 1])
def test_every_method_denoises_an_image(method, axis):
    result = total_variation(IMAGE, 0.3, axis=axis, method=method)
    least = reference(eye_array(48), IMAGE.ravel(), differences((8, 6), axis=axis), 0.3)
    assert result.objective == pytest.approx(least, rel=1.1e-6)
    assert result.residual == pytest.approx(IMAGE - result.x)


@pytest.mark.parametrize(("scale", "offset"), [(1e-8, 0), (1e8, 0), (1, 1e8)])
@pytest.mark.parametrize("axis", [None, 0])
def test_denoising_follows_units_and_offsets(scale, offset, axis):
    x = total_variation(scale * IMAGE + offset, 0.3 * scale, axis=axis).x
    assert (x - offset) / scale == pytest.approx(total_variation(IMAGE, 0.3, axis=axis).x, abs=1e-6)


def test_denoising_takes_any_container():
    pixels = np.array([0, 250, 255, 3], dtype=np.uint8)
    for y in pixels, pd.Series(pixels), pixels[:, None], pixels[None]:
        assert total_variation(y, 1).x.ravel() == pytest.approx([1, 250, 253, 4])


def test_extreme_smoothing():
    assert np.array_equal(total_variation(IMAGE, 0).x, IMAGE)
    assert np.array_equal(total_variation(np.full((3, 3), 0.1), 1).x, np.full((3, 3), 0.1))
    for lam in 10, 1e12:
        assert total_variation(IMAGE, lam).x == pytest.approx(IMAGE.mean(), abs=1e-5)


def test_clipping_solves_the_problem_with_bounds():
    x = cp.Variable(48)
    cost = cp.sum_squares(x - IMAGE.ravel()) / 2 + 0.2 * cp.norm1(differences((8, 6)) @ x)
    cp.Problem(cp.Minimize(cost), [x >= 0.3, x <= 1.5]).solve(cp.CLARABEL)
    clipped = total_variation(IMAGE, 0.2, tol=1e-10).x.clip(0.3, 1.5)
    assert clipped.ravel() == pytest.approx(x.value, abs=1e-4)


def test_the_iteration_limit_is_reported():
    with pytest.warns(ConvergenceWarning):
        result = total_variation(IMAGE, 0.3, max_iter=3, keep_iterates=True)
    assert not result.converged
    assert np.array_equal(result.history["x"][-1], result.x)
    with pytest.warns(ConvergenceWarning):
        assert not generalized_lasso(PHI, Y, PSI, 0.5, max_iter=2).converged


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: total_variation([1, np.nan], 1), "y must be finite"),
        (lambda: total_variation([1j, 2], 1), "real"),
        (lambda: total_variation([], 1), "empty"),
        (lambda: total_variation(IMAGE, -1), "lam"),
        (lambda: total_variation(IMAGE, 1, axis=2), "axis"),
        (lambda: total_variation(IMAGE, 1, method="fast"), "dual-fpgm"),
        (lambda: generalized_lasso(PHI, Y, PSI.T, 1), "Psi must have 12 columns"),
        (lambda: generalized_lasso(PHI, Y[1:], PSI, 1), "y must have length 9"),
        (lambda: generalized_lasso(PHI, Y, PSI, 1, gamma=0), "gamma"),
        (lambda: differences(2, order=2), "needs 3 samples"),
        (lambda: differences((10**5, 10**5)), "at most"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
