"""Group regions into types, whether they touch or not."""

import numpy as np

from .._core.jit import Floats, Ints
from .._core.reduction import k_means, means_by


def group_regions(table: Floats, labels: Ints, n_types: int, seed: int) -> Ints:
    """Each region's type, by k-means on the regions' means in a centered `table`."""
    means, sizes = means_by(table, labels), np.bincount(labels)
    # Small regions of extreme rows would each take a type. So far means are drawn in, and large
    # regions weigh more than in proportion.
    lengths = np.linalg.norm(means, axis=1, keepdims=True)
    means /= lengths + (np.average(lengths[:, 0], weights=sizes) or 1)
    types = k_means(means, n_types, seed, n_init=30, weight=sizes**2.0)
    # Where too many regions are equal, some of those get a type of their own.
    repeated = np.delete(np.arange(len(types)), np.unique(types, return_index=True)[1])
    lacking = n_types - types.max() - 1
    types[repeated[:lacking]] = n_types - 1 - np.arange(lacking)
    return types
