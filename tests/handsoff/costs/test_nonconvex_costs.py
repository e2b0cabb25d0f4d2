from itertools import combinations, islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from companion import ConvergenceWarning, InfeasibleError, InputError, prox, systems
from companion.handsoff import mcp_iterates, optimal_control

ROCKET = [[0, 1], [0, 0]], [0, 1]
SPRING = [[0, 1], [-1, 0]], [0, 1]
TWO_INPUTS = [[0, 1], [-1, -0.1]], [[0.5, 0], [0.2, 1]]
CONCAVE = [prox.MCP(1, 1), prox.MCP(2, 0.2), prox.SCAD(0.25), prox.LogSum(0.1), prox.Lp(0.5)]


def last(iterates, count):
    return next(islice(iterates, count - 1, None))


@pytest.mark.parametrize("cost", CONCAVE, ids=repr)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), lam=st.sampled_from([None, 0.2]))
def test_descent_never_climbs_and_lies_between_the_l1_bounds(cost, seed, lam):
    x0 = np.random.default_rng(seed).uniform(-1.5, 1.5, 2)
    c = optimal_control(TWO_INPUTS, x0, 6, cost, n=20, lam=lam)
    envelope = optimal_control(TWO_INPUTS, x0, 6, prox.L1(cost([1.0])), n=20, lam=lam)
    start = (lam or 1) * 0.3 * cost(envelope.u) + np.sum(envelope.x[-1] ** 2)
    assert c.local
    assert "local" in repr(c)
    assert envelope.objective - 1e-9 <= c.objective <= start + 1e-9
    assert np.all(np.diff(c.history["objective"]) <= 1e-9)
    assert c.history["objective"][-1] == pytest.approx(c.objective)


@pytest.mark.parametrize("cost", CONCAVE[:4], ids=repr)
@pytest.mark.parametrize("method", ["auto", "admm"])
def test_no_small_change_of_one_sample_lowers_the_penalised_cost(cost, method):
    Phi, zeta = systems.terminal_constraint(TWO_INPUTS, [2, 0], 6, 10)
    gamma = 0.05 if isinstance(cost, prox.LogSum) else None
    c = optimal_control(TWO_INPUTS, [2, 0], 6, cost, 10, method=method, lam=0.2, gamma=gamma)

    def objective(u):
        return np.sum((Phi @ u - zeta) ** 2) + 0.2 * 0.6 * cost(u)

    nudged = (c.u.ravel() + 1e-4 * np.vstack([np.eye(20), -np.eye(20)])).clip(-1, 1)
    assert c.objective == pytest.approx(objective(c.u.ravel()))
    assert min(map(objective, nudged)) >= c.objective - 1e-7


def test_the_start_decides_the_local_minimum():
    early, late = np.repeat([1, 0], 10), np.repeat([0, 1], 10)
    first, second = (
        optimal_control(([[0]], [1]), [-1], 2, prox.MCP(1, 1), 20, u0=u0) for u0 in (early, late)
    )
    assert first.u[:, 0] == pytest.approx(early)
    assert second.u[:, 0] == pytest.approx(late)


def test_admm_under_the_constraint_ends_feasible_and_sparse():
    c = optimal_control(ROCKET, [10, -3], 5, prox.MCP(1, 1), 50, method="admm")
    assert c.converged
    assert np.abs(c.x[-1]).max() < 1e-3
    assert np.count_nonzero(c.u) <= 31


def test_algorithm_one_is_the_printed_recursion():
    Phi, zeta = systems.terminal_constraint(TWO_INPUTS, [2, 0], 6, 5)
    Psi, z, v = np.vstack([Phi, np.eye(10), np.eye(10)]), np.zeros(22), np.zeros(22)
    for state in islice(mcp_iterates(Phi, zeta, 0.4, prox.MCP(1.5, 2), gamma=0.3), 20):
        u = np.linalg.lstsq(Psi, z - v)[0]
        w0, w1, w2 = np.split(Psi @ u + v, [2, 12])
        firm = prox.MCP(1.5, 2).prox(w1, 0.3 * 0.4)
        z = np.concatenate([(0.6 * zeta + w0) / 1.6, firm, w2.clip(-1, 1)])
        v = v + Psi @ u - z
        assert state.x == pytest.approx(u)


