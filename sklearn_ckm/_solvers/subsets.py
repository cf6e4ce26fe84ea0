"""Solve tiny problems exactly, by a dynamic program over all subsets of the nodes.

A subset is a bit mask, in which bit v is set if it contains node v. The *part* of a cluster is the
set of nodes that get its label. The parts are disjoint and each contains its center, even if the
clusters themselves overlap. For each j and each subset, the program finds the lowest objective with
which the parts of the first j clusters make up that subset. This takes up to 3^n k steps.

Size limits weaken the bounds of branch and bound, whereas here they only leave fewer subsets.
"""

from typing import NamedTuple

import numpy as np

from .._core.clustering import Clustering
from .._core.control import Control
from .._core.graph import edges, to_sparse
from .._core.jit import Bools, Floats, Ints, kernel
from .._core.problem import Problem

# The largest number of samples for which a partition takes about a second.
MAX_SAMPLES = 16

# With overlap, size limits rule out few subsets, so the limit is lower by this number of samples.
_OVERLAP_REDUCTION = 2


class _BestClusters(NamedTuple):
    """For each part, the cheapest valid cluster that contains it and has its center in it."""

    objective: Floats  # inf if there is no such cluster
    center: Ints
    cluster: Ints  # a subset, which without overlap is the part itself


def is_small_enough(problem: Problem) -> bool:
    """Return whether `solve` would finish in about a second."""
    return problem.n <= (MAX_SAMPLES - _OVERLAP_REDUCTION if problem.overlap else MAX_SAMPLES)


@kernel
def _add_cluster(objective: Floats, before: Floats, after: Floats, last_part: Ints) -> None:
    """Lower ``after[s]`` to the minimum of ``objective[t] + before[s - t]`` over subsets t of s.

    Where it is lowered, ``last_part[s]`` receives the best t.
    """
    all_nodes = len(objective) - 1
    for part in range(len(objective)):
        if objective[part] == np.inf:
            continue
        complement = all_nodes ^ part
        rest = complement
        while True:
            total = before[rest] + objective[part]
            if total < after[rest | part]:
                after[rest | part] = total
                last_part[rest | part] = part
            if rest == 0:
                break
            rest = (rest - 1) & complement  # the next smaller subset of the complement


def _is_connected(problem: Problem, contains: Floats) -> Bools:
    """Return whether each subset is connected. `contains` has a row of 0 and 1 for each."""
    if problem.graph is None:
        return np.asarray(contains.any(axis=1))
    step = to_sparse(problem.graph).toarray() + np.eye(problem.n)
    reached = np.where(contains.cumsum(axis=1) == 1, contains, 0)  # the first node of each subset
    for _ in range(problem.n):
        reached = np.minimum(reached @ step, contains)
    return np.asarray((reached == contains).all(axis=1))


def _penalty_of_subsets(problem: Problem, contains: Floats) -> Floats:
    """Return half the penalty of the edges that leave each subset, or inf if it is disconnected."""
    penalty = np.where(_is_connected(problem, contains), 0.0, np.inf)
    if problem.graph is not None and problem.arc_penalty is not None:
        heads, tails = edges(problem.graph)
        edge_penalty = to_sparse(problem.graph, problem.arc_penalty).toarray()[heads, tails]
        penalty += (contains[:, heads] != contains[:, tails]) @ edge_penalty / 2
    return penalty


def _cluster_objectives(problem: Problem, contains: Floats, index: int, center: int) -> Floats:
    """Return the cost of each subset as the cluster of `center`, or inf if it breaks a rule.

    If the clusters have their own size limits, `index` says which apply.
    """
    costs = problem.costs(np.array([center]))[0]
    is_forbidden = np.isinf(costs)
    objective = contains @ np.where(is_forbidden, 0, costs)
    objective[(contains[:, center] == 0) | contains[:, is_forbidden].any(axis=1)] = np.inf
    if problem.limits is not None:
        min_size, max_size = (side[index % len(side)] for side in problem.limits.interval)
        sizes = contains @ problem.limits.size
        objective[((sizes < min_size) | (sizes > max_size)).any(axis=1)] = np.inf
    return objective


def _minimize_over_supersets(objective: Floats, n: int) -> Ints:
    """Replace each subset's `objective` by the lowest of its supersets, and return those."""
    superset = np.arange(len(objective))
    for v in range(n):
        # In these views, the middle axis says whether the subset contains node v.
        values, sets = objective.reshape(-1, 2, 1 << v), superset.reshape(-1, 2, 1 << v)
        is_cheaper = values[:, 1] < values[:, 0]
        values[:, 0][is_cheaper] = values[:, 1][is_cheaper]
        sets[:, 0][is_cheaper] = sets[:, 1][is_cheaper]
    return superset


def _find_best_clusters(
    problem: Problem, contains: Floats, penalty: Floats, index: int, centers: Ints
) -> _BestClusters:
    """Return the best cluster for each part, as the cluster `index` and with one of `centers`."""
    n_subsets = len(contains)
    best = _BestClusters(
        np.full(n_subsets, np.inf), np.zeros(n_subsets, np.int64), np.arange(n_subsets)
    )
    for center in centers:
        objective = penalty + _cluster_objectives(problem, contains, index, center)
        cluster = best.cluster
        if problem.overlap:
            cluster = _minimize_over_supersets(objective, problem.n)
        is_better = (objective < best.objective) & (contains[:, center] == 1)
        best.objective[is_better] = objective[is_better]
        best.center[is_better] = center
        best.cluster[is_better] = cluster[is_better]
    return best


def solve(problem: Problem, control: Control) -> Clustering | None:
    """Return a clustering with the lowest objective, or None if no valid clustering exists.

    Raises `TimeoutError` if `control` expires.
    """
    n, fixed = problem.n, problem.fixed
    contains = ((np.arange(1 << n)[:, None] >> np.arange(n)) & 1).astype(float)
    penalty = _penalty_of_subsets(problem, contains)
    move_costs = problem.move_costs(np.arange(problem.k))

    # lowest[s] is the lowest objective with which the parts so far make up the subset s.
    lowest = np.full(1 << n, np.inf)
    lowest[0] = 0
    steps = []
    for j in range(problem.k):
        if control.expired:
            raise TimeoutError
        # All clusters after those of the fixed centers have the same options.
        if j <= len(fixed):
            options = (
                fixed[j : j + 1] if j < len(fixed) else np.setdiff1d(problem.candidates, fixed)
            )
            best = _find_best_clusters(problem, contains, penalty, j, options)
        before, lowest = lowest, np.full(1 << n, np.inf)
        last_part = np.zeros(1 << n, np.int64)
        _add_cluster(best.objective + contains @ move_costs[j], before, lowest, last_part)
        steps.append((best, last_part))
    if np.isinf(lowest[-1]):
        return None

    centers, clusters = [], []
    remaining = (1 << n) - 1
    for best, last_part in reversed(steps):
        part = last_part[remaining]
        centers.append(best.center[part])
        clusters.append(np.flatnonzero(contains[best.cluster[part]]))
        remaining ^= part
    return Clustering.from_sets(centers[::-1], clusters[::-1], n)
