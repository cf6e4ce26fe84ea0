"""Coarsening, as in multilevel graph partitioning: connected groups of nodes become nodes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...._core.clustering import Clustering
from ...._core.control import Control
from ...._core.graph import contract
from ...._core.jit import Floats, Ints
from ...._core.landmarks import landmark_embedding, representatives
from ...._core.merging import group_means, make_level, merge_nodes, normalize_weights
from ...._core.problem import Problem
from ...._core.space import HAMMING, TABLE, Space, block, slices, table_space, vector_space, vectors
from ..tuning import TUNING


class CoarseProblem(NamedTuple):
    """A smaller problem, the node of it that each larger one went into, and their stand-ins."""

    problem: Problem
    group: Ints
    anchor: Ints  # by group: the member that is the center if the group is

    def lower(self, clustering: Clustering) -> Clustering:
        """A partition that no group straddles, on the smaller problem."""
        labels = clustering.members.indices[self.anchor]
        return Clustering.from_labels(self.group[clustering.centers], labels)

    def lift(self, clustering: Clustering) -> Clustering:
        """A partition of the smaller problem, on the larger."""
        labels = clustering.members.indices[self.group]
        return Clustering.from_labels(self.anchor[clustering.centers], labels)


def has_means(problem: Problem) -> bool:
    """Whether a group of rows can be replaced by their mean."""
    return problem.space.kind not in (TABLE, HAMMING)


def _set_apart(labels: Ints, nodes: Ints) -> Ints:
    """`labels`, with one of its own for each of `nodes`."""
    labels = labels.astype(np.int64)
    labels[nodes] = -1 - np.arange(len(nodes))
    return labels


def table_work(problem: Problem, n_groups: int) -> float:
    """The work of `by_table`."""
    return problem.n * n_groups * (problem.space.distance_work + 2)


def _level(problem: Problem, group: Ints, anchor: Ints, space: Space) -> CoarseProblem:
    assert problem.graph is not None
    n, limits = len(anchor), problem.limits
    graph = contract(problem.graph._replace(weights=problem.arc_penalty), group, n)
    if limits is not None:
        sums = sp.csr_array((np.ones(problem.n), (group, np.arange(problem.n))))
        limits = replace(limits, size=sums @ limits.size)
    weight, fixed = np.bincount(group, problem.weight), group[problem.fixed]
    fields = {"weight": weight, "fixed": fixed, "limits": limits, "arc_penalty": graph.weights}
    return CoarseProblem(replace(problem, space=space, graph=graph, **fields), group, anchor)  # type: ignore[arg-type]


def by_means(problem: Problem, group: Ints, anchor: Ints) -> CoarseProblem:
    """The level on which a group's row is the mean of its members'. It takes linear memory."""
    means = group_means(vectors(problem.space), normalize_weights(problem.weight), group)[0]
    return _level(problem, group, anchor, vector_space(problem.space.kind, means))


def by_table(problem: Problem, group: Ints, anchor: Ints) -> CoarseProblem:
    """The level on which a group pays what its members pay at another's anchor: no estimate."""
    order = np.argsort(group, kind="stable")
    starts = np.searchsorted(group[order], np.arange(len(anchor)))
    total = np.bincount(group, problem.weight)
    share = (problem.weight / np.where(total > 0, total, 1)[group])[order]
    table: Floats = np.empty((len(anchor), len(anchor)))
    # Blocks this small stay in the processor's cache.
    for part in slices(len(anchor), 20 * problem.n * problem.space.distance_work):
        table[part] = np.add.reduceat(block(problem.space, order, anchor[part]) * share, starts, 1)
    return _level(problem, group, anchor, table_space(table))


def _loosened(level: CoarseProblem, larger: Problem) -> CoarseProblem:
    """`level` with play in its limits: groups are too lumpy for tight ones."""
    limits = level.problem.limits
    if limits is None or larger.limits is None:
        return level
    play = (limits.size.mean(axis=0) - larger.limits.size.mean(axis=0)) / 2
    min_size, max_size = np.maximum(limits.min_size - play, 0), limits.max_size + play
    limits = replace(limits, min_size=min_size, max_size=max_size)
    return level._replace(problem=replace(level.problem, limits=limits))


def coarsen(
    problem: Problem, count: int, labels: Ints, control: Control, *, as_table: bool
) -> CoarseProblem | None:
    """A level of about `count` groups, none with two `labels`; None if it would not be worth it."""
    most = min(TUNING.most_kept * problem.n, 2 * count if as_table else problem.n)
    if problem.graph is None or count > most:
        return None
    points, apart = landmark_embedding(problem.space, problem.n), _set_apart(labels, problem.fixed)
    layer = make_level(
        problem.graph._replace(weights=problem.arc_penalty),
        points,
        normalize_weights(problem.weight),
    )
    group = merge_nodes(layer, count, control, apart)
    if group.max() >= most:
        return None
    anchor = representatives(points, problem.weight, group)
    return _loosened((by_table if as_table else by_means)(problem, group, anchor), problem)
