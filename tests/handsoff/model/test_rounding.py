"""Plants whose inputs move some direction very little, or not at all."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from companion import ConvergenceWarning, InfeasibleError, InputError, systems
from companion.handsoff import MPC, discrete_control, minimum_time, optimal_control

CART_AND_GUST = [[0, 1, 0], [0, 0, 1], [0, 0, -0.3]], [0, 1, 0]


def chain(d):
    return systems.integrator_chain(d), np.eye(d)[0]


def chain_fuel(d, T, n=1000):
    """The least fuel from (1, 0, ..., 0), on the Legendre moments of u, which are well scaled."""
    edges = np.linspace(1, -1, n + 1)
    G = np.array([-np.diff(np.polynomial.Legendre.basis(k).integ()(edges)) for k in range(d)])
    b = np.eye(d)[-1] * math.comb(2 * d - 2, d - 1) * math.factorial(d - 1) / T**d * 2
    return linprog(np.ones(2 * n), A_eq=n * np.c_[G, -G], b_eq=n * b, bounds=(0, 1)).fun * T / n


@pytest.mark.parametrize("d", [10, 13])
def test_a_long_chain_has_the_minimum_time_of_chebyshev_switching(d):
    exact = 4 * (math.factorial(d - 1) / 4) ** (1 / d)
    assert minimum_time(*chain(d)).T == pytest.approx(exact, rel=2e-4)


@pytest.mark.parametrize(("d", "T", "n"), [(11, 28, 1000), (14, 22, 500), (11, 15, 3000)])
def test_a_long_chain_uses_the_least_fuel(d, T, n):
    assert optimal_control(*chain(d), T, n=n).objective == pytest.approx(chain_fuel(d, T, n), 1e-4)


def test_a_finer_grid_loses_no_direction():
    coarse, fine = (optimal_control(*chain(13), 20, n=n).objective for n in (1000, 20_000))
    assert coarse * 0.999 < fine <= coarse


@pytest.mark.parametrize("d", [20, 30])
def test_where_rounding_decides_nothing_else_is_blamed(d):
    sampled = systems.discretize(chain(d)[0], 1)
    for call in (
        lambda: optimal_control(*chain(d), 4 * d),
        lambda: minimum_time(*chain(d), n=200),
        lambda: discrete_control(sampled, np.eye(d)[0], 4 * d),
    ):
        with pytest.raises(InputError, match="Rounding decides"):
            call()


@pytest.mark.parametrize("fast", [1e5, 1e7, 1e9])
def test_a_stiff_plant_in_rotated_coordinates(fast):
    rates, V = np.array([0.1, fast]), np.array([[0.6, 0.8], [0.8, -0.6]])
    target = V @ (-0.5 * np.expm1(-10 * rates))
    c = optimal_control((-V * rates @ V.T, V @ rates), [0, 0], 10, target=target)
    # Full thrust at the end fills the slow mode; the last step must be a half.
    assert c.objective == pytest.approx(3.80117, abs=1e-3)


@pytest.mark.parametrize(("gust", "end"), [(1e-16, 0), (0, 1e-16), (-3e-17, 2e-15)])
def test_rounding_in_a_state_that_no_input_drives_counts_as_zero(gust, end):
    x0, target, fuel = [1, 1, gust], [0, 0, end], 5 - math.sqrt(10)
    assert optimal_control(CART_AND_GUST, x0, 5, target=target).objective == pytest.approx(
        fuel, 1e-5
    )
    sampled = systems.discretize(CART_AND_GUST, 0.05)
    c = discrete_control(sampled, x0, 100, u_max=1, target=target)
    assert 0.05 * c.objective == pytest.approx(fuel, rel=1e-3)
    assert MPC(sampled, 100, u_max=1, target=target).step(x0) == -1
    assert minimum_time(CART_AND_GUST, x0, target=target).T == pytest.approx(1 + math.sqrt(6), 1e-5)


@pytest.mark.parametrize("u_max", [1, 1e12])
def test_more_than_rounding_in_that_state_is_refused(u_max):
    with pytest.raises(InfeasibleError, match="not controllable"):
        optimal_control(CART_AND_GUST, [1, 1, 1e-9], 5, u_max=u_max)


def test_a_vast_state_that_no_input_drives_does_not_hide_the_others():
    plant = [[0, 1, 0], [0, 0, 0], [0, 0, 0]], [0, 1, 0]
    c = optimal_control(plant, [1, 0, 1e15], 5, n=10, u_max=1e14, target=[0, 0, 1e15])
    assert c.objective == pytest.approx(2 / 4.5)


@pytest.mark.parametrize("Q", [None, 1])
@pytest.mark.parametrize("d", [12, 19, 30])
def test_an_undisturbed_controller_cools_a_heat_rod(d, Q):
    A = 400 * (np.eye(d, k=1) + np.eye(d, k=-1) - 2 * np.eye(d))
    rod = systems.discretize((A, 400 * np.eye(d)[0]), 0.02)
    run = MPC(rod, 40, Q=Q, u_max=100).simulate(np.full(d, 20.0), 25)
    assert run.converged
    assert np.all(np.diff(run.value) <= 1e-6 * run.value[0])


def test_a_target_so_far_that_its_rounding_rivals_the_inputs_is_flagged():
    V = np.array([[0.6, 0.8], [0.8, -0.6]])
    plant, x0 = (V * [4, -1] @ V.T, V @ [1, 1]), V @ [1, 0]
    target = systems.simulate(plant, x0, np.full(50, 0.5), 8 / 50)[-1]
    with pytest.warns(ConvergenceWarning, match="Rounding decides"):
        assert not optimal_control(plant, x0, 8, n=50, target=target).converged
