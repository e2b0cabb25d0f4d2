"""One small LASSO through every general algorithm, then what is special to each."""

from functools import cache, partial
from itertools import count, islice

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

from companion import ConvergenceWarning, InputError, prox
from companion import algorithms as alg

rng = np.random.default_rng(0)
PHI, Y, ZERO = rng.normal(size=(12, 8)), rng.normal(size=12), np.zeros(8)
F, G = prox.LeastSquares(PHI, Y), prox.L1(1.0)
BARRIER = prox.Smooth(
    lambda x: np.sum(x**2 - np.log(x)) if x.min() > 0 else np.inf,
    lambda x: 2 * x - 1 / x if x.min() > 0 else pytest.fail("gradient outside the domain"),
    hessian=lambda x: np.diag(2 + 1 / x.ravel() ** 2),
)

SEARCHING = {
    f"{method.__name__} {step}": partial(method, step=step)
    for method in (alg.proximal_gradient, alg.fista)
    for step in ("backtracking", "barzilai-borwein")
} | {"sparsa": partial(alg.proximal_gradient, step="barzilai-borwein", memory=5)}
NEWTON = {
    f"newton {hessian} {inner}": partial(alg.proximal_newton, hessian=hessian, inner=inner)
    for hessian in ("exact", "bfgs", "dfp", 0.5)
    for inner in ("fista", "proximal-gradient", "admm")
}
FIXED = {
    "ista": alg.proximal_gradient,
    "fista": alg.fista,
    "restart": partial(alg.fista, restart=True),
}
SPLITTING = {m.__name__: m for m in (alg.douglas_rachford, alg.admm, alg.linearized_admm)}
ALL = SEARCHING | NEWTON | FIXED | SPLITTING


class OwnL1(prox.Function):
    def __call__(self, x):
        return np.abs(x).sum()

    def prox(self, v, gamma=1.0):
        return np.sign(v) * np.maximum(np.abs(v) - gamma, 0)


@cache
def optimum():
    x = cp.Variable(8)
    cp.Problem(cp.Minimize(cp.sum_squares(PHI @ x - Y) / 2 + cp.norm1(x))).solve(
        cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12
    )
    return x.value


def take(steps, n):
    return np.array([state.x for state in islice(steps, n)])


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("g", [G, OwnL1()], ids=["ours", "own"])
def test_every_algorithm_solves_the_same_lasso(name, g):
    start = ZERO.copy()
    start.flags.writeable = False
    assert alg.run(ALL[name](F, g, start)).x == pytest.approx(optimum(), abs=1e-6)


@pytest.mark.parametrize("name", [*SEARCHING, *FIXED, "newton exact admm", "newton bfgs fista"])
@pytest.mark.parametrize(("a", "b"), [(1e-8, 1e-8), (1e8, 1e8), (1e8, 1e-8)])
def test_units_do_not_matter(name, a, b):
    result = alg.run(ALL[name](prox.LeastSquares(a * PHI, b * Y), prox.L1(a * b), ZERO))
    assert result.x * a / b == pytest.approx(optimum(), abs=1e-6)


@pytest.mark.parametrize("name", ALL)
def test_variables_may_be_matrices(name):
    point = np.random.default_rng(1).normal(size=(3, 4))
    result = alg.run(ALL[name](prox.SquaredDistance(point), prox.NuclearNorm(), 0 * point))
    assert result.x == pytest.approx(prox.NuclearNorm().prox(point), abs=1e-6)


@pytest.mark.parametrize("name", SEARCHING | NEWTON)
def test_a_search_stays_inside_the_domain(name):
    steps = ALL[name](BARRIER, prox.L1(10), [5.0, 0.05])
    result = alg.run(steps, keep_iterates=True)
    assert result.history["x"].min() > 0
    assert result.x == pytest.approx((np.sqrt(108) - 10) / 4)  # 2x + 10 = 1/x


@pytest.mark.parametrize("name", [*SEARCHING, *FIXED, "newton exact fista", "newton bfgs fista"])
def test_a_start_at_the_solution_stops_at_once(name):
    for f, g, x0 in [
        (F, prox.L1(1e3), ZERO),
        (prox.LeastSquares(PHI, 0 * Y), G, ZERO),
        (F, prox.L1(0), np.linalg.lstsq(PHI, Y)[0]),
    ]:
        assert alg.run(ALL[name](f, g, x0)).iterations == 1


def test_an_operator_gives_the_same_answer():
    f = prox.LeastSquares(aslinearoperator(PHI), Y)
    assert alg.run(alg.fista(f, G, ZERO)).x == pytest.approx(optimum(), abs=1e-6)


