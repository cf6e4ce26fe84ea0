"""Measure how many of a network's edges lie in triangles.

Friendship networks have many triangles, and their edges are good evidence of a common community.
Citation networks have few, and their edges often cross topics. Several steps of
`ConnectedCommunities` adapt to this difference.
"""

import numpy as np

from .._core.graph import Graph, to_sparse
from .._core.reduction import subsample_edges
from .._core.space import slices

# Number of edges that are sampled. The standard error of the result is then about 0.005.
_N_SAMPLED_EDGES = 2000

# Memory that one sampled edge may need, in numbers per neighbor of the largest hub. Each edge
# copies the rows of both its ends, and takes their product.
_NUMBERS_PER_NEIGHBOR = 10


def triangle_fraction(graph: Graph, seed: int) -> float:
    """Return the mean over the edges uv of: common neighbors / sqrt(degree(u) * degree(v)).

    It is 0 for a tree and near 1 for a clique. Edge weights are ignored.
    """
    heads, tails = subsample_edges(graph, seed, _N_SAMPLED_EDGES)
    adjacency, degree = to_sparse(graph).astype(np.float32), np.diff(graph.indptr)
    n_common = np.concatenate(
        [
            adjacency[heads[block]].multiply(adjacency[tails[block]]).sum(axis=1)
            for block in slices(len(heads), _NUMBERS_PER_NEIGHBOR * degree.max())
        ]
    )
    return float(np.mean(n_common / np.sqrt(degree[heads] * degree[tails])))
