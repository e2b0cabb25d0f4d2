import control
import numpy as np
import pytest
from scipy import signal
from scipy.optimize import linprog

from companion import ConvergenceWarning, InfeasibleError, InputError, handsoff, prox, systems
from companion.handsoff import optimal_control, rocket

ROCKET = systems.double_integrator()
FUEL = 1.837725


def equations(A, B, x0, T, n, target):
    """Phi and zeta by SciPy's hold and a plain loop."""
    Ad, Bd, *_ = signal.cont2discrete((A, B, np.eye(len(A)), np.zeros_like(B)), T / n)
    blocks = [Bd]
    while len(blocks) < n:
        blocks.append(Ad @ blocks[-1])
    return np.hstack(blocks[::-1]), target - np.linalg.matrix_power(Ad, n) @ x0


def least_fuel(Phi, zeta, bound):
    limits = np.tile(bound, 2 * Phi.shape[1] // len(bound))
    size = np.linalg.norm(Phi, axis=1)
    both, bounds = np.hstack([Phi, -Phi]) / size[:, None], np.column_stack([0 * limits, limits])
    return linprog(np.ones_like(limits), A_eq=both, b_eq=zeta / size, bounds=bounds).fun


def random_task(seed):
    """A plant, often with whole-number entries for degeneracy, and a target at a random range."""
    rng = np.random.default_rng(seed)
    d, m, n, T = rng.integers(1, 6), rng.integers(1, 4), rng.integers(20, 80), rng.uniform(1, 4)
    A, B = rng.normal(size=(d, d)) * 0.7, rng.normal(size=(d, m))
    if seed % 3 == 0:
        A, B = A.round(), np.sign(B)
    x0, bound = rng.normal(size=d), rng.uniform(0.5, 2, m)
    Phi, zeta = equations(A, B, x0, T, n, np.zeros(d))
    u = np.sign(rng.normal(size=d) @ Phi) * np.tile(bound, n) * rng.choice([0.1, 0.6, 0.999, 1.2])
    return (A, B), x0, T, n, bound, Phi @ u - zeta


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_hundreds_of_random_plants_agree_with_highs(first):
    feasible = 0
    for seed in range(first, first + 100):
        plant, x0, T, n, bound, target = random_task(seed)
        Phi, zeta = equations(*plant, x0, T, n, target)
        if (expected := least_fuel(Phi, zeta, bound)) is None:
            with pytest.raises(InfeasibleError):
                optimal_control(plant, x0, T, n=n, u_max=bound, target=target)
            continue
        c = optimal_control(plant, x0, T, n=n, u_max=bound, target=target)
        feasible += 1
        assert c.objective == pytest.approx(T / n * expected, rel=1e-6), seed
        assert np.abs(Phi @ c.u.ravel() - zeta).max() <= 1e-8 * np.abs(Phi).sum(axis=1).max(), seed
        assert (np.abs(c.u) <= bound).all(), seed
        assert np.sum((c.u != 0) & (np.abs(c.u) != bound)) <= len(x0), seed
    assert 60 < feasible < 90


@pytest.mark.parametrize("cost", [prox.L1(), prox.SquaredL2(), prox.ElasticNet(1, 2)], ids=repr)
@pytest.mark.parametrize(("method", "tol"), [("cvxpy", 1e-6), ("admm", 1e-3)])
def test_the_methods_agree(cost, method, tol):
    plant = ([[0, 1, 0], [-1, -0.2, 1], [0, 0, 0.3]], [[0, 0], [1, 0], [0, 1]])
    task = {"x0": [1, 0, 1], "T": 5, "n": 100, "u_max": [0.5, 1], "target": [0.2, 0, 0]}
    ours, other = (optimal_control(plant, **task, cost=cost, method=m) for m in ("auto", method))
    assert other.objective == pytest.approx(ours.objective, rel=tol)
    assert np.allclose(other.x[-1], task["target"], atol=tol)
    assert np.allclose(other.costate, ours.costate, atol=50 * tol * np.abs(ours.costate).max())


def test_the_costate_obeys_the_adjoint_equation_and_the_dead_zone_law():
    plant = systems.oscillator(1.3, 0.05)
    c = optimal_control(plant, [2, 1], 12)
    middle = (c.costate[1:] + c.costate[:-1]) / 2
    assert np.allclose(np.diff(c.costate, axis=0) / c.t[1], -middle @ plant.A, atol=1e-3)
    w = middle @ plant.B
    clear = np.abs(np.abs(w) - 1) > 1e-3
    assert np.array_equal(c.u[clear], (-np.sign(w) * (np.abs(w) > 1))[clear])


def test_unbounded_least_energy_matches_the_gramian_formula():
    c = optimal_control(ROCKET, [1, 0], 2, prox.SquaredL2(), u_max=1e6)
    assert c.objective == pytest.approx(12 / 2**3, rel=1e-5)


@pytest.mark.parametrize("x0", [(2, -1), (-3, 1), (0.5, -1), (0.125, -0.5)])
def test_a_singular_problem_still_gets_a_sparsest_control(x0):
    c = optimal_control(ROCKET, x0, 5)
    assert c.objective == pytest.approx(abs(x0[1]))
    assert c.l0_norm() <= abs(x0[1]) + 2 * c.t[1] + 1e-12


@pytest.mark.parametrize("margin", [1e-9, 1e-6, 1e-3])
def test_a_horizon_just_above_the_minimum_is_solved_and_just_below_is_not(margin):
    plant, x0 = systems.integrator_chain(3), [1, 0.5, -0.2]
    shortest = handsoff.minimum_time(plant, x0).T
    assert np.allclose(optimal_control(plant, x0, shortest * (1 + margin)).x[-1], 0, atol=1e-8)
    with pytest.raises(InfeasibleError, match=f"minimum time is {shortest:.3f}"[:-1]):
        optimal_control(plant, x0, shortest * (1 - 100 * margin))


@pytest.mark.parametrize("T", [5, 50, 800])
def test_an_unstable_plant_over_a_long_horizon(T):
    # dx/dt = x + u from 1/2: full thrust for ln 2, at once.
    c = optimal_control((1, 1), [0.5], T, n=100 * T)
    assert c.objective == pytest.approx(np.log(2), rel=1e-4)
    assert np.abs(c.x[100:]).max() < 1e-9


def test_an_unstable_plant_beyond_recovery_is_refused():
    with pytest.raises(InfeasibleError, match="unstable"):
        optimal_control((1, 1), [1.5], 10)


def test_a_stiff_plant_agrees_with_highs():
    A, B, x0 = np.array([[0, 1, 0], [0, 0, 1], [0, 0, -1e4]]), np.c_[[0, 0, 1e4]], [1, 1, 0]
    expected = least_fuel(*equations(A, B, x0, 5, 200, np.zeros(3)), [1]) * 5 / 200
    assert optimal_control((A, B), x0, 5, n=200).objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "cvxpy"])
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_scaled_data_give_the_scaled_answer(scale, method):
    c = optimal_control(ROCKET, [scale, scale], 5, u_max=scale, method=method)
    assert c.objective == pytest.approx(FUEL * scale, rel=1e-6)
    other_units = ([[0, scale], [0, 0]], [0, 1])
    c = optimal_control(other_units, [scale, 1], 5, method=method)
    assert c.objective == pytest.approx(FUEL, rel=1e-6)


