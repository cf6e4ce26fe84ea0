"""Read every usual form of graph. A new form needs a reader, and a line in `_READERS`."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, from_edges
from .. import input_warnings
from ..columns import column_names, how_to_unwrap, is_missing
from ..guesses.edges import full_matrix
from ..messages import some
from .matrices import checked_entries, entries, from_entries, shape_of
from .weights import Entries, weight_in, with_weights

# Where the order of a graph's ids comes from: the table that libpysal built it from, a list
# that the user made, the order in which edges happened to be added, or the rows that
# `from_geometry` was given.
TABLE, LIST, CHANCE, ROWS = "table", "list", "chance", "rows"


class LabelledGraph(NamedTuple):
    """A graph, and its nodes' ids if it has any. Pickles of `SampleGraph` name this class."""

    graph: Graph
    ids: list[Any] | None
    order: str = LIST
    entries: Entries | None = None  # its weights, if it has any
    # Values of the nodes that may or may not be ids. They are used if they are the rows' ids.
    labels: tuple[list[Any], ...] = ()

    def weighted(self) -> "LabelledGraph":
        """The same, with the weights checked and put on the graph."""
        return self._replace(graph=with_weights(self.graph, self.entries, self.ids))


def numbered(ends: Iterable[Any], ids: Iterable[Any]) -> tuple[list[int], list[Any]]:
    """The numbers of `ends` among `ids`, and those ids with any new ones at the end."""
    number = {id_: i for i, id_ in enumerate(dict.fromkeys(ids))}
    return [number.setdefault(id_, len(number)) for id_ in ends], list(number)


def from_matrix(matrix: Any, ids: list[Any] | None = None, order: str = LIST) -> LabelledGraph:
    """The graph of a square matrix."""
    n, given = shape_of(matrix)[0], entries(matrix)
    full_matrix(given.values[given.heads != given.tails], n)
    return LabelledGraph(
        from_entries(*given, n, ids, input_warnings.STORED_ZEROS), ids, order, given
    )


def _from_pairs(
    pairs: Iterable[Any], ids: Iterable[Any], order: str, weights: Any, present: Any = 1
) -> LabelledGraph:
    """The graph of the `pairs` for which `present` is not 0."""
    ends, ids = numbered((id_ for pair in pairs for id_ in pair), ids)
    heads, tails = np.array(ends, np.int64).reshape(-1, 2).T
    present = np.broadcast_to(checked_entries(present), len(heads))
    graph = from_entries(heads, tails, present, len(ids), ids, input_warnings.ZERO_WEIGHTS)
    return LabelledGraph(graph, ids, order, Entries(heads, tails, weights))


def _can_be_ids(names: list[Any]) -> bool:
    try:
        return len({name for name in names if not is_missing(name)}) == len(names)
    except (TypeError, ValueError):  # such as dicts and arrays
        return False


def _with_names(
    pairs: Any, weights: Any, n: int, names: Any, labels: Iterable[Any]
) -> LabelledGraph:
    """A graph of `n` numbered nodes, which may have `names`, and other `labels`."""
    heads, tails = np.reshape(pairs, (-1, 2)).T
    if names is not None and not _can_be_ids(names):
        input_warnings.unusable_names(names)
        names = None
    given = None if weights is None else Entries(heads, tails, weights)
    return LabelledGraph(
        from_edges(heads, tails, n), names, CHANCE, given, (*filter(_can_be_ids, labels),)
    )


def _from_networkx(graph: Any) -> LabelledGraph:
    weights = [weight for *_, weight in graph.edges(data="weight")]
    return _from_pairs(graph.edges(), graph.nodes, CHANCE, weights)


def _from_igraph(graph: Any) -> LabelledGraph:
    values = {key: graph.vs[key] for key in graph.vs.attributes()}
    names = values.pop("name", None) or values.pop("_nx_name", None)
    weights = graph.es["weight"] if "weight" in graph.es.attributes() else None
    # Files such as GraphML and GML keep their ids under these names.
    labels = [values[key] for key in ("id", "label") if key in values]
    return _with_names(graph.get_edgelist(), weights, graph.vcount(), names, labels)


def _from_rustworkx(graph: Any) -> LabelledGraph:
    # Removed nodes leave gaps among the indices.
    pairs = np.searchsorted(list(graph.node_indices()), list(graph.edge_list()))
    payloads, weights = graph.nodes(), [weight_in(data) for data in graph.edges()]
    is_named = any(isinstance(payload, str | int | tuple | np.integer) for payload in payloads)
    labels = [payloads]
    if payloads and all(isinstance(payload, Mapping) for payload in payloads):
        labels = [[payload.get(key) for payload in payloads] for key in payloads[0]]
    return _with_names(pairs, weights, len(payloads), payloads if is_named else None, labels)


def _from_libpysal_weights(weights: Any) -> LabelledGraph:
    ids = None if weights.id_order is None else list(weights.id_order)
    return from_matrix(weights.sparse, ids, TABLE)


def _from_libpysal_graph(graph: Any) -> LabelledGraph:
    return _from_adjacency(graph.adjacency, graph.unique_ids)


