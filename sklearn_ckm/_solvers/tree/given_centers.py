"""Partition a forest around given centers, in O(n k) time.

A pass from the leaves to the roots computes the lowest cost of each subtree, for each cluster that
its root could be in. A pass from the roots to the leaves then reads off the labels.
"""

import numpy as np

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.jit import Floats, Ints, kernel
from ..._core.problem import Problem
from ..._core.rooted_forest import RootedForest, root_forest
from ..._core.space import distance_block, slices
from .costs import CostFunction


def estimate_size(problem: Problem) -> tuple[float, float]:
    """Return the number of steps that `solve` takes and of table entries that it stores."""
    return float(problem.n * problem.k), float(problem.n * problem.k)


@kernel
def _assign_labels(forest: RootedForest, centers: Ints, table: Floats, labels: Ints) -> None:
    """Write the optimal cluster of each position to `labels`, which starts as -1.

    `centers` holds positions. ``table[a, j]`` starts as the cost of position a in cluster j, and
    ends as the lowest cost of the whole subtree of a, given that a is in cluster j. If a tree has
    no partition of finite cost, the label of its root stays -1.
    """
    n, k = table.shape
    for a in range(n - 1, -1, -1):
        stop, parent = a + forest.size[a], forest.parent[a]
        # The lowest cost if the edge to the parent is cut, so that the center is in the subtree.
        cost_if_cut = np.inf
        for j in range(k):
            if a <= centers[j] < stop and table[a, j] < cost_if_cut:
                cost_if_cut = table[a, j]
                labels[a] = j
        if parent < 0:
            continue
        for j in range(k):
            if a <= centers[j] < stop:
                # A cluster whose center is in the subtree can reach the parent only through a.
                table[parent, j] += table[a, j]
            else:
                table[parent, j] += min(table[a, j], cost_if_cut + forest.penalty[a])

    for a in range(n):
        if forest.parent[a] >= 0 and labels[forest.parent[a]] >= 0:
            j = labels[forest.parent[a]]
            must_join_parent = labels[a] < 0 or a <= centers[j] < a + forest.size[a]
            if must_join_parent or table[a, j] <= table[a, labels[a]] + forest.penalty[a]:
                labels[a] = j


def solve(problem: Problem, cost_of: CostFunction, control: Control) -> Clustering | None:
    """Return an optimal partition around ``problem.centers``, or None if none is valid."""
    assert problem.graph is not None
    assert problem.centers is not None
    forest = root_forest(problem.graph, problem.component, problem.arc_penalty)
    position = np.argsort(forest.node)
    table = np.empty((problem.n, problem.k))
    for batch in slices(problem.n, problem.k * problem.space.distance_work):
        if control.expired:
            raise TimeoutError
        nodes = forest.node[batch]
        distances = distance_block(problem.space, nodes, problem.centers)
        costs = cost_of(problem, nodes, problem.centers[:, None], distances)
        if problem.rules.home is not None:
            is_moved = problem.rules.is_moved(nodes, np.arange(problem.k)[:, None])
            costs += np.where(is_moved, problem.rules.move_cost * problem.weight[nodes], 0)
        table[batch] = costs.T

    # A center can only be in its own cluster.
    centers = position[problem.centers]
    table[centers] = np.inf
    table[centers, np.arange(problem.k)] = 0
    labels = np.full(problem.n, -1, np.int64)
    _assign_labels(forest, centers, table, labels)
    return None if labels.min() < 0 else Clustering.from_labels(problem.centers, labels[position])
