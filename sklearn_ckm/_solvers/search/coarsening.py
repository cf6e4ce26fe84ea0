"""Build a coarse problem whose nodes are connected groups of nodes, as graph partitioners do.

Weights, sizes and edge penalties are summed over each group. A group's features are the mean of its
members' features. For metrics without means, the coarse problem has a table of costs instead.

A group may be a center if it holds a candidate. The maximum distance applies to the group as a
whole, so some of its members may be farther away. Holding the farthest member to it would often
make a coarse level impossible, although the refinement is free to split the group.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.graph import argmin_by_group, contract
from ..._core.jit import Floats, Ints
from ..._core.landmarks import landmark_embedding, representatives
from ..._core.merging import group_means, make_level, merge_nodes, normalize_weights
from ..._core.problem import Problem
from ..._core.space import (
    HAMMING,
    TABLE,
    Space,
    distance_block,
    paired_distances,
    slices,
    table_space,
    vector_space,
    vectors,
)

# A coarse problem that keeps more than this fraction of the nodes saves too little, and is dropped.
_MAX_KEPT_FRACTION = 0.75

# A table is not built for more than this multiple of the requested number of groups, because its
# time and memory were budgeted for that number.
_MAX_TABLE_OVERSHOOT = 2

# With size limits, a group may be at most this fraction of the average cluster. Otherwise, a
# uniform area could become a single node although it has to be divided among several clusters.
_MAX_GROUP_CLUSTER_FRACTION = 0.5

# That cap is at least this multiple of the average group, so that enough merges remain possible.
_MIN_GROUP_CAP_RATIO = 2.0

# The mean of a group of sparse samples keeps at most this multiple of the average number of
# nonzeros of a sample. Otherwise, a mean would have more nonzeros the more features there are.
_MAX_NONZEROS_RATIO = 2

# Operations for weighting a distance and adding it to its group's sum.
_OPERATIONS_PER_SUM = 2

# A table is computed in blocks this many times smaller than usual, which stay in the CPU's cache.
_TABLE_BLOCK_DIVISOR = 20

# Each candidate center stays a group of its own if they are at most this fraction of the groups.
# Its position then stays exact, and no choice of centers is lost.
_MAX_SEPARATE_CANDIDATE_FRACTION = 0.5


class CoarseProblem(NamedTuple):
    """A coarse problem, and the mapping between its nodes and those of the original problem."""

    problem: Problem
    group: Ints  # for each original node: its coarse node
    representative: Ints  # for each coarse node: the member that stands for it as a center

    def restrict(self, clustering: Clustering) -> Clustering:
        """Convert a partition that splits no group to a partition of the coarse problem."""
        labels = clustering.members.indices[self.representative]
        return Clustering.from_labels(self.group[clustering.centers], labels)

    def expand(self, clustering: Clustering) -> Clustering:
        """Convert a partition of the coarse problem to a partition of the original one."""
        labels = clustering.members.indices[self.group]
        return Clustering.from_labels(self.representative[clustering.centers], labels)


def needs_table(problem: Problem) -> bool:
    """Return whether the metric has no means, so that a coarse problem needs a table of costs."""
    return problem.space.kind in (TABLE, HAMMING)


def table_operations(problem: Problem, n_groups: int) -> float:
    """Return the number of operations for the table of costs between `n_groups` groups."""
    return problem.n * n_groups * (problem.space.distance_work + _OPERATIONS_PER_SUM)


def _keep_largest_entries(matrix: sp.csr_array, max_entries: int) -> sp.csr_array:
    """Drop all but the `max_entries` entries of largest magnitude from each row, in place."""
    for row in np.flatnonzero(np.diff(matrix.indptr) > max_entries):
        values = matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]]
        values[np.argsort(-np.abs(values), kind="stable")[max_entries:]] = 0
    matrix.eliminate_zeros()
    return matrix


def _space_of_means(problem: Problem, group: Ints) -> Space:
    """Return the space in which each group is the weighted mean of its members."""
    means, _ = group_means(vectors(problem.space), normalize_weights(problem.weight), group)
    if sp.issparse(means):
        max_entries = math.ceil(_MAX_NONZEROS_RATIO * len(problem.space.data) / problem.n)
        means = _keep_largest_entries(sp.csr_array(means), max_entries)
    return vector_space(problem.space.kind, means)


def _space_of_costs(problem: Problem, group: Ints, representative: Ints) -> Space:
    """Return the table of each group's weighted mean distance to each group's representative.

    With this table, a coarse partition has exactly the cost of its expansion.
    """
    n_groups = len(representative)
    order = np.argsort(group, kind="stable")
    starts = np.searchsorted(group[order], np.arange(n_groups))
    group_weight = np.bincount(group, problem.weight)
    relative_weight = (problem.weight / np.where(group_weight > 0, group_weight, 1)[group])[order]
    table: Floats = np.empty((n_groups, n_groups))
    for part in slices(n_groups, _TABLE_BLOCK_DIVISOR * problem.n * problem.space.distance_work):
        costs = distance_block(problem.space, order, representative[part]) * relative_weight
        table[part] = np.add.reduceat(costs, starts, axis=1)
    return table_space(table)


def contract_problem(problem: Problem, group: Ints, representative: Ints) -> CoarseProblem:
    """Return the problem whose nodes are the given connected groups."""
    assert problem.graph is not None
    if needs_table(problem):
        space = _space_of_costs(problem, group, representative)
    else:
        space = _space_of_means(problem, group)
    graph = contract(
        problem.graph._replace(weights=problem.arc_penalty), group, len(representative)
    )

    limits = problem.limits
    if limits is not None:
        # Groups are too coarse to meet tight limits, so widen the limits by half of what the
        # average node has grown. The refinement then meets the true limits.
        size = sp.csr_array((np.ones(problem.n), (group, np.arange(problem.n)))) @ limits.size
        slack = (size.mean(axis=0) - limits.size.mean(axis=0)) / 2
        min_size, max_size = np.maximum(limits.min_size - slack, 0), limits.max_size + slack
        limits = replace(limits, size=size, min_size=min_size, max_size=max_size)

    coarse = replace(
        problem,
        space=space,
        graph=graph,
        weight=np.bincount(group, problem.weight).astype(np.float64),
        fixed=group[problem.fixed],
        limits=limits,
        arc_penalty=graph.weights,
        rules=problem.rules.take(representative),
    )
    return CoarseProblem(coarse, group, representative)


def _size_relative_to_cap(problem: Problem, n_groups: int) -> Floats | None:
    """Return each node's size as a fraction of the cap on groups, or None without limits."""
    if problem.limits is None:
        return None
    # With several size columns, a node's largest one counts, relative to the column's mean.
    size = (problem.limits.size / problem.limits.unit).max(axis=1)
    fraction = max(_MAX_GROUP_CLUSTER_FRACTION / problem.k, _MIN_GROUP_CAP_RATIO / n_groups)
    return size / (fraction * size.sum() or 1)


