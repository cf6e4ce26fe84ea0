"""Graphs over the rows of a table: conversion, and a form that survives cross-validation."""

from copy import copy
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._core.graph import n_nodes, restrict, to_weighted
from ._inputs.graphs.connectivity import RowsOfGraph, check_graph
from ._inputs.graphs.edge_list import EdgeList
from ._inputs.graphs.forms import LabelledGraph
from ._inputs.graphs.ids import by_id, mismatch, place_edges, with_ids_among_labels
from ._inputs.graphs.reading import read_graph
from ._inputs.rows import Rows

__all__ = ["SampleGraph", "as_adjacency"]


def _read(graph: Any, ids: list[Any] | None) -> LabelledGraph:
    n = None if ids is None else len(ids)
    read = read_graph(graph, n, prefer_edges=True)
    if isinstance(read, EdgeList):
        return place_edges(read, n, ids, exact=True)
    return with_ids_among_labels(read, ids)


def as_adjacency(graph: Any, *, ids: Any = None, use_edge_weights: bool = False) -> sp.csr_array:
    """Convert any graph to a symmetric sparse matrix.

    A nonzero entry is an edge, in both directions. Loops do not count, and a stored
    zero is no edge.

    Parameters
    ----------
    graph : object
        A square matrix (dense, sparse or a labelled DataFrame); a graph of NetworkX, igraph,
        rustworkx or libpysal; a dict or lists of neighbours, such as ``kneighbors`` returns;
        a 2 x m ``edge_index``; a mesh's triangles; or an edge list, as pairs of ids or as a
        table. The manual's page on graphs has the rules.
    ids : array-like of shape (n_samples,), default=None
        Each row's id, such as ``df.index``. These must be the graph's ids, except that
        an edge list may leave some out. By default the ids 0 to n - 1 are row numbers,
        and other ids keep the graph's order, with a warning if that looks wrong.
    use_edge_weights : bool, default=False
        Whether the matrix holds the edges' weights, rather than ones.

    Returns
    -------
    adjacency : scipy.sparse.csr_array of shape (n_samples, n_samples)
        The graph, in the order of `ids`.

    Examples
    --------
    >>> from sklearn_ckm.graph import as_adjacency
    >>> as_adjacency([("a", "b"), ("b", "c")], ids=["c", "a", "b"]).toarray()
    array([[0., 0., 1.],
           [0., 0., 1.],
           [1., 1., 0.]])
    """
    if ids is not None:
        ids = getattr(ids, "to_pylist", getattr(ids, "tolist", lambda: list(ids)))()
    if isinstance(graph, SampleGraph):
        rows = Rows(len(graph if ids is None else ids), ids)
        return to_weighted(check_graph(graph, rows, weighted=use_edge_weights))
    named = _read(graph, ids)
    named = named.weighted() if use_edge_weights else named
    if ids is None or named.ids is None:
        return to_weighted(
            check_graph(named, Rows(n_nodes(named.graph) if ids is None else len(ids)))
        )
    nodes = by_id(named.ids, ids)
    if len(nodes) < len(named.ids):
        raise mismatch(named.ids, ids)
    return to_weighted(restrict(named.graph, nodes))


class SampleGraph(RowsOfGraph):
    """A graph that cross-validation can split along with the rows.

    Pass it to ``fit`` as `connectivity`. In a fold, each held-out node is merged into the
    nearest training node, so the fold is as connected as the whole graph, and a tree stays
    a tree. The estimator's `centers`, `fixed_centers` and `init` keep referring to the whole table.

    Parameters
    ----------
    graph : object
        Any graph that :func:`as_adjacency` takes without `ids`.

    Attributes
    ----------
    shape : tuple of int
        The shape of the adjacency matrix of the selected rows.

    Examples
    --------
    >>> from sklearn_ckm.graph import SampleGraph, as_adjacency
    >>> path = SampleGraph({0: [1], 1: [2], 2: [3]})
    >>> as_adjacency(path[[0, 3]]).toarray()
    array([[0., 1.],
           [1., 0.]])
    """

    def __init__(self, graph: Any) -> None:
        if isinstance(graph, SampleGraph):
            self._whole, self._rows = graph._whole, graph._rows
        else:
            self._whole = _read(graph, None)
            self._rows = np.arange(n_nodes(self._whole.graph))

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the adjacency matrix of the selected rows."""
        return len(self), len(self)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, rows: Any) -> "SampleGraph":
        """Select rows by a slice, a mask or an array of positions."""
        part = copy(self)
        part._rows = self._rows[rows]
        if np.ndim(part._rows) != 1:
            raise TypeError(
                "Select a SampleGraph's rows by a slice, a mask or a list of positions."
            )
        return part

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """One object rather than a sequence, as a grid search needs for its table of results."""
        box = np.empty((), object)
        box[()] = self
        return box

    def __repr__(self) -> str:
        return f"SampleGraph({len(self)} of {n_nodes(self._whole.graph)} nodes)"
