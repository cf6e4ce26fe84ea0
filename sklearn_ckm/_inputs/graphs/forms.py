"""Read every usual form of graph. A new form needs a reader, and a line in `_READERS`."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, from_edges
from .. import doubts
from ..messages import some
from .matrices import checked_entries, from_entries, from_matrix, shape_of

# Where the order of a graph's ids comes from: the table that libpysal built it from, a list
# that the user made, or the order in which edges happened to be added.
TABLE, LIST, CHANCE = "table", "list", "chance"


class Named(NamedTuple):
    """A graph, and its nodes' ids if it has any. Pickles of `SampleGraph` name this class."""

    graph: Graph
    ids: list[Any] | None
    order: str = LIST


def numbered(ends: Iterable[Any], ids: Iterable[Any]) -> tuple[list[int], list[Any]]:
    """The numbers of `ends` among `ids`, and those ids with any new ones at the end."""
    number = {id_: i for i, id_ in enumerate(dict.fromkeys(ids))}
    return [number.setdefault(id_, len(number)) for id_ in ends], list(number)


def _from_pairs(pairs: Iterable[Any], ids: Iterable[Any], order: str, weights: Any = 1) -> Named:
    ends, ids = numbered((id_ for pair in pairs for id_ in pair), ids)
    weights = np.broadcast_to(checked_entries(weights), len(ends) // 2)
    graph = from_entries(ends[::2], ends[1::2], weights, len(ids), ids, doubts.ZERO_WEIGHTS)
    return Named(graph, ids, order)


def _with_names(pairs: Any, names: list[Any]) -> Named:
    """A graph of numbered nodes, whose `names` are ids if they can be."""
    heads, tails = np.reshape(pairs, (-1, 2)).T
    graph = from_edges(heads, tails, len(names))
    plain = all(isinstance(name, str | int | tuple | np.integer) for name in names)
    return Named(graph, names if plain and len(set(names)) == len(names) else None, CHANCE)


def _from_networkx(graph: Any) -> Named:
    return _from_pairs(graph.edges(), graph.nodes, CHANCE)


def _from_igraph(graph: Any) -> Named:
    keys = [key for key in ("name", "_nx_name") if key in graph.vs.attributes()]
    return _with_names(graph.get_edgelist(), graph.vs[keys[0]] if keys else [None] * graph.vcount())


def _from_rustworkx(graph: Any) -> Named:
    # Removed nodes leave gaps among the indices.
    pairs = np.searchsorted(list(graph.node_indices()), list(graph.edge_list()))
    return _with_names(pairs, graph.nodes())


def _from_libpysal_weights(weights: Any) -> Named:
    ids = None if weights.id_order is None else list(weights.id_order)
    return Named(from_matrix(weights.sparse, ids), ids, TABLE)


def _from_libpysal_graph(graph: Any) -> Named:
    return _from_adjacency(graph.adjacency, graph.unique_ids)


def _from_adjacency(weights: Any, ids: Any = None) -> Named:
    ids = weights.index.unique(0) if ids is None else ids
    named = _from_pairs(weights.index, ids, TABLE, weights.to_numpy())
    doubts.full_matrix(weights.to_numpy(), len(ids))
    return named


def _from_dict(graph: Any) -> Named:
    pairs, weights = [], []
    for node, neighbours in graph.items():
        if isinstance(neighbours, str) or not isinstance(neighbours, Iterable):
            raise ValueError(
                f"A dict of neighbours maps each id to a list of ids, but {node!r} is mapped to "
                f"{neighbours!r}. Put it in a list."
            )
        row = neighbours if isinstance(neighbours, Mapping) else dict.fromkeys(neighbours, 1)
        for other, value in row.items():
            # As in NetworkX's dict of dicts, an edge may map to its attributes.
            weight = 1 if isinstance(value, Mapping) else value
            # A whole row of a matrix has its zeros for no edge.
            if weight != 0 or len(row) < len(graph):
                pairs.append((node, other))
                weights.append(weight)
    return _from_pairs(pairs, graph.keys(), LIST, weights)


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


_READERS: list[tuple[Callable[[Any], bool], Callable[[Any], Named]]] = [
    (_has("is_multigraph"), _from_networkx),
    (_has("get_edgelist"), _from_igraph),
    (_has("node_indices"), _from_rustworkx),
    (_has("id_order"), _from_libpysal_weights),
    (_has("unique_ids"), _from_libpysal_graph),
    (_is_adjacency, _from_adjacency),
    (_is_dict, _from_dict),
]


def reader_of(graph: Any) -> Callable[[Any], Named] | None:
    """The reader for `graph`, if it is of a type that is a graph whatever its contents."""
    return next((read for matches, read in _READERS if matches(graph)), None)


def from_square(matrix: Any) -> Named:
    """A square matrix. In a DataFrame, the index and the columns are ids."""
    if not hasattr(matrix, "iloc"):
        return Named(from_matrix(matrix), None)
    n, rows, columns = len(matrix), matrix.index.tolist(), matrix.columns.tolist()
    # A CSV file gives text headers over a numeric index.
    for keys in (rows, [str(row) for row in rows]):
        if len(set(keys)) == n and set(keys) == set(columns):
            return Named(
                from_matrix((matrix if keys == columns else matrix[keys]).to_numpy()), rows
            )
    graph = from_matrix(matrix.to_numpy())
    if list(range(n)) in (rows, columns):
        return Named(graph, columns if rows == list(range(n)) else rows)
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
            "libpysal.graph.Graph.build_contiguity(gdf), or Graph.build_knn(gdf, k) for points."
        )
    headers = [str(name) for name in getattr(thing, "columns", ())]
    if len(headers) == 1 and (separator := re.search(r"[;,\t| ]", headers[0])):
        return (
            f"The table has the one column {headers[0]!r}, so its file was probably not split. "
            f"Read it with the separator {separator[0]!r}."
        )
    return (
        f"Got {type(thing).__name__} of shape {shape_of(thing)}. A graph is a square matrix, a "
        "graph of NetworkX, igraph, rustworkx or libpysal, lists of neighbours, or an edge list "
        "with the columns 'source' and 'target'; see sklearn_ckm.graph.as_adjacency."
    )
