"""Convert graph objects, dicts of neighbors and square matrices to a `LabelledGraph`.

To support a new type of graph, write a reader and add it to `_READERS`.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, from_edges
from .. import input_warnings
from ..columns import advice_for_container, advice_for_unsplit_file, column_names, is_missing
from ..guesses.edges import warn_if_full_matrix
from ..messages import format_values
from .matrices import check_entries, graph_from_entries, matrix_entries, shape_of
from .weights import Entries, attach_weights, get_weight

# Where the order of a graph's nodes comes from. It says how far that order can be trusted to be
# the order of X. Pickles hold these strings, so they must not change.
TABLE_ORDER = "table"  # the table from which libpysal built the graph
LIST_ORDER = "list"  # a list or a dict that the user made
INSERTION_ORDER = "chance"  # the order in which nodes and edges happened to be added
GEOMETRY_ORDER = "rows"  # the rows that were given to `from_geometry`


class LabelledGraph(NamedTuple):
    """A graph with the ids of its nodes. Pickles of `SampleGraph` name this class."""

    graph: Graph
    # The id of each node, or None if the nodes are only numbered.
    ids: list[Any] | None
    # One of the four constants above.
    order: str = LIST_ORDER
    # The edge weights, not validated, or None if the graph has none.
    entries: Entries | None = None
    # Node attributes that may or may not be ids. One is used if its values are X's index labels.
    labels: tuple[list[Any], ...] = ()

    def with_weights(self) -> "LabelledGraph":
        """Return a copy whose `graph` holds the validated edge weights."""
        return self._replace(graph=attach_weights(self.graph, self.entries, self.ids))


def number_ids(endpoints: Iterable[Any], ids: Iterable[Any]) -> tuple[list[int], list[Any]]:
    """Return the position of each endpoint in `ids`, and `ids` extended by unknown endpoints."""
    position = {id_: i for i, id_ in enumerate(dict.fromkeys(ids))}
    nodes = [position.setdefault(id_, len(position)) for id_ in endpoints]
    return nodes, list(position)


def _from_matrix(
    matrix: Any, ids: list[Any] | None = None, order: str = LIST_ORDER
) -> LabelledGraph:
    """Read a square matrix, and warn if it looks like distances rather than edges."""
    n, entries = shape_of(matrix)[0], matrix_entries(matrix)
    warn_if_full_matrix(entries.values[entries.heads != entries.tails], n)
    graph = graph_from_entries(*entries, n, ids, input_warnings.STORED_ZEROS)
    return LabelledGraph(graph, ids, order, entries)


def _from_id_pairs(
    pairs: Iterable[Any], ids: Iterable[Any], order: str, weights: Any, is_edge: Any = 1
) -> LabelledGraph:
    """Return the graph whose edges are the `pairs` of ids for which `is_edge` is not 0."""
    nodes, ids = number_ids((id_ for pair in pairs for id_ in pair), ids)
    heads, tails = np.array(nodes, np.int64).reshape(-1, 2).T
    is_edge = np.broadcast_to(check_entries(is_edge), len(heads))
    graph = graph_from_entries(heads, tails, is_edge, len(ids), ids, input_warnings.ZERO_WEIGHTS)
    return LabelledGraph(graph, ids, order, Entries(heads, tails, weights))


def _can_be_ids(names: list[Any]) -> bool:
    """Return whether all `names` are present, hashable and distinct."""
    try:
        return len({name for name in names if not is_missing(name)}) == len(names)
    except (TypeError, ValueError):  # such as dicts and arrays
        return False


def _from_number_pairs(
    pairs: Any, weights: Any, n: int, names: Any, labels: Iterable[Any]
) -> LabelledGraph:
    """Return the graph whose edges are `pairs` of node numbers below `n`.

    `names`, if not None, become the ids. `labels` are other node attributes that could be ids.
    """
    heads, tails = np.reshape(pairs, (-1, 2)).T
    if names is not None and not _can_be_ids(names):
        input_warnings.warn_unusable_node_names(names)
        names = None
    entries = None if weights is None else Entries(heads, tails, weights)
    usable_labels = tuple(filter(_can_be_ids, labels))
    return LabelledGraph(
        from_edges(heads, tails, n), names, INSERTION_ORDER, entries, usable_labels
    )


def _from_networkx(graph: Any) -> LabelledGraph:
    """Read a NetworkX graph, whose nodes are the ids."""
    weights = [weight for *_, weight in graph.edges(data="weight")]
    return _from_id_pairs(graph.edges(), graph.nodes, INSERTION_ORDER, weights)


def _from_igraph(graph: Any) -> LabelledGraph:
    """Read an igraph graph, whose ids are the names of its vertices if they have any."""
    attributes = {key: graph.vs[key] for key in graph.vs.attributes()}
    names = attributes.get("name") or attributes.get("_nx_name")
    weights = graph.es["weight"] if "weight" in graph.es.attributes() else None
    # File formats such as GraphML and GML keep their ids in these attributes.
    labels = [attributes[key] for key in ("id", "label") if key in attributes]
    return _from_number_pairs(graph.get_edgelist(), weights, graph.vcount(), names, labels)


def _from_rustworkx(graph: Any) -> LabelledGraph:
    """Read a rustworkx graph, whose ids are the payloads of its nodes if those are names."""
    # The indices of removed nodes stay unused, so renumber the others from 0.
    pairs = np.searchsorted(list(graph.node_indices()), list(graph.edge_list()))
    payloads, weights = graph.nodes(), [get_weight(data) for data in graph.edges()]
    has_names = any(isinstance(payload, str | int | tuple | np.integer) for payload in payloads)
    labels = [payloads]
    if payloads and all(isinstance(payload, Mapping) for payload in payloads):
        labels = [[payload.get(key) for payload in payloads] for key in payloads[0]]
    names = payloads if has_names else None
    return _from_number_pairs(pairs, weights, len(payloads), names, labels)


def _from_libpysal_weights(weights: Any) -> LabelledGraph:
    """Read one of libpysal's weights objects, such as ``Queen``."""
    ids = None if weights.id_order is None else list(weights.id_order)
    return _from_matrix(weights.sparse, ids, TABLE_ORDER)


