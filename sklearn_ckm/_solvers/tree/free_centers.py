"""Partition a forest when the centers are to be chosen.

Each tree is solved for every number of clusters that it could get. A second, small dynamic program
then decides how many of the k clusters go to each tree.
"""

import numpy as np

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from ..._core.rooted_forest import root_forest
from .costs import CostFunction
from .tables import compute_subtree_optima
from .traceback import assign_centers


def estimate_size(problem: Problem) -> tuple[float, float]:
    """Return the number of steps that `solve` takes and of table entries that it stores."""
    tree_sizes = np.bincount(problem.component).astype(float)
    max_per_tree = problem.k - len(tree_sizes) + 1
    entries = tree_sizes * np.minimum(tree_sizes, max_per_tree)
    n_steps = entries @ tree_sizes + max_per_tree * problem.n
    return float(n_steps), float(entries.sum() + max_per_tree * len(tree_sizes))


def _add_tree(curve: Floats, tree_curve: Floats) -> tuple[Floats, Ints]:
    """Combine the optimal costs of some trees with those of one more tree.

    Both arguments are indexed by the number of extra clusters, beyond the one that each tree needs.
    Returns the combined costs and, for each, the number of extra clusters that the new tree gets.
    """
    combined = np.full(len(curve), np.inf)
    n_extra_in_tree = np.zeros(len(curve), np.int64)
    for n_extra, tree_cost in enumerate(tree_curve):
        costs = curve[: len(curve) - n_extra] + tree_cost
        improved = n_extra + np.flatnonzero(costs < combined[n_extra:])
        combined[improved] = costs[improved - n_extra]
        n_extra_in_tree[improved] = n_extra
    return combined, n_extra_in_tree


def solve(
    problem: Problem, cost_of: CostFunction, control: Control
) -> tuple[Clustering | None, Floats]:
    """Return an optimal partition, or None, and the optimum for each of 1 to k clusters."""
    assert problem.graph is not None
    forest = root_forest(problem.graph, problem.component, problem.arc_penalty)
    trees = [forest.subtree(root) for root in np.flatnonzero(forest.parent < 0).tolist()]
    n_extra = problem.k - len(trees)

    curve = np.r_[0.0, np.full(n_extra, np.inf)]
    solved = []
    for tree in trees:
        max_clusters = min(len(tree.node), n_extra + 1)
        optima = compute_subtree_optima(problem, cost_of, tree, max_clusters, control)
        curve, n_extra_in_tree = _add_tree(curve, optima.cost[0, 1:])
        solved.append((tree, optima, n_extra_in_tree))

    # With fewer clusters than trees, there is no partition.
    cost_curve = np.r_[np.full(len(trees) - 1, np.inf), curve]
    if np.isinf(cost_curve[-1]):
        return None, cost_curve
    center_of = np.empty(problem.n, np.int64)
    for tree, optima, n_extra_in_tree in reversed(solved):
        assign_centers(problem, cost_of, tree, optima, 1 + n_extra_in_tree[n_extra], center_of)
        n_extra -= n_extra_in_tree[n_extra]
    clustering = Clustering.from_labels(*np.unique(center_of, return_inverse=True))
    return clustering.with_fixed_first(problem.fixed), cost_curve
