"""Find the position at which each sample is drawn.

Positions come from the user's coordinates or geometry. Without those, each connected component of
the graph is embedded by pivot MDS (Brandes and Pich, 2006), and small components are refined by
stress majorization.
"""

from importlib import import_module
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._core.graph import Graph, components, indices_by_group, to_sparse
from .._core.jit import Bools, Floats
from .._inputs.geometry.reading import SampleGeometry
from .._inputs.graphs.matrices import fill_masked

# Number of nodes from which pivot MDS measures distances. Each costs one search of the graph.
_N_PIVOTS = 50

# Standard deviation of the noise that is added to a layout whose own standard deviation is the
# square root of its number of nodes. It separates nodes that have the same neighbors.
_JITTER = 0.3

# Maximum number of nodes for stress majorization, whose time and memory are quadratic.
_MAX_STRESS_NODES = 600

# Number of iterations of stress majorization. It starts from a good layout, so few are needed.
_N_STRESS_ITERATIONS = 150

# Width after which a new row of components begins, as a multiple of the square root of the number
# of nodes. It makes the picture a little wider than it is tall.
_ROW_WIDTH = 1.2


def _pivot_mds(adjacency: Any) -> Floats:
    """Return positions for a connected graph whose distances approximate the shortest paths."""
    n_nodes = adjacency.shape[0]
    hops = [dijkstra(adjacency, indices=0, unweighted=True)]
    while len(hops) < min(n_nodes, _N_PIVOTS):
        farthest = np.min(hops, axis=0).argmax()
        hops.append(dijkstra(adjacency, indices=farthest, unweighted=True))
    # Classical MDS centers the squared distances along both axes.
    squared = np.transpose(hops) ** 2
    squared -= squared.mean(axis=0)
    squared -= squared.mean(axis=1, keepdims=True)
    left_vectors, singular_values, _ = np.linalg.svd(squared, full_matrices=False)
    points = left_vectors[:, :2] * np.sqrt(singular_values[:2])
    points = points / points.std() * np.sqrt(n_nodes)
    return points + np.random.default_rng(0).normal(0, _JITTER, (n_nodes, 2))


def _reduce_stress(adjacency: Any, points: Floats) -> Floats:
    """Return `points` moved so that their distances are closer to the shortest path lengths.

    The stress is the sum over all pairs of (distance - hops)² / hops².
    """
    hops = dijkstra(adjacency, unweighted=True)
    attraction = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(_N_STRESS_ITERATIONS):
        x, y = points.T
        distances = np.hypot(x[:, None] - x, y[:, None] - y)
        repulsion = attraction * hops / np.maximum(distances, 1e-9)
        points = (attraction - repulsion) @ points + repulsion.sum(axis=1)[:, None] * points
        points /= attraction.sum(axis=1)[:, None]
    return points


def _embed_component(adjacency: Any) -> Floats:
    """Return positions for a connected graph, in a square whose area is its number of nodes."""
    n_nodes = adjacency.shape[0]
    if n_nodes < 3:
        points = np.c_[np.arange(n_nodes), np.zeros(n_nodes)]
    elif n_nodes <= _MAX_STRESS_NODES:
        points = _reduce_stress(adjacency, _pivot_mds(adjacency))
    else:
        points = _pivot_mds(adjacency)
    points -= points.min(axis=0)
    return points * (np.sqrt(n_nodes) / max(points.max(), 1))


def compute_layout(graph: Graph) -> Floats:
    """Return positions for any graph. Its components are arranged in rows, largest first."""
    component, adjacency = components(graph), to_sparse(graph)
    positions = np.empty((len(component), 2))
    x = y = row_height = 0.0
    for nodes in sorted(indices_by_group(component, component.max() + 1), key=len, reverse=True):
        if x > _ROW_WIDTH * np.sqrt(len(component)):
            x, y, row_height = 0.0, y + row_height + 1, 0.0
        points = _embed_component(adjacency[nodes][:, nodes])
        positions[nodes] = points + np.array([x, y])
        x += points[:, 0].max() + 1
        row_height = max(row_height, points[:, 1].max())
    return positions


def check_positions(
    positions: Any, geometry: SampleGeometry | None, is_required: Bools
) -> tuple[Floats, Any]:
    """Return the coordinates of each sample, and a GeoSeries if all geometries are polygons.

    `geometry` is the geometry that was found in `positions`, if any. A sample that is not marked
    in `is_required` may lack a position, and then gets NaN.
    """
    polygons, n_samples = None, len(is_required)
    if geometry is not None:
        known = geometry.is_known
        if len(known) == n_samples and (is_required & ~known).any():
            raise ValueError(
                "positions has missing or empty geometries. Give a geometry to each sample that is "
                "in a cluster."
            )
        if geometry.are_points:
            positions = geometry.values[:, :2]
        else:
            shapes = import_module("geopandas").GeoSeries(geometry.values)
            if geometry.lonlat:
                shapes = shapes.set_crs(4326)  # so that GeoPandas corrects the aspect ratio
            if shapes[known].geom_type.str.endswith("Polygon").all():
                polygons = shapes
            positions = np.full((len(known), 2), np.nan)
            positions[known] = shapes[known].representative_point().get_coordinates()
    elif hasattr(positions, "keys") and not hasattr(positions, "columns"):
        raise ValueError(
            "positions is a dict, but it must list the coordinates in the order of the samples. "
            "Pass [positions[node] for node in nodes]."
        )
    points = np.asarray(fill_masked(positions), dtype=np.float64)
    if points.shape != (n_samples, 2) or not np.isfinite(points[is_required]).all():
        raise ValueError(
            f"positions must be finite coordinates of shape ({n_samples}, 2), or a GeoDataFrame "
            f"with {n_samples} rows; got shape {points.shape}."
        )
    return points, polygons
