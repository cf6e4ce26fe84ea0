"""Choose the rule that suits a geometry, and build its graph one group at a time.

Points are joined by `points`, and shapes that touch by `contiguity`. Shapes that mostly do not
touch, such as cells or buildings, are joined as their centroids are.
"""

from importlib import import_module

import numpy as np

from ..._core.graph import Graph, components, edge_weights, edges, from_edges, with_edges
from ..._core.jit import Ints
from .linking import link_components
from .points import build_path_graph, build_point_graph
from .reading import SampleGeometry
from .sphere import unwrap_date_line

# Shapes are scattered, rather than the areas of a map, if the groups that touch have fewer shapes
# than this on average and no group holds half of them. Cells and buildings touch in twos or threes.
_MIN_MEAN_COMPONENT_SIZE = 5


def _is_scattered(graph: Graph) -> bool:
    """Return whether the graph of touching shapes falls into many small components."""
    sizes = np.bincount(components(graph))
    return bool(sizes.mean() < _MIN_MEAN_COMPONENT_SIZE and sizes.max() < sizes.sum() / 2)


def _join_points(geometry: SampleGeometry) -> Graph:
    """Return the graph of one group of points."""
    points = geometry.values
    if geometry.is_sequence:
        return build_path_graph(points[:, 0])
    if geometry.lonlat and points.shape[1] > 2 and np.ptp(points[:, 2]) == 0:
        points = points[:, :2]  # Points at the same height lie on one sphere.
    on_sphere = geometry.lonlat and points.shape[1] == 2
    return build_point_graph(geometry.to_cartesian(points), on_sphere=on_sphere)


def _join_shapes(geometry: SampleGeometry, *, rook: bool, tolerance: float | str) -> Graph:
    """Return the graph of one group of polygons or lines."""
    # Imported late, because it needs Shapely.
    from .contiguity import build_contiguity_graph  # noqa: PLC0415

    shapes = unwrap_date_line(geometry.values) if geometry.lonlat else geometry.values
    touching = build_contiguity_graph(
        shapes, rook=rook, tolerance=tolerance, lonlat=geometry.lonlat
    )
    if tolerance != "auto" or not _is_scattered(touching):
        return touching
    shapely = import_module("shapely")
    centroids = shapely.get_coordinates(shapely.centroid(shapes))
    return with_edges(_join_points(geometry._replace(values=centroids)), *edges(touching))


def _combine_groups(groups: list[tuple[Ints, Graph]], n_samples: int) -> Graph:
    """Return one graph over all samples, given each group's samples and its own graph.

    If only some of the graphs have weights, the edges of the others get the weight 1.
    """
    if not groups:
        return from_edges([], [], n_samples)
    if len(groups[0][0]) == n_samples:
        return groups[0][1]
    heads, tails, weights = [], [], []
    for samples, graph in groups:
        group_heads, group_tails = edges(graph)
        heads.append(samples[group_heads])
        tails.append(samples[group_tails])
        group_weights = edge_weights(graph)
        weights.append(np.ones(len(group_heads)) if group_weights is None else group_weights)
    has_weights = any(graph.weights is not None for _, graph in groups)
    all_weights = np.concatenate(weights) if has_weights else None
    return from_edges(np.concatenate(heads), np.concatenate(tails), n_samples, all_weights)


def build_geometry_graph(
    geometry: SampleGeometry,
    *,
    rook: bool = False,
    tolerance: float | str = "auto",
    group: Ints | None = None,
    link_islands: bool = False,
) -> Graph:
    """Return the graph over all samples, with the lengths of any shared borders as its weights.

    The options are those of `from_geometry`, with the groups numbered from 0. A sample whose
    geometry is missing gets no edges.
    """
    groups = []
    for samples in geometry.known_samples_by_group(group):
        part = geometry.take(samples)
        if part.are_points:
            graph = _join_points(part)  # This graph is always connected.
        else:
            graph = _join_shapes(part, rook=rook, tolerance=tolerance)
            graph = link_components(graph, part) if link_islands else graph
        groups.append((samples, graph))
    return _combine_groups(groups, len(geometry.values))
