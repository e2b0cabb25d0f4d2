"""Every cost, with and without a state cost, in both kinds of time."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

from companion import InputError, prox, systems
from companion.handsoff import MPC, discrete_control, optimal_control

# One mode grows and the others do not, so both directions of time are used.
PLANT = [[0, 1, 0], [-1, -0.1, 1], [0, 0, 0.8]], [[0, 0.2], [1, 0], [0, 1]]
X0, T, N, H = np.array([1.5, 0, 0.3]), 6, 24, 0.25
SAMPLED = systems.discretize(PLANT, H)
ROOT = np.array([[1.0, 0.5, 0], [0, 0.3, 2]])
CONVEX = [
    prox.L1([1, 3]),
    prox.ElasticNet(0.5, 1),
    prox.CLOT(0.3, 0.7),
    prox.SOAV([-1, -0.5, 0, 0.5, 1]),
    prox.SOAV([-1, -0.3, 0.2, 0.9], [2, 0.5, 3, 1]),
    prox.SOAV([-1, 1]),
]


def reference(cost, h, root, target, lam=None):
    """The optimum by CVXPY; h = 1 is the sum in discrete time."""
    x, u = cp.Variable((N + 1, 3)), cp.Variable((N, 2))
    rules = [x[0] == X0, x[1:] == x[:-1] @ SAMPLED.A.T + u @ SAMPLED.B.T, cp.abs(u) <= 1]
    match cost:
        case prox.SOAV():
            value = h * sum(w * cp.sum(cp.abs(u - a)) for w, a in zip(cost.weights, cost.levels))
            rules += [u >= cost.levels[0], u <= cost.levels[-1]]
        case prox.CLOT():
            value = cost.l1 * h * cp.sum(cp.abs(u)) + cost.l2 * h**0.5 * cp.norm(u, "fro")
        case prox.ElasticNet():
            value = h * (cost.l1 * cp.sum(cp.abs(u)) + cost.l2 / 2 * cp.sum_squares(u))
        case _:
            value = h * cp.sum(cp.abs(u) @ cost.weight)
    e = x - np.tile(target, (N + 1, 1))
    weights = np.ones(N + 1) if h == 1 else h * np.r_[0.5, np.ones(N - 1), 0.5]
    value = value if lam is None else lam * value + cp.sum_squares(e[N])
    value += cp.sum_squares(np.diag(weights**0.5) @ e @ root.T)
    return cp.Problem(cp.Minimize(value), rules + [e[N] == 0] * (lam is None)).solve(cp.CLARABEL)


@pytest.mark.parametrize(("root", "target"), [(0 * ROOT, [0, 0, 0]), (ROOT, [0.2, 0.1, 0])])
@pytest.mark.parametrize("cost", CONVEX, ids=repr)
def test_a_convex_cost_in_discrete_time(cost, root, target):
    best, options = (
        reference(cost, 1, root, target),
        {"Q": root.T @ root, "u_max": 1, "target": target},
    )
    for method, rel in ("auto", 1e-6), ("cvxpy", 1e-6), ("admm", 1e-4):
        c = discrete_control(SAMPLED, X0, N, cost, method=method, **options)
        assert c.objective == pytest.approx(best, rel=rel)
        assert c.x[-1] == pytest.approx(target, abs=100 * rel)


@pytest.mark.parametrize("lam", [None, 0.3, 0])
@pytest.mark.parametrize("cost", CONVEX[:5], ids=repr)
def test_a_state_cost_in_continuous_time(cost, lam):
    target, Q = [0.2, 0.1, 0], ROOT.T @ ROOT
    best = reference(cost, H, ROOT, target, lam)
    for method in "auto", "cvxpy":
        c = optimal_control(PLANT, X0, T, cost, N, 1, target, method, Q=Q, lam=lam)
        assert c.objective == pytest.approx(best, rel=1e-6)
        assert c.x == pytest.approx(systems.simulate(SAMPLED, X0, c.u), abs=1e-7)


def test_a_long_horizon_gives_the_cost_and_the_costate_of_the_riccati_equation():
    P = np.array([[3**0.5, 1], [1, 3**0.5]])
    c = optimal_control(systems.double_integrator(), [1, 1], 15, prox.SquaredL2(), 600, 9, Q=1)
    assert c.objective == pytest.approx(P.sum(), rel=1e-3)
    assert c.costate == pytest.approx(2 * c.x @ P, abs=5e-3)


def test_a_long_problem_with_a_state_cost_keeps_exact_zeros():
    c = optimal_control(systems.oscillator(), [3, 0], 12, prox.L1(3), Q=1)
    assert c.method == "active set"
    assert np.mean(np.isin(c.u, [-1, 0, 1])) > 0.98


@pytest.mark.parametrize("levels", [[-1, -0.5, 0, 0.5, 1], [-1, 1], [0, 0.7, 2]])
def test_all_but_d_moves_are_exactly_levels(levels):
    c = discrete_control(
        systems.discretize(systems.oscillator(), 0.3), [2, 0], 40, prox.SOAV(levels)
    )
    assert np.count_nonzero(~np.isin(c.u, levels)) <= 2
    assert c.x[-1] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("cost", [prox.MCP(1, 1), prox.SCAD(0.3), prox.Lp(0.5)], ids=repr)
def test_a_concave_cost_descends_alike_in_both_kinds_of_time(cost):
    c = discrete_control(SAMPLED, X0, N, cost, u_max=1)
    assert c.local
    assert H * c.objective == pytest.approx(optimal_control(PLANT, X0, T, cost, N).objective)
    free = discrete_control(SAMPLED, X0, N, cost, Q=0.1)
    assert np.all(np.diff(free.history["objective"]) <= 1e-9)
    assert free.objective == pytest.approx(0.1 * np.sum(free.x**2) + cost(free.u))


@pytest.mark.parametrize("Q", [0, 1])
@pytest.mark.parametrize("cost", [CONVEX[2], CONVEX[3], prox.MCP(1, 1), prox.LogSum(0.5)], ids=repr)
def test_the_value_of_a_controller_never_rises(cost, Q):
    controller = MPC(SAMPLED, N, cost, Q=Q, u_max=1)
    run = controller.simulate(X0, 10)
    assert np.all(np.diff(run.value) <= 1e-7 * run.value[0])
    assert run.objective == pytest.approx(Q * np.sum(run.x[:-1] ** 2) + cost(run.u))
    controller.step(X0)
    assert pickle.loads(pickle.dumps(controller)).step(run.x[1]) == pytest.approx(run.u[1])


def test_each_input_may_have_its_own_price_for_being_on():
    c = discrete_control(([[1]], [[1, 1]]), [-2], 3, prox.L0([1, 3]), u_max=[1, 2])
    assert (c.objective, np.count_nonzero(c.u[:, 0])) == (2, 2)


def test_an_overridden_prox_is_never_ignored():
    calls = []

    class Positive(prox.L1):
        def prox(self, v, gamma=1.0):
            return np.maximum(v - gamma, 0)

    class Counting(prox.L1):
        def prox(self, v, gamma=1.0):
            calls.append(v)
            return super().prox(v, gamma)

    with pytest.raises(InputError, match="overridden"):
        optimal_control(PLANT, X0, T, Positive())
    expected = discrete_control(SAMPLED, X0, N, prox.L1([1, 3])).u
    assert np.array_equal(discrete_control(SAMPLED, X0, N, Counting([1, 3])).u, expected)


def test_a_combination_that_no_method_takes_is_named():
    with pytest.raises(InputError, match="needs a convex cost"):
        discrete_control(SAMPLED, X0, N, prox.MCP(1, 1), method="admm")
    with pytest.raises(InputError, match="no lam"):
        optimal_control(PLANT, X0, T, n=N, method="admm", Q=1, lam=1)
    with pytest.raises(InputError, match="no Q"):
        optimal_control(PLANT, X0, T, prox.L0(), N, Q=1)