def _find_parts(problem: Problem, n_groups: int, start: Clustering | None) -> Ints:
    """Return labels such that only nodes with the same label may be merged."""
    part, rules = np.zeros(problem.n, np.int64), problem.rules
    if start is not None:
        part[:] = start.members.indices
    if rules.home is not None:
        part += problem.k * (rules.home + 1)
    alone = problem.fixed
    if len(problem.candidates) <= _MAX_SEPARATE_CANDIDATE_FRACTION * n_groups:
        alone = problem.candidates
    part[alone] = -1 - np.arange(len(alone))
    return part


def _prefer_candidates(problem: Problem, group: Ints, representative: Ints) -> Ints:
    """Replace each representative by the nearest candidate in its group, if there is one."""
    if problem.rules.is_candidate is None:
        return representative
    candidates = problem.candidates
    distances = paired_distances(problem.space, representative[group[candidates]], candidates)
    nearest = candidates[argmin_by_group(group[candidates], distances)]
    representative = representative.copy()
    representative[group[nearest]] = nearest
    return representative


def coarsen(
    problem: Problem, n_groups: int, start: Clustering | None, control: Control
) -> CoarseProblem | None:
    """Merge similar neighbors into about `n_groups` groups, and return the problem on those.

    No group spans two clusters of the partition `start` or two home clusters, and each fixed center
    stays alone. With size limits, no group grows as large as an average cluster, so each component
    keeps enough nodes for the clusters that it needs.

    Return None if the problem has no graph, if too many groups remain, or if too few of them hold
    a candidate.
    """
    max_groups = _MAX_KEPT_FRACTION * problem.n
    if needs_table(problem):
        max_groups = min(max_groups, _MAX_TABLE_OVERSHOOT * n_groups)
    if problem.graph is None or n_groups > max_groups:
        return None

    part = _find_parts(problem, n_groups, start)
    points = landmark_embedding(problem.space, problem.n)
    graph = problem.graph._replace(weights=problem.arc_penalty)
    level = make_level(graph, points, normalize_weights(problem.weight))
    group = merge_nodes(
        level, n_groups, control, part, size=_size_relative_to_cap(problem, n_groups)
    )
    if group.max() >= max_groups:
        return None
    representative = representatives(points, problem.weight, group)
    coarse = contract_problem(problem, group, _prefer_candidates(problem, group, representative))
    if problem.rules.is_candidate is not None:
        fewest, most = coarse.problem.cluster_counts()
        if (fewest > most).any() or most.sum() < problem.k:
            return None
    return coarse
