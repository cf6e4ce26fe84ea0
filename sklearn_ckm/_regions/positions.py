"""Positions from the graph alone, for a table whose rows are all equal."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._core.graph import Graph, components, first_of_each, to_sparse
from .._core.jit import Floats

# The hops to this many far-apart rows place a row on a map well enough.
_LANDMARKS = 8


def hop_positions(graph: Graph) -> Floats:
    """Each row's number of edges to some landmarks of its component, each far from those before."""
    adjacency, component = to_sparse(graph), components(graph)
    columns, nearest = [], np.full(len(component), np.inf)
    for _ in range(_LANDMARKS):
        landmarks = first_of_each(component, -nearest)
        columns.append(dijkstra(adjacency, indices=landmarks, unweighted=True, min_only=True))
        nearest = np.minimum(nearest, columns[-1])
    return np.column_stack(columns)
