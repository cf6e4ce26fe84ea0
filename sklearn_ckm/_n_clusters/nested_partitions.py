"""Merge a fine partition by Ward's criterion, which gives a partition for every smaller k.

This lets ``n_clusters="auto"`` score all numbers of regions after a single quick fit.
"""

from typing import NamedTuple

import numpy as np

from .._core.graph import Graph
from .._core.jit import Floats, Ints
from .._core.merging import group_means
from .._regions.hierarchy import Merges, build_region_graph, ward_merges


class NestedPartitions(NamedTuple):
    """A hierarchy of partitions. The first three arrays have one entry each, coarsest first."""

    n_regions: Ints
    explained: Floats  # the sum of squares between the regions
    cut: Floats  # the number of edges between the regions
    merges: Merges
    finest_labels: Ints  # each sample's region in the finest partition

    def labels(self, k: int) -> Ints:
        """Return each sample's region among `k`, or among the finest ones if those are fewer."""
        n_finest = self.n_regions[-1]
        return self.merges.groups(n_finest, min(k, n_finest))[self.finest_labels]

    def best_k(self, scores: Floats) -> int:
        """Return the number of regions of the partition with the highest of `scores`."""
        return int(self.n_regions[scores.argmax()])

    def by_k(self, scores: Floats) -> dict[int, float]:
        """Return `scores`, which has one entry per partition, keyed by the number of regions."""
        return dict(zip(self.n_regions.tolist(), scores.tolist(), strict=True))


def merge_regions(X: Floats, graph: Graph, weight: Floats, labels: Ints) -> NestedPartitions:
    """Merge the regions in `labels`, two neighbors at a time, until no two regions touch."""
    means, sizes = group_means(X, weight, labels)
    merges = ward_merges(build_region_graph(graph, labels), means, sizes)
    overall_mean = np.average(means, axis=0, weights=sizes)
    explained_by_finest = sizes @ np.square(means - overall_mean).sum(axis=1)
    return NestedPartitions(
        n_regions=np.arange(len(sizes) - len(merges.losses), len(sizes) + 1),
        explained=(explained_by_finest - np.cumsum(np.r_[0, merges.losses]))[::-1],
        cut=np.cumsum(np.r_[0, merges.borders[::-1]]),
        merges=merges,
        finest_labels=labels,
    )
