"""Weigh each edge by the contrast between its two samples, so that sharp borders are cheap to cut.

An edge of weight w between samples at the squared distance d^2 gets the weight

    w / (1 + d^2 / (2 s))

where s is a robust mean of d^2 over all edges.
"""

import numpy as np

from .._core.control import Control
from .._core.graph import Graph
from .._core.jit import Floats
from .._core.space import SQEUCLIDEAN, vector_space
from .averaging import arc_lengths, robust_mean_square


def weigh_by_contrast(graph: Graph, table: Floats, control: Control) -> Graph:
    """Return `graph` with lower weights on the edges whose samples differ much in `table`."""
    squares = arc_lengths(graph, vector_space(SQEUCLIDEAN, table), control)
    # These steps work in place, because a large graph has many millions of arcs.
    squares /= 2 * robust_mean_square(squares, graph) or 1
    squares += 1
    weights = 1.0 if graph.weights is None else graph.weights
    return graph._replace(weights=np.divide(weights, squares, out=squares))
