import control
import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad_vec
from scipy.interpolate import CubicSpline, make_smoothing_spline
from scipy.linalg import expm

from companion import ConvergenceWarning, InputError, systems
from companion.recovery import smoothing_spline

TIMES = np.sort(np.random.default_rng(0).uniform(0, 6, 25))
DATA = 1 + np.sin(TIMES) + 0.2 * np.random.default_rng(1).standard_normal(25)
BETWEEN = np.linspace(TIMES[0], TIMES[-1], 40)
SPRING = (np.array([[0, 1], [-2, -0.5]]), np.array([0, 1]), np.array([1, 0.3]))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(exponent=st.floats(-4, 3))
def test_the_default_is_the_classical_smoothing_spline(exponent):
    ours, theirs = (
        f(TIMES, DATA, lam=10**exponent) for f in (smoothing_spline, make_smoothing_spline)
    )
    assert np.allclose(ours(BETWEEN), theirs(BETWEEN), atol=1e-6)
    assert np.allclose(ours.control(BETWEEN), theirs(BETWEEN, 2), atol=1e-5)
    assert np.allclose(ours.residual, DATA - theirs(TIMES), atol=1e-6)


def test_no_weight_gives_the_natural_interpolant():
    natural = CubicSpline(TIMES[::3], DATA[::3], bc_type="natural")
    assert np.allclose(smoothing_spline(TIMES[::3], DATA[::3], 0)(BETWEEN), natural(BETWEEN))


def test_the_gram_matrix_is_the_integral_for_any_plant():
    (A, b, c), t = SPRING, np.array([2.0, 0, 0.5, 3.5, 2.0])

    def phi(s):
        return np.array([c @ expm(A * (end - s)) @ b if s < end else 0 for end in t])

    integral = quad_vec(lambda s: np.outer(phi(s), phi(s)), 0, 3.5, points=t)[0]
    assert np.allclose(smoothing_spline(t, t, 1, plant=SPRING).gram, integral, atol=1e-12)


@pytest.mark.parametrize("at_rest", [False, True])
def test_the_curve_is_the_plants_response_to_its_control_even_past_the_data(at_rest):
    curve = smoothing_spline(TIMES, DATA, 0.05, plant=SPRING, at_rest=at_rest)
    t, h = np.linspace(0 if at_rest else TIMES[0], 8, 64_001, retstep=True)
    u = curve.control(t[:-1] + h / 2)
    assert np.allclose(
        systems.simulate(SPRING[:2], curve.x0, u, h) @ SPRING[2], curve(t), atol=2e-3
    )
    assert curve.energy == pytest.approx(h * u @ u, rel=2e-3)
    assert curve.x0.any() != at_rest


@pytest.mark.parametrize("at_rest", [False, True])
@pytest.mark.parametrize(("lam", "rho"), [(0.1, 0.0), (0.1, 0.05), (0.0, 0.5)])
def test_the_objective_matches_cvxpy(lam, rho, at_rest):
    curve = smoothing_spline(TIMES, DATA, lam, rho, at_rest=at_rest)
    t = TIMES if at_rest else TIMES - TIMES[0]
    early, late = np.minimum.outer(t, t), np.maximum.outer(t, t)
    G, z, start = early**2 * (3 * late - early) / 6, cp.Variable(25), cp.Variable(2)
    fitted = G @ z + (start[0] + start[1] * TIMES) * (not at_rest)
    cost = cp.sum_squares(fitted - DATA) + lam * cp.quad_form(z, cp.psd_wrap(G)) + rho * cp.norm1(z)
    assert curve.objective == pytest.approx(
        cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL), rel=1e-6
    )
    assert np.allclose(curve(TIMES), DATA - curve.residual)
    assert len(curve.knots) == np.count_nonzero(curve.x) <= (12 if rho else 25)


def test_order_repeats_and_the_form_of_the_plant_do_not_matter():
    expected = smoothing_spline(TIMES, DATA, 0.1)(BETWEEN)
    twice = np.tile(TIMES, 2)[::-1, None], np.tile(DATA, 2)[::-1].tolist()
    for plant in [control.tf(1, [1, 0, 0]), ([[0, 1], [0, 0]], [[0], [1]], [[1], [0]])]:
        assert np.allclose(smoothing_spline(*twice, 0.2, plant=plant)(BETWEEN), expected)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_do_not_matter(scale):
    plain = smoothing_spline(TIMES, DATA, 0.1, 0.05)(BETWEEN)
    assert np.allclose(
        smoothing_spline(TIMES, scale * DATA, 0.1, 0.05 * scale)(BETWEEN) / scale, plain
    )
    slow = smoothing_spline(scale * TIMES, DATA, 0.1 * scale**3, 0.05 * scale**3)
    assert np.allclose(slow(scale * BETWEEN), plain)


@pytest.mark.parametrize("plant", [None, SPRING])
@pytest.mark.parametrize("rho", [0, 0.05])
@pytest.mark.parametrize("origin", [-3, 1990, 1.7e9])
def test_the_origin_of_time_does_not_matter(origin, rho, plant):
    plain, dated = (smoothing_spline(TIMES + t, DATA, 0.1, rho, plant=plant) for t in (0, origin))
    assert dated.converged
    assert np.array_equal(dated.support, plain.support)
    assert np.allclose(dated(BETWEEN + origin), plain(BETWEEN), atol=1e-5)


def test_the_plant_coasts_before_the_first_sample():
    curve, (A, _, c) = smoothing_spline(TIMES, DATA, 0.1, 0.05, plant=SPRING), SPRING
    assert curve(TIMES[0] - 2) == pytest.approx(c @ expm(-2 * A) @ curve.x0)
    assert curve.control(TIMES[0] - 2) == 0


@pytest.mark.parametrize("rho", [0, 1])
def test_zero_data_a_line_and_one_sample_need_no_input(rho):
    assert not smoothing_spline(TIMES, 0 * DATA, 1, rho).x.any()
    assert smoothing_spline(TIMES, 2 - TIMES, 1, rho)(10.0) == pytest.approx(-8)
    assert smoothing_spline([1], [3], 1, rho)(1.0) == pytest.approx(3)


def test_an_interpolant_that_cannot_exist_is_not_called_converged():
    with pytest.warns(ConvergenceWarning, match="lam is too small"):
        assert not smoothing_spline([0, 1, 1, 2], [0, 1, 2, 0], 0).converged


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t": TIMES - 1, "at_rest": True}, "t must be zero or positive"),
        ({"y": DATA[1:]}, "length 25"),
        ({"y": DATA * 1j}, "real"),
        ({"lam": -1}, "lam must"),
        ({"rho": -1}, "rho must"),
        ({"tol": -1}, "tol must"),
        ({"method": "qr"}, "'fista'"),
        ({"plant": SPRING[:2]}, "one output"),
        ({"plant": control.tf(1, [1, 0], 0.1)}, "continuous-time"),
        ({"plant": ([[500]], [1], [1])}, "floating point"),
        ({"t": np.arange(4000), "y": np.arange(4000)}, "at most 3,000"),
    ],
)
def test_wrong_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        smoothing_spline(**{"t": TIMES, "y": DATA, "lam": 1} | changes)
