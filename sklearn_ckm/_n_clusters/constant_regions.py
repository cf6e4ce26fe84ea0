"""The model in which each sample is the mean of its region plus noise.

With n samples, d whitened features and k regions that explain the fraction R^2 of the variance,
the score of a partition is minus its description length:

    -(n d / 2 tau) log(1 - R^2) - n cut / (edges sqrt(tau)) - k (d + log n)

The three terms are the cost of describing the residuals, the borders, and the regions' means.

tau is the variance inflation: the number of samples that hold as much information as one
independent sample. It is 1 for independent noise. If the residuals of neighbors have the
correlation r, it is (1 + r) / (1 - r), as in a first-order autoregressive series. A patch of tau
samples then acts as one, and on a map its side is sqrt(tau) edges long.
"""

import numpy as np

from .._core.graph import Graph
from .._core.jit import Floats, Ints
from .._core.merging import group_means
from .._core.reduction import subsample_indices
from .._regions.metric import estimate_covariances, whitening_axes
from .autocorrelation import sample_neighbor_pairs
from .nested_partitions import NestedPartitions, merge_regions

# Residuals count as independent if their correlation between neighbors is below this value, or
# within two standard errors of 0. A few misplaced samples on the borders cause about as much.
_NEGLIGIBLE_CORRELATION = 0.06

# An unexplained fraction of the variance below this value is rounding error.
_MIN_UNEXPLAINED = 1e-9

# Borders are sharp if the mean squared difference along cut edges is at least this multiple of that
# along the other edges. In correlated noise, the best borders reach about 3.
_SHARP_CONTRAST = 6.0

# A sample is an outlier if its squared distance from the median is above this multiple of the
# median squared distance. That is far beyond the distance at which prepared features are clipped.
_OUTLIER_SQUARED_DISTANCE = 25.0


class ConstantRegions:
    """Scores partitions of X, after whitening it so that the noise is equal on all axes."""

    def __init__(self, X: Floats, graph: Graph, weight: Floats) -> None:
        X = X[:, X.any(axis=0)]
        X = X / np.abs(X).max()
        self.X = X @ whitening_axes(*estimate_covariances(X, graph))
        self.X -= np.average(self.X, axis=0, weights=weight)
        self.graph, self.weight = graph, weight
        self.n_samples = weight.sum() ** 2 / (weight @ weight)  # Kish's effective sample size
        self.neighbor_pairs = sample_neighbor_pairs(graph)
        self.sum_of_squares = weight @ np.einsum("ij,ij->i", self.X, self.X)

    def merge_regions(self, labels: Ints) -> NestedPartitions:
        """Return the partitions that merging the regions in `labels` gives."""
        return merge_regions(self.X, self.graph, self.weight, labels)

    def scores(
        self, partitions: NestedPartitions, *, inflation: float = 1.0, region_cost: float = 1.0
    ) -> Floats:
        """Return the score of each partition.

        `inflation` is the formula's tau, and `region_cost` multiplies its last term.
        """
        n, d = self.n_samples, self.X.shape[1]
        unexplained = np.maximum(1 - partitions.explained / self.sum_of_squares, _MIN_UNEXPLAINED)
        residuals = n * d / 2 * np.log(unexplained) / inflation
        borders = n * partitions.cut / (len(self.graph.indices) / 2) / np.sqrt(inflation)
        means = region_cost * partitions.n_regions * (d + np.log(n))
        return -(residuals + borders + means)

    def residual_correlation(self, labels: Ints) -> float:
        """Return the correlation of the residuals along edges inside regions; 0 if negligible."""
        samples, heads, tails = self.neighbor_pairs
        means, regions = group_means(self.X, self.weight, labels)[0], labels[samples]
        residuals = self.X[samples] - means[regions]
        is_inside = regions[heads] == regions[tails]
        first, second = (residuals.take(ends[is_inside], axis=0) for ends in (heads, tails))
        squares = (np.vdot(first, first) + np.vdot(second, second)) / 2
        if squares <= _MIN_UNEXPLAINED * self.sum_of_squares:
            return 0.0
        correlation = float(np.vdot(first, second) / squares)
        if correlation < max(_NEGLIGIBLE_CORRELATION, 2 / np.sqrt(first.size)):
            return 0.0
        return correlation

    def estimate_inflation(self, partitions: NestedPartitions) -> float:
        """Return the variance inflation of the residuals of the best partition.

        Each of the two depends on the other. Too many regions absorb part of the correlation, so
        this starts from independent noise, and repeats until the best k stops falling.
        """
        k = partitions.best_k(self.scores(partitions))
        while True:
            correlation = self.residual_correlation(partitions.labels(k))
            inflation = (1 + correlation) / max(1 - correlation, _MIN_UNEXPLAINED)
            next_k = partitions.best_k(self.scores(partitions, inflation=inflation))
            if next_k >= k:
                return inflation
            k = next_k

    def has_sharp_borders(self, labels: Ints) -> bool:
        """Return whether neighbors differ much more across the borders than within the regions."""
        samples, heads, tails = self.neighbor_pairs
        heads, tails = samples[heads], samples[tails]
        squares = np.square(self.X[heads] - self.X[tails]).sum(axis=1)
        is_cut = labels[heads] != labels[tails]
        if is_cut.all() or not is_cut.any():
            return False
        return bool(squares[is_cut].mean() > _SHARP_CONTRAST * squares[~is_cut].mean())

    def has_outlying_region(self, labels: Ints) -> bool:
        """Return whether some region consists mostly of outliers, and has at least two of them."""
        offsets = self.X - np.median(self.X[subsample_indices(len(self.X), 0)], axis=0)
        squares = np.einsum("ij,ij->i", offsets, offsets)
        n_outliers = np.bincount(labels, squares > _OUTLIER_SQUARED_DISTANCE * np.median(squares))
        return bool(np.any((n_outliers >= 2) & (2 * n_outliers > np.bincount(labels))))