@pytest.mark.parametrize("cost", [prox.L1(), prox.MCP(1, 1), prox.SCAD(0.3)], ids=repr)
@pytest.mark.parametrize("terminal", ["penalty", "constraint"])
def test_a_sweep_equals_its_runs_one_by_one(cost, terminal):
    Phi, zeta = systems.terminal_constraint(SPRING, [2, 0], 6, 10)
    sweep = last(mcp_iterates(Phi, zeta, [0, 0.1, 1], cost, terminal=terminal), 30)
    for row, lam in zip(sweep.x, [0, 0.1, 1]):
        alone = last(mcp_iterates(Phi, zeta, lam, cost, terminal=terminal), 30)
        assert row == pytest.approx(alone.x)


def test_algorithm_one_with_the_constraint_solves_the_l1_problem():
    Phi, zeta = systems.terminal_constraint(TWO_INPUTS, [2, 0], 6, 10)
    u = last(mcp_iterates(Phi, zeta, 1, prox.L1(), terminal="constraint"), 3000).sparse
    best = linprog(np.ones(40), A_eq=np.hstack([Phi, -Phi]), b_eq=zeta, bounds=(0, 1))
    assert Phi @ u == pytest.approx(zeta, abs=1e-4)
    assert np.abs(u).sum() == pytest.approx(best.fun, rel=1e-4)


def test_the_step_condition_is_checked():
    with pytest.raises(InputError, match="gamma must be below 0.25.*beta = 1"):
        mcp_iterates([[1.0]], [1.0], [0.1, 4], gamma=0.25)
    for lam in None, 10:
        with pytest.raises(InputError, match="gamma must be below"):
            optimal_control(ROCKET, [1, 1], 5, prox.MCP(1, 1), 10, method="admm", lam=lam, gamma=2)


@pytest.mark.parametrize(("plant", "n"), [(SPRING, 9), (TWO_INPUTS, 4), (ROCKET, 9)])
@pytest.mark.parametrize("x0", [[1.5, 0.3], [0.3, -0.7]])
def test_l0_optimum_agrees_with_trying_every_support(plant, n, x0):
    Phi, zeta = systems.terminal_constraint(plant, x0, 6, n)
    columns = range(Phi.shape[1])
    fewest = next(
        k
        for k in columns[1:]
        for on in combinations(columns, k)
        if linprog(np.zeros(k), A_eq=Phi[:, on], b_eq=zeta, bounds=(-1, 1)).success
    )
    c = optimal_control(plant, x0, 6, prox.L0(), n)
    assert np.count_nonzero(c.u) == fewest
    assert c.objective == pytest.approx(c.l0_norm())
    assert Phi @ c.u.ravel() == pytest.approx(zeta, abs=1e-9)


def test_l0_is_not_fooled_by_a_far_off_bound():
    assert np.count_nonzero(optimal_control(SPRING, [1.5, 0.3], 6, prox.L0(), 9, 1e8).u) == 2


def test_limits_warn_once():
    with pytest.warns(ConvergenceWarning) as caught:
        c = optimal_control(ROCKET, [1, 1], 5, prox.MCP(1, 1), 20, max_iter=1)
    assert (len(caught), c.converged) == (1, False)


@pytest.mark.parametrize("cost", [prox.MCP(1, 1), prox.L0(), prox.CLOT()], ids=repr)
def test_a_short_horizon_gives_the_minimum_time(cost):
    with pytest.raises(InfeasibleError, match="minimum time is 3.4"):
        optimal_control(ROCKET, [1, 1], 3, cost, 40)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"cost": prox.MCP(1, 1), "method": "cvxpy"}, "convex"),
        ({"cost": prox.Lp(0.5), "method": "admm"}, "jumps"),
        ({"cost": prox.MCP(1, 1), "u0": [1, 2]}, "u0"),
        ({"cost": prox.L0()}, "at most 200"),
        ({"cost": prox.L0(), "n": 20, "lam": 1}, "terminal constraint"),
    ],
)
def test_bad_arguments_are_named(options, named):
    with pytest.raises(InputError, match=named):
        optimal_control(ROCKET, [1, 1], 5, **options)