def _from_adjacency(weights: Any, ids: Any = None) -> LabelledGraph:
    ids = weights.index.unique(0) if ids is None else ids
    named = _from_pairs(weights.index, ids, TABLE, weights.to_numpy(), weights.to_numpy())
    full_matrix(weights.to_numpy(), len(ids))
    return named


def _from_dict(graph: Any) -> LabelledGraph:
    pairs, weights, present = [], [], []
    for node, neighbors in graph.items():
        if isinstance(neighbors, str) or not isinstance(neighbors, Iterable):
            raise ValueError(
                f"A dict of neighbors maps each id to a list of ids, but {node!r} is mapped to "
                f"{neighbors!r}. Put it in a list."
            )
        row = neighbors if isinstance(neighbors, Mapping) else {u: {} for u in neighbors}
        for other, value in row.items():
            # As in NetworkX's dict of dicts, an edge may map to its attributes.
            entry = 1 if isinstance(value, Mapping) else value
            # A whole row of a matrix has its zeros for no edge.
            if entry != 0 or len(row) < len(graph):
                pairs.append((node, other))
                weights.append(weight_in(value))
                present.append(entry)
    return _from_pairs(pairs, graph.keys(), LIST, weights, present)


def _is_adjacency(graph: Any) -> bool:
    names = getattr(graph.index, "names", ()) if hasattr(graph, "iloc") else ()
    return list(names) == ["focal", "neighbor"] and graph.ndim == 1


def _is_dict(graph: Any) -> bool:
    if hasattr(graph, "iloc") and graph.ndim == 1 and graph.dtype == object and len(graph):
        return all(isinstance(item, list | tuple | set | np.ndarray) for item in graph)
    # NetworkX's G.edges is a mapping and a set, and a sparse matrix can be a dict.
    return isinstance(graph, Mapping) and not (isinstance(graph, Set) or sp.issparse(graph))


def _has(name: str) -> Callable[[Any], bool]:
    # By attributes, so that none of these libraries is imported.
    return lambda graph: hasattr(type(graph), name)


_READERS: list[tuple[Callable[[Any], bool], Callable[[Any], LabelledGraph]]] = [
    (_has("is_multigraph"), _from_networkx),
    (_has("get_edgelist"), _from_igraph),
    (_has("node_indices"), _from_rustworkx),
    (_has("id_order"), _from_libpysal_weights),
    (_has("unique_ids"), _from_libpysal_graph),
    (_is_adjacency, _from_adjacency),
    (_is_dict, _from_dict),
]


def reader_of(graph: Any) -> Callable[[Any], LabelledGraph] | None:
    """The reader for `graph`, if it is of a type that is a graph whatever its contents."""
    return next((read for matches, read in _READERS if matches(graph)), None)


def from_square(matrix: Any) -> LabelledGraph:
    """A square matrix. In a DataFrame, the index and the columns are ids."""
    if not hasattr(matrix, "iloc"):
        # A polars or Arrow table has no index, but its headers may be ids.
        headers = column_names(matrix)
        return from_matrix(matrix)._replace(labels=() if headers is None else (headers,))
    n, rows, columns = len(matrix), matrix.index.tolist(), matrix.columns.tolist()
    # A CSV file gives text headers over a numeric index.
    for keys in (rows, [str(row) for row in rows]):
        if len(set(keys)) == n and set(keys) == set(columns):
            return from_matrix((matrix if keys == columns else matrix[keys]).to_numpy(), rows)
    if list(range(n)) in (rows, columns):
        return from_matrix(matrix.to_numpy(), columns if rows == list(range(n)) else rows)
    raise ValueError(
        "The graph's index and columns must hold the same ids, each once. The index has "
        f"{some(rows)} and the columns have {some(columns)}."
    )


def how_to_build(thing: Any) -> str:
    """What `thing`, which is no graph, is instead, and how to get a graph."""
    if isinstance(thing, str | bytes | os.PathLike):
        return (
            f"{thing!r} is a name or a path. Read the file first, as with "
            "libpysal.graph.read_gal(path) or, for an edge list, pandas.read_csv(path)."
        )
    if hasattr(thing, "geom_type"):
        return (
            f"A {type(thing).__name__} holds shapes. Build their graph, as with "
            "sklearn_ckm.graph.from_geometry(gdf) or libpysal.graph.Graph.build_contiguity(gdf)."
        )
    if (advice := how_to_unwrap(thing)) is not None:
        return advice
    headers = [str(name) for name in column_names(thing) or ()]
    if len(headers) == 1 and (separator := re.search(r"[;,\t| ]", headers[0])):
        return (
            f"The table has the one column {headers[0]!r}, so its file was probably not split. "
            f"Read it with the separator {separator[0]!r}."
        )
    return (
        f"Got {type(thing).__name__} of shape {shape_of(thing)}. A graph is a square matrix, a "
        "graph of NetworkX, igraph, rustworkx or libpysal, lists of neighbors, or an edge list "
        "with the columns 'source' and 'target'; see sklearn_ckm.graph.as_adjacency."
    )
