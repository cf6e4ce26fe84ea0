"""Build the graph of neighboring samples, convert it, and split it in cross-validation."""

from copy import copy
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._core.graph import edge_weights, edges, n_nodes, restrict, to_weighted
from ._inputs.columns import column_names
from ._inputs.geometry.building import build_geometry_graph
from ._inputs.geometry.reading import SampleGeometry, read_geometry, warn_about_missing_geometry
from ._inputs.geometry.sphere import degrees_per_unit
from ._inputs.graphs.connectivity import RowsOfGraph, check_graph
from ._inputs.graphs.edge_list import EdgeList
from ._inputs.graphs.forms import GEOMETRY_ORDER, LabelledGraph
from ._inputs.graphs.ids import (
    align_to_rows,
    edge_list_to_graph,
    id_mismatch_error,
    match_ids,
    use_labels_as_ids,
)
from ._inputs.graphs.reading import read_graph
from ._inputs.graphs.weights import Entries
from ._inputs.guesses.outliers import warn_about_far_points
from ._inputs.messages import warn
from ._inputs.rows import Rows, encode_labels

__all__ = ["SampleGraph", "as_adjacency", "from_geometry"]


def _read_labelled_graph(graph: Any, ids: list[Any] | None) -> LabelledGraph:
    """Read any form of graph. `ids` are the samples' ids, which an edge list may need."""
    if isinstance(graph, LabelledGraph):
        return graph
    n = None if ids is None else len(ids)
    read = read_graph(graph, n, prefer_edges=True)
    if isinstance(read, EdgeList):
        return edge_list_to_graph(read, n, ids, index_is_ids=True)
    return use_labels_as_ids(read, ids)


def _to_list(ids: Any) -> list[Any]:
    """Convert an Arrow, pandas, polars or NumPy array, or any iterable, to Python objects."""
    if hasattr(ids, "to_pylist"):
        return ids.to_pylist()
    return ids.tolist() if hasattr(ids, "tolist") else list(ids)


def as_adjacency(graph: Any, *, ids: Any = None, use_edge_weights: bool = False) -> sp.csr_array:
    """Convert any graph to a symmetric sparse adjacency matrix.

    Every nonzero entry of the input is an edge, in both directions. Self-loops are removed, and a
    stored zero is not an edge.

    Read more in :doc:`/graphs`.

    Parameters
    ----------
    graph : object
        The graph, in one of these forms:

        - a square matrix, which may be dense, sparse, or a DataFrame with ids as its labels;
        - a graph of NetworkX, igraph, rustworkx or libpysal;
        - a dict or lists of neighbors, such as ``kneighbors`` returns;
        - an edge list, as pairs of ids or as a table;
        - an ``edge_index`` of shape (2, n_edges), or the triangles of a mesh.
    ids : array-like of shape (n_samples,), default=None
        The id of each sample, such as ``df.index``. These must be the same ids as the graph's,
        except that an edge list need not mention all of them. If None, the ids 0 to n - 1 are read
        as row numbers. Any other ids keep the graph's order, with a warning if it looks wrong.
    use_edge_weights : bool, default=False
        If True, the matrix holds the weights of the edges. If False, it holds ones.

    Returns
    -------
    adjacency : scipy.sparse.csr_array of shape (n_samples, n_samples)
        The adjacency matrix, with its rows and columns in the order of `ids`.

    Examples
    --------
    >>> from sklearn_ckm.graph import as_adjacency
    >>> as_adjacency([("a", "b"), ("b", "c")], ids=["c", "a", "b"]).toarray()
    array([[0., 0., 1.],
           [0., 0., 1.],
           [1., 1., 0.]])
    """
    if ids is not None:
        ids = _to_list(ids)
    if isinstance(graph, SampleGraph):
        rows = Rows(len(graph if ids is None else ids), ids)
        return to_weighted(check_graph(graph, rows, weighted=use_edge_weights))
    labelled = _read_labelled_graph(graph, ids)
    labelled = labelled.with_weights() if use_edge_weights else labelled
    if ids is None or labelled.ids is None:
        return to_weighted(
            check_graph(labelled, Rows(n_nodes(labelled.graph) if ids is None else len(ids)))
        )
    nodes = match_ids(labelled.ids, ids)
    if len(nodes) < len(labelled.ids):
        raise id_mismatch_error(labelled.ids, ids)
    return to_weighted(restrict(labelled.graph, nodes))


