"""Selection for states in mixed units, against the same problem written in the natural ones."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import InfeasibleError, design, systems


def optimum(A, B, Q, V, gamma, weights):
    """Dhingra's (8.3), where the length of a row of Z weighs each state."""
    P, Z = cp.Variable(A.shape, symmetric=True), cp.Variable(B.T.shape)
    charge = gamma * cp.sum(cp.norm(Z @ np.diag(weights), axis=1))
    lyapunov = A @ P + P @ A.T - B @ Z - Z.T @ B.T + V == 0
    cost = cp.trace(Q @ P) + cp.matrix_frac(Z.T, P) + charge
    return cp.Problem(cp.Minimize(cost), [lyapunov]).solve(solver=cp.CLARABEL)


def random_plant(seed, spread):
    """A plant, and factors from 1 / spread to 1 that convert its states."""
    random = np.random.default_rng(seed)
    factors = random.permutation(np.geomspace(1 / spread, 1, 4))
    return random.normal(size=(4, 4)), random.normal(size=(4, 5)), factors


def converted(A, B, factors):
    return A * factors[:, None] / factors, B * factors[:, None]


CASES = st.integers(0, 10_000), st.sampled_from([1e3, 1e6]), st.sampled_from([0.1, 10])


@settings(max_examples=12)
@given(*CASES, st.sampled_from([1e-6, 1, 1e6]))
def test_actuators_reach_the_optimum_in_any_units(seed, spread, gamma, common):
    A, B, factors = random_plant(seed, spread)
    plant, Q = converted(A, B, common * factors), (common * factors) ** -2
    found = design.select_actuators(plant, gamma / common, Q=Q, max_iter=300)
    expected = optimum(A, B, np.eye(4), B @ B.T, gamma, factors)
    assert found.objective == pytest.approx(expected, rel=1e-5)
    # What the chosen actuators achieve owes nothing to the units.
    natural = design.select_actuators((A, B[:, found.kept]), 0, B1=B)
    assert found.cost == pytest.approx(natural.cost, rel=1e-8)


@settings(max_examples=12)
@given(*CASES)
def test_sensors_reach_the_optimum_in_any_units(seed, spread, gamma):
    A, B, factors = random_plant(seed, spread)
    plant = *converted(A, B, factors), np.diag(1 / factors), 0
    found = design.select_sensors(plant, gamma / spread, max_iter=300)
    expected = optimum(A.T, np.eye(4), B @ B.T, np.diag(factors**2), gamma / spread, 1 / factors)
    assert found.objective == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("gamma", [0.1, 10])
@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3, 1e6])
def test_a_chain_is_solved_with_its_positions_in_other_units(factor, gamma):
    chain, factors = systems.mass_spring_chain(3), np.repeat([factor, 1], 3)
    plant = converted(chain.A, chain.B, factors)
    found = design.select_actuators(plant, gamma, Q=factors**-2, max_iter=300)
    assert found.cost == pytest.approx(design.select_actuators(chain, 0).cost)
    assert design.select_sensors((*plant, np.diag(1 / factors), 0), gamma).converged


@pytest.mark.parametrize("method", ["admm", "proximal-gradient", "cvxpy"])
def test_every_method_takes_mixed_units(method):
    chain, factors = systems.damped_chain(3), np.repeat([1e-4, 1], 3)
    plant = converted(chain.A, chain.B, factors)
    found = design.select_actuators(plant, 3, Q=factors**-2, method=method)
    expected = optimum(chain.A, chain.B, np.eye(6), chain.B @ chain.B.T, 3, factors)
    assert found.objective == pytest.approx(expected, rel=1e-4)


def test_a_warm_start_carries_over_in_mixed_units():
    A, B, factors = random_plant(0, 1e6)
    plant, Q = converted(A, B, factors), factors**-2
    path = design.gamma_path(design.select_actuators, plant, [1, 10, 10], Q=Q)
    assert path[1].objective == pytest.approx(design.select_actuators(plant, 10, Q=Q).objective)
    assert path[2].iterations < path[1].iterations


def test_units_do_not_make_a_plant_look_unstabilizable():
    chain, factors = systems.mass_spring_chain(2), np.repeat([1e9, 1], 2)
    with pytest.raises(ValueError, match="Q must put a cost") as caught:
        design.select_actuators(converted(chain.A, chain.B, factors), 1, Q=0)
    assert not isinstance(caught.value, InfeasibleError)
