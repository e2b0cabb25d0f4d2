from functools import cache, partial
from itertools import islice

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

from companion import ConvergenceWarning, InputError, algorithms, prox

RNG = np.random.default_rng(0)
PHI, Y, Psi = RNG.normal(size=(18, 6)) / 4, RNG.normal(size=18), RNG.normal(size=(4, 6)) / 2
F, X0 = prox.LeastSquares(PHI, Y), np.zeros(6)
BARRIER = prox.Smooth(
    lambda x: -np.log(x).sum() if x.min() > 0 else np.inf,
    lambda x: -1 / x,
    hessian=lambda x: np.diag(x**-2.0),
)

PENALTIES = {
    "l1": (prox.L1(0.4), lambda z: 0.4 * cp.norm1(z)),
    "elastic": (prox.ElasticNet(0.3, 1), lambda z: 0.3 * cp.norm1(z) + cp.sum_squares(z) / 2),
    "group": (
        prox.GroupL2([[0, 1], [2, 3]], 0.5),
        lambda z: (cp.norm(z[:2]) + cp.norm(z[2:4])) / 2,
    ),
    "box": (prox.Box(-0.2, 0.2), lambda z: cp.transforms.indicator([cp.abs(z) <= 0.2])),
}
METHODS = {
    "multipliers": algorithms.multipliers,
    "by gradient": partial(algorithms.multipliers, inner="gradient"),
    "admm": partial(algorithms.inexact_admm, mu=1),
    "balanced-admm": partial(algorithms.inexact_admm, balance=True),
    "euler": partial(algorithms.primal_dual, alpha=0.2),
    "algorithm 3": algorithms.second_order_multipliers,
    "algorithm 4": algorithms.primal_dual_newton,
}


@cache
def optimum(penalty, mapped):
    x = cp.Variable(6)
    cost = cp.sum_squares(PHI @ x - Y) / 2 + PENALTIES[penalty][1](Psi @ x if mapped else x)
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    return x.value


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_agrees_with_cvxpy(method, penalty, mapped):
    steps = METHODS[method](F, PENALTIES[penalty][0], X0, Psi=Psi if mapped else None)
    result = algorithms.run(steps, max_iter=3000)
    assert np.allclose(result.x, optimum(penalty, mapped), atol=1e-5)


def test_the_proximal_inner_solver_and_one_of_your_own_agree_with_cvxpy():
    for inner in "proximal-gradient", partial(algorithms.lbfgs, memory=3):
        result = algorithms.run(algorithms.multipliers(F, prox.L1(0.4), X0, inner=inner))
        assert np.allclose(result.x, optimum("l1", False), atol=1e-6)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.floats(0.05, 1.2))
def test_the_second_order_method_meets_the_optimality_conditions_of_the_lasso(seed, share):
    rng = np.random.default_rng(seed)
    Phi, y = rng.normal(size=(30, 10)) * np.geomspace(1, 0.1, 10), rng.normal(size=30)
    f, lam = prox.LeastSquares(Phi, y), share * np.abs(y @ Phi).max()
    steps = algorithms.second_order_multipliers(f, prox.L1(lam), np.zeros(10))
    z = algorithms.run(steps, max_iter=200, keep_iterates=True).history["z"][-1]
    assert np.abs(f.gradient(z)).max() <= lam + 1e-6
    assert np.allclose(f.gradient(z)[z != 0], -lam * np.sign(z[z != 0]), atol=1e-6)


@pytest.mark.parametrize("method", [m for m in METHODS if m != "euler"])
def test_searches_stay_inside_the_domain(method):
    result = algorithms.run(METHODS[method](BARRIER, prox.L1([1, 4]), [3.0, 3.0]))
    assert np.allclose(result.x, [1, 0.25], atol=1e-6)


@pytest.mark.parametrize("s", [1e-8, 1e8])
@pytest.mark.parametrize("method", ["multipliers", "balanced-admm", "algorithm 3", "algorithm 4"])
def test_scaled_data_give_the_scaled_answer(method, s):
    for Phi, y, lam, size in (PHI, s * Y, 0.4 * s, s), (s * PHI, s * Y, 0.4 * s * s, 1):
        result = algorithms.run(
            METHODS[method](prox.LeastSquares(Phi, y), prox.L1(lam), X0, Psi=Psi)
        )
        assert np.allclose(result.x / size, optimum("l1", True), atol=1e-5)


def test_lbfgs_follows_the_curved_valley_of_rosenbrock():
    result = algorithms.run(algorithms.lbfgs(prox.Smooth(rosen, rosen_der), [-1.2, 1] * 3))
    assert np.allclose(result.x, 1)
    assert result.iterations < 150


