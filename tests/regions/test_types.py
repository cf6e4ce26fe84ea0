"""Grouping regions into types."""

import numpy as np

from sklearn_ckm._regions.types import group_regions


def test_a_small_extreme_region_gets_no_type_of_its_own():
    means, sizes = np.array([[-1.0], [-1.1], [1], [1.1], [30]]), [50, 50, 50, 50, 2]
    labels = np.repeat(np.arange(5), sizes)
    types = group_regions(means[labels], labels, 2, 0)
    assert types[0] == types[1] != types[2] == types[3] == types[4]
