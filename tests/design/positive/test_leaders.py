from itertools import combinations

import cvxpy as cp
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov
from scipy.optimize import linprog

from companion import ConvergenceWarning, InfeasibleError, InputError, datasets, design, networks
from companion.design._positive.leader_sets import LeaderSets

NORMS = st.sampled_from(["h2", "hinf"])


def random_graph(seed, directed=True):
    graph, rng = nx.gnp_random_graph(7, 0.3, seed, directed), np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.5, 3) for edge in graph.edges}, "weight")
    return graph


def cost(L, x, norm="h2"):
    M = L + np.diag(x)
    if np.linalg.eigvals(M).real.min() < 1e-9:
        return np.inf
    if norm == "h2":
        return np.trace(solve_continuous_lyapunov(M, np.eye(len(M))))
    return np.linalg.norm(np.linalg.inv(M), 2)


@settings(max_examples=20)
@given(st.integers(0, 999), st.booleans(), st.integers(1, 4), NORMS)
def test_bound_optimum_swaps_and_rounding_come_in_that_order(seed, directed, k, norm):
    graph = random_graph(seed, directed)
    L = networks.laplacian(graph)
    costs = {s: cost(L, 2 * np.isin(range(7), s), norm) for s in combinations(range(7), k)}
    if np.isinf(min(costs.values())):
        with pytest.raises(InfeasibleError, match="needs a leader"):
            design.select_leaders(graph, k, norm=norm)
        return
    best, swapped, rounded = (
        design.select_leaders(graph, k, norm=norm, kappa=2, method=method)
        for method in ("exhaustive", "swaps", "rounding")
    )
    assert best.objective == pytest.approx(min(costs.values()))
    assert rounded.objective == pytest.approx(costs[tuple(rounded.leaders)])
    ordered = [rounded.lower_bound, best.objective, swapped.objective, rounded.objective]
    assert (np.diff(ordered) >= -1e-9).all()
    neighbours = [c for s, c in costs.items() if len(set(s) - set(swapped.leaders)) <= 1]
    assert swapped.objective == pytest.approx(min(neighbours))
    assert cost(L, list(best.relaxed.values()), norm) == pytest.approx(best.lower_bound, rel=1e-5)


@pytest.mark.parametrize("norm", ["h2", "hinf"])
def test_the_bound_of_a_graph_in_two_parts_matches_a_semidefinite_program(norm):
    graph = nx.disjoint_union(nx.path_graph(6), nx.star_graph(3))
    x = cp.Variable(10, nonneg=True)
    M = networks.laplacian(graph) + cp.diag(x)
    limits = [x <= 1, cp.sum(x) == 3, cp.sum(x[:6]) >= 1, cp.sum(x[6:]) >= 1]
    goal = cp.tr_inv(M) / 2 if norm == "h2" else cp.inv_pos(cp.lambda_min(M))
    expected = cp.Problem(cp.Minimize(goal), limits).solve(solver="CLARABEL")
    assert design.select_leaders(graph, 3, norm=norm).lower_bound == pytest.approx(expected, 1e-5)


@given(st.integers(0, 999), st.integers(2, 8), st.sampled_from([0.1, 1, 100]))
def test_the_projection_honours_the_subsets_and_is_nearest(seed, k, size):
    v = size * np.random.default_rng(seed).normal(size=8)
    x = LeaderSets(8, k, [np.array([0, 1, 2]), np.array([5])]).prox(v)
    members = np.array([np.isin(range(8), [0, 1, 2]), np.arange(8) == 5], dtype=float)
    assert x.sum() == pytest.approx(k)
    assert (members @ x >= 1 - 1e-10).all()
    furthest = linprog(x - v, -members, [-1, -1], np.ones((1, 8)), [k], bounds=(0, 1))
    assert (x - v) @ x == pytest.approx(furthest.fun, abs=1e-8)


def test_results_are_keyed_by_any_labels():
    r = design.select_leaders(nx.DiGraph([((0, 1), "b"), ("b", 7), ("c", 7)]), 2)
    assert r.leaders == [(0, 1), "c"]
    assert r.subsets == [[(0, 1)], ["c"]]
    assert r.relaxed == pytest.approx({(0, 1): 1, "b": 0, 7: 0, "c": 1})
    assert r.loss == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("norm", ["h2", "hinf"])
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_unit_of_time_does_not_matter(scale, norm):
    graph = random_graph(1)
    scaled = nx.DiGraph(scale * nx.to_numpy_array(graph))
    plain = design.select_leaders(graph, 4, norm=norm)
    r = design.select_leaders(scaled, 4, norm=norm, kappa=scale)
    assert r.objective * scale == pytest.approx(plain.objective)
    assert r.lower_bound * scale == pytest.approx(plain.lower_bound, rel=1e-5)