def test_an_uncontrollable_plant_is_solved_when_the_target_allows():
    twins = (np.kron(np.eye(2), ROCKET.A), [0, 1, 0, 1])
    assert optimal_control(twins, [1, 1, 1, 1], 5).objective == pytest.approx(FUEL, rel=1e-6)
    with pytest.raises(InfeasibleError, match="control"):
        optimal_control(twins, [1, 1, 2, 1], 5)


@pytest.mark.parametrize("method", ["auto", "admm", "cvxpy"])
def test_a_start_at_the_target_needs_exactly_no_control(method):
    c = optimal_control(ROCKET, [2, 0], 5, target=[2, 0], method=method)
    assert c.converged
    assert not c.u.any()


def test_a_case_that_the_fast_solver_gives_up_goes_to_highs():
    c = optimal_control(systems.integrator_chain(4), [0.5] * 4, 10, max_iter=1)
    assert "highs" in c.method.lower()
    assert c.objective == pytest.approx(3.283534, abs=1e-6)


def test_admm_at_its_limit_warns_once():
    with pytest.warns(ConvergenceWarning, match="5 iterations") as caught:
        assert not optimal_control(ROCKET, [1, 1], 5, method="admm", max_iter=5).converged
    assert len(caught) == 1


@pytest.mark.parametrize("B", [[0, 1], [[0, 1]], [[0], [1]]])
@pytest.mark.parametrize("x0", [[1, 1], [[1], [1]], np.ones((1, 2), np.float32)])
def test_the_shape_of_a_vector_changes_nothing(B, x0):
    c = optimal_control(([[0, 1], [0, 0]], B), x0, 5, n=50)
    assert [a.shape for a in (c.t, c.u, c.x, c.costate)] == [(51,), (50, 1), (51, 2), (51, 2)]
    assert np.array_equal(c.u, optimal_control(ROCKET, [1, 1], 5, n=50).u)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x0": [1, np.nan]}, "x0 must be finite"),
        ({"x0": [1, 1, 1]}, "x0 must have length 2"),
        ({"target": [1j, 0]}, "target must be real"),
        ({"T": 0}, "T must be positive"),
        ({"n": 10.5}, "n must be a whole"),
        ({"n": 10**9}, "n must be at most"),
        ({"u_max": [1, 1]}, "u_max must have length 1"),
        ({"u_max": -1}, "u_max must be positive"),
        ({"method": "newton"}, "'auto', 'admm', 'cvxpy'"),
        ({"cost": "l1"}, "cost must be"),
        ({"cost": prox.L1([1, 2])}, "shape"),
        ({"plant": control.c2d(ROCKET, 0.1)}, "continuous-time"),
    ],
)
def test_wrong_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        optimal_control(**{"plant": ROCKET, "x0": [1, 1], "T": 5} | change)


def test_the_grid_error_falls_with_the_square_of_the_step():
    exact = rocket.hands_off([1, 1], 5).fuel
    for n in [10, 1000, 100_000]:
        assert 0 <= optimal_control(ROCKET, [1, 1], 5, n=n).objective - exact <= (5 / n) ** 2
