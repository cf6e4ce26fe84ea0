"""Build the graph of the valid pixels in a grid with any number of axes.

In this module, `is_valid` is a boolean array in the shape of the grid. The nodes of the graph are
its True pixels, in C order.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy import ndimage

from .._core.graph import from_edges, to_sparse
from .._core.jit import Bools, Ints


def _adjacent_pairs(grid: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield, for each axis, two views of `grid` whose corresponding pixels are adjacent."""
    for axis in range(grid.ndim):
        along_axis = np.moveaxis(grid, axis, 0)
        yield along_axis[:-1], along_axis[1:]


def find_pieces(is_valid: Bools) -> Ints:
    """Return the connected component of each valid pixel, numbered from 0."""
    return ndimage.label(is_valid)[0][is_valid] - 1


def build_grid_graph(is_valid: Bools, *, link_pieces: bool) -> sp.csr_matrix:
    """Return the adjacency matrix that joins each valid pixel to the next one along each axis.

    With `link_pieces`, the graph is made connected. Each invalid pixel is replaced by the nearest
    valid one, and two separate pieces then get an edge wherever they meet. A thin gap is thus
    bridged along its whole length, so a segment can cross it anywhere.
    """
    n_nodes = int(is_valid.sum())
    node = np.full(is_valid.shape, -1, np.int64)
    node[is_valid] = np.arange(n_nodes)
    heads, tails = [], []
    for first, second in _adjacent_pairs(node):
        is_edge = (first >= 0) & (second >= 0)
        heads.append(first[is_edge])
        tails.append(second[is_edge])

    if link_pieces and (piece := find_pieces(is_valid)).any():
        nearest = ndimage.distance_transform_edt(
            ~is_valid, return_distances=False, return_indices=True
        )
        for first, second in _adjacent_pairs(node[tuple(nearest)]):
            is_link = piece[first] != piece[second]
            heads.append(first[is_link])
            tails.append(second[is_link])
    graph = from_edges(np.concatenate(heads), np.concatenate(tails), n_nodes)
    return sp.csr_matrix(to_sparse(graph))
