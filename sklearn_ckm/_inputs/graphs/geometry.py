"""The graph of a GeoDataFrame: shapes that touch, or the Delaunay triangulation of points."""

from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree, QhullError

from ..._core.graph import (
    Graph,
    contract,
    edges,
    from_edges,
    from_sparse,
    to_sparse,
    to_weighted,
    with_edges,
)
from ..._core.jit import Bools, Floats
from .. import input_warnings

# An edge crosses empty space if it is this many times as long as the spacing of the points at its
# ends, which is the mean distance from each to its third nearest neighbour.
_LONGEST = 2.5
_SPACING_RANK = 3

# Shapes that meet in a point have a border of this share of the mean, so that they stay neighbours.
_CORNER = 1e-9


def split_geometry(X: Any) -> tuple[Any, Any]:
    """X without its geometry, and that geometry or None."""
    if not hasattr(type(X), "geom_type"):
        return X, None
    shapes = X.geometry
    table = X.drop(columns=shapes.name) if X.ndim == 2 else X.to_frame().iloc[:, :0]
    # Without attributes all rows are equal, and only the borders count.
    return table if table.shape[1] else table.assign(constant=0.0), shapes


def lacks_shape(shapes: Any) -> Bools:
    """Which geometries are missing or empty."""
    shapely, values = import_module("shapely"), np.asarray(shapes.array)
    return shapely.is_missing(values) | shapely.is_empty(values)


def _libpysal_graph() -> Any:
    try:
        return import_module("libpysal.graph").Graph
    except ImportError as error:
        raise ImportError(
            "Finding the neighbours in a GeoDataFrame needs libpysal: pip install libpysal. Or "
            "pass a graph as connectivity."
        ) from error


def _touching(shapes: Any, weighted: bool) -> Graph:
    """Shapes that meet. Slivers of overlap count too, as do borders without common vertices."""
    build = _libpysal_graph().build_fuzzy_contiguity
    graph = from_sparse(build(shapes, predicate="intersects").sparse)
    if not weighted or len(graph.indices) == 0:
        return graph
    shapely, (heads, tails) = import_module("shapely"), edges(graph)
    values = shapely.make_valid(np.asarray(shapes.array))
    common = shapely.intersection(values[heads], values[tails])
    # A sliver's outline runs along the border twice.
    lengths = shapely.length(common) / np.where(shapely.area(common) > 0, 2, 1)
    return from_edges(heads, tails, len(shapes), np.maximum(lengths, _CORNER * lengths.mean() or 1))


def _triangulated(points: Floats) -> Graph:
    """The Delaunay graph of distinct, sorted points, without the long edges that it can spare."""
    n, build = len(points), _libpysal_graph().build_triangulation
    points = (points - points.mean(axis=0)) / (np.ptp(points) or 1)
    along_a_line = from_edges(np.arange(n - 1), np.arange(1, n), n)
    if n <= _SPACING_RANK:
        return along_a_line
    try:
        heads, tails = edges(from_sparse(build(points, coplanar="clique").sparse))
    except QhullError:
        return along_a_line
    lengths = np.linalg.norm(points[heads] - points[tails], axis=1)
    spacing = KDTree(points).query(points, [_SPACING_RANK + 1])[0][:, 0]
    short = lengths <= _LONGEST * (spacing[heads] + spacing[tails]) / 2
    tree = minimum_spanning_tree(to_weighted(from_edges(heads, tails, n, lengths + 1)))
    return with_edges(from_sparse(tree), heads[short], tails[short])


def _around_points(shapes: Any) -> Graph:
    """Equal points are joined to the first of them, and to the first at each neighbouring site."""
    points = shapes.representative_point().get_coordinates().to_numpy()
    sites, first, site = np.unique(points, axis=0, return_index=True, return_inverse=True)
    reach = to_sparse(_triangulated(sites)) + sp.eye_array(len(sites))
    rows, others = sp.csr_array(reach)[site.ravel()].nonzero()
    return from_edges(rows, first[others], len(points))


def graph_of_shapes(shapes: Any, *, weighted: bool = False) -> Graph:
    """The graph over all rows. Its weights are the lengths of the shared borders."""
    rows = np.flatnonzero(~lacks_shape(shapes))
    if len(rows) == 0:
        return from_edges([], [], len(shapes))
    # Lengths are in the units of the coordinates, whatever those are.
    present = type(shapes)(np.asarray(shapes.array)[rows])
    is_point = present.geom_type.str.endswith("Point")
    if is_point.any() and not is_point.all():
        raise ValueError(
            "X's geometry mixes points with other shapes, so it does not say which rows are "
            "neighbours. Use X.set_geometry(X.representative_point()), or pass connectivity."
        )
    if is_point.all() and weighted:
        input_warnings.no_weights()
    graph = _around_points(present) if is_point.all() else _touching(present, weighted)
    return contract(graph, rows, len(shapes))
