import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator

from companion import ConvergenceWarning, InfeasibleError, recovery
from companion.recovery._l1 import basis_pursuit as _basis_pursuit

METHODS = ["auto", "douglas-rachford", "admm", "cvxpy"]
PHI = np.random.default_rng(0).standard_normal((20, 40))
X = np.zeros(40)
X[[3, 17, 30]] = 2, -1, 1e-3
Y = PHI @ X


@pytest.mark.parametrize("kind", ["gaussian", "binary", "repeated"])
@given(st.integers(0, 999), st.integers(1, 20), st.integers(1, 40), st.floats(0, 1))
def test_it_reaches_the_optimum_of_the_linear_program(kind, seed, m, n, density):
    random = np.random.default_rng(seed)
    Phi = random.standard_normal((m, n))
    Phi = {"gaussian": Phi, "binary": 1.0 * (Phi > 0), "repeated": np.c_[Phi, -Phi, 0 * Phi]}[kind]
    y = Phi[:, :n] @ (random.integers(-2, 3, n) * (random.random(n) < density))
    r = recovery.basis_pursuit(Phi, y)
    assert np.allclose(Phi @ r.x, y)
    assert len(r.support) <= np.linalg.matrix_rank(Phi)
    expected = linprog(np.ones(2 * Phi.shape[1]), A_eq=np.c_[Phi, -Phi], b_eq=y).fun
    assert r.objective == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_every_method_recovers_from_redundant_equations_in_any_units(method, scale):
    units = np.geomspace(1e-8, 1e8, 25)
    Phi = np.vstack([PHI, PHI[:5] + PHI[5:10]]) * units[:, None]
    r = recovery.basis_pursuit(Phi, scale * Phi @ X, method=method)
    assert r.converged
    assert np.allclose(r.x / scale, X, atol=1e-6)


def test_the_default_gives_exact_zeros_even_from_an_operator():
    for Phi in PHI, aslinearoperator(PHI):
        r = recovery.basis_pursuit(Phi, Y)
        assert (r.method, r.support.tolist()) == ("active set", [3, 17, 30])


def test_an_uncertified_case_goes_to_highs(monkeypatch):
    monkeypatch.setattr(_basis_pursuit, "round_limit", lambda A: 1)
    r = recovery.basis_pursuit(PHI, Y)
    assert (r.method, r.converged) == ("HiGHS", True)
    assert np.allclose(r.x, X)


@pytest.mark.parametrize("method", METHODS)
def test_contradictory_equations_are_refused(method):
    for Phi in [[1, 1, 0], [1, 1, 0]], [[1, 1, 0], [0, 0, 0]], np.zeros((2, 3)):
        with pytest.raises(InfeasibleError):
            recovery.basis_pursuit(Phi, [1, 1.001], method=method)


@pytest.mark.parametrize("method", METHODS)
def test_no_signal_gives_exactly_zero(method):
    r = recovery.basis_pursuit(PHI, 0 * Y, method=method)
    assert r.converged
    assert not r.x.any()


def test_the_iteration_limit_is_reported():
    with pytest.warns(ConvergenceWarning, match="douglas-rachford stopped after 3"):
        r = recovery.basis_pursuit(PHI, Y, method="douglas-rachford", max_iter=3)
    assert not r.converged


@pytest.mark.parametrize("seed", range(6))
def test_poorly_conditioned_equations_cost_no_more_than_the_vector_that_made_them(seed):
    random = np.random.default_rng(seed)
    Phi, x = (
        np.vander(random.random(25), 60),
        random.standard_normal(60) * (random.random(60) < 0.15),
    )
    r = recovery.basis_pursuit(Phi, Phi @ x)
    assert np.allclose(Phi @ r.x, Phi @ x, atol=1e-7)
    assert r.objective <= np.abs(x).sum() * (1 + 1e-6)
