"""Detect rows that are not real samples: a point with a wrong location, or a row of totals.

Such a row differs so much from all others that it usually takes a cluster for itself.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.graph import Graph
from ..._core.jit import Floats, Ints
from ..geometry.reading import SampleGeometry
from ..messages import warn

# A point is far if its distance from the median point is more than this multiple of the distance
# of every other point. Real outposts, such as Hawaii among the US states, reach about 2.
_FAR_FACTOR = 10

# Maximum number of distinct far locations in a small data set, such as (0, 0) and one no-data code.
# More of them are taken to be a second study area.
_MAX_FAR_LOCATIONS = 2

# The same limit for a large data set, as a fraction of all locations.
_MAX_FAR_FRACTION = 0.01

# The fewest other samples that can show a row to be unusual. Among fewer it can be so by chance.
_MIN_OTHER_SAMPLES = 10

# Relative tolerance for a total to equal the sum of its column, which allows for float32.
_TOTAL_TOLERANCE = 1e-6


def _find_far_points(points: Floats) -> Ints:
    """Return the positions of the few points, if any, that lie far from all the others."""
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    if distances.max() <= _FAR_FACTOR * np.median(distances):  # Skip the sort for usual data.
        return np.zeros(0, np.int64)
    distinct = np.unique(distances[distances > 0])
    max_far = max(_MAX_FAR_LOCATIONS, int(_MAX_FAR_FRACTION * len(distinct)))
    largest = distinct[-max_far - 1 :]
    jumps = np.flatnonzero(largest[1:] > _FAR_FACTOR * largest[:-1])
    if len(jumps) == 0:
        return np.zeros(0, np.int64)
    far = np.flatnonzero(distances > largest[jumps[0]])
    return far if len(points) - len(far) >= _MIN_OTHER_SAMPLES else far[:0]


def warn_about_far_points(
    geometry: SampleGeometry, describe_rows: Callable[[Ints], str], group: Ints | None = None
) -> None:
    """Warn if a few points lie far from all other points of their group."""
    if not geometry.are_points or geometry.is_sequence:
        return
    far: list[int] = []
    for samples in geometry.known_samples_by_group(group):
        far.extend(samples[_find_far_points(geometry.to_cartesian(geometry.values[samples]))])
    if far:
        warn(
            f"The coordinates of {describe_rows(np.sort(far))} are far from those of all other "
            "rows, as a row of totals, a no-data code or (0, 0) for an unknown location would be. "
            "Each such row was joined to its nearest point, and may take a cluster for itself. "
            "Drop it, or correct its coordinates."
        )


def warn_about_total_row(X: Any, describe_rows: Callable[[Ints], str], graph: Graph | None) -> None:
    """Warn if one row of a dense X is the sum of all others in at least half of the columns.

    The other columns of such a row may hold rates or means. A row without edges in `graph` is
    skipped, because it is left out or gets the warning about rows without neighbors.
    """
    if not isinstance(X, np.ndarray) or len(X) <= _MIN_OTHER_SAMPLES:
        return
    with np.errstate(all="ignore"):
        sums = np.ones(len(X)) @ X  # This is several times faster than X.sum(axis=0).
        sums[np.isnan(sums)] = np.nansum(X[:, np.isnan(sums)], axis=0)
    if not (sums > 0).any() or not np.isfinite(sums).all():
        return
    column = X[:, sums.argmax()]
    row = np.nanargmax(column)
    if graph is not None and graph.indptr[row] == graph.indptr[row + 1]:
        return
    is_total = (sums > 0) & np.isclose(X[row], sums / 2, rtol=_TOTAL_TOLERANCE, atol=0)
    # With negative values, or with few positive ones, the largest can be the sum by chance.
    holds_amounts = not (column < 0).any() and np.count_nonzero(column > 0) > _MIN_OTHER_SAMPLES
    if holds_amounts and 2 * is_total.sum() >= X.shape[1]:
        warn(
            f"The values of {describe_rows(np.array([row]))} are the sums of all other rows, so it "
            "looks like a row of totals. It was clustered as an ordinary sample, and may take a "
            "cluster for itself. Drop it from X and from the graph."
        )
