import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov

from companion import InputError, algorithms, design, prox

NORMS = st.sampled_from(["h2", "hinf"])


def random_system(seed):
    """A sparse positive system, often in several parts, that every x above 1 stabilizes."""
    rng = np.random.default_rng(seed)
    A, B, C = (rng.random(shape) * (rng.random(shape) < 0.3) for shape in [(5, 5), (5, 3), (4, 5)])
    B[0, 0] = C[0, 0] = 1
    return control.ss(A, B, C, 0), -rng.uniform(2, 4, (5, 3)), rng.uniform(1, 2, (2, 3))


@given(st.integers(0, 999))
def test_values_are_the_norms_of_the_closed_loop(seed):
    plant, Fx, (x, _) = random_system(seed)
    A, B, C = plant.A + np.diag(Fx @ x), plant.B, plant.C
    h2 = np.trace(C @ solve_continuous_lyapunov(A, -B @ B.T) @ C.T)
    s = 1j * np.arange(30)[:, None, None]
    gains = np.linalg.norm(C @ np.linalg.inv(s * np.eye(5) - A) @ B, 2, axis=(1, 2))
    assert design.PositiveCost(plant, Fx)(x) == pytest.approx(h2)
    assert design.PositiveCost(plant, Fx, norm="hinf")(x) == pytest.approx(max(gains))


@given(st.integers(0, 999), NORMS)
def test_the_gradient_is_the_slope_and_its_tangent_lies_below(seed, norm):
    plant, Fx, (x, other) = random_system(seed)
    f = design.PositiveCost(plant, Fx, norm=norm)
    slopes = [(f(x + step) - f(x - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert f.gradient(x) == pytest.approx(slopes, rel=1e-5)
    assert f(other) >= f(x) + f.gradient(x) @ (other - x)


@given(st.integers(0, 999), NORMS, st.floats(0, 0.3))
def test_the_cost_is_infinite_exactly_where_the_loop_is_unstable(seed, norm, dose):
    plant, Fx, _ = random_system(seed)
    growth = np.linalg.eigvals(plant.A + np.diag(dose * Fx.sum(axis=1))).real.max()
    if abs(growth) > 1e-3:
        assert np.isinf(design.PositiveCost(plant, Fx, norm=norm)([dose] * 3)) == (growth > 0)


def test_parts_that_share_an_output_are_one_piece():
    A, eye = -np.eye(3), np.eye(3)
    apart, _ = design.PositiveCost(A, norm="hinf").pieces([0, 1, 3])
    joined, _ = design.PositiveCost((A, eye, [[1, 1, 0], [0, 0, 1]], 0), norm="hinf").pieces(
        [0, 1, 3]
    )
    assert apart == pytest.approx([1, 0.5, 0.25])
    assert joined == pytest.approx([np.hypot(1, 0.5), 0.25])


@pytest.mark.parametrize("Fx", [[-1, -2], [[-1, -2]], [[-1], [-2]]])
def test_one_drug_may_be_flat_a_row_or_a_column(Fx):
    assert design.PositiveCost([[0, 0], [0, 0]], Fx)(1) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        ([[0, -1], [0, 0]], {}, r"A, off its diagonal, may have no negative entry.*\[0, 1\]"),
        ((np.eye(2), [1, -1]), {}, "B may have no negative entry"),
        (control.ss(1, 1, 1, 1), {}, "D must be zero"),
        (control.ss(1, 1, 1, 0, 0.1), {}, "continuous-time"),
        (np.ones((2, 3)), {}, "must be square"),
        (np.eye(2), {"Fx": np.ones((3, 2))}, "Fx must have 2 rows"),
        (np.eye(2), {"norm": "h1"}, "'h2', 'hinf'"),
    ],
)
def test_a_wrong_plant_is_refused(plant, options, message):
    with pytest.raises(InputError, match=message):
        design.PositiveCost(plant, **options)


@pytest.mark.parametrize("x0", [[3, 1, 2], [0.2, 5, 5], [1, 1, 1]])
def test_the_optimal_subgradient_descends_to_a_triple_kink(x0):
    # At a tie x = s / a, and the cost is 1/s + s^2 sum(1/a^2) / 2.
    a = np.array([1, 2, 3])
    f, g = (
        design.PositiveCost(np.zeros((3, 3)), -np.diag(a), norm="hinf"),
        prox.SquaredDistance([0] * 3),
    )
    steps = design.optimal_subgradient(f, g, x0)
    r = algorithms.run(steps, tol=1e-5, max_iter=300, objective=lambda x: f(x) + g(x))
    assert r.x == pytest.approx(np.sum(1 / a**2) ** (-1 / 3) / a, abs=1e-4)
    assert (np.diff(r.history["objective"]) <= 0).all()


def test_the_optimal_subgradient_can_be_the_inner_solver_of_the_method_of_multipliers():
    f = design.PositiveCost(np.zeros((2, 2)), [[-1, 0, -0.4], [0, -1, -0.4]], norm="hinf")

    def inner(L, x):
        envelope = prox.Smooth(lambda x: L(x) - f(x), lambda x: L.gradient(x) - f.gradient(x))
        for state in design.optimal_subgradient(f, envelope, x):
            yield state
            if state.residual < 1e-4:
                return

    steps = algorithms.multipliers(f, prox.L1(0.5), [2, 1, 1], mu=0.9, inner=inner, max_inner=50)
    *_, last = (next(steps) for _ in range(20))
    assert last.z == pytest.approx([1, 1, 0], abs=1e-2)
    assert last.z[2] == 0


def test_an_unstable_start_is_refused():
    f = design.PositiveCost(np.eye(2), norm="hinf")
    with pytest.raises(InputError, match="domain of f"):
        design.optimal_subgradient(f, prox.SquaredDistance([0, 0]), [2, 0.5])
    with pytest.raises(InputError, match="must make the system stable"):
        f.gradient([2, 0.5])
