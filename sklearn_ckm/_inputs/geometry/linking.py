"""Connect the components of a graph by the shortest links between their geometries.

The links form a minimum spanning tree of the components. Borůvka's algorithm finds it in rounds:
every component takes its shortest link to another, and the linked components are merged.

The functions work on "items", which are points or shapes. Several items may belong to one sample,
such as the points along its outline.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from ..._core.graph import Graph, argmin_by_group, components, from_edges, with_edges
from ..._core.jit import Floats, Ints
from .reading import SampleGeometry
from .sphere import sample_outlines

# Takes queries and targets. Returns each query's distance to its nearest target, and that target's
# position.
_FindNearest = Callable[[Any, Any], tuple[Floats, Ints]]


def _find_nearest_point(queries: Floats, targets: Floats) -> tuple[Floats, Ints]:
    """Return the distance to the nearest target of each point, and the position of that target."""
    return KDTree(targets, balanced_tree=False).query(queries)


def _find_nearest_shape(queries: Any, targets: Any) -> tuple[Floats, Ints]:
    """Return the distance to the nearest target of each shape, and the position of that target."""
    tree = import_module("shapely").STRtree(targets)
    (_, found), distances = tree.query_nearest(queries, return_distance=True, all_matches=False)
    return distances, found


def _shortest_links(
    component: Ints, items: Any, find_nearest: _FindNearest
) -> tuple[Floats, Ints, Ints]:
    """Return the shortest link out of each component: its length, and the items at its two ends.

    The largest component is skipped. It is the slowest to search from, and the others reach it.
    """
    needs_link = component != np.bincount(component).argmax()
    length, partner = np.full(len(component), np.inf), np.zeros(len(component), np.int64)

    def keep_shorter_links(queries: Ints, targets: Ints) -> None:
        if len(queries) == 0 or len(targets) == 0:
            return
        distances, found = find_nearest(items[queries], items[targets])
        is_shorter = distances < length[queries]
        length[queries[is_shorter]] = distances[is_shorter]
        partner[queries[is_shorter]] = targets[found[is_shorter]]

    keep_shorter_links(np.flatnonzero(needs_link), np.flatnonzero(~needs_link))
    # An item must not find its own component. Any two components' numbers differ in some bit, so
    # splitting the items by each bit in turn compares all pairs in a logarithmic number of queries.
    for bit in range(int(component.max()).bit_length()):
        has_bit = (component >> bit) & 1 == 1
        ones, zeros = np.flatnonzero(needs_link & has_bit), np.flatnonzero(needs_link & ~has_bit)
        keep_shorter_links(ones, zeros)
        keep_shorter_links(zeros, ones)
    best = argmin_by_group(component, length)
    best = best[needs_link[best]]
    return length[best], best, partner[best]


def _link_items(graph: Graph, items: Any, owner: Ints, find_nearest: _FindNearest) -> Graph:
    """Connect the components that hold `items`, where `owner` is each item's sample."""
    component = np.unique(components(graph)[owner], return_inverse=True)[1]
    links = []
    while component.any():
        lengths, heads, tails = _shortest_links(component, items, find_nearest)
        # Links of equal length can close a cycle. A spanning forest of their ranks has none.
        ranks = 1.0 + np.argsort(np.argsort(lengths, kind="stable"))
        n_components = component.max() + 1
        ends = component[heads].astype(np.int32), component[tails].astype(np.int32)
        forest = minimum_spanning_tree(sp.csr_array((ranks, ends), (n_components, n_components)))
        links.append(owner[np.c_[heads, tails][np.isin(ranks, forest.data)]])
        component = components(from_edges(*ends, n_components))[component]
    return with_edges(graph, *np.concatenate(links).T) if links else graph


def link_points(graph: Graph, points: Floats, owner: Ints) -> Graph:
    """Connect the components that hold Cartesian `points`, where `owner` is each point's sample."""
    return _link_items(graph, points, owner, _find_nearest_point)


def link_components(graph: Graph, geometry: SampleGeometry) -> Graph:
    """Return `graph` with the shortest links that connect all samples that have a geometry."""
    samples = np.flatnonzero(geometry.is_known)
    values = geometry.values[samples]
    if geometry.are_points:
        return link_points(graph, geometry.to_cartesian(values), samples)
    if not geometry.lonlat:
        return _link_items(graph, values, samples, _find_nearest_shape)
    points, shape = sample_outlines(values)
    return link_points(graph, points, samples[shape])