@pytest.mark.parametrize("g", [prox.L0(0.05), prox.KSparse(3), prox.MCP(1, 1)], ids=repr)
@pytest.mark.parametrize("step", ["fixed", "backtracking", "barzilai-borwein"])
def test_cost_never_rises_with_a_nonconvex_prox(g, step):
    result = alg.run(alg.proximal_gradient(F, g, ZERO, step=step), objective=lambda x: F(x) + g(x))
    assert np.diff(result.history["objective"]).max() <= 1e-12
    assert result.objective < F(ZERO)


@given(st.integers(0, 10_000))
def test_ista_and_fista_keep_their_bounds(seed):
    x0, k = 3 * np.random.default_rng(seed).normal(size=8), np.arange(1, 16)
    reach, least = F.lipschitz * np.sum((x0 - optimum()) ** 2), F(optimum()) + G(optimum())
    for method, bound in (
        (alg.proximal_gradient, reach / (2 * k)),
        (alg.fista, 2 * reach / (k + 1) ** 2),
    ):
        assert np.all([F(x) + G(x) - least for x in take(method(F, G, x0), 15)] <= bound)


@pytest.mark.parametrize("method", [alg.proximal_gradient, alg.fista])
def test_too_long_a_step_is_reported_as_divergence(method):
    with pytest.warns(ConvergenceWarning, match="diverged") as caught:
        result = alg.run(method(F, G, ZERO, gamma=3 / F.lipschitz))
    assert len(caught) == 1
    assert not result.converged
    assert np.isfinite(result.x).all()


def test_a_crawl_is_not_mistaken_for_convergence():
    walled = prox.Smooth(lambda x: -x.sum() if x.max() <= 1 else np.inf, lambda x: -np.ones_like(x))
    for steps in (
        alg.proximal_gradient(F, G, np.ones(8), gamma=1e-12),
        alg.proximal_gradient(walled, prox.L1(0), [0.3], gamma=1.0, step="backtracking"),
        alg.alternating_projection(prox.Ball(), prox.Box(lower=2), [0, 0]),
    ):
        with pytest.warns(ConvergenceWarning):
            assert not alg.run(steps, max_iter=200).converged


def test_proximal_point_needs_steps_that_add_up_to_infinity():
    assert take(alg.proximal_point(G, [3.0], gamma=(1 / k for k in count(1))), 40)[-1] == 0
    assert take(alg.proximal_point(G, [3.0], gamma=0.5 ** np.arange(60)), 60)[-1] == pytest.approx(
        1
    )


def test_dykstra_finds_the_prox_of_a_sum():
    v, x = np.linspace(-2, 3, 8), cp.Variable(8)
    cost = 0.5 * cp.norm1(x) + cp.sum_squares(x - v) / 2
    cp.Problem(cp.Minimize(cost), [PHI[:3] @ x == Y[:3]]).solve(cp.CLARABEL)
    steps = alg.dykstra(G, prox.Affine(PHI[:3], Y[:3]), v, gamma=0.5)
    assert alg.run(steps).x == pytest.approx(x.value, abs=1e-5)


def test_only_dykstra_finds_the_nearest_common_point():
    sets, v = (prox.Box(upper=[0, 9]), prox.Ball()), [3, 4]
    assert alg.run(alg.dykstra(*sets, v)).x == pytest.approx([0, 1], abs=1e-6)
    assert alg.run(alg.alternating_projection(*sets, v)).x == pytest.approx([0, 0.8])


def test_linearized_admm_without_a_matrix_is_admm():
    ours = take(alg.linearized_admm(F, G, ZERO, gamma=0.3), 10)
    assert ours == pytest.approx(take(alg.admm(F, G, ZERO, gamma=0.3), 10))


@pytest.mark.parametrize("Psi", [PHI, aslinearoperator(PHI), (PHI.dot, PHI.T.dot)])
def test_methods_with_a_matrix_inside_g_agree_with_cvxpy(Psi):
    point, weight, x = np.linspace(-3, 3, 8), np.linspace(1, 2, 8), cp.Variable(8)
    cost = weight @ cp.square(x - point) / 2 + 0.3 * cp.norm1(PHI @ x)
    least = cp.Problem(cp.Minimize(cost), [cp.abs(x) <= 2]).solve(cp.CLARABEL)
    f, g, u0 = prox.SquaredDistance(point, weight, within=prox.Box(-2, 2)), prox.L1(0.3), 0 * Y
    dual = alg.Dual(f, g, u0, Psi=Psi)
    newton = alg.run(alg.proximal_newton(dual, prox.conjugate(g), u0, hessian="bfgs"))
    assert dual.primal(newton.x) == pytest.approx(x.value, abs=1e-5)
    assert -dual(newton.x) == pytest.approx(least)
    assert alg.run(alg.linearized_admm(f, g, ZERO, Psi=Psi)).x == pytest.approx(x.value, abs=1e-5)
    for fast in False, True:
        result = alg.run(
            alg.dual_proximal_gradient(f, g, u0, Psi=Psi, fast=fast), keep_iterates=True
        )
        assert result.x == pytest.approx(x.value, abs=1e-5)
        for point_k, u in zip(result.history["x"][:10], result.history["u"]):
            assert f(point_k) + g(PHI @ point_k) - least <= dual.gap(u) + 1e-7
        assert dual.gap(result.history["u"][-1]) < 1e-6


