"""A table of match results as a directed graph."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from companion.core import InputError, checks

if TYPE_CHECKING:
    import networkx as nx


def match_graph(
    results: Any,
    *,
    winner: str = "winner",
    loser: str = "loser",
    margin: str | None = "margin",
    drop_unbeaten_up_to: int = 0,
) -> "nx.DiGraph":
    """A graph with an edge from each winner to the loser, weighted by the margin.

    The loser listens to the winner, so good teams make good leaders: see
    `companion.design.rank_leaders`. The margins of repeated results add up, and a draw, with
    margin 0, adds no edge.

    Parameters
    ----------
    results : pandas.DataFrame, mapping of columns, or iterable of tuples
        One match to a row. A tuple is ``(winner, loser, margin)`` or ``(winner, loser)``.
    winner, loser, margin : str
        The names of the columns. With ``margin=None`` every win counts 1.
    drop_unbeaten_up_to : int
        Leave out teams that never lost and played at most this many matches. A team that never
        lost listens to nobody, and so is always a leader, however little it has shown.

    Examples
    --------
    >>> match_graph([("Ash", "Elm", 3), ("Ash", "Elm", 1)])["Ash"]["Elm"]
    {'weight': 4.0}
    """
    import networkx as nx

    few = checks.whole("drop_unbeaten_up_to", drop_unbeaten_up_to, minimum=0)
    columns = [winner, loser] + ([] if margin is None else [margin])
    graph, played = nx.DiGraph(), Counter[Any]()
    for number, row in enumerate(_rows(results, columns), start=1):
        first, second, points = _match(number, row, margin is not None)
        played.update([first, second])
        graph.add_nodes_from([first, second])
        if points:
            earlier = graph.get_edge_data(first, second, {"weight": 0})["weight"]
            graph.add_edge(first, second, weight=earlier + points)
    if not played:
        raise InputError("results is empty; it needs at least one match.")
    graph.remove_nodes_from([t for t in graph if not graph.in_degree(t) and played[t] <= few])
    return graph


def _rows(results: Any, columns: list[str]) -> Iterable[Any]:
    if hasattr(results, "columns") or isinstance(results, Mapping):
        if missing := [name for name in columns if name not in results]:
            raise InputError(f"results has no column {missing[0]!r}; it has {list(results)}.")
        if len(lengths := {len(results[name]) for name in columns}) > 1:
            raise InputError(f"results needs columns of one length, got {sorted(lengths)}.")
        return zip(*(results[name] for name in columns))
    if isinstance(results, str) or not isinstance(results, Iterable):
        raise InputError(
            f"results must be a table or a list of matches, got {results!r}. "
            "Read a file with pandas.read_csv."
        )
    return results


def _match(number: int, row: Any, with_margin: bool) -> tuple[Any, Any, float]:
    import pandas as pd

    parts = list(row) if isinstance(row, Iterable) and not isinstance(row, str | Mapping) else []
    if len(parts) not in (2, 3):
        raise InputError(f"Match {number} must be (winner, loser, margin), got {row!r}.")
    first, second = parts[:2]
    if pd.isna(first) is True or pd.isna(second) is True or first == second:
        raise InputError(f"Match {number} needs two different teams, got {first!r} and {second!r}.")
    points = parts[2] if with_margin and len(parts) == 3 else 1
    return first, second, checks.nonnegative(f"The margin of match {number}", points)
