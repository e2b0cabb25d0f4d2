import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov

from companion.systems._lyapunov import Lyapunov


@given(st.integers(1, 90), st.integers(0, 1000))
def test_both_gramians_agree_with_scipy(n, seed):
    rng = np.random.default_rng(seed)
    A, B = rng.normal(size=(n, n)) / np.sqrt(n) - 4 * np.eye(n), rng.normal(size=(n, 2))
    loop, V = Lyapunov(A), B @ B.T
    assert np.allclose(loop.controllability(V), solve_continuous_lyapunov(A, -V), atol=1e-11)
    assert np.allclose(loop.observability(V), solve_continuous_lyapunov(A.T, -V), atol=1e-11)


def test_the_units_of_the_states_do_not_cost_accuracy():
    rng = np.random.default_rng(0)
    A, units = rng.normal(size=(6, 6)) - 4 * np.eye(6), 10.0 ** np.linspace(-6, 6, 6)
    scaled = Lyapunov(A * units[:, None] / units).controllability(np.diag(units**2))
    assert np.allclose(scaled / np.outer(units, units), solve_continuous_lyapunov(A, -np.eye(6)))


@pytest.mark.parametrize(
    ("A", "stable", "solvable"),
    [
        ([[-1, 5], [0, -2]], True, True),
        ([[1, 5], [0, -2]], False, True),
        ([[2, 5], [0, -2]], False, False),
        ([[0, 1], [-1, 0]], False, False),
        ([[0]], False, False),
    ],
)
def test_stability_and_solvability_are_told_apart(A, stable, solvable):
    loop = Lyapunov(np.array(A, float))
    assert (loop.stable, loop.solvable) == (stable, solvable)