class SampleGraph(RowsOfGraph):
    """A graph that cross-validation can split along with the samples.

    Pass it to ``fit`` as `connectivity`. In each fold, every held-out sample is merged into the
    nearest training sample. The fold's graph is therefore as connected as the whole graph, and a
    tree stays a tree. The estimator's `centers`, `fixed_centers`, `candidate_centers` and `init`
    still refer to the rows of the whole dataset.

    Read more in :ref:`sklearn_cross_validation`.

    Parameters
    ----------
    graph : object
        Any graph that :func:`as_adjacency` accepts without `ids`.

    Attributes
    ----------
    shape : tuple of int
        The shape of the adjacency matrix of the selected samples.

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
            self._whole = _read_labelled_graph(graph, None)
            self._rows = np.arange(n_nodes(self._whole.graph))

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the adjacency matrix of the selected samples."""
        return len(self), len(self)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, rows: Any) -> "SampleGraph":
        """Select samples by a slice, a boolean mask or an array of positions."""
        part = copy(self)
        part._rows = self._rows[rows]
        if np.ndim(part._rows) != 1:
            raise TypeError(
                "Select a SampleGraph's rows by a slice, a mask or a list of positions."
            )
        return part

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """Return a 0-d array, so that a grid search lists the graph as a single value."""
        box = np.empty((), object)
        box[()] = self
        return box

    def __repr__(self) -> str:
        return f"SampleGraph({len(self)} of {n_nodes(self._whole.graph)} nodes)"


def _check_options(tolerance: Any, lonlat: Any, **flags: Any) -> None:
    """Raise an error if an option of `from_geometry` has an invalid value."""
    if tolerance != "auto" and not (isinstance(tolerance, Real) and 0 <= float(tolerance) < np.inf):
        raise ValueError(f"tolerance must be 'auto' or a distance of 0 or more; got {tolerance!r}.")
    if lonlat not in ("auto", True, False):
        raise ValueError(f"lonlat must be 'auto', True or False; got {lonlat!r}.")
    for name, flag in flags.items():
        if flag not in (True, False):
            raise ValueError(f"{name} must be True or False; got {flag!r}.")


def _find_group_column(groups: Any, geometry: Any) -> Any:
    """Return the name of the column of `geometry` that holds the `groups`, or None."""
    columns = column_names(geometry) or []
    if isinstance(groups, str) and groups not in columns:
        raise ValueError(
            f"groups={groups!r} is not the name of a column of geometry. Pass a table that has "
            "this column, or pass the group of each sample as an array."
        )
    if isinstance(groups, str):
        return groups
    # A Series such as ``table["x"] > 0`` has a column's name, but other values.
    name = getattr(groups, "name", None)
    return name if name in columns and set(groups) == set(geometry[name]) else None


def _read_groups(groups: Any, geometry: Any, rows: Rows) -> Any:
    """Return each sample's group, numbered from 0."""
    if isinstance(groups, str):
        groups = geometry[groups]
    group = encode_labels(align_to_rows(groups, "groups", rows.index), "groups")
    if len(group) != rows.n:
        raise ValueError(f"groups has {len(group)} labels for {rows.n} rows. Give one for each.")
    return group


def _warn_about_unused_options(geometry: SampleGeometry, *, rook: bool, tolerance: Any) -> None:
    """Warn about each option of `from_geometry` that cannot change the graph of `geometry`."""
    if tolerance != "auto" and geometry.are_points:
        warn(
            f"tolerance={tolerance!r} has no effect, because it closes gaps between shapes and the "
            "geometry consists of points. Leave it out. To join all points within some distance, "
            "use sklearn.neighbors.radius_neighbors_graph."
        )
    if rook and not geometry.has_polygons:
        warn(
            "rook=True has no effect, because it applies to the corners of polygons and the "
            "geometry has no polygons. Leave it out."
        )