def _from_libpysal_graph(graph: Any) -> LabelledGraph:
    """Read a ``libpysal.graph.Graph``."""
    return _from_libpysal_adjacency(graph.adjacency, graph.unique_ids)


def _from_libpysal_adjacency(adjacency: Any, ids: Any = None) -> LabelledGraph:
    """Read a Series of weights whose index has the levels "focal" and "neighbor"."""
    if ids is None:
        ids = adjacency.index.unique(0)
    weights = adjacency.to_numpy()
    graph = _from_id_pairs(adjacency.index, ids, TABLE_ORDER, weights, is_edge=weights)
    warn_if_full_matrix(weights, len(ids))
    return graph


def _from_dict(graph: Any) -> LabelledGraph:
    """Read a mapping from each id to a list of neighbors, or to a dict of their weights."""
    pairs, weights, is_edge = [], [], []
    for node, neighbors in graph.items():
        if isinstance(neighbors, str) or not isinstance(neighbors, Iterable):
            raise ValueError(
                f"A dict of neighbors maps each id to a list of ids, but {node!r} is mapped to "
                f"{neighbors!r}. Put it in a list."
            )
        row = neighbors if isinstance(neighbors, Mapping) else {other: {} for other in neighbors}
        for other, value in row.items():
            # As in NetworkX's dict of dicts, a neighbor may map to the edge's attributes.
            entry = 1 if isinstance(value, Mapping) else value
            # A row that lists every node is a row of a matrix, whose zeros need no warning.
            if entry != 0 or len(row) < len(graph):
                pairs.append((node, other))
                weights.append(get_weight(value))
                is_edge.append(entry)
    return _from_id_pairs(pairs, graph.keys(), LIST_ORDER, weights, is_edge)


