"""A subclass that overrides a public method is taken at its word."""

import numpy as np
import pytest

from companion import algorithms, prox


class Positive(prox.L1):
    def __call__(self, x):
        return super().__call__(x) if np.min(x) >= 0 else np.inf

    def prox(self, v, gamma=1.0):
        return np.maximum(np.asarray(v) - gamma, 0)


@pytest.mark.parametrize("name", ["fista", "admm", "douglas_rachford", "proximal_newton"])
def test_an_algorithm_uses_the_overridden_prox(name):
    steps = getattr(algorithms, name)(prox.LeastSquares(np.eye(2), [-3, 3]), Positive(), [0, 0])
    assert algorithms.run(steps).x == pytest.approx([0, 2], abs=1e-5)


def test_derived_functions_use_the_overridden_prox():
    v = np.array([-3.0, 3.0])
    assert prox.conjugate(Positive()).prox(v) == pytest.approx([-3, 1])
    assert prox.MoreauEnvelope(Positive(), 1).gradient(v) == pytest.approx([-3, 1])
    assert prox.jacobian(Positive(), v) == pytest.approx(np.diag([0, 1]), abs=1e-6)


def test_an_algorithm_uses_the_overridden_value_and_gradient():
    class Tilted(prox.LeastSquares):
        def __call__(self, x):
            return super().__call__(x) + np.sum(x)

        def gradient(self, x):
            return super().gradient(x) + 1

    steps = algorithms.fista(Tilted(np.eye(2), [-3, 3]), prox.L1(), [0, 0])
    assert algorithms.run(steps).x == pytest.approx([-3, 1])
