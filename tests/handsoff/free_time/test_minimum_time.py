import numpy as np
import pytest

from companion import InfeasibleError, handsoff, systems
from companion.handsoff import rocket


@pytest.mark.parametrize("x0", [(1, 1), (-2, 0.5), (3, -1), (-0.5, 1), (0, -2), (1e-6, 0)])
def test_the_rocket_matches_its_closed_form(x0):
    c = handsoff.minimum_time(systems.double_integrator(), x0)
    assert pytest.approx(rocket.minimum_time(x0).times[-1], rel=1e-4) == c.T
    assert np.sum(np.abs(c.u) < 1 - 1e-6) <= 2


@pytest.mark.parametrize(
    ("plant", "x0", "expected"),
    [
        ((1, 1), [0.9], np.log(10)),
        ((-1, 1), [9], np.log(10)),
        (systems.oscillator(), [4, 0], 2 * np.pi),  # two half-circles
        (systems.integrator_chain(3), [1, 0, 0], 32 ** (1 / 3)),
    ],
)
def test_other_plants_match_their_closed_forms(plant, x0, expected):
    c = handsoff.minimum_time(plant, x0)
    assert c.T == c.objective == pytest.approx(expected, rel=1e-5)
    assert np.allclose(systems.simulate(plant, x0, c.u, c.t[1])[-1], 0, atol=1e-7)


def test_the_slowest_of_independent_inputs_decides():
    c = handsoff.minimum_time((np.zeros((2, 2)), np.eye(2)), [3, 4], u_max=[1, 2])
    assert pytest.approx(3) == c.T


def test_the_first_of_two_windows_of_arrival_is_found():
    # Too fast to stop, the rocket can pass the target soon, or turn round and come back later.
    c = handsoff.minimum_time(systems.double_integrator(), [0, 2], target=[1, 2])
    assert pytest.approx(2 * (np.sqrt(5) - 2), rel=1e-5) == c.T


def test_a_start_at_the_target_takes_no_time():
    c = handsoff.minimum_time(systems.double_integrator(), [0, 0])
    assert c.T == 0
    assert not c.u.any()


@pytest.mark.parametrize(
    ("plant", "x0"), [(systems.inverted_pendulum(), [2, 0]), ((np.zeros((2, 2)), [1, 0]), [1, 1])]
)
def test_a_state_that_can_never_be_brought_home_is_refused(plant, x0):
    with pytest.raises(InfeasibleError):
        handsoff.minimum_time(plant, x0)


def test_a_search_that_outruns_floating_point_reports_the_target_out_of_reach():
    # An unstable mode that cannot be recovered, beside an integrator that invites longer tries.
    A = [[1, 0, -1, -1], [0, -1, 0, -1], [-1, 0, 1, 0], [1, 1, -1, 0]]
    with pytest.raises(InfeasibleError, match="any horizon"):
        handsoff.minimum_time((A, [1, 1, 1, 1]), [50, 0, -50, 0], target=[0, 9, 0, 0], n=50)


@pytest.mark.parametrize("half_swings", [1, 2])
def test_an_abnormal_costate_is_not_divided_by_rounding(half_swings):
    c = handsoff.minimum_time(systems.oscillator(), [2 * half_swings, 0])
    assert c.T == pytest.approx(half_swings * np.pi, rel=1e-4)
    assert 1e-3 < np.abs(c.costate).max() < 1e3
