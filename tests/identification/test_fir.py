import control
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from companion import InputError
from companion.identification import sparse_fir

TRUE = np.array([0, 0, 0, 0, 1.5, -1, 0, 0, 0.5, 0, 0, 0])


def record(length=300, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    u = rng.standard_normal(length)
    return u, np.convolve(u, TRUE)[:length] + noise * rng.standard_normal(length)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10_000), lam=st.floats(0.01, 50), length=st.integers(20, 100))
def test_the_optimality_conditions_hold(seed, lam, length):
    u, y = record(length, seed=seed)
    g, U = sparse_fir(u, y, 12, lam, at_rest=True).x[:, 0], toeplitz(u, np.zeros(12))
    pull = U.T @ (y - U @ g) / lam
    assert np.abs(pull).max() <= 1 + 1e-6
    assert np.allclose(pull[g != 0], np.sign(g[g != 0]), atol=1e-6)


def test_no_weight_is_least_squares_and_needs_a_threshold_for_the_delay():
    u, y = record()
    model = sparse_fir(u, y, 12, 0, at_rest=True)
    assert np.allclose(model.x[:, 0], np.linalg.lstsq(toeplitz(u, np.zeros(12)), y)[0])
    assert (model.delay(), model.delay(0.2)) == (0, 4)


def test_the_automatic_weight_usually_finds_the_delay():
    delays = [sparse_fir(*record(seed=seed), 12).delay() for seed in range(50)]
    assert delays.count(4) >= 40


def test_a_moving_start_offsets_and_missing_samples_are_handled():
    u, y = record(noise=0)
    u, y = u[50:] + 100, y[50:] - 7
    y[::5] = np.nan
    model = sparse_fir(pd.Series(u), pd.DataFrame(y), 12, refit=True)
    assert np.allclose(model.x[:, 0], TRUE)
    assert np.array_equal(model.x[:, 0] != 0, TRUE != 0)
    assert model.offset == pytest.approx(-7 - 100 * TRUE.sum())
    assert model.fit(u, y) == pytest.approx(100)


def test_each_input_has_its_own_delay_and_the_system_repeats_the_model():
    u = np.random.default_rng(0).standard_normal((200, 3))
    y = np.convolve(u[:, 0], TRUE)[:200] + np.convolve(u[:, 1], [0, 2])[:200]
    model = sparse_fir(u, y, 12, at_rest=True, refit=True, dt=0.5)
    assert [model.delay(channel=j) for j in range(3)] == [4, 1, None]
    assert np.allclose(model.simulate(u)[:, 0], y)
    assert np.allclose(control.forced_response(model.system, inputs=u.T).outputs, y)
    assert model.system.dt == 0.5
    assert "4 samples, 1 sample, no effect" in repr(model)


def test_fewer_equations_than_taps_suffice_for_a_sparse_response():
    u, y = record(89, noise=0)
    assert np.allclose(sparse_fir(u, y, 60, 1e-3, refit=True).x[:12, 0], TRUE)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_do_not_matter(scale):
    u, y = record()
    assert np.allclose(sparse_fir(u / scale, y * scale, 12).x / scale**2, sparse_fir(u, y, 12).x)


def test_zero_output_or_a_large_weight_gives_no_taps():
    u, y = record()
    for model in sparse_fir(u, 0 * y, 12), sparse_fir(u, y, 12, 1e6, refit=True):
        assert (model.converged, model.delay(), model.x.any()) == (True, None, False)


def test_one_tap_is_a_gain():
    assert sparse_fir([1, 2, 4, 3], [2, 4, 8, 6], 1).system.D.item() == pytest.approx(2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"u": np.full(300, 0.1)}, "too poor"),
        ({"u": np.sin(np.arange(300))}, "too poor"),
        ({"u": np.full(300, np.nan)}, "finite"),
        ({"y": np.ones((300, 2))}, "one output"),
        ({"y": np.ones(299)}, "same number"),
        ({"taps": 400}, "too short"),
        ({"taps": 200}, "positive lam"),
        ({"taps": 2.5}, "whole"),
        ({"lam": -1}, "lam must"),
        ({"lam": "best"}, "auto"),
    ],
)
def test_wrong_input_is_refused(changes, message):
    u, y = record()
    with pytest.raises(InputError, match=message):
        sparse_fir(**{"u": u, "y": y, "taps": 12} | changes)
