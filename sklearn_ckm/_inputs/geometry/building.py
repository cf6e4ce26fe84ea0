"""The graph of any places: the one way from geometry to edges."""

from importlib import import_module

import numpy as np

from ..._core.graph import Graph, components, edge_weights, edges, from_edges, split_by, with_edges
from ..._core.jit import Ints
from .. import input_warnings
from ..guesses.stacking import check_stacking
from .linking import link_places
from .points import graph_of_points
from .reading import SampleGeometry, unwrapped

# Shapes are outlines of cells or buildings, and no map, if those that touch form groups of fewer
# than this many on average, and none holds half of them.
_SMALL_GROUP = 5


def _are_scattered(graph: Graph) -> bool:
    counts = np.bincount(components(graph))
    return bool(counts.mean() < _SMALL_GROUP and counts.max() < counts.sum() / 2)


def _graph_of_group(geometry: SampleGeometry, rook: bool, tolerance: float | str) -> Graph:
    if geometry.are_points:
        points = geometry.values
        if geometry.lonlat and points.shape[1] > 2 and np.ptp(points[:, 2]) == 0:
            points = points[:, :2]
        on_sphere = geometry.lonlat and points.shape[1] == 2
        return graph_of_points(geometry.in_space(points), on_sphere=on_sphere)
    # Imported late, because it needs Shapely.
    from .contiguity import graph_of_shapes  # noqa: PLC0415

    graph = graph_of_shapes(geometry.values, rook=rook, tolerance=tolerance, lonlat=geometry.lonlat)
    if tolerance != "auto" or not _are_scattered(graph):
        return graph
    shapely = import_module("shapely")
    middles = shapely.centroid(unwrapped(geometry.values) if geometry.lonlat else geometry.values)
    around = _graph_of_group(
        geometry._replace(values=shapely.get_coordinates(middles)), rook, "auto"
    )
    return with_edges(around, *edges(graph))


def graph_of_places(
    geometry: SampleGeometry,
    *,
    rook: bool = False,
    tolerance: float | str = "auto",
    group: Ints | None = None,
    link_islands: bool = False,
) -> Graph:
    """The graph over all rows, with any borders' lengths. A row without a place has no edges."""
    n, known = len(geometry.values), np.flatnonzero(geometry.is_known)
    group = np.zeros(n, np.int64) if group is None else group
    heads, tails, weights = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], []
    for rows in filter(len, (known[part] for part in split_by(group[known], group.max() + 1))):
        graph = _graph_of_group(geometry.take(rows), rook, tolerance)
        graph = link_places(graph, geometry.take(rows)) if link_islands else graph
        if len(rows) == n:
            return graph
        for ends, own in zip((heads, tails), edges(graph), strict=True):
            ends.append(rows[own])
        weights.append(edge_weights(graph))
    lengths = None
    if any(own is not None for own in weights):
        pairs = zip(weights, heads[1:], strict=True)
        lengths = np.concatenate(
            [np.ones(len(ends)) if own is None else own for own, ends in pairs]
        )
    return from_edges(np.concatenate(heads), np.concatenate(tails), n, lengths)


def default_graph(geometry: SampleGeometry, *, weighted: bool) -> Graph:
    """The graph that a table's geometry stands for, where no other is given."""
    check_stacking(geometry)
    graph = graph_of_places(geometry)
    if weighted and graph.weights is None:
        input_warnings.no_weights()
    return graph if weighted else graph._replace(weights=None)
