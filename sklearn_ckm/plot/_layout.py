"""Where the nodes are drawn."""

from importlib import import_module
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._core.graph import Graph, components, split_by, to_sparse
from .._core.jit import Bools, Floats
from .._inputs.geometry.reading import SampleGeometry
from .._inputs.graphs.matrices import unmasked

_PIVOTS = 50

# Up to this many nodes, a component's layout is refined on all of its pairs.
_STRESS_NODES = 600


def _embed(adjacency: Any) -> Floats:
    """Positions whose distances follow the numbers of hops (Brandes and Pich's pivot MDS)."""
    n = adjacency.shape[0]
    if n < 3:
        return np.c_[np.arange(n), np.zeros(n)]
    hops = [dijkstra(adjacency, indices=0, unweighted=True)]
    while len(hops) < min(n, _PIVOTS):
        hops.append(dijkstra(adjacency, indices=np.min(hops, axis=0).argmax(), unweighted=True))
    squares = np.transpose(hops) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    left, values, _ = np.linalg.svd(squares, full_matrices=False)
    points = left[:, :2] * np.sqrt(values[:2])
    # The noise parts nodes that have the same neighbors.
    points = points / points.std() * np.sqrt(n) + np.random.default_rng(0).normal(0, 0.3, (n, 2))
    if n <= _STRESS_NODES:
        wanted = dijkstra(adjacency, unweighted=True)
        pull = np.divide(1, wanted**2, out=np.zeros((n, n)), where=wanted > 0)
        for _ in range(150):
            apart = np.hypot(*(axis[:, None] - axis for axis in points.T))
            push = pull * wanted / np.maximum(apart, 1e-9)
            points = (pull - push) @ points + push.sum(axis=1)[:, None] * points
            points /= pull.sum(axis=1)[:, None]
    return points


def layout(graph: Graph) -> Floats:
    """Positions for any graph, with its components in rows, the largest first."""
    component, adjacency = components(graph), to_sparse(graph)
    parts = sorted(split_by(component, component.max() + 1), key=len, reverse=True)
    positions = np.empty((len(component), 2))
    x = y = height = 0.0
    for nodes in parts:
        points = _embed(adjacency[nodes][:, nodes])
        points -= points.min(axis=0)
        points *= np.sqrt(len(nodes)) / max(points.max(), 1)
        if x > 1.2 * np.sqrt(len(component)):
            x, y, height = 0.0, y + height + 1, 0.0
        positions[nodes] = points + np.array([x, y])
        x, height = x + points[:, 0].max() + 1, max(height, points[:, 1].max())
    return positions


def check_positions(
    positions: Any, geometry: SampleGeometry | None, needed: Bools
) -> tuple[Floats, Any]:
    """Coordinates for each row, and the rows' `geometry` as a GeoSeries if they are areas.

    A row that is not `needed` may lack a position, and then has NaN.
    """
    areas, n = None, len(needed)
    if geometry is not None:
        known = geometry.is_known
        if len(known) == n and (needed & ~known).any():
            raise ValueError("positions has missing or empty geometries. Give each row one.")
        if geometry.are_points:
            positions = geometry.values[:, :2]
        else:
            shapes = import_module("geopandas").GeoSeries(geometry.values)
            shapes = shapes.set_crs(4326) if geometry.lonlat else shapes  # which sets the aspect
            areas = shapes if shapes[known].geom_type.str.endswith("Polygon").all() else None
            positions = np.full((len(known), 2), np.nan)
            positions[known] = shapes[known].representative_point().get_coordinates()
    elif hasattr(positions, "keys") and not hasattr(positions, "columns"):
        raise ValueError("positions is a dict. List it in the rows' order: [pos[v] for v in ids].")
    points = np.asarray(unmasked(positions), dtype=np.float64)
    if points.shape != (n, 2) or not np.isfinite(points[needed]).all():
        raise ValueError(
            f"positions must be finite coordinates of shape ({n}, 2), or a GeoDataFrame of {n} "
            f"rows; got shape {points.shape}."
        )
    return points, areas
