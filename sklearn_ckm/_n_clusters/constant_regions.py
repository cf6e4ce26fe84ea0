"""The model in which each sample is the mean of its region plus noise.

With n samples, d whitened features and k regions that explain the fraction R^2 of the variance,
the score of a partition is minus its description length:

    -(n d / 2) log(1 - R^2) - n cut / edges - k (d + log n)

The three terms are the cost of describing the residuals, the borders, and the regions' means.
"""

import numpy as np

from .._core.graph import Graph
from .._core.jit import Floats, Ints
from .._core.merging import group_means
from .._core.reduction import sample_of_edges
from .._regions.metric import covariances, whitening_axes
from .autocorrelation import N_SAMPLED_EDGES
from .nested_partitions import NestedPartitions, merge_regions

# Residuals count as independent if their correlation between neighbors is below this value, or
# within two standard errors of 0. A few misplaced samples on the borders cause about as much.
_NEGLIGIBLE_CORRELATION = 0.06

# An unexplained fraction of the variance below this value is rounding error.
_MIN_UNEXPLAINED = 1e-9


class ConstantRegions:
    """Scores partitions of X, after whitening it so that the noise is equal on all axes."""

    def __init__(self, X: Floats, graph: Graph, weight: Floats) -> None:
        X = X[:, X.any(axis=0)]
        X = X / np.abs(X).max()
        self.X = X @ whitening_axes(*covariances(X, graph))
        self.X -= np.average(self.X, axis=0, weights=weight)
        self.graph, self.weight = graph, weight
        self.n_samples = weight.sum() ** 2 / (weight @ weight)  # Kish's effective sample size
        self.sum_of_squares = weight @ np.einsum("ij,ij->i", self.X, self.X)

    def merge_regions(self, labels: Ints) -> NestedPartitions:
        """Return the partitions that merging the regions in `labels` gives."""
        return merge_regions(self.X, self.graph, self.weight, labels)

    def scores(self, partitions: NestedPartitions, *, region_cost: float = 1.0) -> Floats:
        """Return the score of each partition. `region_cost` multiplies the formula's last term."""
        n, d = self.n_samples, self.X.shape[1]
        unexplained = np.maximum(1 - partitions.explained / self.sum_of_squares, _MIN_UNEXPLAINED)
        residuals = n * d / 2 * np.log(unexplained)
        borders = n * partitions.cut / (len(self.graph.indices) / 2)
        means = region_cost * partitions.n_regions * (d + np.log(n))
        return -(residuals + borders + means)

    def has_independent_residuals(self, labels: Ints) -> bool:
        """Return whether neighbors in a region are no more similar than any two of its samples."""
        heads, tails = sample_of_edges(self.graph, 0, N_SAMPLED_EDGES)
        is_inside = labels[heads] == labels[tails]
        heads, tails = heads[is_inside], tails[is_inside]
        means = group_means(self.X, self.weight, labels)[0][labels[heads]]
        first, second = self.X[heads] - means, self.X[tails] - means
        squares = (np.vdot(first, first) + np.vdot(second, second)) / 2
        if squares <= _MIN_UNEXPLAINED * self.sum_of_squares:
            return True
        limit = max(_NEGLIGIBLE_CORRELATION, 2 / np.sqrt(first.size))
        return bool(np.vdot(first, second) < limit * squares)
