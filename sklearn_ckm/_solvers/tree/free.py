"""Free centers on a forest: solve each tree, then share the clusters among them."""

import numpy as np

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.jit import Floats
from ..._core.problem import Problem
from .rooted import root_forest
from .tables import fill_optima, trace_back


def demands(problem: Problem) -> tuple[float, float]:
    """The steps that `solve` takes, and the numbers that it keeps."""
    sizes = np.bincount(problem.component).astype(float)
    most = problem.k - len(sizes) + 1
    cells = sizes * np.minimum(sizes, most)
    return float(cells @ sizes + most * problem.n), float(cells.sum() + most * len(sizes))


def solve(problem: Problem, control: Control) -> tuple[Clustering, Floats]:
    """An optimal partition, and the optimum for 1 to k clusters."""
    assert problem.graph is not None
    forest = root_forest(problem.graph, problem.component)
    trees = [forest.tree(root) for root in np.flatnonzero(forest.parent < 0).tolist()]
    spare = problem.k - len(trees)

    # curve[s]: the optimum of the trees so far, with s clusters beyond one for each.
    curve = np.r_[0.0, np.full(spare, np.inf)]
    solved = []
    for tree in trees:
        optima = fill_optima(problem, tree, min(len(tree.node), spare + 1), control)
        joined, taken = np.full(spare + 1, np.inf), np.zeros(spare + 1, np.int64)
        for extra, cost in enumerate(optima.cost[0, 1:]):
            offer = curve[: spare + 1 - extra] + cost
            better = extra + np.flatnonzero(offer < joined[extra:])
            joined[better], taken[better] = offer[better - extra], extra
        curve = joined
        solved.append((tree, optima, taken))

    owner = np.empty(problem.n, np.int64)
    for tree, optima, taken in reversed(solved):
        trace_back(problem, tree, optima, 1 + taken[spare], owner)
        spare -= taken[spare]
    clustering = Clustering.from_labels(*np.unique(owner, return_inverse=True))
    return clustering.led_by(problem.fixed), np.r_[np.full(len(trees) - 1, np.inf), curve]
