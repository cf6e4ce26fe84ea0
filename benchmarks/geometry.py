"""Compare the time and memory of `from_geometry` with those of libpysal."""

import geopandas
import numpy as np
import shapely
from libpysal.graph import Graph
from measure import measure

from sklearn_ckm.graph import as_adjacency, from_geometry


def inputs():
    """Yield the name and the geometry of each generated input."""
    rng = np.random.default_rng(0)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(rng.random((10**5, 2)))))
    yield "100,000 Voronoi cells", geopandas.GeoSeries(cells).clip_by_rect(0, 0, 1, 1)
    y, x = np.divmod(np.arange(316**2), 316)
    middles = np.c_[np.sqrt(3) * (x + y % 2 / 2), 1.5 * y]
    angles = np.radians(30 + 60 * np.arange(6))
    corners = middles[:, None] + np.c_[np.cos(angles), np.sin(angles)]
    yield "99,856 hexagons", geopandas.GeoSeries(shapely.polygons(corners))
    yield "1,000,000 random points", rng.random((10**6, 2))
    yield "1,000,000 points of a lattice", np.argwhere(np.ones((1000, 1000))) * 0.3


def by_libpysal(geometry):
    """Build the graph with libpysal, and return its number of edges."""
    if isinstance(geometry, np.ndarray):
        return Graph.build_triangulation(geometry).n_edges // 2
    return Graph.build_contiguity(geometry, rook=False).n_edges // 2


def ours(geometry):
    """Build the graph with `from_geometry`, and return its number of edges."""
    return as_adjacency(from_geometry(geometry)).nnz // 2


def build(*_):
    for name, geometry in inputs():
        for method in (ours, by_libpysal):
            run = measure(method, geometry, timeout=60)
            text = run.failure or f"{run.seconds:.1f} s, {run.megabytes:.0f} MB, {run.result} edges"
            print(f"{name}, {method.__name__}: {text}", flush=True)
