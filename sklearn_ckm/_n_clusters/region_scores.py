"""Score each number of regions for ``ConnectedRegions(n_clusters="auto")``.

One quick fit with many small regions is merged into a partition for every k. If the data is a
constant for each region plus noise, the partitions are scored by their description length (see
`constant_regions`). In most real data, each further region describes the data a little better. The
score then marks the knee of that curve, after which further regions explain little.
"""

from collections.abc import Callable

import numpy as np

from .._core.graph import Graph
from .._core.jit import Floats, Ints
from .._core.merging import normalize_weights
from .autocorrelation import is_autocorrelated
from .constant_regions import ConstantRegions
from .nested_partitions import NestedPartitions, merge_regions

# Mean number of samples in a region of the finest partition. Fewer say little about a mean.
_SAMPLES_PER_REGION = 12

# Largest number of regions in the finest partition. Merging them takes a fraction of a second.
_MAX_REGIONS = 4096

# Number of regions in the reference partition. The knee is measured in fractions of the variance
# that this partition explains and of the edges that it cuts.
_REFERENCE_REGIONS = 32

# On a small map, the reference partition keeps this mean number of samples in a region.
_SAMPLES_PER_REFERENCE_REGION = 4

# The knee is sought up to this multiple of the reference partition's number of regions.
_KNEE_RANGE = 3

# Penalty on the square root of k at the knee, as a fraction of the reference's explained variance.
_KNEE_COUNT_PENALTY = 0.06

# Penalty on the reference's cut at the knee, in the same unit. It discourages ragged regions.
_KNEE_CUT_PENALTY = 0.3

# A number of regions is stable if doubling the cost of a region loses at most this fraction of
# them, or one region. In a smooth field, which has no true number, about half are lost.
_MAX_LOST_FRACTION = 0.3

# The second quick fit has this multiple of the number of regions that the first one suggests.
_SECOND_FIT_FACTOR = 1.5


def _knee_scores(partitions: NestedPartitions, n_reference: int) -> Floats:
    """Return the explained variance of each partition, minus penalties on its cut and its k."""
    reference = min(n_reference, len(partitions.n_regions)) - 1
    explained = partitions.explained - partitions.explained[0]
    explained = explained / (explained[reference] or 1)
    cut = partitions.cut / (partitions.cut[reference] or 1)
    counts = np.arange(1, len(cut) + 1)  # as if the graph had one component
    return explained - _KNEE_CUT_PENALTY * cut - _KNEE_COUNT_PENALTY * np.sqrt(counts)


def region_scores(
    X: Floats,
    prepared: Floats,
    graph: Graph,
    weight: Floats,
    min_regions: int,
    partition: Callable[[Floats, int], Ints],
) -> dict[int, float]:
    """Return a score for each number of regions up to well over `min_regions`, or none for noise.

    `X` holds the centered features, and `prepared` the features after averaging with neighbors.
    ``partition(features, k)`` returns the labels of a quick fit with k regions.
    """
    if not is_autocorrelated(X, graph):
        return {}
    n_samples, weight = len(X), normalize_weights(weight)
    n_reference = min(_REFERENCE_REGIONS, n_samples // _SAMPLES_PER_REFERENCE_REGION + 1)
    n_finest = min_regions + np.clip(n_samples // _SAMPLES_PER_REGION, n_reference, _MAX_REGIONS)
    model = ConstantRegions(X, graph, weight)
    partitions = model.merge_regions(partition(prepared, min(n_samples, n_finest)))

    scores = model.scores(partitions)
    k = partitions.best_k(scores)
    n_lost = k - partitions.best_k(model.scores(partitions, region_cost=2))
    is_stable = n_lost <= max(1, _MAX_LOST_FRACTION * k)
    if not (is_stable and model.has_independent_residuals(partitions.labels(k))):
        labels = partitions.labels(min_regions + _KNEE_RANGE * n_reference)
        partitions = merge_regions(prepared, graph, weight, labels)
        return partitions.by_k(_knee_scores(partitions, n_reference))

    # Averaging blurs the borders and leaves slivers there, which count as regions. So the numbers
    # up to k are scored again on a fit without averaging. Higher numbers are not, because that fit
    # also follows the noise.
    by_k = partitions.by_k(scores)
    second = model.merge_regions(
        partition(model.X, min(n_samples, int(_SECOND_FIT_FACTOR * k) + 1))
    )
    for count, score in second.by_k(model.scores(second)).items():
        if count <= k:
            by_k[count] = max(by_k[count], score)
    return by_k