def _is_libpysal_adjacency(graph: Any) -> bool:
    """Return whether `graph` is the ``adjacency`` Series of a libpysal graph."""
    names = getattr(graph.index, "names", ()) if hasattr(graph, "iloc") else ()
    return list(names) == ["focal", "neighbor"] and graph.ndim == 1


def _is_dict(graph: Any) -> bool:
    """Return whether `graph` is a dict of neighbors, or a pandas Series of lists of neighbors."""
    if hasattr(graph, "iloc") and graph.ndim == 1 and graph.dtype == object and len(graph):
        return all(isinstance(item, list | tuple | set | np.ndarray) for item in graph)
    # NetworkX's G.edges and SciPy's DOK matrices are mappings too, but not of neighbors.
    return isinstance(graph, Mapping) and not (isinstance(graph, Set) or sp.issparse(graph))


def _make_attribute_test(name: str) -> Callable[[Any], bool]:
    """Return a function that recognizes a library's graphs by an attribute, without an import."""
    return lambda graph: hasattr(type(graph), name)


# A test and a reader for each type of graph. The first test that passes decides.
_READERS: list[tuple[Callable[[Any], bool], Callable[[Any], LabelledGraph]]] = [
    (_make_attribute_test("is_multigraph"), _from_networkx),
    (_make_attribute_test("get_edgelist"), _from_igraph),
    (_make_attribute_test("node_indices"), _from_rustworkx),
    (_make_attribute_test("id_order"), _from_libpysal_weights),
    (_make_attribute_test("unique_ids"), _from_libpysal_graph),
    (_is_libpysal_adjacency, _from_libpysal_adjacency),
    (_is_dict, _from_dict),
]


def reader_of(graph: Any) -> Callable[[Any], LabelledGraph] | None:
    """Return the reader for `graph`, or None if its type alone does not show that it is a graph."""
    return next((read for matches, read in _READERS if matches(graph)), None)


def from_square_matrix(matrix: Any) -> LabelledGraph:
    """Read an adjacency matrix. The index and the column names of a DataFrame are ids."""
    if not hasattr(matrix, "iloc"):
        # A polars or Arrow table has no index, but its column names may be ids.
        names = column_names(matrix)
        return _from_matrix(matrix)._replace(labels=() if names is None else (names,))
    n, index, columns = len(matrix), matrix.index.tolist(), matrix.columns.tolist()
    # Reading a CSV file gives a numeric index but text column names, so compare as text too.
    for keys in (index, [str(label) for label in index]):
        if len(set(keys)) == n and set(keys) == set(columns):
            aligned = matrix if keys == columns else matrix[keys]
            return _from_matrix(aligned.to_numpy(), index)
    if index == list(range(n)):
        return _from_matrix(matrix.to_numpy(), columns)
    if columns == list(range(n)):
        return _from_matrix(matrix.to_numpy(), index)
    raise ValueError(
        "The graph's index and columns must hold the same ids, each once. The index has "
        f"{format_values(index)} and the columns have {format_values(columns)}."
    )


def advice_for_non_graph(value: Any) -> str:
    """Say what `value`, which is not a graph, seems to be, and how to get a graph instead."""
    if isinstance(value, str | bytes | os.PathLike):
        return (
            f"{value!r} is a name or a path. Read the file first, for example with "
            "libpysal.graph.read_gal(path) or, for an edge list, pandas.read_csv(path)."
        )
    if hasattr(value, "geom_type"):
        return (
            f"A {type(value).__name__} holds shapes. Build their graph, for example with "
            "sklearn_ckm.graph.from_geometry(gdf) or libpysal.graph.Graph.build_contiguity(gdf)."
        )
    if (advice := advice_for_container(value)) is not None:
        return advice
    names = column_names(value) or []
    if len(names) == 1 and (advice := advice_for_unsplit_file(names[0])) is not None:
        return advice
    return (
        f"Got {type(value).__name__} of shape {shape_of(value)}. A graph is a square matrix, a "
        "graph of NetworkX, igraph, rustworkx or libpysal, lists of neighbors, or an edge list "
        "with the columns 'source' and 'target'; see sklearn_ckm.graph.as_adjacency."
    )
