"""Group similar regions into types, whether they touch or not, by k-means on their means."""

import numpy as np

from .._core.jit import Floats, Ints
from .._core.reduction import k_means, means_by_label

# The number of k-means runs, of which the best is kept. They are cheap, since there are few means.
_N_INIT = 30


def group_regions(table: Floats, labels: Ints, n_types: int, seed: int) -> Ints:
    """Return the type of each region. Each of the `n_types` types has at least one region.

    `table` must be centered, and `labels` has each sample's region.
    """
    means, sizes = means_by_label(table, labels), np.bincount(labels)
    # A small region of extreme samples would get a type of its own. To prevent that, shrink the
    # means that are far from the center, and weigh each region by the square of its size.
    norms = np.linalg.norm(means, axis=1, keepdims=True)
    means /= norms + (np.average(norms[:, 0], weights=sizes) or 1)
    types = k_means(means, n_types, seed, n_init=_N_INIT, weight=sizes**2.0)

    # If many regions have equal means, k-means finds too few types. Give each unused type to a
    # region that is not the first of its own type.
    n_unused = n_types - types.max() - 1
    first_of_each_type = np.unique(types, return_index=True)[1]
    spare_regions = np.delete(np.arange(len(types)), first_of_each_type)
    types[spare_regions[:n_unused]] = n_types - 1 - np.arange(n_unused)
    return types
