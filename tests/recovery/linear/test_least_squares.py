from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion import InfeasibleError, recovery


@given(st.integers(0, 999), st.integers(1, 12), st.integers(1, 12), st.integers(1, 12))
def test_the_solutions_are_those_of_the_formulas_at_any_rank(seed, m, n, rank):
    normal = np.random.default_rng(seed).standard_normal
    Phi, y, Psi = normal((m, rank)) @ normal((rank, n)), normal(m), normal((n + 1, n))
    shortest = np.linalg.pinv(Phi, rtol=1e-12) @ y
    assert np.allclose(recovery.least_squares(Phi, y).x, shortest)
    assert np.allclose(recovery.minimum_norm(Phi, Phi @ shortest).x, shortest)
    assert np.allclose(recovery.ridge(Phi, y, 0).x, shortest)
    for weight, r in (
        (np.eye(n), recovery.ridge(Phi, y, 2)),
        (Psi, recovery.ridge(Phi, y, 2, Psi=Psi)),
    ):
        x = np.linalg.solve(Phi.T @ Phi + 2 * weight.T @ weight, Phi.T @ y)
        assert np.allclose(r.x, x)
        assert r.objective == pytest.approx(
            np.sum((Phi @ x - y) ** 2) / 2 + np.sum((weight @ x) ** 2)
        )


def test_ridge_on_an_integer_vandermonde_matrix_agrees_with_exact_arithmetic():
    Phi, y = np.vander(np.arange(11)), np.arange(11) % 3
    exact = Phi.astype(object) * Fraction(1)
    rows = np.column_stack([exact.T @ exact + np.eye(11, dtype=int), exact.T @ y])
    for i in range(11):
        pivot = rows[i] / rows[i, i]
        rows -= np.outer(rows[:, i], pivot)
        rows[i] = pivot
    assert np.allclose(recovery.ridge(Phi, y, 1).x, rows[:, -1].astype(float), rtol=1e-7, atol=0)


def test_a_very_short_column_is_not_mistaken_for_a_zero_one():
    r = recovery.least_squares([[1e-20, 0, 0], [0, 1, 0], [0, 1, 0]], [1, 1, 3])
    assert np.allclose(r.x, [1e20, 2, 0])


def test_minimum_norm_refuses_contradictory_equations():
    with pytest.raises(InfeasibleError, match="no solution"):
        recovery.minimum_norm([[1, 1, 1], [1e-9, 1e-9, 1e-9]], [1, 2e-9])


def test_vandermonde_does_not_wrap_round():
    assert recovery.vandermonde([10], 30)[0, 0] == pytest.approx(1e30)
