from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

from companion import ConvergenceWarning, InfeasibleError, InputError, recovery

RANDOM = np.random.default_rng(0)
PHI = RANDOM.standard_normal((60, 100))
X = np.zeros(100)
X[[3, 17, 30]] = 2, -1, 1.5
Y, NOISE = PHI @ X, 0.01 * RANDOM.standard_normal(60)
PURSUITS = {
    "mp": recovery.mp,
    "omp": recovery.omp,
    "cosamp": lambda Phi, y: recovery.cosamp(Phi, y, 3),
    "unpruned": lambda Phi, y: recovery.cosamp(Phi, y, 3, residual_rule="unpruned"),
}
ALL = PURSUITS | {
    "iht": lambda Phi, y: recovery.iht(Phi, y, 5),
    "s-sparse": lambda Phi, y: recovery.s_sparse(Phi, y, 3),
}


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("form", [np.asarray, csr_array, aslinearoperator])
def test_every_method_recovers_an_easy_vector_from_any_form_of_matrix(name, form):
    r = ALL[name](form(PHI), Y)
    assert r.converged
    assert np.allclose(r.x, X, atol=1e-6)


@pytest.mark.parametrize("name", PURSUITS)
def test_pursuits_ignore_the_lengths_of_columns(name):
    lengths = np.geomspace(1e-8, 1e8, 100)
    r = PURSUITS[name](np.column_stack([PHI * lengths, np.zeros(60)]), Y)
    assert np.allclose(r.x[:-1] * lengths, X, atol=1e-8)
    assert r.x[-1] == 0


@pytest.mark.parametrize("name", ALL)
def test_no_signal_gives_exactly_zero(name):
    r = ALL[name](PHI, 0 * Y)
    assert r.converged
    assert not r.x.any()


def test_omp_follows_the_printed_recursion():
    y, S = Y + 100 * NOISE, []
    r = y
    for x in recovery.omp(PHI, y, 25, keep_iterates=True).history["x"]:
        S.append(np.argmax(np.abs(r @ PHI) / np.linalg.norm(PHI, axis=0)))
        assert np.allclose(x[S], np.linalg.lstsq(PHI[:, S], y)[0])
        assert np.count_nonzero(x) == len(S)
        r = y - PHI @ x
    assert len(S) == 25


def test_each_step_of_mp_moves_energy_from_the_residual_to_one_coefficient():
    Phi = PHI / np.linalg.norm(PHI, axis=0)
    history = recovery.mp(Phi, Y, 10, keep_iterates=True).history
    steps = np.diff(history["x"], axis=0, prepend=0)
    assert np.all(np.count_nonzero(steps, axis=1) == 1)
    assert np.allclose(np.sum(steps**2, 1).cumsum() + np.sum(history["r"] ** 2, 1), Y @ Y)


@given(st.integers(0, 999))
def test_omp_is_exact_within_the_coherence_guarantee(seed):
    Phi, random = recovery.dictionary(64, "spikes", "fourier"), np.random.default_rng(seed)
    x, k = np.zeros(128), recovery.guaranteed_sparsity(Phi)
    x[random.choice(128, k, replace=False)] = random.standard_normal(k)
    r = recovery.omp(Phi, Phi @ x)
    assert r.iterations == k
    assert np.allclose(r.x, x)


def test_omp_copes_with_repeated_columns_and_a_budget_above_the_rank():
    Phi = np.hstack([PHI[:, :4], PHI[:, :4]])
    r = recovery.omp(Phi, Y, 8)
    assert len(r.support) == 4
    assert np.allclose(r.residual @ Phi, 0)


@pytest.mark.parametrize("solve", [recovery.omp, recovery.cosamp, recovery.s_sparse])
def test_noisy_data_give_the_best_fit_on_the_true_support(solve):
    r = solve(PHI, Y + NOISE, 3)
    assert r.converged
    assert r.support.tolist() == [3, 17, 30]
    assert np.allclose(r.x, X, atol=0.01)


@pytest.mark.parametrize("solve", [recovery.mp, recovery.omp, recovery.exhaustive_search])
def test_contradictory_equations_are_refused(solve):
    with pytest.raises(InfeasibleError, match="no solution"):
        solve([[1, 2], [1, 2]], [1, 2])


def test_hard_thresholding_descends_to_a_fixed_point():
    r = recovery.iht(PHI, Y + 30 * NOISE, 1.0, gamma=0.002)
    v = r.x + 0.002 * r.residual @ PHI
    assert np.allclose(r.x, v * (np.abs(v) >= np.sqrt(2 * 0.002)))
    assert np.all(np.diff(r.history["objective"]) <= 1e-12)
    assert r.objective == pytest.approx(r.residual @ r.residual / 2 + len(r.support))


def test_limits_and_divergence_are_reported():
    with pytest.warns(ConvergenceWarning, match="diverged"):
        assert not recovery.iht(PHI, Y, 1, gamma=1).converged
    with pytest.warns(ConvergenceWarning, match="stopped after 2"):
        assert not recovery.mp(PHI, Y, max_iter=2).converged


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 7))
def test_exhaustive_search_agrees_with_a_search_by_rank(seed, m, n):
    random, rank = np.random.default_rng(seed), np.linalg.matrix_rank
    Phi = random.integers(-1, 2, (m, n))
    y = Phi @ random.integers(-1, 2, n)
    subsets = (Phi[:, S] for k in range(1, n + 1) for S in combinations(range(n), k))
    fewest = next(A.shape[1] for A in subsets if rank(A) == rank(np.c_[A, y])) if y.any() else 0
    r = recovery.exhaustive_search(Phi, y)
    assert np.allclose(Phi @ r.x, y)
    assert r.objective == len(r.support) == fewest


def test_exhaustive_search_stops_before_its_limit():
    with pytest.raises(InputError, match="166,750 supports, above max_supports = 10,000"):
        recovery.exhaustive_search(PHI, Y, max_supports=10_000)


@given(st.integers(0, 999))
def test_omp_does_not_mistake_poor_conditioning_for_contradiction(seed):
    random = np.random.default_rng(seed)
    Phi = np.vander(random.random(25), 60)
    y = Phi[:, random.choice(60, 8)] @ random.standard_normal(8)
    assert np.linalg.norm(recovery.omp(Phi, y).residual) <= 1e-10 * np.linalg.norm(y)
