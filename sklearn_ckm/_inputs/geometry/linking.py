"""Join the components of a graph by their shortest links on the map, by Borůvka's algorithm."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from ..._core.graph import Graph, components, first_of_each, from_edges, with_edges
from ..._core.jit import Floats, Ints
from .reading import SampleGeometry, unwrapped

# On the sphere, outlines are compared by points along them, this many to the length of each.
_POINTS_ALONG = 64

# From some items and others, to each one's distance to the nearest other and that one's position.
_Nearest = Callable[[Any, Any], tuple[Floats, Ints]]


def _nearest_point(points: Floats, others: Floats) -> tuple[Floats, Ints]:
    return KDTree(others, balanced_tree=False).query(points)


def _nearest_shape(shapes: Any, others: Any) -> tuple[Floats, Ints]:
    tree = import_module("shapely").STRtree(others)
    (_, found), distances = tree.query_nearest(shapes, return_distance=True, all_matches=False)
    return distances, found


def _shortest_links(part: Ints, items: Any, nearest: _Nearest) -> tuple[Floats, Ints, Ints]:
    """For each part but the largest: the length and the two items of its shortest way out."""
    asks = part != np.bincount(part).argmax()
    length, partner = np.full(len(part), np.inf), np.zeros(len(part), np.int64)

    def offer(asking: Ints, others: Ints) -> None:
        if len(asking) and len(others):
            distances, found = nearest(items[asking], items[others])
            closer = distances < length[asking]
            length[asking[closer]], partner[asking[closer]] = (
                distances[closer],
                others[found[closer]],
            )

    offer(np.flatnonzero(asks), np.flatnonzero(~asks))
    # Two parts differ in some bit of their numbers, so they meet on opposite sides at least once.
    for bit in range(int(part.max()).bit_length()):
        one, zero = (np.flatnonzero(asks & (part >> bit & 1 == side)) for side in (1, 0))
        offer(one, zero)
        offer(zero, one)
    best = first_of_each(part, length)
    best = best[asks[best]]
    return length[best], best, partner[best]


def _link(graph: Graph, items: Any, row: Ints, nearest: _Nearest) -> Graph:
    """Join the components that hold `items`, of which each belongs to a `row`."""
    part, links = np.unique(components(graph)[row], return_inverse=True)[1], []
    while part.any():
        lengths, heads, tails = _shortest_links(part, items, nearest)
        # Equally short links can close a cycle, which a spanning forest of their ranks leaves out.
        ranks, count = 1.0 + np.argsort(np.argsort(lengths, kind="stable")), part.max() + 1
        ends = part[heads].astype(np.int32), part[tails].astype(np.int32)
        forest = minimum_spanning_tree(sp.csr_array((ranks, ends), shape=(count, count)))
        links.append(row[np.c_[heads, tails][np.isin(ranks, forest.data)]])
        part = components(from_edges(*ends, count))[part]
    return with_edges(graph, *np.concatenate(links).T) if links else graph


def link_points(graph: Graph, points: Floats, row: Ints) -> Graph:
    """Join the components that hold `points`, of which each belongs to a `row`."""
    return _link(graph, points, row, _nearest_point)


def link_places(graph: Graph, geometry: SampleGeometry) -> Graph:
    """Join the components of the rows whose `geometry` are known."""
    rows = np.flatnonzero(geometry.is_known)
    values = geometry.values[rows]
    if geometry.are_points:
        return link_points(graph, geometry.in_space(values), rows)
    if not geometry.lonlat:
        return _link(graph, values, rows, _nearest_shape)
    shapely = import_module("shapely")
    values = unwrapped(values)
    values = shapely.segmentize(values, np.maximum(shapely.length(values), 1e-9) / _POINTS_ALONG)
    coordinates, owner = shapely.get_coordinates(values, return_index=True)
    return link_points(graph, geometry.in_space(coordinates), rows[owner])
