"""Dhingra, chapter 8. The thesis prints no costs: these come from an SDP and Riccati equations."""

import numpy as np
import pytest

from companion import design, systems


@pytest.mark.parametrize("method", ["auto", "admm", "cvxpy"])
def test_undamped_chain_drops_its_end_positions(method):
    found = design.select_sensors(systems.mass_spring_chain(5), 10, method=method)
    assert np.flatnonzero(~found.pattern).tolist() == [0, 4]
    assert [found.objective, found.cost, found.unstructured_cost] == pytest.approx(
        [51.600441, 7.105932, 6.432431], rel=1e-5
    )


@pytest.mark.parametrize("method", ["auto", "admm", "proximal-gradient", "cvxpy"])
def test_damped_chain_keeps_its_first_five_inputs(method):
    found = design.select_actuators(systems.damped_chain(5), 30, R=10, method=method)
    assert found.kept.tolist() == [0, 1, 2, 3, 4]
    assert [found.objective, found.cost, found.unstructured_cost] == pytest.approx(
        [122.350303, 39.124687, 30.477283], rel=1e-5
    )


def test_unit_weights_drop_only_two_of_forty_sensors():
    found = design.select_sensors(systems.mass_spring_chain(20), 100)
    assert np.flatnonzero(~found.pattern).tolist() == [0, 19]
    assert found.unstructured_cost == pytest.approx(26.073886, rel=1e-7)


def test_reweighted_patterns_are_symmetric_and_favour_velocities():
    found = design.select_sensors(systems.mass_spring_chain(10), 3, reweight=3)
    positions, velocities = found.pattern.reshape(2, 10)
    assert np.array_equal([positions, velocities], [positions[::-1], velocities[::-1]])
    assert positions.sum() < velocities.sum()


def test_our_wing_keeps_fewer_sensors_as_the_price_rises():
    path = design.gamma_path(design.select_sensors, systems.flexible_wing(), [1, 10, 100])
    assert path.counts.tolist() == [13, 4, 2]
