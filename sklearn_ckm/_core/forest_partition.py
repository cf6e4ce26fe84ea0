"""Split a forest into the fewest connected parts that are within a maximum size.

This is the greedy method of Kundu and Misra, "A linear tree partitioning algorithm" (1977). The
nodes are visited from the leaves to the roots. Each node keeps the parts of its children, the
smallest first, for as long as they fit, and the others are cut off. That gives the fewest parts in
each subtree and, among those, the smallest part at its root.

The time is linear in the number of nodes, apart from sorting the children of each node.
"""

import numpy as np

from .graph import is_forest
from .heap import Heap, new_heap, pop, push
from .jit import Floats, Ints, kernel
from .problem import Problem
from .rooted_forest import RootedForest, root_forest


@kernel
def _cut_greedily(
    forest: RootedForest, part_size: Floats, max_size: Floats, children: Heap, top: Ints
) -> None:
    """Write to `top` the position of the highest node in the part of each position.

    `part_size` starts as the size of each position, with a column for each entry of `max_size`.
    With several columns, the parts are within all limits, but there may be more than necessary.
    """
    n, n_columns = part_size.shape
    for a in range(n - 1, -1, -1):
        top[a] = a
        child = a + 1
        while child < a + forest.size[a]:
            fullness = 0.0
            for column in range(n_columns):
                if max_size[column] > 0:
                    fullness = max(fullness, part_size[child, column] / max_size[column])
            push(children, child, fullness)
            child += forest.size[child]
        while children.length > 0:
            child = pop(children)
            fits = True
            for column in range(n_columns):
                fits &= part_size[a, column] + part_size[child, column] <= max_size[column]
            if fits:
                top[child] = a
                for column in range(n_columns):
                    part_size[a, column] += part_size[child, column]
    for a in range(n):
        top[a] = top[top[a]]


def _label_parts(forest: RootedForest, size: Floats, max_size: Floats) -> Ints:
    """Return the greedy partition, in which the label of each node is one node of its part."""
    n = len(size)
    top = np.empty(n, np.int64)
    part_size = np.array(size[forest.node], np.float64, order="C")
    _cut_greedily(forest, part_size, np.array(max_size, np.float64), new_heap(n), top)
    labels = np.empty(n, np.int64)
    labels[forest.node] = forest.node[top]
    return labels


def is_forest_with_max_size(problem: Problem) -> bool:
    """Return whether the graph is a forest, and every cluster has a maximum size."""
    if problem.graph is None or problem.limits is None:
        return False
    return bool(np.isfinite(problem.limits.max_size.max(axis=0)).any()) and is_forest(problem.graph)


def partition_forest(problem: Problem) -> Ints:
    """Return the labels of few connected parts that are within the maximum size.

    The problem must satisfy `is_forest_with_max_size`. Its other rules are ignored. If there is
    only one size column, no partition has fewer parts.
    """
    assert problem.graph is not None
    assert problem.limits is not None
    forest = root_forest(problem.graph, problem.component)
    labels = _label_parts(forest, problem.limits.size, problem.limits.interval[1].max(axis=0))
    return np.unique(labels, return_inverse=True)[1]


def fewest_clusters_in_trees(problem: Problem) -> Ints:
    """Return a proven lower bound on the number of clusters in each component.

    The bound is 1 unless the problem satisfies `is_forest_with_max_size`. It is exact for a
    partition under one maximum size and no other rule. Otherwise it is that of a looser problem:

    - Each size column is considered alone.
    - If the clusters have their own limits, each gets the highest.
    - Overlapping clusters can all pass through a node where the tree branches, and so need fewer
      clusters than a partition. They get a bound only on paths, where overlap never helps.
    """
    component = problem.component
    fewest = np.ones(component.max() + 1, np.int64)
    if not is_forest_with_max_size(problem):
        return fewest
    assert problem.graph is not None
    assert problem.limits is not None
    forest = root_forest(problem.graph, component)
    # The sum of a cluster's sizes depends on their order, so allow for the largest rounding error.
    max_sizes = problem.limits.interval[1].max(axis=0) * (1 + problem.n * np.finfo(float).eps)
    for column in np.flatnonzero(np.isfinite(max_sizes)):
        labels = _label_parts(forest, problem.limits.size[:, [column]], max_sizes[[column]])
        fewest = np.maximum(fewest, np.bincount(component[np.unique(labels)]))
    if problem.overlap:
        fewest[component[np.diff(problem.graph.indptr) > 2]] = 1
    return fewest
