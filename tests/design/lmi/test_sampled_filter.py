import control
import numpy as np
import pytest
from scipy import signal

from companion import ConvergenceWarning, InfeasibleError, InputError, design

TARGET, LOW_PASS = ([0.5, 0.2, 1], [1, 0.8, 1]), ([1], [1, 1])
SMALL = {"taps": 6, "delay": 2, "ratio": 2, "h": 0.7}
TAPS = np.array([0.1, -0.2, 0.5, 0.3, 0, 0.1])


@pytest.fixture(scope="module")
def task():
    return design.SampledFilter(TARGET, LOW_PASS, frequencies=150, **SMALL)


@pytest.mark.parametrize(("delay", "ratio", "taps"), [(2, 3, 6), (0, 2, 1), (1, 1, 3)])
def test_error_system_matches_a_simulation_of_the_signals(delay, ratio, taps):
    task = design.SampledFilter(TARGET, LOW_PASS, taps=taps, delay=delay, ratio=ratio, h=0.7)
    w = np.random.default_rng(0).standard_normal(20 * ratio)
    t = np.arange(len(w)) * 0.7 / ratio
    product = TARGET[0], np.convolve(TARGET[1], LOW_PASS[1])
    wanted, v = (signal.lsim(system, w, t, interp=False)[1] for system in (product, LOW_PASS))
    held = np.repeat(signal.lfilter(TAPS[:taps], 1, v[::ratio]), ratio)
    error = np.concatenate([np.zeros(delay * ratio), wanted])[: len(w)] - held
    lifted = control.forced_response(task.error(TAPS[:taps]), U=w.reshape(-1, ratio).T)
    assert np.allclose(np.ravel(lifted.outputs.T), error)


def test_gain_is_the_largest_singular_value_of_the_error_system(task):
    response = task.error(TAPS)(np.exp(0.7j * 1.3))
    assert task.gain(TAPS, [1.3]) == pytest.approx(np.linalg.norm(response, 2))


def test_norm_finds_a_resonance_that_the_grid_misses():
    sharp = design.SampledFilter(([1], [1, 0.002, 1]), LOW_PASS, frequencies=5, **SMALL)
    peak = sharp.gain(TAPS, np.linspace(0.995, 1.005, 4001)).max()
    assert peak > 100
    assert sharp.norm(TAPS) == pytest.approx(peak, rel=1e-5)


def test_design_on_too_coarse_a_grid_is_not_believed():
    sharp = design.SampledFilter(([1], [1, 0.002, 1]), LOW_PASS, frequencies=5, **SMALL)
    with pytest.warns(ConvergenceWarning, match="frequencies"):
        assert not sharp.best().converged
    with pytest.warns(ConvergenceWarning):
        assert not design.greedy_lmi(sharp.within(10), 6, max_iter=2).feasible


@pytest.mark.parametrize("lam", [0, 0.1, 50])
def test_disks_and_kyp_give_the_same_optimum(task, lam):
    disks, kyp = task.best(lam), task.best(lam, form="kyp")
    assert disks.converged
    assert kyp.converged
    assert disks.objective == pytest.approx(kyp.objective, rel=5e-4)


def test_disks_and_kyp_give_the_same_projection(task):
    gamma = 1.5 * task.best().objective
    disks, kyp = (task.within(gamma, form=form).prox(TAPS) for form in ("disks", "kyp"))
    assert np.allclose(disks, kyp, atol=2e-3)
    assert task.norm(kyp) == pytest.approx(0.998 * gamma, rel=1e-5)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_sparse_filter_meets_its_bound_at_any_scale(task, scale):
    gamma = 1.5 * task.best().objective
    target = control.tf(np.multiply(scale, TARGET[0]), TARGET[1])
    scaled = design.SampledFilter(target, LOW_PASS, frequencies=150, **SMALL)
    found = design.greedy_lmi(scaled.within(scale * gamma), 4)
    assert found.feasible
    assert np.count_nonzero(found.x) <= 4
    assert task.gain(found.x / scale, np.linspace(0, np.pi / 0.7, 2000)).max() <= gamma


@pytest.mark.parametrize("share", [0.01, 0.98])
def test_bound_below_the_optimum_is_infeasible(task, share):
    with pytest.raises(InfeasibleError):
        task.within(share * task.best().objective).prox(TAPS)


@pytest.mark.parametrize(
    ("target", "F", "options", "words"),
    [
        (([1], [1, -1]), LOW_PASS, {}, "target must be stable"),
        (([1, 0, 0], [1, 1]), LOW_PASS, {}, "proper"),
        (control.tf([1], [1, 0.5], 1), LOW_PASS, {}, "target must be continuous"),
        (control.ss(-np.eye(2), np.eye(2), np.eye(2), 0), LOW_PASS, {}, "one input"),
        (TARGET, ([1, 2], [1, 1]), {}, "strictly proper"),
        (TARGET, LOW_PASS, {"h": 0}, "h must be positive"),
        (TARGET, LOW_PASS, {"taps": 1000}, "at most 500"),
    ],
)
def test_wrong_input_is_refused(target, F, options, words):
    with pytest.raises(InputError, match=words):
        design.SampledFilter(target, F, **options)
