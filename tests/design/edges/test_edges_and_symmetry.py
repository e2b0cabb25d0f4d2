import control
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov
from scipy.optimize import minimize

from companion import InfeasibleError, InputError, design

CYCLE = nx.cycle_graph("abcd", nx.DiGraph)
PUSH = np.array([[1, 3], [-3, -1.0]])
DAMPERS = np.array([np.diag([-1, 0]), np.diag([0, -1])])


def laplacian(weights):
    L = np.zeros((4, 4))
    for (source, listener), w in weights.items():
        i, j = "abcd".index(listener), "abcd".index(source)
        L[i, [i, j]] += w, -w
    return L


def disagreement(weights):
    added, centring = laplacian(weights), np.eye(4) - 1 / 4
    # Letting the mean decay changes nothing that the cost sees.
    loop = -laplacian(dict.fromkeys(CYCLE.edges, 1)) - added - 1
    return np.vdot(solve_continuous_lyapunov(loop, -centring), centring + added.T @ added)


@pytest.mark.parametrize("method", ["auto", "admm", "balanced-admm"])
def test_added_edges_agree_with_a_general_solver_and_keep_the_balance(method):
    d = design.add_edges(CYCLE, 0.1, method=method)
    best = minimize(
        lambda w: disagreement(dict(zip(d.candidates, w))) + 0.1 * w.sum(),
        np.zeros(12),
        bounds=[(0, None)] * 12,
        constraints={
            "type": "eq",
            "fun": lambda w: laplacian(dict(zip(d.candidates, w))).sum(0)[1:],
        },
        tol=1e-12,
    )
    assert d.objective == pytest.approx(best.fun, rel=1e-6)
    assert d.cost == pytest.approx(disagreement(d.weights))
    assert np.allclose(laplacian(d.weights).sum(axis=0), 0, atol=1e-6)
    assert len(d.poles) == 3


def test_a_candidate_on_no_cycle_is_never_used():
    d = design.add_edges(CYCLE, 0, candidates=[("a", "c"), ("c", "a"), ("b", "d")])
    assert set(d.weights) == {("a", "c"), ("c", "a")}
    assert design.add_edges(CYCLE, 0, candidates=[("b", "d")]).weights == {}


def test_a_high_price_adds_nothing():
    assert design.add_edges(CYCLE, 50).cost == pytest.approx(disagreement({}))
    assert design.add_undirected_edges(CYCLE, 50).weights == {}


@pytest.mark.parametrize("s", [1e-8, 1e8])
def test_other_units_of_time_give_the_scaled_weights(s):
    fast = nx.DiGraph([(*edge, {"weight": s}) for edge in CYCLE.edges])
    directed = design.add_edges(fast, 0.1 / s**2, R=s**-2)
    assert np.allclose(directed.x / s, design.add_edges(CYCLE, 0.1).x, atol=1e-6)
    links = design.add_undirected_edges(fast, 0.3 / s**2, R=s**-3)
    assert np.allclose(links.x / s, design.add_undirected_edges(CYCLE, 0.3).x, atol=1e-4)


@given(st.integers(0, 1000), st.sampled_from(["h2", "hinf"]))
def test_the_symmetric_part_bounds_the_true_norm(seed, norm):
    rng = np.random.default_rng(seed)
    root, skew = rng.normal(size=(2, 4, 4))
    A = -root @ root.T - 0.1 * np.eye(4) + 2 * (skew - skew.T)
    value, bound = design.symmetric_bound(A, norm)
    system = control.ss(A, np.eye(4), np.eye(4), 0)
    expected = control.norm(system, 2) ** 2 if norm == "h2" else control.norm(system, "inf")
    assert value == pytest.approx(expected, rel=1e-5)
    assert value <= bound


@pytest.mark.parametrize("norm", ["h2", "hinf"])
def test_the_sdp_agrees_with_a_direct_search(norm):
    def objective(p):
        rates = np.array([p[0] - 1, p[1] + 1])
        bound = np.sum(0.5 / rates) if norm == "h2" else 1 / rates.min()
        return bound + p @ p + np.abs(p).sum() if rates.min() > 0 else np.inf

    d = design.symmetric_design(PUSH, 1, F=DAMPERS, norm=norm)
    best = minimize(objective, [2, 1], method="Nelder-Mead", tol=1e-10)
    assert d.objective == pytest.approx(best.fun, rel=1e-7)
    assert d.x[1] == 0
    assert d.achieved <= d.bound


@pytest.mark.parametrize("norm", ["h2", "hinf"])
@pytest.mark.parametrize(("block", "copies"), [(1, 5), (2, 3), (2, 4), (2, 2)])
def test_splitting_by_fourier_changes_nothing(norm, block, copies):
    rng, shift = np.random.default_rng(0), np.roll(np.eye(copies), 1, axis=1)

    def ring():
        return sum(np.kron(S, rng.normal(size=(block, block))) for S in (np.eye(copies), shift))

    A, F = ring(), [-np.eye(block * copies), ring(), ring()]
    whole, split = (design.symmetric_design(A, 0.5, F=F, norm=norm, block=b) for b in (None, block))
    assert split.objective == pytest.approx(whole.objective, rel=1e-6)
    assert np.array_equal(split.pattern, whole.pattern)


@pytest.mark.parametrize("norm", ["h2", "hinf"])
def test_a_symmetric_part_that_cannot_be_fixed_is_infeasible(norm):
    with pytest.raises(InfeasibleError, match="symmetric part"):
        design.symmetric_design(PUSH, 1, F=DAMPERS[1], norm=norm)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: design.add_edges(nx.path_graph(3, nx.DiGraph), 1), "balanced"),
        (lambda: design.add_edges(nx.empty_graph(3), 1), "connected"),
        (lambda: design.add_edges(np.eye(3), 1), "NetworkX"),
        (lambda: design.add_edges(CYCLE, 1, candidates=[("a", "z")]), "'z'"),
        (lambda: design.add_edges(CYCLE, 1, candidates=[("a", "a")]), "different"),
        (lambda: design.add_edges(CYCLE, 1, candidates=[]), "pairs"),
        (
            lambda: design.add_undirected_edges(CYCLE, 1, candidates=[("a", "b"), ("b", "a")]),
            "twice",
        ),
        (lambda: design.add_undirected_edges(nx.path_graph(99), 1), "at most"),
        (lambda: design.symmetric_design(PUSH, 1, F=np.eye(3)), "shape"),
        (lambda: design.symmetric_design(PUSH, 1, F=DAMPERS, block=1), "circulant"),
        (lambda: design.symmetric_design(PUSH, 1, F=DAMPERS, norm="h1"), "hinf"),
    ],
)
def test_wrong_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