def test_the_gradient_flow_never_moves_away_from_the_saddle_point():
    flow = algorithms.primal_dual_flow(F, prox.L1(0.4), X0, np.linspace(0, 80, 161), Psi=Psi)
    x = optimum("l1", True)
    y = np.linalg.lstsq(Psi.T, -F.gradient(x))[0]
    distance = np.linalg.norm(np.hstack([flow.x - x, flow.y - y]), axis=1)
    assert np.diff(distance).max() < 1e-7
    assert distance[-1] < 1e-4


@pytest.mark.parametrize("mu", [0.1, 10])
def test_the_newton_flow_shrinks_the_gradient_at_unit_rate_whatever_mu(mu):
    g, t = prox.L1(0.4), np.linspace(0, 5, 11)
    flow = algorithms.primal_dual_flow(F, g, X0, t, Psi=Psi, mu=mu, order=2)
    r = flow.x @ Psi.T - g.prox(flow.x @ Psi.T + mu * flow.y, mu)
    in_x = (flow.x @ PHI.T - Y) @ PHI + (flow.y + r / mu) @ Psi
    V = np.sum(np.hstack([in_x, r]) ** 2, axis=1)
    assert np.allclose(V / V[0], np.exp(-2 * t), rtol=1e-3)


@pytest.mark.parametrize("alpha", [None, 0.2, 0.45])
def test_no_linear_example_is_slower_than_the_certified_rate(alpha):
    m, mu, Psi = 0.7, 1.0, np.array([[1, 0.3, 0], [0, 0.8, 0.2]])
    rate, rng = algorithms.certified_rate(m, mu, Psi, alpha=alpha), np.random.default_rng(1)
    assert rate > 0
    for _ in range(200):
        H, P = np.diag(m + mu * rng.integers(0, 2, 3)), np.diag(rng.integers(0, 2, 2))
        N = (np.eye(2) - P) @ Psi
        poles = np.linalg.eigvals(np.block([[-H - Psi.T @ N / mu, -N.T], [N, -mu * P]]))
        slowest = np.log(np.abs(1 + alpha * poles).max()) / alpha if alpha else poles.real.max()
        assert slowest <= -rate + 1e-9


def test_nothing_is_certified_for_a_long_step_or_dependent_rows():
    assert algorithms.certified_rate(1, 1, alpha=1.5) == 0
    assert algorithms.certified_rate(1, 1, [[1], [1]]) == 0


def test_a_long_euler_step_is_reported_as_divergence():
    with pytest.warns(ConvergenceWarning, match="diverged"):
        assert not algorithms.run(algorithms.primal_dual(F, prox.L1(), X0, alpha=5)).converged


def test_euler_steps_on_a_consensus_constraint_are_extra():
    E, a, alpha, mu = np.diff(np.eye(4), axis=0), np.array([1.0, 5, -2, 3]), 0.1, 0.8
    f, W = prox.SquaredDistance(a), np.eye(4) - alpha / mu * E.T @ E
    steps = algorithms.primal_dual(
        f, prox.Point(0), 0 * a, Psi=E, mu=mu, alpha=alpha, alpha_y=0.5 / mu
    )
    old, x = 0 * a, alpha * a
    for state in islice(steps, 20):
        assert np.allclose(state.x, x)
        old, x = x, x + W @ x - (old + W @ old) / 2 - alpha * (x - old)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: algorithms.multipliers(F, prox.L1(), X0, mu=0), "mu"),
        (lambda: algorithms.multipliers(F, prox.L1(), X0, inner="newton"), "l-bfgs"),
        (
            lambda: algorithms.multipliers(F, prox.L1(), X0, Psi=Psi, inner="proximal-gradient"),
            "Psi",
        ),
        (lambda: algorithms.multipliers(F, prox.L1(), X0, Psi=Psi.T), "Psi"),
        (lambda: algorithms.multipliers(F, prox.L1(), X0, Psi=Psi, y0=X0), "y0"),
        (lambda: algorithms.lbfgs(BARRIER, [-1.0]), "domain"),
        (lambda: algorithms.primal_dual(F, prox.L1(), X0, alpha=0), "alpha"),
        (lambda: algorithms.primal_dual_flow(F, prox.L1(), X0, [1, 0]), "increasing"),
        (lambda: algorithms.primal_dual_newton(F, prox.L1(), X0, Psi=Psi[[0, 0]]), "row rank"),
        (
            lambda: algorithms.primal_dual_newton(prox.LeastSquares(Psi, Y[:4]), prox.L1(), X0),
            "defin",
        ),
        (lambda: algorithms.certified_rate(0, 1), "m must"),
    ],
)
def test_wrong_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
