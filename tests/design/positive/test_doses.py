from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from companion import ConvergenceWarning, InfeasibleError, InputError, datasets, design

LIMITS = {"budget": 2.0, "caps": [1, 0.6, 1, 1.5], "requires": [(0, 3)], "excludes": [(1, 2)]}
G = np.vstack([np.ones(4), np.eye(4), [1, 0, 0, -1], [0, 1 / 0.6, 1, 0]])
H = np.array([2, 1, 0.6, 1, 1.5, 0, 1])


def virus(seed, coupling=0.3, n=6, m=4):
    rng = np.random.default_rng(seed)
    A = coupling * rng.random((n, n)) * (rng.random((n, n)) < 0.4) + 0.5 * np.eye(n)
    return A, -(10 ** rng.uniform(0, 1.5, (n, m)))


def hinf_by_geometric_program(A, Fx, R, gamma, G, h):
    """The gain M is at most t if and only if M u <= t v and M' v <= t u for positive u and v."""
    n, m = Fx.shape
    x, log_t = cp.Variable(m, nonneg=True), cp.Variable()
    u, v, p, q = (cp.Variable(n) for _ in range(4))
    constraints = [G @ x <= h, p <= log_t + v, q <= log_t + u, u[0] == 0]
    for M, state, push in [(A, p, u), (A.T, q, v)]:
        i, j = np.nonzero(M)
        into, out_of = np.eye(n)[i], np.eye(n)[j]
        inflow = into.T @ cp.exp(np.log(M[i, j]) + (out_of - into) @ state)
        constraints.append(Fx @ x + inflow + cp.exp(push - state) <= 0)
    cost = cp.exp(log_t) + R * cp.sum_squares(x) + gamma * cp.sum(x)
    return cp.Problem(cp.Minimize(cost), constraints).solve(solver="CLARABEL")


@pytest.mark.parametrize("coupling", [0, 1e-6, 1e-3, 0.3])
@pytest.mark.parametrize(("seed", "R", "gamma"), [(0, 0, 0), (1, 0.05, 0), (2, 0, 0.3)])
def test_hinf_doses_match_a_geometric_program_at_and_near_kinks(seed, R, gamma, coupling):
    A, Fx = virus(seed, coupling)
    r = design.drug_doses(A, gamma, Fx=Fx, norm="hinf", R=R, **LIMITS)
    assert r.objective == pytest.approx(hinf_by_geometric_program(A, Fx, R, gamma, G, H), rel=1e-5)
    for x in r.x, r.doses:
        assert x.min() >= 0
        assert (G @ x <= H + 1e-10).all()


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([0, 1]), st.sampled_from([0, 0.1, 10]))
def test_no_allowed_direction_improves_the_h2_doses(seed, R, gamma):
    A, Fx = virus(seed)
    r = design.drug_doses(A, gamma, Fx=Fx, R=R, **LIMITS)
    slope = design.PositiveCost(A, Fx).gradient(r.x) + 2 * R * r.x + gamma
    assert slope @ r.x - linprog(slope, G, H).fun <= 1e-4 * r.objective
    assert (G @ r.x <= H + 1e-10).all()


@pytest.mark.parametrize("limits", [{}, LIMITS])
@pytest.mark.parametrize("gamma", [0, 3])
def test_admm_reaches_the_optimum_of_the_semidefinite_program(gamma, limits):
    A, Fx = virus(3)
    A = (A + A.T) / 2
    x = cp.Variable(4, nonneg=True)
    cost = cp.tr_inv(-A - cp.diag(Fx @ x)) / 2 + cp.sum_squares(x) + gamma * cp.sum(x)
    best = cp.Problem(cp.Minimize(cost), [G @ x <= H] if limits else []).solve(solver="CLARABEL")
    for method in "admm", "auto":
        r = design.drug_doses(A, gamma, Fx=Fx, method=method, **limits)
        assert r.objective == pytest.approx(best, rel=1e-5)
        assert np.array_equal(r.x > 0, x.value > 1e-5)


@pytest.mark.parametrize("norm", ["h2", "hinf"])
def test_algorithm_5_stops_at_k_drugs_and_polishes_them(norm):
    A, Fx = virus(4)
    gammas = np.geomspace(0.01, 10, 10)
    r = design.gamma_path(design.drug_doses, A, gammas, k=2, reweight=1, Fx=Fx, norm=norm)[-1]
    alone = design.drug_doses(A, Fx=Fx[:, r.kept], norm=norm)
    assert 1 <= len(r.kept) <= 2
    assert r.doses[r.kept] == pytest.approx(alone.doses, abs=1e-4)
    assert r.cost == pytest.approx(
        design.PositiveCost(A, Fx, norm=norm)(r.doses) + r.doses @ r.doses
    )
    assert r.loss > 0 > r.poles.real.max()


