import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import ConvergenceWarning, InfeasibleError, InputError, design
from companion.core import graphs
from companion.design._lmi.mixing import _FastMixing


def connectivity(graph, weights):
    weighted = nx.Graph()
    weighted.add_nodes_from(graph)
    weighted.add_weighted_edges_from((u, v, w) for (u, v), w in weights.items())
    return np.sort(nx.laplacian_spectrum(weighted))[1]


def mixes_at(graph, w, rate):
    E, n = nx.incidence_matrix(graph, oriented=True).toarray(), len(graph)
    return [E @ cp.diag(w) @ E.T + 1 / n >> rate * np.eye(n), w >= 0, cp.sum(w) == 1]


@pytest.mark.parametrize(
    ("graph", "optimum"),
    [
        (nx.path_graph(2), 2),
        (nx.path_graph(30), 12 / (30 * (30**2 - 1))),
        (nx.complete_graph(7), 2 / 6),
        (nx.star_graph(8), 1 / 8),
        (nx.cycle_graph(12), (2 - np.sqrt(3)) / 12),
    ],
)
def test_optimum_has_the_closed_form(graph, optimum):
    assert design.fastest_mixing(graph).objective == pytest.approx(optimum, rel=1e-7)


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_optimum_and_projection_agree_with_cvxpy(seed):
    graph = nx.connected_watts_strogatz_graph(9, 4, 0.6, seed=seed)
    w, rate = cp.Variable(len(graph.edges)), cp.Variable()
    best = cp.Problem(cp.Maximize(rate), mixes_at(graph, w, rate)).solve(solver=cp.CLARABEL)
    found = design.fastest_mixing(graph)
    assert connectivity(graph, found.weights) == pytest.approx(best, rel=1e-6)

    v = 0.1 * np.random.default_rng(seed).standard_normal(w.size)
    ours = _FastMixing(graphs.network("graph", graph), tol=0.1).prox(v)
    assert np.allclose(ours, design.LMISet(w, mixes_at(graph, w, 0.95 * best)).prox(v), atol=1e-4)


def test_sparse_weights_are_exactly_sparse_and_within_the_tolerance():
    graph = nx.karate_club_graph()
    found = design.fastest_mixing(graph, 52, tol=0.01)
    assert found.converged
    assert np.count_nonzero(list(found.weights.values())) <= 52
    assert found.x.min() == 0
    assert sum(found.weights.values()) == pytest.approx(1)
    assert connectivity(graph, found.weights) == pytest.approx(found.objective)
    assert 0 < found.loss < 1


def test_too_few_edges_give_the_best_connected_graph_and_say_so():
    graph = nx.circular_ladder_graph(4)
    with pytest.warns(ConvergenceWarning, match="lose") as caught:
        found = design.fastest_mixing(graph, 8, max_iter=3)
    assert len(caught) == 1
    assert not found.feasible
    assert np.count_nonzero(found.x) == 8
    assert 0 < connectivity(graph, found.weights) == pytest.approx(found.objective)


def test_weights_are_keyed_by_labels_and_the_graph_is_untouched():
    graph = nx.MultiGraph([("a", (1, 2)), ("a", (1, 2)), ((1, 2), 3.5), ("a", "a")])
    before = graph.copy()
    weights = design.fastest_mixing(graph, 2).weights
    assert weights == pytest.approx({("a", (1, 2)): 0.5, ((1, 2), 3.5): 0.5})
    assert nx.utils.graphs_equal(graph, before)


def test_fewer_edges_than_a_tree_are_infeasible():
    with pytest.raises(InfeasibleError, match="takes 4"):
        design.fastest_mixing(nx.cycle_graph(5), 3)


@pytest.mark.parametrize(
    ("graph", "options", "words"),
    [
        (np.eye(3), {}, "NetworkX"),
        (nx.DiGraph([(0, 1)]), {}, "undirected"),
        (nx.Graph([(0, 1), (2, 3)]), {}, "connected"),
        (nx.complete_graph(80), {}, "at most 3,000"),
        (nx.cycle_graph(4), {"k": 5}, "at most 4"),
        (nx.cycle_graph(4), {"k": 3.5}, "whole"),
        (nx.cycle_graph(4), {"tol": 0}, "tol"),
        (nx.cycle_graph(4), {"method": "admm"}, "'dykstra'"),
    ],
)
def test_wrong_input_is_refused(graph, options, words):
    with pytest.raises(InputError, match=words):
        design.fastest_mixing(graph, **options)