def from_geometry(
    geometry: Any,
    *,
    rook: bool = False,
    tolerance: float | str = "auto",
    groups: Any = None,
    lonlat: bool | str = "auto",
    link_islands: bool = False,
) -> SampleGraph:
    """Build the graph of neighboring samples from their shapes or coordinates.

    - Polygons and lines are neighbors if they touch.
    - Points are neighbors if their Voronoi cells share a border and no third point lies between
      them. This graph is always connected.
    - Shapes that mostly do not touch, such as cells or buildings, are neighbors if their centroids
      are.
    - One-dimensional values and dates are joined in order, as a path.

    Read more in :doc:`/geometry`.

    Parameters
    ----------
    geometry : GeoDataFrame, GeoSeries, sequence of shapes, or array-like
        The location of each sample. Coordinates have the shape (n_samples, 2) or (n_samples, 3),
        and values or dates the shape (n_samples,). Neither needs Shapely or GeoPandas. The index
        of a pandas object gives the samples' ids. A sample whose geometry is missing, empty, NaN
        or NaT gets no neighbors, with a warning.
    rook : bool, default=False
        If True, polygons that meet only at a corner are not neighbors.
    tolerance : float or "auto", default="auto"
        The widest gap across which two shapes are still neighbors, in the unit of the coordinates.
        Higher values add edges, and 0 joins only the shapes that touch exactly. "auto" is 0.3% of
        the square root of the smaller polygon's area, which is enough for rounded coordinates.
        If you give a number, shapes are never replaced by their centroids.
    groups : array-like of shape (n_samples,) or str, default=None
        The slide, floor or year of each sample, or the name of that column of `geometry`. Each
        group gets the graph that it would have alone, and no edge joins two groups.
    lonlat : bool or "auto", default="auto"
        Whether the coordinates are degrees of longitude and latitude. A third coordinate is then a
        height in meters. "auto" is True if the coordinate reference system (CRS) is geographic, or
        if the columns have names such as "lon" and "lat". Named columns may be in any order.
    link_islands : bool, default=False
        If True, the components within each group are connected by their shortest links. The graph
        of points is connected in any case.

    Returns
    -------
    graph : SampleGraph
        A graph to pass as `connectivity`, or to convert with :func:`as_adjacency`. For polygons,
        its edge weights are the lengths of the shared borders. An estimator uses them only if
        ``use_edge_weights=True``.

    Examples
    --------
    >>> from sklearn_ckm.graph import as_adjacency, from_geometry
    >>> as_adjacency(from_geometry([[0, 0], [2, 2], [1, 1]])).toarray()
    array([[0., 0., 1.],
           [0., 0., 1.],
           [1., 1., 0.]])
    >>> import numpy as np
    >>> days = np.array(["2024-03-01", "2024-01-01", "2024-04-01"], dtype="datetime64[D]")
    >>> as_adjacency(from_geometry(days)).toarray()
    array([[0., 1., 1.],
           [1., 0., 0.],
           [1., 0., 0.]])
    """
    _check_options(tolerance, lonlat, rook=rook, link_islands=link_islands)
    parsed = read_geometry(geometry, lonlat, _find_group_column(groups, geometry))
    rows = Rows.of(geometry, len(parsed.values))
    group = None if groups is None else _read_groups(groups, geometry, rows)
    if not parsed.is_known.all():
        warn_about_missing_geometry(rows.names(np.flatnonzero(~parsed.is_known)))
    _warn_about_unused_options(parsed, rook=rook, tolerance=tolerance)
    warn_about_far_points(parsed, rows.describe, group)
    if parsed.lonlat and not isinstance(tolerance, str):
        tolerance = tolerance * degrees_per_unit(parsed.crs)
    graph = build_geometry_graph(
        parsed, rook=rook, tolerance=tolerance, group=group, link_islands=link_islands
    )
    lengths = None if graph.weights is None else Entries(*edges(graph), edge_weights(graph))
    return SampleGraph(
        LabelledGraph(graph._replace(weights=None), rows.index, GEOMETRY_ORDER, lengths)
    )
