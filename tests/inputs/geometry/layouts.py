"""Small maps with known graphs, and shortcuts that the tests of geometry share."""

import numpy as np
import scipy.sparse as sp
import shapely
from scipy.spatial.distance import cdist

from sklearn_ckm.graph import as_adjacency, from_geometry

# The cells of an 8 x 8 board, and their adjacency matrices without and with the diagonals.
Y, X = np.divmod(np.arange(64), 8)
SQUARES = shapely.box(X, Y, X + 1, Y + 1)
ROOK = cdist(np.c_[X, Y], np.c_[X, Y], "cityblock") == 1
QUEEN = cdist(np.c_[X, Y], np.c_[X, Y], "chebyshev") == 1

# Lattices of 64 points, in which neighbors are exactly 1 apart.
LATTICES = {
    "square": np.c_[X, Y],
    "hexagonal": np.c_[X + Y % 2 / 2, Y * np.sqrt(3) / 2],
    "cubic": np.argwhere(np.ones((4, 4, 4))),
    "line": np.c_[np.arange(64), np.zeros(64)],
}

# Arguments for `transform_points`, none of which may change a graph.
TRANSFORMS = [(1, 0, 0), (0.3, 0, 0), (1e-7, 0, 17), (100, 4e6, 30), (1e6, -3e9, 45)]


def transform_points(points, scale, shift, degrees):
    """Rotate the points around the z axis, then scale and shift them."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    rotation = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    n_axes = points.shape[1]
    return shift + scale * points @ rotation[:n_axes, :n_axes]


def dense_graph(geometry, *, weighted=False, **options):
    """Return the result of `from_geometry` as a dense adjacency matrix."""
    return as_adjacency(from_geometry(geometry, **options), use_edge_weights=weighted).toarray()


def edge_set(geometry, **options):
    """Return the edges of `from_geometry` as a set of pairs (i, j) with i < j."""
    heads, tails = sp.triu(as_adjacency(from_geometry(geometry, **options))).nonzero()
    return set(zip(heads.tolist(), tails.tolist(), strict=True))


def border_length(shapes, **options):
    """Return the length of the border between the first two shapes."""
    return dense_graph(shapes, weighted=True, **{"tolerance": 0.01, **options})[0, 1]
