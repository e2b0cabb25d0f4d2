import numpy as np
import pytest

from companion import InfeasibleError, InputError, prox
from companion.handsoff import minimum_time, optimal_control, time_optimal_control

ROCKET = [[0, 1], [0, 0]], [0, 1]
SPRING = [[0, 1], [-1, 0]], [0, 1]


@pytest.mark.parametrize("lam", [1e-3, 1, 1e3])
@pytest.mark.parametrize("scale", [1, 1e-8])
def test_rocket_from_rest_has_its_closed_form(lam, scale):
    # Burns of length t at both ends cover 4 = t (T - t), at the cost 4 / t + (1 + 2 lam) t.
    c = time_optimal_control(ROCKET, [0, 0], lam / scale, scale, target=[4 * scale, 0], n=4000)
    assert c.objective == pytest.approx(4 * np.sqrt(1 + 2 * lam), rel=2e-4)


def test_the_best_of_many_dips_is_found_for_an_oscillator():
    horizons = np.linspace(5.05, 25, 200)
    fuel = np.array([optimal_control(SPRING, [3, 0], T, n=150).objective for T in horizons])
    for lam in 3, 10, 30, 100, 300:
        costs = horizons + lam * fuel
        c = time_optimal_control(SPRING, [3, 0], lam, n=150)
        assert c.objective <= costs.min() * (1 + 1e-5)
        assert np.abs(c.x[-1]).max() < 1e-9
    assert np.count_nonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] < costs[2:])) >= 3


def test_dead_zone_is_lam_wide_and_the_hamiltonian_vanishes():
    c = time_optimal_control(ROCKET, [1, 1], 2)
    x, p = ((v[:-1] + v[1:]) / 2 for v in (c.x, c.costate))
    u = c.u[:, 0]
    assert np.count_nonzero(u != -np.sign(p[:, 1]) * (np.abs(p[:, 1]) > 2)) <= 2
    assert np.abs(1 + 2 * np.abs(u) + p[:, 0] * x[:, 1] + p[:, 1] * u).max() < 0.02


def test_several_inputs_pay_for_all_their_fuel():
    plant = [[0, 1], [-1, 0]], np.eye(2)
    c = time_optimal_control(plant, [2, 0], 3, [0.5, 1], n=100)
    for T in 0.9 * c.T, 1.1 * c.T:
        other = optimal_control(plant, [2, 0], T, prox.L1(3), 100, [0.5, 1])
        assert c.objective < T + other.objective


def test_free_fuel_gives_the_minimum_time_and_no_distance_takes_no_time():
    assert time_optimal_control(ROCKET, [1, 1], 0).T == minimum_time(ROCKET, [1, 1]).T
    assert time_optimal_control(ROCKET, [0, 0], 1).objective == 0


def test_refusals_name_the_cause():
    with pytest.raises(InputError, match="lam"):
        time_optimal_control(ROCKET, [1, 1], -1)
    with pytest.raises(InputError, match="state of rest"):
        time_optimal_control(ROCKET, [1, 1], 1, target=[0, 1])
    with pytest.raises(InfeasibleError, match="unstable"):
        time_optimal_control(([[1]], [1]), [2], 1, n=50)
