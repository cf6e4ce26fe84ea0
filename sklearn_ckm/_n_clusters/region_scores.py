"""Score each number of regions, from the nested maps that merging a fine one gives.

Where the rows are a constant for each region plus noise, the score is minus a description length.
Elsewhere, as in most real data, more regions always describe the rows better, and the score marks
the knee at which they stop explaining much.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._core.graph import Graph
from .._core.jit import Floats, Ints
from .._core.merging import group_means, normalize_weights
from .._core.reduction import sample_of_edges
from .._regions.hierarchy import Merges, between_regions, ward_merges
from .._regions.metric import covariances, whitening_axes

# Pure noise is taken for a map with regions about this often.
_FALSE_ALARMS = 0.002

# So many edges tell whether neighbors are alike.
_SAMPLE_EDGES = 20_000

# The fine map has a region for so many rows, since fewer say little about a mean, and at most
# `_MOST_REGIONS`, whose merges take a fraction of a second.
_ROWS_PER_REGION = 12
_MOST_REGIONS = 4096

# The knee is measured against the map of so many regions, or of one for every four rows. It is
# sought among up to `_KNEE_RANGE` times as many.
_REFERENCE = 32
_KNEE_RANGE = 3

# Regions are constant if their residuals' correlation between neighbors is below this or within
# two standard errors of 0, and if doubling what a region costs loses at most `_MOST_LOST` of them,
# or one. In a smooth field it loses about half.
_MOST_CORRELATION = 0.06
_MOST_LOST = 0.3

# Averaging blurs the borders, where it leaves slivers that count as regions. So lower numbers are
# scored again, from a map of the rows as they are with this many times as many regions. Higher
# numbers are not, since that map also fits the noise.
_SECOND_LOOK = 1.5

# At the knee, what the root of k and the cut cost, beside the variance that is explained.
_COUNT_PRICE, _CUT_PRICE = 0.06, 0.3


class _Maps(NamedTuple):
    """Nested maps. The arrays have an entry for each, from the coarsest to the finest."""

    counts: Ints
    explained: Floats  # the sum of squares between the regions
    cut: Floats  # the number of edges between them
    merges: Merges
    finest: Ints  # the rows' labels

    def labels(self, k: int) -> Ints:
        return self.merges.groups(self.counts[-1], min(k, self.counts[-1]))[self.finest]


def _nested(table: Floats, graph: Graph, mass: Floats, labels: Ints) -> _Maps:
    means, sizes = group_means(table, mass, labels)
    merges = ward_merges(between_regions(graph, labels), means, sizes)
    finest = sizes @ np.square(means - np.average(means, axis=0, weights=sizes)).sum(axis=1)
    return _Maps(
        counts=np.arange(len(sizes) - len(merges.losses), len(sizes) + 1),
        explained=(finest - np.cumsum(np.r_[0, merges.losses]))[::-1],
        cut=np.cumsum(np.r_[0, merges.borders[::-1]]),
        merges=merges,
        finest=labels,
    )


def neighbors_are_alike(table: Floats, graph: Graph) -> bool:
    """Whether the rank correlation along the edges is beyond chance, in one column or in all."""
    rows, ends = np.unique(np.r_[sample_of_edges(graph, 0, _SAMPLE_EDGES)], return_inverse=True)
    ranks = ndtri(rankdata(table[rows], axis=0) / (len(rows) + 1))  # normal scores
    ranks = ranks[:, (ranks != ranks[:1]).any(axis=0)]
    if ranks.size == 0:
        return False
    ranks = (ranks - ranks.mean(axis=0)) / ranks.std(axis=0)
    heads, tails = ends.reshape(2, -1)
    # Under pure noise each is standard normal, and their sum has the standard deviation `spread`.
    z = (ranks[heads] * ranks[tails]).sum(axis=0) / np.sqrt(len(heads))
    spread = np.linalg.norm(ranks.T @ ranks / len(ranks))
    limits = -ndtri(_FALSE_ALARMS / 2 / np.array([len(z), 1]))
    return bool(z.max() > limits[0] or z.sum() / spread > limits[1])


class _ConstantRegions:
    """The model of rows that are their region's mean plus noise, which is equal on all axes."""

    def __init__(self, table: Floats, graph: Graph, mass: Floats) -> None:
        table = table[:, table.any(axis=0)]
        table = table / np.abs(table).max()
        self.table = table @ whitening_axes(*covariances(table, graph))
        self.table -= np.average(self.table, axis=0, weights=mass)
        self.graph, self.mass = graph, mass
        self.n = mass.sum() ** 2 / (mass @ mass)  # Kish's effective number of rows
        self.total = mass @ np.einsum("ij,ij->i", self.table, self.table)

    def nested(self, labels: Ints) -> _Maps:
        return _nested(self.table, self.graph, self.mass, labels)

    def scores(self, maps: _Maps, factor: float = 1.0) -> dict[int, float]:
        """-(n d / 2) log(1 - R^2) - n cut / edges - factor k (d + log n), with d columns."""
        n, d = self.n, self.table.shape[1]
        unexplained = np.maximum(1 - maps.explained / self.total, 1e-9)
        borders = n * maps.cut / (len(self.graph.indices) / 2)
        scores = -n * d / 2 * np.log(unexplained) - borders - factor * maps.counts * (d + np.log(n))
        return dict(zip(maps.counts.tolist(), scores.tolist(), strict=True))

    def holds_for(self, labels: Ints) -> bool:
        """Whether neighbors within a region are no more alike than any two of its rows."""
        heads, tails = sample_of_edges(self.graph, 0, _SAMPLE_EDGES)
        inner = labels[heads] == labels[tails]
        means = group_means(self.table, self.mass, labels)[0]
        first, second = (self.table[v[inner]] - means[labels[v[inner]]] for v in (heads, tails))
        squares = (np.square(first).sum() + np.square(second).sum()) / 2
        limit = max(_MOST_CORRELATION, 2 / np.sqrt(first.size or 1))
        is_exact = squares <= 1e-9 * self.total
        return bool(is_exact or (first * second).sum() < limit * squares)


