"""Real networks, as NetworkX graphs. Each call returns a new graph."""

from typing import TYPE_CHECKING

from companion.datasets._usa import STATES
from companion.datasets.store import locate

if TYPE_CHECKING:
    import networkx as nx


def karate() -> "nx.Graph":
    """Friendships in a karate club (Zachary, 1977): 34 nodes and 78 edges, without weights.

    Examples
    --------
    >>> from companion import datasets
    >>> datasets.karate().number_of_edges()
    78
    """
    import networkx as nx

    graph = nx.karate_club_graph()
    for *_, attributes in graph.edges(data=True):
        attributes.clear()
    return graph


def contiguous_usa() -> "nx.Graph":
    """Borders between the 48 contiguous states and the District of Columbia: 107 edges.

    Nodes are postal codes. Each has the attribute ``pos``, a rough longitude and latitude for
    drawing. States that meet only at a point are not neighbours.

    Examples
    --------
    >>> from companion import datasets
    >>> list(datasets.contiguous_usa()["ME"])
    ['NH']
    """
    import networkx as nx

    graph = nx.Graph(name="Contiguous USA")
    graph.add_nodes_from((state, {"pos": (x, y)}) for state, (x, y, _) in STATES.items())
    for state, (*_, neighbours) in STATES.items():
        graph.add_edges_from((state, other) for other in neighbours.split())
    return graph


def dolphins() -> "nx.Graph":
    """Associations among 62 dolphins of Doubtful Sound (Lusseau et al., 2003): 159 edges.

    Nodes are the dolphins' names. The file must have been downloaded by ``companion data``.

    Raises
    ------
    FileNotFoundError
        If the file is missing or damaged. This function never downloads.

    Examples
    --------
    >>> from companion import datasets
    >>> if datasets.available("dolphins"):
    ...     assert "Beak" in datasets.dolphins()
    """
    import networkx as nx

    return nx.read_gml(locate("dolphins"))


def celegans() -> "nx.DiGraph":
    """The neural network of the worm C. elegans (White et al., 1986; Watts and Strogatz, 1998).

    The 297 nodes are the file's ids, from 0. Edges keep the file's direction, from the neuron
    that signals to the one that listens. Its 2359 edges join 2345 distinct pairs, and the weights
    of repeated edges are added. Dhingra's leader selection uses ``celegans().reverse()``. The
    file must have been downloaded by ``companion data``.

    Raises
    ------
    FileNotFoundError
        If the file is missing or damaged. This function never downloads.

    Examples
    --------
    >>> from companion import datasets
    >>> if datasets.available("celegans"):
    ...     assert len(datasets.celegans()) == 297
    """
    import networkx as nx

    # NetworkX refuses repeated edges unless the file declares them.
    text = locate("celegans").read_text("ascii").replace("directed 1", "directed 1 multigraph 1")
    repeated = nx.parse_gml(text, label="id")
    graph = nx.DiGraph(name="C. elegans")
    graph.add_nodes_from(repeated.nodes(data=True))
    for u, v, value in repeated.edges(data="value"):
        graph.add_edge(u, v, weight=value + graph.get_edge_data(u, v, {"weight": 0})["weight"])
    return graph
