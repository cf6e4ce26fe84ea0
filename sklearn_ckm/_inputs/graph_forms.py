"""Read every usual form of graph as one list of edges."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._core.graph import Graph, from_edges
from .messages import CROSS_VALIDATION_ADVICE, some


class Named(NamedTuple):
    """A graph, and its nodes' ids if it has any."""

    graph: Graph
    ids: list[Any] | None


def _is_networkx(graph: Any) -> bool:
    return hasattr(graph, "is_multigraph")


def has_ids(graph: Any) -> bool:
    """Whether `graph` is of a type that is a graph whatever its contents."""
    is_libpysal = hasattr(graph, "id_order") or hasattr(graph, "unique_ids")
    return (
        is_libpysal
        or _is_networkx(graph)
        or (isinstance(graph, Mapping) and not sp.issparse(graph))
    )


def is_edge(values: Any) -> Any:
    """Which of a graph's entries are edges."""
    try:
        values = np.asarray(values)
        values = values if values.dtype.kind in "biuf" else values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "The graph has entries that are not numbers. Use 1 for an edge and 0 for none; "
            "ids belong in the index and the column names."
        ) from error
    if not np.isfinite(values).all():
        raise ValueError("The graph has NaN or infinite entries. Use 0 where there is no edge.")
    if (values < 0).any():
        raise ValueError(
            "The graph has negative entries. Use a positive number for an edge and 0 for none; "
            "a Laplacian is not an adjacency matrix."
        )
    return values != 0


def nonzeros(matrix: Any) -> tuple[Any, Any]:
    """The rows and columns of a dense or sparse matrix's edges."""
    if not sp.issparse(matrix):
        rows, columns = np.nonzero(is_edge(matrix))
        return rows, columns
    matrix = matrix.tocoo()
    kept = is_edge(matrix.data)
    return matrix.row[kept], matrix.col[kept]


def shape_of(graph: Any) -> tuple[int, ...]:
    """The shape of a matrix or nested list; ragged lists have one dimension."""
    try:
        return tuple(np.shape(graph))
    except ValueError:
        return (len(graph),)


def _from_matrix(matrix: Any) -> Graph:
    shape = shape_of(matrix)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(
            f"The graph must be a square matrix, a NetworkX or libpysal graph, or a dict of "
            f"neighbours; got {type(matrix).__name__} of shape {shape}. An edge list goes "
            f"through sklearn_ckm.graph.as_adjacency(edges, ids=...). {CROSS_VALIDATION_ADVICE}"
        )
    return from_edges(*nonzeros(matrix), shape[0])


def from_pairs(pairs: Iterable[Any], ids: Iterable[Any]) -> Named:
    """The graph of pairs of ids. Ids that are not among `ids` are added at the end."""
    number = {id_: i for i, id_ in enumerate(dict.fromkeys(ids))}
    ends = [number.setdefault(id_, len(number)) for pair in pairs for id_ in pair]
    return Named(from_edges(ends[::2], ends[1::2], len(number)), list(number))


def _from_dict(graph: Mapping[Any, Any]) -> Named:
    pairs = []
    for node, neighbours in graph.items():
        if isinstance(neighbours, str) or not isinstance(neighbours, Iterable):
            raise ValueError(
                f"A dict of neighbours maps each id to a list of ids, but {node!r} is mapped to "
                f"{neighbours!r}. Put it in a list."
            )
        found = neighbours
        if isinstance(neighbours, Mapping):
            # As in NetworkX's dict of dicts, an edge may map to its attributes.
            weights = [1 if isinstance(w, Mapping) else w for w in neighbours.values()]
            found = [u for u, kept in zip(neighbours, is_edge(weights), strict=True) if kept]
        pairs += [(node, neighbour) for neighbour in found]
    return from_pairs(pairs, graph)


def _from_frame(frame: Any) -> Named:
    graph, n = _from_matrix(frame.to_numpy()), len(frame)
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    # A CSV file gives text headers over a numeric index.
    for keys in (rows, [str(row) for row in rows]):
        if len(set(keys)) == n and set(keys) == set(columns):
            return Named(graph if keys == columns else _from_matrix(frame[keys].to_numpy()), rows)
    if list(range(n)) in (rows, columns):
        return Named(graph, columns if rows == list(range(n)) else rows)
    raise ValueError(
        "The graph's index and columns must hold the same ids, each once. The index has "
        f"{some(rows)} and the columns have {some(columns)}."
    )


def read_graph(graph: Any) -> Named:
    """Any graph but an edge list, in its own order."""
    if _is_networkx(graph):
        return from_pairs(graph.edges(), graph.nodes)
    if hasattr(graph, "id_order"):  # libpysal's W and WSP
        ids = graph.id_order
        return Named(_from_matrix(graph.sparse), None if ids is None else list(ids))
    if hasattr(graph, "unique_ids"):  # libpysal's Graph
        weights = graph.adjacency
        return from_pairs(weights.index[is_edge(weights)], graph.unique_ids)
    if has_ids(graph):
        return _from_dict(graph)
    return _from_frame(graph) if hasattr(graph, "iloc") else Named(_from_matrix(graph), None)
