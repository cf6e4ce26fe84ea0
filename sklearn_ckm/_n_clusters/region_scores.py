"""Score each number of regions for ``ConnectedRegions(n_clusters="auto")``.

One quick fit with many small regions is merged into a partition for every k. Which score is then
used depends on the data:

1. Independent noise gets no scores, because it has no regions.
2. Data that is a constant for each region plus independent noise is scored by its description
   length (see `constant_regions`).
3. In most real data, each further region describes the data a little better. The score then marks
   the knee of that curve, after which further regions explain little.
4. Noise that is correlated between neighbors also improves with each region, and puts the knee far
   too high. It is scored by the description length with fewer effective samples.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.graph import Graph
from .._core.jit import Floats, Ints
from .._core.merging import normalize_weights
from .autocorrelation import has_adjacent_outliers, is_autocorrelated
from .constant_regions import ConstantRegions
from .nested_partitions import NestedPartitions, merge_regions
from .scan_warnings import warn_at_limit, warn_no_clear_count, warn_only_noise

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

# Standard deviation of the filter that smooths the knee's scores, in units of log k. Their peak is
# flat, so without it, the luck of single merges would decide the number.
_KNEE_SMOOTHING = 0.2

# A number of regions is stable if doubling the cost of a region loses at most this fraction of
# them, or one region. In a smooth field, which has no true number, about half are lost.
_MAX_LOST_FRACTION = 0.3

# Under correlated noise, a number of regions stands out if halving the cost of a region adds at
# most this fraction of them. In real data without a true number, it adds a fifth or more.
_MAX_GAINED_FRACTION = 0.15

# The second quick fit has this multiple of the number of regions that the first one suggests.
_SECOND_FIT_FACTOR = 1.5

# Number of effectively independent samples that the data needs to be read as correlated noise. With
# fewer, it changes so slowly that its ups and downs are the structure to be found.
_MIN_INDEPENDENT_SAMPLES = 30

# From this number of effectively independent samples, such ups and downs are as likely to be noise,
# unless their borders are sharp. With fewer, they cannot be told from a trend or a few long phases.
_MIN_INDEPENDENT_SAMPLES_FOR_WARNING = 4

# The scan has reached its limit if the best k is above this fraction of the finest partition's. The
# quick fit always wastes a few of its regions, so the best k can stay just below the limit.
_NEAR_LIMIT = 0.9


class RegionScores(NamedTuple):
    """The result of scoring the numbers of regions."""

    by_k: dict[int, float]  # empty for independent noise
    table: Floats  # the features on which a fit finds the regions that were counted


def _smooth_over_log_k(scores: Floats) -> Floats:
    """Return the scores of k = 1, 2, ... after applying a Gaussian filter on the scale of log k."""
    log_k = np.log(np.arange(1, len(scores) + 1))
    offsets = np.linspace(-3, 3, 25)  # in standard deviations
    shifted = np.interp(log_k[:, None] + _KNEE_SMOOTHING * offsets, log_k, scores)
    return np.average(shifted, axis=1, weights=np.exp(-(offsets**2) / 2))


def _knee_scores(partitions: NestedPartitions, n_reference: int) -> Floats:
    """Return the explained variance of each partition, minus penalties on its cut and its k."""
    reference = min(n_reference, len(partitions.n_regions)) - 1
    explained = partitions.explained - partitions.explained[0]
    explained = explained / (explained[reference] or 1)
    cut = partitions.cut / (partitions.cut[reference] or 1)
    counts = np.arange(1, len(cut) + 1)  # as if the graph had one component
    scores = explained - _KNEE_CUT_PENALTY * cut - _KNEE_COUNT_PENALTY * np.sqrt(counts)
    return _smooth_over_log_k(scores)


def _is_stable(model: ConstantRegions, partitions: NestedPartitions) -> bool:
    """Return whether the best number of regions hardly changes if a region costs twice as much."""
    k = partitions.best_k(model.scores(partitions))
    fewer = partitions.best_k(model.scores(partitions, region_cost=2))
    return k - fewer <= max(1, _MAX_LOST_FRACTION * k)


def _score_with_independent_noise(
    model: ConstantRegions, partitions: NestedPartitions, partition: Callable[[Floats, int], Ints]
) -> dict[int, float]:
    """Return the description-length scores, improved by a second fit without averaging.

    Averaging blurs the borders and leaves slivers there, which count as regions. So the numbers up
    to the best k are scored again. Higher ones are not, because that fit also follows the noise.
    """
    scores = model.scores(partitions)
    k, by_k = partitions.best_k(scores), partitions.by_k(scores)
    n_regions = min(len(model.X), int(_SECOND_FIT_FACTOR * k) + 1)
    second = model.merge_regions(partition(model.X, n_regions))
    for count, score in second.by_k(model.scores(second)).items():
        if count <= k:
            by_k[count] = max(by_k[count], score)
    return by_k


def _score_with_correlated_noise(
    model: ConstantRegions, partitions: NestedPartitions, knee: int, *, is_clear: bool
) -> dict[int, float] | None:
    """Return the description-length scores for correlated noise, or None if the knee is better.

    `knee` is the number of regions with the best knee score, and `is_clear` says whether the curve
    really bends there.
    """
    inflation = model.estimate_inflation(partitions)
    n_independent = model.n_samples / inflation
    scores = model.scores(partitions, inflation=inflation)
    if n_independent < _MIN_INDEPENDENT_SAMPLES:
        could_be_noise = (
            n_independent >= _MIN_INDEPENDENT_SAMPLES_FOR_WARNING
            and scores.argmax() == 0
            and not model.has_sharp_borders(partitions.labels(knee))
        )
        if could_be_noise and is_clear:  # the caller warns about a knee that is not clear
            warn_no_clear_count("regions")
        return None
    k, at_half_cost, at_double_cost = (
        partitions.best_k(model.scores(partitions, inflation=inflation, region_cost=cost))
        for cost in (1, 0.5, 2)
    )
    # Unless k is beyond doubt, the knee's regions need only be worth half their cost.
    knee_follows_noise = knee > (k if at_double_cost == k else at_half_cost)
    stands_out = at_half_cost <= (1 + _MAX_GAINED_FRACTION) * k
    if not knee_follows_noise and (is_clear or not stands_out):
        return None
    if scores.argmax() == 0:
        if model.has_sharp_borders(partitions.finest_labels):
            return None  # not noise, but more regions than the finest partition has
        warn_only_noise()
    return partitions.by_k(scores)


def region_scores(
    X: Floats,
    prepared: Floats,
    graph: Graph,
    weight: Floats,
    min_regions: int,
    partition: Callable[[Floats, int], Ints],
) -> RegionScores:
    """Score each number of regions, up to well over `min_regions`.

    `X` holds the centered features, and `prepared` the features after averaging with neighbors.
    ``partition(features, k)`` returns the labels of a quick fit with k regions. Warns if no number
    stands out, or if the best one is at the end of the scan.
    """
    if not (is_autocorrelated(X, graph) or has_adjacent_outliers(X, graph)):
        return RegionScores({}, prepared)
    n_samples, weight = len(X), normalize_weights(weight)
    n_reference = min(_REFERENCE_REGIONS, n_samples // _SAMPLES_PER_REFERENCE_REGION + 1)
    n_finest = min_regions + np.clip(n_samples // _SAMPLES_PER_REGION, n_reference, _MAX_REGIONS)
    model = ConstantRegions(X, graph, weight)
    partitions = model.merge_regions(partition(prepared, min(n_samples, n_finest)))

    labels = partitions.labels(partitions.best_k(model.scores(partitions)))
    scores: dict[int, float] | None
    if _is_stable(model, partitions) and model.residual_correlation(labels) == 0:
        scores = _score_with_independent_noise(model, partitions, partition)
    else:
        labels = partitions.labels(min_regions + _KNEE_RANGE * n_reference)
        coarse = merge_regions(prepared, graph, weight, labels)
        knee_scores = _knee_scores(coarse, n_reference)
        knee, is_clear = coarse.best_k(knee_scores), bool(knee_scores.argmax() + 1 < n_reference)
        scores = _score_with_correlated_noise(model, partitions, knee, is_clear=is_clear)
        if scores is None:
            if not is_clear:
                warn_no_clear_count("regions")
            return RegionScores(coarse.by_k(knee_scores), prepared)

    best = max(scores, key=scores.__getitem__)
    if n_finest < n_samples and best - min_regions > _NEAR_LIMIT * (n_finest - min_regions):
        warn_at_limit("regions", int(n_finest))
    # Outliers are clipped in the prepared features, so a fit on those would miss a region of them.
    has_outlying_region = model.has_outlying_region(partitions.labels(best))
    return RegionScores(scores, model.X if has_outlying_region else prepared)
