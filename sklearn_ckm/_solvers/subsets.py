"""Solve tiny problems exactly, by a dynamic program over all subsets of the nodes.

A subset is a bit mask, in which bit v is set if it contains node v. The centers are considered one
at a time. For each number of clusters and each subset, the table holds the lowest objective with
which the centers so far can cover that subset. This takes up to 3^n n k steps.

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


class _Step(NamedTuple):
    """The choices that were made for one center, from which the solution is recovered."""

    center: int
    covered: Ints  # at [j, s], the part of subset s that this center covers, or -1 if it is unused
    cluster: Ints  # for each such part, the center's cluster, which with overlap may be larger


def is_small_enough(problem: Problem) -> bool:
    """Return whether `solve` would finish in about a second."""
    return problem.n <= (MAX_SAMPLES - _OVERLAP_REDUCTION if problem.overlap else MAX_SAMPLES)


@kernel
def _add_cluster(objective: Floats, before: Floats, after: Floats, covered: Ints) -> None:
    """Lower ``after[s]`` to the minimum of ``objective[t] + before[s - t]`` over subsets t of s.

    Where it is lowered, ``covered[s]`` receives the best t.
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
                covered[rest | part] = part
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
    objective = contains @ problem.costs(np.array([center]))[0]
    objective[contains[:, center] == 0] = np.inf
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


def _trace_back(problem: Problem, steps: list[_Step], contains: Floats) -> Clustering:
    """Return the optimal clustering that the choices in `steps` describe."""
    centers: list[int] = []
    clusters: list[Ints] = []
    uncovered = (1 << problem.n) - 1
    for step in reversed(steps):
        part = step.covered[problem.k - len(centers), uncovered]
        if part >= 0:
            centers.append(step.center)
            clusters.append(np.flatnonzero(contains[step.cluster[part]]))
            uncovered ^= part
    return Clustering.from_sets(centers[::-1], clusters[::-1], problem.n)


def solve(problem: Problem, control: Control) -> Clustering | None:
    """Return a clustering with the lowest objective, or None if no valid clustering exists.

    Raises `TimeoutError` if `control` expires.
    """
    n, k, fixed = problem.n, problem.k, problem.fixed
    all_subsets = np.arange(1 << n)
    contains = ((all_subsets[:, None] >> np.arange(n)) & 1).astype(float)
    penalty = _penalty_of_subsets(problem, contains)

    # best[j, s] is the lowest objective with which j of the centers so far cover the subset s.
    best = np.full((k + 1, 1 << n), np.inf)
    best[0, 0] = 0
    steps = []
    for index, center in enumerate(np.r_[fixed, np.setdiff1d(problem.candidates, fixed)]):
        if control.expired:
            raise TimeoutError
        objective = penalty + _cluster_objectives(problem, contains, index, center)
        # With overlap, a cluster may contain more nodes than those that it is needed to cover.
        cluster = _minimize_over_supersets(objective, n) if problem.overlap else all_subsets
        # A fixed center must be used, so the solutions without it are not carried over.
        after = np.full_like(best, np.inf) if index < len(fixed) else best.copy()
        covered = np.full(best.shape, -1, np.int64)
        for j in range(min(index, len(fixed)), min(index + 1, k)):
            _add_cluster(objective, best[j], after[j + 1], covered[j + 1])
        best = after
        steps.append(_Step(center, covered, cluster))
    return None if np.isinf(best[k, -1]) else _trace_back(problem, steps, contains)
