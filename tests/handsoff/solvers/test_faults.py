"""Solvers that fail or lie: the verifier rejects their answers, and the fallbacks run."""

from types import SimpleNamespace

import numpy as np
import pytest

from companion import ConvergenceWarning, InfeasibleError, InputError, prox, systems
from companion.algorithms.programs import boxed_solvers
from companion.handsoff import MPC, discrete_control, minimum_time, optimal_control
from companion.handsoff._costs import sparsest
from companion.handsoff._model import horizon
from companion.handsoff._solvers import condensed
from tests import faults

ROCKET = systems.double_integrator()
SPRING = systems.discretize(systems.oscillator(), 0.3)
# Each changes an iterate, and calls it optimal.
LIES = {
    "a wrong point": lambda state: state._replace(x=0.9 * state.x, residual=0.0),
    "not a number": lambda state: state._replace(x=np.nan * state.x, residual=0.0),
    "too early": lambda state: state._replace(residual=0.0),
}


def corrupt(monkeypatch, module, name, lie="a wrong point"):
    honest = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: map(LIES[lie], honest(*arguments)))


def break_highs(monkeypatch):
    nothing = SimpleNamespace(x=None, message="The problem is infeasible.")
    monkeypatch.setattr(boxed_solvers, "linprog", lambda *_, **__: nothing)


@pytest.mark.parametrize("lie", LIES)
def test_a_lie_of_the_simplex_method_is_caught_and_highs_answers(monkeypatch, lie):
    corrupt(monkeypatch, boxed_solvers, "dual_simplex", lie)
    c = optimal_control(ROCKET, [1, 1], 5, n=100)
    assert (c.method, c.objective) == ("HiGHS", pytest.approx(5 - np.sqrt(10), rel=1e-3))
    assert minimum_time(ROCKET, [1, 1], n=40).T == pytest.approx(1 + np.sqrt(6), rel=1e-3)
    assert np.count_nonzero(optimal_control(ROCKET, [1, 0], 5, prox.L0(), 10).u) == 2
    with pytest.raises(InfeasibleError, match="minimum time is 3.4"):
        optimal_control(ROCKET, [1, 1], 3, n=40)


def test_a_feasible_control_that_is_not_the_cheapest_is_caught(monkeypatch):
    honest = boxed_solvers.dual_simplex

    def blind_to_cost(program, tiebreak):
        return honest(program._replace(c=program.c * np.cos(np.arange(len(tiebreak)))), tiebreak)

    monkeypatch.setattr(boxed_solvers, "dual_simplex", blind_to_cost)
    assert optimal_control(ROCKET, [1, 1], 5, n=100).objective == pytest.approx(1.838, abs=1e-3)


@pytest.mark.parametrize("lam", [None, 0.3])
def test_when_newton_breaks_down_clarabel_answers(monkeypatch, lam):
    def singular(*_):
        raise np.linalg.LinAlgError
        yield

    expected = optimal_control(ROCKET, [1, 1], 5, prox.ElasticNet(1, 1), 50, lam=lam)
    for name in "dual_newton", "proximal_steps":
        monkeypatch.setattr(boxed_solvers, name, singular)
    c = optimal_control(ROCKET, [1, 1], 5, prox.ElasticNet(1, 1), 50, lam=lam)
    assert not c.method.startswith("dual")
    assert c.u == pytest.approx(expected.u, abs=1e-6)


@pytest.mark.parametrize("lie", LIES)
@pytest.mark.parametrize(("Q", "fallback"), [(None, "dual simplex"), (1, "cvxpy")])
def test_a_lie_of_the_active_set_method_is_caught(monkeypatch, lie, Q, fallback):
    expected = discrete_control(SPRING, [3, 0], 30, Q=Q, u_max=1)
    corrupt(monkeypatch, condensed, "parametric_qp", lie)
    c = discrete_control(SPRING, [3, 0], 30, Q=Q, u_max=1)
    assert c.objective == pytest.approx(expected.objective, rel=1e-7)
    # From Clarabel's answer, the first iterate is already the last.
    assert c.method == fallback or (Q, lie) == (1, "too early")


@pytest.mark.parametrize("fault", faults.FAULTS)
@pytest.mark.parametrize("Q", [None, 1])
def test_clarabel_is_not_believed_and_its_failure_is_no_refusal(monkeypatch, fault, Q):
    faults.inject(monkeypatch, fault)
    with pytest.warns(ConvergenceWarning) as caught:
        c = optimal_control(ROCKET, [1, 1], 5, n=30, Q=Q, method="cvxpy")
    assert (len(caught), c.converged) == (1, False)
    assert np.isfinite(c.u).all()


def test_when_no_solver_can_tell_the_target_is_not_called_unreachable(monkeypatch):
    corrupt(monkeypatch, boxed_solvers, "dual_simplex")
    break_highs(monkeypatch)
    assert optimal_control(ROCKET, [1, 1], 5, n=30).objective == pytest.approx(1.84, abs=0.01)
    with pytest.raises(InputError, match="cannot tell"):
        minimum_time(ROCKET, [1, 1], n=30)


def test_wrong_equations_are_caught_by_the_simulation(monkeypatch):
    honest = horizon._doubling

    def skewed(*arguments):
        pulses, power = honest(*arguments)
        return 1.01 * pulses, power

    monkeypatch.setattr(horizon, "_doubling", skewed)
    for call in (
        lambda: optimal_control(ROCKET, [1, 1], 5, n=30),
        lambda: minimum_time(ROCKET, [1, 1], n=30),
        lambda: discrete_control(SPRING, [3, 0], 12, Q=1),
        lambda: discrete_control(SPRING, [3, 0], 12, prox.L0()),
    ):
        with pytest.warns(ConvergenceWarning):
            assert not call().converged


def test_a_support_that_cannot_reach_the_target_is_not_believed(monkeypatch):
    honest, calls = sparsest.milp, []

    def too_sparse_at_first(*arguments, **options):
        calls.append(found := honest(*arguments, **options))
        found.x[len(found.x) // 2 + 1 :] *= len(calls) > 1
        return found

    monkeypatch.setattr(sparsest, "milp", too_sparse_at_first)
    c = optimal_control(ROCKET, [1, 0], 5, prox.L0(), 10)
    assert (len(calls), np.count_nonzero(c.u)) == (2, 2)
    assert c.x[-1] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("Q", [None, 1])
def test_a_controller_whose_solvers_all_fail_follows_its_shifted_plan(monkeypatch, Q):
    controller, x = MPC(SPRING, 20, Q=Q, u_max=1), np.array([3.0, 0])
    u, first = controller.step(x), controller.plan
    corrupt(monkeypatch, condensed, "parametric_qp", "not a number")
    corrupt(monkeypatch, boxed_solvers, "dual_simplex", "not a number")
    break_highs(monkeypatch)
    faults.inject(monkeypatch, "panic")
    for planned in first.u[1:8]:
        x = SPRING.A @ x + SPRING.B @ u
        with pytest.warns(ConvergenceWarning, match="previous plan is kept"):
            u = controller.step(x)
        assert (u, controller.plan.method) == (planned, "shifted plan")
    with pytest.warns(ConvergenceWarning) as caught:
        controller.step(x + 1)  # pushed off its course, where that plan is of no use
    assert "kept" not in str(caught[0].message)
