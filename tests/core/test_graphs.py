import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion import InputError
from companion.core import graphs


def random_graph(seed, directed):
    graph = nx.gnp_random_graph(7, 0.3, seed=seed, directed=directed)
    rng = np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.1, 2) for edge in graph.edges}, "weight")
    return graph


@given(st.integers(0, 999))
def test_undirected_matrices_agree_with_networkx(seed):
    graph = random_graph(seed, directed=False)
    net = graphs.network("graph", graph)
    E = net.incidence()
    assert np.allclose(net.laplacian(), nx.laplacian_matrix(graph).toarray())
    assert np.allclose(E * net.weights @ E.T, net.laplacian())
    assert len(net.components()) == nx.number_connected_components(graph)
    assert net.is_balanced()


@given(st.integers(0, 999))
def test_each_source_component_gives_one_zero_eigenvalue(seed):
    net = graphs.network("graph", random_graph(seed, directed=True))
    assert len(net.sources()) == net.size - np.linalg.matrix_rank(net.laplacian())


def test_the_head_of_an_edge_listens_to_its_tail():
    net = graphs.network("graph", nx.DiGraph([("speaker", "listener", {"weight": 3})]))
    assert net.laplacian().tolist() == [[0, 0], [-3, 3]]
    assert [part.tolist() for part in net.sources()] == [[0]]
    assert not net.is_balanced()


def test_parallel_edges_add_and_loops_vanish():
    graph = nx.MultiGraph([("a", "b", {"weight": 2}), ("b", "a"), ("a", "a")])
    assert graphs.network("graph", graph).laplacian().tolist() == [[3, -3], [-3, 3]]
    assert graphs.network("graph", graph, weight=None).weights.tolist() == [2]


def test_labels_of_mixed_kinds_key_the_values():
    net = graphs.network("graph", nx.path_graph([(0, 1), "b", 7]))
    values = {7: 3.0, "b": 2.0, (0, 1): 1.0}
    assert net.in_order("x0", values) == [1, 2, 3]
    assert net.by_node([1.0, 2.0, 3.0]) == values
    assert net.by_edge([4, 5]) == {((0, 1), "b"): 4, ("b", 7): 5}


def test_a_series_is_matched_by_label_not_by_position():
    net = graphs.network("graph", nx.path_graph("abc"))
    assert net.in_order("x0", pd.Series({"c": 3, "a": 1, "b": 2})) == [1, 2, 3]


@pytest.mark.parametrize(
    ("values", "message"), [({"a": 1}, "'b' has none"), ({"a": 1, "b": 2, "z": 3}, "mentions 'z'")]
)
def test_values_must_cover_exactly_the_nodes(values, message):
    with pytest.raises(InputError, match=message):
        graphs.network("graph", nx.path_graph("ab")).in_order("x0", values)


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (np.eye(2), {}, "must be a NetworkX graph"),
        (nx.Graph(), {}, "at least 1"),
        (nx.empty_graph(graphs.MAX_NODES + 1), {}, "at most 5,000"),
        (nx.DiGraph([(0, 1)]), {"undirected": True}, "must be undirected"),
        (nx.Graph([(0, 1), (2, 3)]), {"connected": True}, "no path joins 0 and 2"),
        (nx.Graph([(0, 1, {"weight": 0})]), {"connected": True}, "must be connected"),
        (nx.Graph([(0, 1, {"weight": -1})]), {}, r"edge \(0, 1\) of graph must be zero or"),
        (nx.Graph([(0, 1, {"weight": np.nan})]), {}, "finite"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), {}, "real numbers"),
        (nx.Graph([(0, 1, {"length": 2})]), {"weight": "lenght"}, r"'lenght'.*\['length'\]"),
    ],
)
def test_a_wrong_graph_is_refused_by_name(graph, options, message):
    with pytest.raises(InputError, match=message):
        graphs.network("graph", graph, **options)
