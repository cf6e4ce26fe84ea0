"""Given centers on a forest, in O(n k) time."""

import numpy as np

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.jit import Floats, Ints, kernel
from ..._core.problem import Problem
from ..._core.space import block, slices
from .rooted import Rooted, root_forest


def demands(problem: Problem) -> tuple[float, float]:
    """The steps that `solve` takes, and the numbers that it keeps."""
    return float(problem.n * problem.k), float(problem.n * problem.k)


@kernel
def _assign(forest: Rooted, centers: Ints, table: Floats, label: Ints) -> None:
    """Turn ``table[a, j]`` from what a pays in cluster j into what its subtree pays."""
    n, k = table.shape
    for a in range(n - 1, -1, -1):
        stop, parent = a + forest.size[a], forest.parent[a]
        alone = np.inf
        for j in range(k):
            if a <= centers[j] < stop and table[a, j] < alone:
                alone, label[a] = table[a, j], j
        for j in range(k if parent >= 0 else 0):
            # A cluster whose center is below a reaches a's parent only through a.
            table[parent, j] += table[a, j] if a <= centers[j] < stop else min(table[a, j], alone)
    for a in range(n):
        if forest.parent[a] >= 0:
            j = label[forest.parent[a]]
            through = a <= centers[j] < a + forest.size[a]
            if through or label[a] < 0 or table[a, j] <= table[a, label[a]]:
                label[a] = j


def solve(problem: Problem, control: Control) -> Clustering:
    """An optimal partition around ``problem.centers``."""
    assert problem.graph is not None
    assert problem.centers is not None
    forest = root_forest(problem.graph, problem.component)
    position = np.argsort(forest.node)
    table = np.empty((problem.n, problem.k))
    for part in slices(problem.n, problem.k * problem.space.distance_work):
        if control.expired:
            raise TimeoutError
        nodes = forest.node[part]
        table[part] = (block(problem.space, nodes, problem.centers) * problem.weight[nodes]).T
    centers = position[problem.centers]
    table[centers] = np.inf
    table[centers, np.arange(problem.k)] = 0
    label = np.full(problem.n, -1, np.int64)
    _assign(forest, centers, table, label)
    return Clustering.from_labels(problem.centers, label[position])
