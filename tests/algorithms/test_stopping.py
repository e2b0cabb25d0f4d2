"""No general algorithm says "converged" while an entry with a short column is still wrong."""

import warnings
from functools import partial

import networkx as nx
import numpy as np
import pytest

from companion import ConvergenceWarning, InputError, algorithms, networks, prox

COLUMNS = np.random.default_rng(0).normal(size=(30, 2))
METHODS = {
    "proximal gradient": algorithms.proximal_gradient,
    "barzilai-borwein": partial(algorithms.proximal_gradient, step="barzilai-borwein"),
    "fista": algorithms.fista,
    "l-bfgs": lambda f, g, x0: algorithms.lbfgs(f, x0),
    "proximal newton": partial(algorithms.proximal_newton, max_inner=5),
    "multipliers": partial(algorithms.multipliers, max_inner=10),
    "inexact admm": partial(algorithms.inexact_admm, max_inner=10),
    "second order": algorithms.second_order_multipliers,
    "primal-dual newton": algorithms.primal_dual_newton,
    "admm": algorithms.admm,
    "douglas-rachford": algorithms.douglas_rachford,
    "proximal point": lambda f, g, x0: algorithms.proximal_point(f, x0),
}


def attempt(method, lengths, x0, max_iter=25):
    """The result, and its error in the units that make the solution about (1, 1)."""
    f, g = prox.LeastSquares(COLUMNS * lengths, COLUMNS @ [1, 1]), prox.L1(1e-3 * min(lengths))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        result = algorithms.run(METHODS[method](f, g, x0), max_iter=max_iter)
    return result, np.abs(result.x * lengths - 1).max()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lengths", [(1, 1e8), (1, 1e10), (1e-10, 1)])
def test_a_short_column_is_not_overlooked(method, lengths):
    for x0 in [0, 0], [1, 1]:
        result, error = attempt(method, lengths, x0)
        assert not result.converged or error < 1e-3


@pytest.mark.parametrize("method", ["proximal gradient", "fista", "l-bfgs", "multipliers"])
@pytest.mark.parametrize("x0", [[0.5, 0], [0.5, 1]], ids=["step lost in rounding", "far start"])
def test_a_start_that_hides_the_short_column_is_no_solution(method, x0):
    result, error = attempt(method, (1, 1e8), x0)
    assert not result.converged or error < 1e-3


@pytest.mark.parametrize("method", ["l-bfgs", "multipliers", "second order", "admm"])
def test_methods_that_cope_with_such_columns_still_say_so(method):
    result, error = attempt(method, (1, 1e8), [0, 0], max_iter=100)
    assert result.converged
    assert error < 1e-3


def test_entries_whose_gradient_is_only_rounding_do_not_prevent_convergence():
    Q = np.linalg.qr(np.random.default_rng(1).normal(size=(20, 20)))[0]
    Phi = np.column_stack([Q, np.zeros(20)])
    result = algorithms.run(algorithms.fista(prox.LeastSquares(Phi, Q[:, 3]), prox.L1(0), [0] * 21))
    np.testing.assert_allclose(result.x, np.eye(21)[3], atol=1e-9)


def test_a_tiny_step_is_not_taken_for_convergence():
    steps = algorithms.proximal_point(prox.SquaredDistance([5, 5]), [1, 1], gamma=1e-10)
    with pytest.warns(ConvergenceWarning):
        assert not algorithms.run(steps, max_iter=50).converged


Y = np.array([3 + 4j, 1])
REAL = prox.SquaredDistance([3, 1])


class TurnsComplex:
    """Real at the start, where the arguments are checked."""

    lipschitz = 2

    def __call__(self, x):
        return REAL(x)

    def gradient(self, x):
        return REAL.gradient(x) + (1j * x if np.any(x) else 0)


@pytest.mark.parametrize(
    "steps",
    [
        lambda: algorithms.fista(prox.Smooth(REAL, lambda x: x - Y), prox.L1(), [0, 0]),
        lambda: algorithms.lbfgs(prox.Smooth(lambda x: x @ Y + Y[0], REAL.gradient), [0, 0]),
        lambda: algorithms.proximal_gradient(TurnsComplex(), prox.L1(), [0, 0]),
        lambda: algorithms.multipliers(REAL, prox.L1(), [0, 0], Psi=(lambda x: Y * x,) * 2),
        lambda: algorithms.linearized_admm(REAL, prox.L1(), [0, 0], Psi=(lambda x: Y * x,) * 2),
        lambda: [algorithms.Dual(REAL, prox.L1(), [0, 0]).primal(Y)],
    ],
)
def test_complex_values_are_refused_and_never_cast(steps):
    with pytest.raises(InputError, match="must be real"):
        algorithms.run(steps())


def test_an_agent_whose_gradient_turns_complex_is_refused():
    with pytest.raises(InputError, match="must be real"):
        networks.distributed_gradient(
            nx.path_graph(2), [TurnsComplex()] * 2, np.zeros((2, 2)), alpha=0.1
        )


def test_the_imaginary_rounding_errors_of_a_fourier_transform_are_accepted():
    y = np.arange(7.0)
    f = prox.Smooth(prox.SquaredDistance(y), lambda x: np.fft.ifft(np.fft.fft(x) - np.fft.fft(y)))
    np.testing.assert_allclose(algorithms.run(algorithms.lbfgs(f, np.ones(7))).x, y, atol=1e-7)


def test_a_complex_iteration_of_your_own_is_judged_on_both_parts():
    result = algorithms.run(np.array([1 + 1j * 0.5**k]) for k in range(99))
    assert abs(result.x[0] - 1) < 1e-7
