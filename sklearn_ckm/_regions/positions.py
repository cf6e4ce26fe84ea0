"""Coordinates from the graph alone, for an X whose samples are all equal.

With such an X, as when a GeoDataFrame has only its geometry, every partition has the same cost.
Clustering these coordinates instead gives compact regions of similar size.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._core.graph import Graph, argmin_by_group, components, to_sparse
from .._core.jit import Floats

# The number of landmarks in each component. Eight are enough to locate a sample on a map.
_N_LANDMARKS = 8

# The factor on `smoothness` when these coordinates are clustered. They have no noise for the edge
# penalty to suppress, and at its full strength it shrinks the regions in the corners of a map.
POSITION_SMOOTHNESS_FACTOR = 0.5


def hop_positions(graph: Graph) -> Floats:
    """Return each sample's distance, in edges, to each landmark of its connected component.

    Each landmark is the sample that is farthest from the landmarks before it.
    """
    adjacency, component = to_sparse(graph), components(graph)
    columns = []
    to_nearest_landmark = np.full(len(component), np.inf)
    for _ in range(_N_LANDMARKS):
        landmarks = argmin_by_group(component, -to_nearest_landmark)
        hops = dijkstra(adjacency, indices=landmarks, unweighted=True, min_only=True)
        columns.append(hops)
        to_nearest_landmark = np.minimum(to_nearest_landmark, hops)
    return np.column_stack(columns)
