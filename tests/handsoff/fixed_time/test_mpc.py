import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import ConvergenceWarning, InfeasibleError, InputError, prox, systems
from companion.handsoff import MPC, discrete_control

PENDULUM = systems.discretize(systems.inverted_pendulum(), 0.1)
SPRING = systems.discretize(systems.oscillator(), 0.3)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10_000), Q=st.sampled_from([0, 1]), l2=st.sampled_from([0, 0.5]))
def test_the_value_falls_by_at_least_the_stage_cost(seed, Q, l2):
    rng = np.random.default_rng(seed)
    plant = systems.discretize((rng.normal(size=(3, 3)), rng.normal(size=(3, 2))), 0.2)
    cost = prox.ElasticNet(1, l2)
    run = MPC(plant, 12, cost, Q=Q).simulate(rng.normal(size=3), 15)
    stages = np.array([Q * x @ x + cost(u) for x, u in zip(run.x, run.u)])
    assert np.all(np.diff(run.value) <= -stages[:-1] + 1e-7 * run.value[0])
    assert run.objective == pytest.approx(stages.sum())


@pytest.mark.parametrize("Q", [None, 1])
def test_warm_steps_give_the_cold_cost_in_fewer_iterations(Q):
    noise = 0.002 * np.random.default_rng(0).standard_normal((25, 2))
    run = MPC(SPRING, 40, Q=Q, u_max=0.5).simulate([3, 0], 25, disturbance=noise)
    cold = [discrete_control(SPRING, x, 40, Q=Q, u_max=0.5) for x in run.x[:-1]]
    assert np.allclose(run.value, [c.objective for c in cold], rtol=1e-7)
    assert run.iterations < sum(c.iterations for c in cold) / 2


def test_stepping_by_hand_is_the_simulated_run():
    controller, x = MPC(PENDULUM, 20, Q=1, u_max=1), np.array([0.4, 0])
    run = controller.simulate(x, 10)
    assert controller.plan is None
    for k in range(10):
        u = controller.step(x)
        assert np.allclose(u, run.u[k])
        assert controller.plan.objective == pytest.approx(run.value[k])
        x = PENDULUM.A @ x + PENDULUM.B @ u
    controller.reset()
    assert controller.plan is None


def test_feedback_holds_a_pendulum_that_the_model_gets_wrong():
    true = systems.discretize(systems.inverted_pendulum(1.1), 0.1)
    run = MPC(PENDULUM, 20, u_max=1).simulate([0.4, 0], 100, plant=true)
    assert np.allclose(run.x, systems.simulate(true, [0.4, 0], run.u), atol=1e-6)
    assert np.abs(run.x[-1]).max() < 0.01


def test_a_target_is_reached_and_kept():
    cart = systems.discretize(systems.double_integrator(), 0.5)
    run = MPC(cart, 10, prox.L1(0.1), Q=1, u_max=1, target=[2, 0]).simulate([0, 0], 60)
    assert np.allclose(run.x[-1], [2, 0], atol=1e-3)


def test_an_infeasible_step_is_reported_and_the_run_so_far_is_kept():
    controller, kicks = MPC(PENDULUM, 20, u_max=1), np.zeros((30, 2))
    kicks[6] = 0, 2
    with pytest.warns(ConvergenceWarning, match="step 7.*unstable") as caught:
        run = controller.simulate([0.4, 0], 30, disturbance=kicks)
    assert (len(caught), run.infeasible_at, run.converged) == (1, 7, False)
    assert (run.t.shape, run.x.shape, run.u.shape, run.value.shape) == ((8,), (8, 2), (7, 1), (7,))
    assert np.allclose(run.u, controller.simulate([0.4, 0], 7).u)
    assert "step 7" in repr(run)


def test_an_infeasible_start_gives_an_empty_run():
    with pytest.warns(ConvergenceWarning, match="step 0"):
        run = MPC(PENDULUM, 20, u_max=1).simulate([5, 0], 3)
    assert (run.infeasible_at, run.u.shape, run.objective) == (0, (0, 1), 0)
    assert "(0, 1)" in repr(run)


def test_a_controller_survives_an_infeasible_state():
    controller = MPC(PENDULUM, 20, u_max=1)
    first = controller.step([0.4, 0])
    with pytest.raises(InfeasibleError):
        controller.step([5, 0])
    assert np.array_equal(controller.plan.u[0], first)
    assert np.allclose(controller.step([0.4, 0]), first)


def test_a_diverging_loop_stops_and_says_so():
    with pytest.warns(ConvergenceWarning, match="diverged"):
        run = MPC(([[2]], [1]), 2).simulate([1], 500, plant=([[2]], [-1000]))
    assert np.isfinite(run.x).all()


def test_after_arrival_rounding_errors_cause_no_moves():
    run = MPC(SPRING, 10).simulate([1, 0], 100)
    assert np.abs(run.x[-1]).max() < 1e-12
    assert np.count_nonzero(run.u) == np.count_nonzero(np.abs(run.u) > 1e-3) == 2


def test_a_long_run_to_the_smallest_floats_stays_converged():
    run = MPC(([[0.01, 1], [0, 0.02]], [0, 1]), 4, Q=1).simulate([1, 1], 300)
    assert run.converged
    assert np.abs(run.x[-1]).max() < 1e-200


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steps": 0}, "steps must be"),
        ({"x0": [1]}, "x0 must have length 2"),
        ({"disturbance": np.zeros((4, 2))}, "disturbance must have shape"),
        ({"plant": SPRING}, "dt = 0.1"),
        ({"plant": ([[1]], [1])}, "numbers of states"),
        ({"plant": systems.oscillator()}, "discrete-time"),
    ],
)
def test_wrong_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        MPC(PENDULUM, 20).simulate(**{"x0": [0.1, 0], "steps": 5} | changes)