def _knee_scores(maps: _Maps, reference: int) -> dict[int, float]:
    """R^2 - _CUT_PRICE cut - _COUNT_PRICE sqrt(k), with R^2 and cut as shares of `reference`'s."""
    at = min(reference, len(maps.counts)) - 1
    explained, cut = (x / (x[at] or 1) for x in (maps.explained - maps.explained[0], maps.cut))
    scores = explained - _CUT_PRICE * cut - _COUNT_PRICE * np.sqrt(np.arange(len(cut)) + 1)
    return dict(zip(maps.counts.tolist(), scores.tolist(), strict=True))


def region_scores(
    table: Floats,
    prepared: Floats,
    graph: Graph,
    weight: Floats,
    fewest: int,
    partition: Callable[[Floats, int], Ints],
) -> dict[int, float]:
    """A score for each number of regions up to well over `fewest`, or none for pure noise.

    `table` is centered and not averaged. `partition` gives quick labels for a table and a number of
    regions.
    """
    if not neighbors_are_alike(table, graph):
        return {}
    n, mass = len(table), normalize_weights(weight)
    reference = min(_REFERENCE, n // 4 + 1)
    labels = partition(
        prepared, min(n, fewest + np.clip(n // _ROWS_PER_REGION, reference, _MOST_REGIONS))
    )
    model = _ConstantRegions(table, graph, mass)
    maps = model.nested(labels)
    scores, sterner = model.scores(maps), model.scores(maps, factor=2)
    k = max(scores, key=scores.__getitem__)
    lost = k - max(sterner, key=sterner.__getitem__)
    if lost > max(1, _MOST_LOST * k) or not model.holds_for(maps.labels(k)):
        coarser = maps.labels(fewest + _KNEE_RANGE * reference)
        return _knee_scores(_nested(prepared, graph, mass, coarser), reference)
    again = model.scores(model.nested(partition(model.table, min(n, int(_SECOND_LOOK * k) + 1))))
    return scores | {j: max(scores[j], score) for j, score in again.items() if j <= k}
