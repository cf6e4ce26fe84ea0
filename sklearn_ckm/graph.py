"""Graphs over the rows of a table: from geometry, from other forms, and for cross-validation."""

from copy import copy
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._core.graph import edge_weights, edges, n_nodes, restrict, to_weighted
from ._inputs import input_warnings
from ._inputs.columns import column_names
from ._inputs.geometry.building import graph_of_places
from ._inputs.geometry.reading import read_geometry
from ._inputs.graphs.connectivity import RowsOfGraph, check_graph
from ._inputs.graphs.edge_list import EdgeList
from ._inputs.graphs.forms import ROWS, LabelledGraph
from ._inputs.graphs.ids import by_id, in_row_order, mismatch, place_edges, with_ids_among_labels
from ._inputs.graphs.reading import read_graph
from ._inputs.graphs.weights import Entries
from ._inputs.rows import Rows, encode_labels

__all__ = ["SampleGraph", "as_adjacency", "from_geometry"]


def _read(graph: Any, ids: list[Any] | None) -> LabelledGraph:
    if isinstance(graph, LabelledGraph):
        return graph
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
        rustworkx or libpysal; a dict or lists of neighbors, such as ``kneighbors`` returns;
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


def _check_options(tolerance: Any, lonlat: Any, **flags: Any) -> None:
    if tolerance != "auto" and not (isinstance(tolerance, Real) and 0 <= float(tolerance) < np.inf):
        raise ValueError(f"tolerance must be 'auto' or a distance of 0 or more; got {tolerance!r}.")
    if lonlat not in ("auto", True, False):
        raise ValueError(f"lonlat must be 'auto', True or False; got {lonlat!r}.")
    for name, flag in flags.items():
        if flag not in (True, False):
            raise ValueError(f"{name} must be True or False; got {flag!r}.")


def _read_groups(groups: Any, geometry: Any, rows: Rows) -> Any:
    if isinstance(groups, str) and groups in (column_names(geometry) or ()):
        groups = geometry[groups]
    group = encode_labels(in_row_order(groups, "groups", rows.index), "groups")
    if len(group) != rows.n:
        raise ValueError(f"groups has {len(group)} labels for {rows.n} rows. Give one for each.")
    return group


def from_geometry(
    geometry: Any,
    *,
    rook: bool = False,
    tolerance: float | str = "auto",
    groups: Any = None,
    lonlat: bool | str = "auto",
    link_islands: bool = False,
) -> SampleGraph:
    """Build the graph of neighboring places.

    Polygons and lines are neighbors if they touch. Points are neighbors if their Voronoi cells
    share a border and no third point lies between them, which always gives a connected graph.
    Outlines that mostly do not touch, such as cells or buildings, are neighbors as their centroids
    are. The manual's page on geometry has the exact rules.

    Parameters
    ----------
    geometry : GeoDataFrame, GeoSeries, shapes, or array-like of shape (n, 2) or (n, 3)
        The places. An index gives the ids. A row whose place is missing, empty or NaN gets no
        neighbors, with a warning. Coordinates need neither Shapely nor GeoPandas.
    rook : bool, default=False
        If True, polygons that meet only in a point are not neighbors.
    tolerance : float or "auto", default="auto"
        The widest gap, in the coordinates' unit, across which shapes are neighbors. "auto" is
        0.3% of the root of the smaller polygon's area, which covers rounding; 0 is exact. With a
        number, shapes are never replaced by their centroids.
    groups : array-like of shape (n,) or str, default=None
        Each row's slide, floor or year, or the name of that column. No edge joins two groups, and
        each group's graph is what it would be alone.
    lonlat : bool or "auto", default="auto"
        Whether the coordinates are degrees of longitude and latitude, and any third is a height in
        meters. "auto" asks the CRS, and is False without one.
    link_islands : bool, default=False
        Whether to join the components by their shortest links, within each group.

    Returns
    -------
    graph : SampleGraph
        For any `connectivity` argument. Its weights, which count under ``use_edge_weights=True``,
        are the lengths of the polygons' shared borders. :func:`as_adjacency` makes a matrix of it.

    Examples
    --------
    >>> from sklearn_ckm.graph import as_adjacency, from_geometry
    >>> as_adjacency(from_geometry([[0, 0], [2, 2], [1, 1]])).toarray()
    array([[0., 0., 1.],
           [0., 0., 1.],
           [1., 1., 0.]])
    """
    _check_options(tolerance, lonlat, rook=rook, link_islands=link_islands)
    parsed = read_geometry(geometry, lonlat)
    rows = Rows.of(geometry, len(parsed.values))
    group = None if groups is None else _read_groups(groups, geometry, rows)
    if not parsed.is_known.all():
        input_warnings.no_place(rows.names(np.flatnonzero(~parsed.is_known)))
    graph = graph_of_places(
        parsed, rook=rook, tolerance=tolerance, group=group, link_islands=link_islands
    )
    lengths = None if graph.weights is None else Entries(*edges(graph), edge_weights(graph))
    return SampleGraph(LabelledGraph(graph._replace(weights=None), rows.index, ROWS, lengths))