@pytest.mark.parametrize("norm", ["h2", "hinf"])
def test_a_start_with_the_same_drugs_gives_the_same_polished_doses(norm):
    A, Fx = virus(4)
    start = design.drug_doses(A, 1, Fx=Fx, norm=norm, tol=1e-2)
    warm, cold = (design.drug_doses(A, 1.1, Fx=Fx, norm=norm, start=s) for s in (start, None))
    assert np.array_equal(warm.kept, start.kept)
    assert warm.doses == pytest.approx(cold.doses, abs=1e-4)


def test_a_budget_just_above_the_least_that_stabilizes_is_solved_and_just_below_is_refused():
    A, Fx = [[0, 2], [2, 0]], -np.eye(2)  # stable when the product of the doses exceeds 4
    assert design.drug_doses(A, Fx=Fx, R=0, budget=4.01).doses == pytest.approx([2.005] * 2)
    with pytest.raises(InfeasibleError, match="growth rate is at least"):
        design.drug_doses(A, Fx=Fx, R=0, budget=3.99)


def test_an_optimum_on_the_edge_of_stability_is_not_called_converged():
    undisturbed_second = (np.eye(2), [1, 0])
    with pytest.warns(ConvergenceWarning, match="edge of stability"):
        r = design.drug_doses(undisturbed_second, Fx=-np.eye(2), max_iter=60)
    assert not r.converged


def test_a_strain_that_no_drug_touches_is_infeasible():
    with pytest.raises(InfeasibleError, match="at least 0.5"):
        design.drug_doses(0.5 * np.eye(2), Fx=[-1, 0])


@pytest.mark.parametrize("norm", ["h2", "hinf"])
def test_a_stable_system_at_a_high_price_gets_exactly_no_drug(norm):
    r = design.drug_doses(-np.eye(2), 10, Fx=-np.eye(2), norm=norm)
    assert r.converged
    assert r.doses.tolist() == [0, 0]
    assert r.cost == pytest.approx(1)


@pytest.mark.parametrize("norm", ["h2", "hinf"])
def test_useless_harmful_and_duplicate_drugs_are_harmless(norm):
    A, Fx = virus(5)
    more = np.c_[Fx, Fx[:, 0], np.zeros(6), np.ones(6)]
    plain, r = (design.drug_doses(A, Fx=F, norm=norm, R=0, budget=1) for F in (Fx, more))
    assert r.cost == pytest.approx(plain.cost, rel=1e-5)
    assert r.doses[5:].tolist() == [0, 0]


@cache
def doses_in_units(norm, time, dose):
    A, Fx = virus(6)
    return design.drug_doses(time * A, Fx=time * Fx / dose, norm=norm, R=0, budget=dose).doses


@pytest.mark.parametrize("norm", ["h2", "hinf"])
@pytest.mark.parametrize(("time", "dose"), [(1e-8, 1), (1e8, 1), (1, 1e-8), (1, 1e8)])
def test_units_of_time_and_dose_do_not_matter(norm, time, dose):
    plain = doses_in_units(norm, 1, 1)
    assert doses_in_units(norm, time, dose) / dose == pytest.approx(plain, abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "admm"])
def test_the_iteration_limit_gives_one_warning(method):
    A, Fx = virus(0)
    with pytest.warns(ConvergenceWarning) as caught:
        r = design.drug_doses(A + A.T, 1, Fx=Fx, method=method, max_iter=1)
    assert len(caught) == 1
    assert not r.converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": -1}, "gamma must be zero or positive"),
        ({"R": 0}, "R must be positive definite"),
        ({"budget": 0}, "budget must be positive"),
        ({"caps": [1, 1]}, "caps must have length 4"),
        ({"requires": [(0, 4)]}, "A drug in requires must be at most 3"),
        ({"excludes": (0, 1)}, "excludes must list pairs"),
        ({"method": "admm"}, "needs a symmetric A"),
        ({"method": "admm", "norm": "hinf"}, "needs norm='h2'"),
        ({"method": "sdp"}, "'auto', 'admm'"),
    ],
)
def test_wrong_options_are_refused(options, message):
    A, Fx = virus(0)
    with pytest.raises(InputError, match=message):
        design.drug_doses(A, Fx=Fx, **options)


def test_the_synthetic_virus_is_a_tree_and_two_loners():
    A, Fx = datasets.synthetic_mutants()
    rates = A[(A != 0) & ~np.eye(35, dtype=bool)]
    assert (len(rates), len(design.PositiveCost(A, Fx, norm="hinf").pieces([1] * 5)[0])) == (64, 3)
    assert 1e-8 <= rates.min() < rates.max() <= 1e-6
    assert -100 <= Fx.min() < Fx.max() <= -1
