"""The numbers of clusters that a task allows."""

import numpy as np

from .._core.forest_partition import fewest_clusters_in_trees
from .._engine import Task


def allowed_range(task: Task) -> range:
    """Return the numbers of clusters that the components, fixed centers and size limits allow.

    A number outside the range is impossible. The range comes from each component's total size and,
    on a forest, from the fewest parts within the maximum size. On other graphs, and under other
    rules, a number inside it can be impossible too.
    """
    fewest, most = task.template.cluster_counts()
    fewest = np.maximum(fewest, fewest_clusters_in_trees(task.template))
    return range(int(fewest.sum()), int(most.sum()) + 1)
