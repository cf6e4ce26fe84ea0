"""Newman's modularity, and the value that it would reach in a random network.

Even a random network has partitions of positive modularity. Reichardt and Bornholdt (2006) show
that the best of them reach about sqrt((1 - density) / degree). Only a higher value is evidence of
communities.
"""

import numpy as np

from .._core.graph import Graph, n_nodes, to_weighted
from .._core.jit import Ints

# The theory holds for large degrees. In a random network of mean degree d, k-means reaches up to
# 1 + _SPARSE_CORRECTION / d times the theoretical value.
_SPARSE_CORRECTION = 1.0

# A modularity below this value is rounding error.
_TOLERANCE = 1e-9


class Modularity:
    """Evaluates partitions of one network, which has at least one edge and may have weights."""

    def __init__(self, graph: Graph) -> None:
        adjacency, n = to_weighted(graph), n_nodes(graph)
        adjacency = adjacency / adjacency.sum()
        self.arcs = adjacency.tocoo()
        self.degrees = adjacency.sum(axis=1)

        # The theoretical value, generalized to unequal degrees and weights.
        squared_weights = adjacency.multiply(adjacency).sum(axis=1)
        density = min(1 / squared_weights.sum() / (n * (n - 1)), 1)
        self.chance_level = np.sqrt(squared_weights).sum() * np.sqrt(1 - density)
        self.chance_level *= 1 + _SPARSE_CORRECTION * n / adjacency.nnz

    def evaluate(self, labels: Ints) -> tuple[float, float]:
        """Return the modularity of `labels`, and what such groups reach in a random network."""
        expected_inside = np.square(np.bincount(labels, self.degrees)).sum()
        inside = self.arcs.data[labels[self.arcs.row] == labels[self.arcs.col]].sum()
        by_chance = self.chance_level * np.sqrt(max(1 - expected_inside, 0)) + _TOLERANCE
        return float(inside - expected_inside), float(by_chance)
