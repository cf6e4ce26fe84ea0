"""Decide which connected components ``islands="drop"`` leaves out."""

import numpy as np

from .._core.jit import Bools, Floats
from .fit_data import MIN_COMPONENT_SAMPLES, FitData

# A component is too small for a cluster of its own if it has less than this fraction of the samples
# of an average cluster. Otherwise a few specks could use up most of the clusters.
_MIN_FRACTION_OF_CLUSTER = 0.1


def _cluster_capacities(data: FitData, n_candidates: Floats) -> Floats:
    """Return the most clusters that each component can hold, given its candidates for centers."""
    totals = np.transpose([np.bincount(data.component, size) for size in data.limits.size.T])
    min_size = data.limits.interval[0].min(axis=0)
    is_limited = min_size > 0
    by_size = (totals[:, is_limited] // min_size[is_limited]).min(axis=1, initial=data.rows.n)
    return np.minimum(by_size, n_candidates)


def find_small_islands(data: FitData) -> Bools:
    """Return a mask of the samples that ``islands="drop"`` leaves out.

    Components that hold a given center are kept. Of the others, those that are large enough for a
    cluster are kept, from the largest down, as long as there are clusters for them.
    """
    if data.graph is None:
        return np.zeros(data.rows.n, bool)
    component = data.component
    n_samples = np.bincount(component)
    n_candidates = np.bincount(component, data.rules.is_candidate).astype(np.float64)
    capacity = _cluster_capacities(data, n_candidates)
    is_large_enough = capacity > 0
    if data.goal != "max":  # for "max", the minimum size alone decides
        average = data.rows.n / data.expected_count()
        min_samples = max(MIN_COMPONENT_SAMPLES, _MIN_FRACTION_OF_CLUSTER * average)
        # A component of the average size always qualifies, and so does the largest.
        largest = n_samples[n_candidates > 0].max(initial=0)
        is_large_enough &= n_samples >= min(min_samples, average, largest)

    is_kept = np.isin(np.arange(len(n_samples)), component[data.fixed])
    others = np.flatnonzero(~is_kept & (capacity > 0))
    others = others[np.argsort(-n_samples[others], kind="stable")]
    n_added = is_large_enough[others].sum()
    if data.k is not None:
        # Small components stay too, for as long as the larger ones cannot hold k clusters.
        capacity_of_larger = (
            capacity[is_kept].sum() + np.cumsum(capacity[others]) - capacity[others]
        )
        n_needed = (capacity_of_larger < data.k).sum()
        n_added = min(max(n_added, n_needed), data.k - len(data.fixed))
    is_kept[others[:n_added]] = True
    if not is_kept.any():
        # Even the largest is below the minimum size. The check of the limits explains that better.
        return np.zeros(data.rows.n, bool)
    return ~is_kept[component]
