"""The numbers of clusters that a task allows."""

from .._engine import Task


def allowed_range(task: Task) -> range:
    """Return the numbers of clusters that the components, fixed centers and size limits allow.

    Only each component's total size is considered. A number outside the range is impossible, but
    the edges can make a number inside it impossible too.
    """
    fewest, most = task.template.cluster_counts()
    return range(int(fewest.sum()), int(most.sum()) + 1)