@pytest.mark.parametrize("n", [8, 30])
@pytest.mark.parametrize("norm", ["h2", "hinf"])
def test_on_a_balanced_graph_directions_only_help_and_may_be_reversed(n, norm):
    graph = nx.cycle_graph(n, nx.DiGraph)
    nx.add_cycle(graph, [0, 3, 5])
    r, L = design.select_leaders(graph, 3, norm=norm, method="symmetric"), networks.laplacian(graph)
    assert r.objective <= cost((L + L.T) / 2, r.x, norm)
    assert r.objective == pytest.approx(cost(networks.laplacian(graph.reverse()), r.x, norm))


def test_an_unfinished_relaxation_still_gives_a_true_bound():
    graph = datasets.karate()
    with pytest.warns(ConvergenceWarning, match="bound are valid"):
        early = design.select_leaders(graph, 3, max_iter=2)
    assert 0 < early.lower_bound < design.select_leaders(graph, 3).lower_bound


@pytest.mark.parametrize(
    ("graph", "k", "options", "message"),
    [
        (nx.path_graph(3), 4, {}, "k must be at most 3"),
        (nx.path_graph(3), 1.5, {}, "k must be a whole number"),
        (nx.path_graph(3), 1, {"kappa": 0}, "kappa must be positive"),
        (nx.path_graph(3), 1, {"kappa": 1e-30}, "cannot be told"),
        (nx.path_graph(3), 1, {"method": "greedy"}, "'rounding'"),
        (nx.path_graph(3, nx.DiGraph), 1, {"method": "symmetric"}, "needs a balanced graph"),
        (nx.path_graph(50), 10, {"method": "exhaustive"}, "at most 200,000 sets"),
        (nx.path_graph(2001), 1, {}, "at most 2,000"),
    ],
)
def test_wrong_input_is_refused(graph, k, options, message):
    with pytest.raises(InputError, match=message):
        design.select_leaders(graph, k, **options)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([0.01, 1, 100]))
def test_a_unit_of_gain_saves_its_price_at_leaders_and_less_elsewhere(seed, gamma):
    graph = random_graph(seed)
    r, L = design.rank_leaders(graph, gamma), networks.laplacian(graph)
    savings = np.array([cost(L, r.x - h) - cost(L, r.x + h) for h in 1e-6 * np.eye(7)]) / 2e-6
    assert savings[r.leaders] == pytest.approx(gamma, rel=1e-3)
    assert savings.max() <= 1.001 * gamma
    assert list(r.gains.values()) == sorted(r.x[r.x > 0], reverse=True)
    assert r.objective == pytest.approx(cost(L, r.x) + gamma * r.x.sum())


def test_a_ranking_needs_a_positive_price():
    with pytest.raises(InputError, match="gamma must be positive"):
        design.rank_leaders(nx.path_graph(3), 0)


RESULTS = [("a", "b", 3), ("a", "b", 1), ("b", "a", 2), ("c", "a", 5), ("b", "d", 0), ("a", "d", 1)]


def test_a_table_and_a_list_of_matches_give_the_same_graph():
    table = pd.DataFrame(RESULTS, columns=["won", "lost", "by"])
    expected = {("a", "b", 4), ("b", "a", 2), ("c", "a", 5), ("a", "d", 1)}
    names = {"winner": "won", "loser": "lost", "margin": "by"}
    for results in RESULTS, table, table.to_dict("list"):
        assert set(datasets.match_graph(results, **names).edges(data="weight")) == expected
    assert datasets.match_graph(RESULTS, margin=None)["a"]["b"]["weight"] == 2
    assert set(datasets.match_graph(RESULTS, drop_unbeaten_up_to=1)) == set("abd")


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ([], "empty"),
        ("results.csv", "pandas.read_csv"),
        (pd.DataFrame({"winner": ["a"]}), "no column 'loser'"),
        ([("a", "b", 1), ("a", "b", -1)], "margin of match 2 must be zero or positive"),
        ([("a", np.nan, 1)], "two different teams"),
        ([("a", "a", 1)], "two different teams"),
        (["ab"], "Match 1 must be"),
    ],
)
def test_wrong_results_are_refused(results, message):
    with pytest.raises(InputError, match=message):
        datasets.match_graph(results)
