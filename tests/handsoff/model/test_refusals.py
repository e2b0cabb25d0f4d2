"""A refusal is a claim: the cause that it names is the true one."""

import numpy as np
import pytest

from companion import ConvergenceWarning, InfeasibleError, prox, systems
from companion.handsoff import discrete_control, minimum_time, optimal_control, rocket

ROCKET, SPRING, HEATER = systems.double_integrator(), systems.oscillator(), ([[-1]], [1])


def refusal(solve, *arguments, **options):
    with pytest.raises(InfeasibleError) as caught:
        solve(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize(("x0", "n"), [((2, 2), 1000), ((1, 1), 1000), ((1, 0), 7), ((-3, 1), 50)])
def test_at_the_exact_minimum_time_only_the_grid_is_at_fault(x0, n):
    T = rocket.minimum_time(x0).times[-1]
    message = refusal(optimal_control, ROCKET, x0, T, n=n)
    assert "grid is at fault" in message
    assert "out of reach" not in message
    assert f"{minimum_time(ROCKET, x0, n=n).T:.7g}" in message
    assert "out of reach" in refusal(optimal_control, ROCKET, x0, T * (1 - 2 / n**2), n=n)


def test_a_grid_that_misses_an_oscillation_is_blamed():
    assert "grid is at fault" in refusal(optimal_control, SPRING, [10, 0], 62, n=10)
    assert "finer ones reach farther" in refusal(minimum_time, SPRING, [200, 0], n=100)
    assert "pathological" in refusal(optimal_control, SPRING, [0, 1], 10 * np.pi, n=10)
    assert "too few" in refusal(optimal_control, ROCKET, [1, 0], 5, n=1)


def test_an_unstable_plant_is_not_blamed_for_a_coarse_grid():
    # A balanced pole can be carried any distance, but not in 12 steps.
    cart_and_pole = [[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]], [0, 1, 0, -1]
    assert minimum_time(cart_and_pole, [1e5, 0, 0, 0]).converged
    assert "unstable" in refusal(minimum_time, cart_and_pole, [0, 0, 2, 0], n=100)


@pytest.mark.parametrize(("distance", "n"), [(1200, 1000), (120, 100)])
def test_a_window_of_horizons_on_a_coarse_grid_is_not_jumped_over(distance, n):
    feasible = optimal_control(SPRING, [distance, 0], 2.5 * n, n=n).T
    with pytest.warns(ConvergenceWarning, match="too coarse"):
        assert minimum_time(SPRING, [distance, 0], n=n).T <= 1.05 * feasible


@pytest.mark.parametrize("n", [100, 300])
def test_the_search_passes_horizons_on_which_the_far_masses_barely_move(n):
    c = minimum_time(systems.mass_spring_chain(10), np.ones(20), n=n)
    assert c.T == pytest.approx(3.449, abs=1e-3)


@pytest.mark.parametrize(
    ("levels", "x0", "target", "exact"),
    [
        ([0, 30], 15, 20, np.log(15 / 10)),
        ([0, 30], 20, 15, np.log(20 / 15)),
        ([10, 30], 20, 15, np.log(10 / 5)),
        ([-30, 0], 0, -29.9, np.log(30 / 0.1)),
    ],
)
def test_one_sided_levels_give_the_true_minimum_time(levels, x0, target, exact):
    options = {"cost": prox.SOAV(levels), "u_max": 30, "target": [target]}
    message = refusal(optimal_control, HEATER, [x0], 0.01, **options)
    assert float(message.split()[-1].rstrip(".")) == pytest.approx(exact, rel=1e-6)
    assert optimal_control(HEATER, [x0], exact * (1 + 1e-6), **options).converged
    sampled = systems.discretize(HEATER, 0.1)
    assert refusal(discrete_control, sampled, [x0], 1, **options).endswith(
        f" {int(10 * exact) + 1}."
    )


def test_a_heater_cannot_cool_below_the_room():
    message = refusal(optimal_control, HEATER, [5], 1, prox.SOAV([0, 30]), 50, 30, [-1])
    assert "any horizon" in message
    assert "inputs from 0.0 to 30.0" in message