@pytest.mark.parametrize("inner", ["fista", "proximal-gradient", "admm"])
def test_one_exact_newton_step_solves_a_quadratic(inner):
    first = next(alg.proximal_newton(F, G, ZERO, eta=0, inner=inner))
    assert first.t == 1
    assert first.x == pytest.approx(optimum(), abs=1e-8)


def test_exact_newton_converges_quadratically():
    errors = np.abs(take(alg.proximal_newton(BARRIER, G, [0.2], eta=0), 5).ravel() - 0.5)
    assert np.all(errors[1:] <= 3 * errors[:-1] ** 2 + 1e-15)
    assert errors[-1] < 1e-9


def test_quasi_newton_never_forms_a_square_matrix():
    point = np.linspace(-3, 3, 60_000)
    f = prox.SquaredDistance(point, np.tile([1.0, 2.0], 30_000))
    result = alg.run(alg.proximal_newton(f, prox.L1(0), 0 * point, hessian="bfgs"), tol=1e-4)
    assert np.abs(result.x - point).max() < 1e-5
    with pytest.raises(InputError, match="at most 5,000"):
        alg.proximal_newton(f, G, point)


def test_the_stored_estimate_is_the_textbook_update():
    x, H = ZERO, F.lipschitz * np.eye(8)
    for state in islice(alg.proximal_newton(F, prox.L1(0), ZERO, hessian="dfp", eta=0), 7):
        assert state.x == pytest.approx(x - state.t * np.linalg.solve(H, F.gradient(x)), abs=1e-9)
        change = F.gradient(state.x) - F.gradient(x)
        x, H = state.x, alg.quasi_newton_update(H, state.x - x, change, method="dfp")


@given(st.integers(0, 10_000))
def test_updates_meet_the_secant_equation_and_invert_each_other(seed):
    s, H = np.random.default_rng(seed).normal(size=8), np.diag(np.arange(1.0, 9))
    y, B = PHI.T @ PHI @ s, np.linalg.inv(H)
    for method in "broyden", "dfp", "bfgs", 0.3:
        new = alg.quasi_newton_update(H, s, y, method=method)
        inverse = alg.quasi_newton_update(B, s, y, method=method, inverse=True)
        assert new @ s == pytest.approx(y)
        assert inverse @ y == pytest.approx(s)
        assert np.allclose(new @ inverse, np.eye(8)) == (method != 0.3)
        assert method == "broyden" or np.linalg.eigvalsh(new).min() > 0
    left = np.eye(8) - np.outer(y, s) / (y @ s)
    dfp = left @ H @ left.T + np.outer(y, y) / (y @ s)
    assert alg.quasi_newton_update(H, s, y, method="dfp") == pytest.approx(dfp)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: alg.proximal_gradient(G, F, ZERO), "f must have a value and a gradient"),
        (lambda: alg.proximal_gradient(F, np.abs, ZERO), "g must be a function with a prox"),
        (lambda: alg.proximal_gradient(F, G, [0, 0]), "length 8"),
        (lambda: alg.proximal_gradient(F, G, ZERO, step="armijo"), "barzilai-borwein"),
        (lambda: alg.proximal_gradient(BARRIER, G, [1.0], step="fixed"), "needs gamma"),
        (lambda: alg.fista(BARRIER, G, [-1.0]), "domain"),
        (lambda: alg.fista(prox.Smooth(np.sum, np.sum), G, ZERO), "shape"),
        (lambda: alg.fista(F, G, ZERO, gamma=0), "gamma"),
        (lambda: next(alg.fista(BARRIER, prox.Box(upper=-1), [1.0])), "No step"),
        (lambda: alg.douglas_rachford(F, G, ZERO + np.nan), "finite"),
        (lambda: alg.proximal_point(G, ZERO, gamma=-1), "gamma"),
        (lambda: alg.linearized_admm(G, G, [0, 0], Psi=PHI), "x0 has shape"),
        (lambda: alg.dual_proximal_gradient(G, G, ZERO), "strongly convex"),
        (lambda: alg.Dual(prox.SquaredDistance([1, 2], [1, 0]), G, [0, 0]), "strongly convex"),
        (lambda: alg.proximal_newton(F, G, ZERO, hessian="broyden"), "not symmetric"),
        (lambda: alg.proximal_newton(F, G, ZERO, hessian=2), "between 0"),
        (lambda: alg.proximal_newton(F, G, ZERO, eta=1), "below 1"),
        (lambda: alg.proximal_newton(prox.Smooth(np.sum, np.ones_like), G, ZERO), "Hessian"),
        (lambda: alg.quasi_newton_update(np.eye(2), [1, 0], [-1, 0]), "curvature"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
