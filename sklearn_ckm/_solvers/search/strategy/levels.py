"""Shrink a large problem by merging neighbours that are alike."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.clustering import Clustering
from ..._core.graph import arcs, components, contract, first_of_each, from_edges
from ..._core.jit import Floats, Ints
from ..._core.problem import Limits, Problem
from ..._core.space import HAMMING, SQEUCLIDEAN, TABLE, pairs, slices, vector_space, vectors

# The share of the nodes that merge with their best neighbour in one round.
_MERGING = 0.9


class Level(NamedTuple):
    """A smaller problem, and the node of it that each of the larger one's went into."""

    problem: Problem
    group: Ints

    def lower(self, clustering: Clustering) -> Clustering:
        """A partition that no group straddles, on the smaller problem."""
        label = np.empty(self.problem.n, np.int64)
        label[self.group] = clustering.members.indices
        return Clustering.from_labels(self.group[clustering.centers], label)

    def lift(self, clustering: Clustering, larger: Problem) -> Clustering:
        """A partition of the smaller problem, on the larger."""
        label, centers = clustering.members.indices[self.group], larger.centers
        if centers is None:
            inside = np.flatnonzero(np.isin(self.group, clustering.centers))
            gaps = vectors(larger.space)[inside] - vectors(self.problem.space)[self.group[inside]]
            centers = inside[first_of_each(label[inside], (gaps**2).sum(axis=1))]
        return Clustering.from_labels(centers, label)


def _groups(problem: Problem, mass: Floats, labels: Ints | None, rng: np.random.Generator) -> Ints:
    """Join the nodes that are cheapest to merge, by Ward's measure, to their best neighbour."""
    assert problem.graph is not None
    heads, tails = arcs(problem.graph)
    loss = np.empty(len(heads))
    for part in slices(len(heads), problem.space.effort + 30):
        u, v = heads[part], tails[part]
        gaps = pairs(problem.space, u, v) ** (1 if problem.space.kind == SQEUCLIDEAN else 2)
        # Among equal rows, the small merge first, and at random.
        gaps += (gaps.mean() or 1) * 1e-9 * (1 + rng.random(len(gaps)))
        loss[part] = gaps * mass[u] * mass[v] / (mass[u] + mass[v])
    if labels is not None:
        loss[labels[heads] != labels[tails]] = np.inf
    if problem.centers is not None:
        loss[np.isin(heads, problem.centers) | np.isin(tails, problem.centers)] = np.inf
    least = np.full(problem.n, np.inf)
    np.minimum.at(least, heads, loss)
    threshold = np.quantile(least, _MERGING, method="lower")
    chosen = np.flatnonzero((loss == least[heads]) & (loss <= threshold) & np.isfinite(loss))
    return components(from_edges(heads[chosen], tails[chosen], problem.n))


def coarsen(problem: Problem, labels: Ints | None, rng: np.random.Generator) -> Level | None:
    """A problem of about a third of the size, or None if that is not to be had.

    A group's row is the mean of its nodes'. Given centers, and nodes with different
    `labels`, are not merged.
    """
    has_means = problem.space.kind not in (TABLE, HAMMING)
    if problem.graph is None or not has_means or problem.n <= max(200, 10 * problem.k):
        return None
    mass = problem.weight / problem.weight.mean() + 1e-6
    group = _groups(problem, mass, labels, rng)
    n = int(group.max()) + 1
    if not 4 * problem.k <= n <= 0.85 * problem.n:
        return None
    merge = sp.csr_array((np.ones(problem.n), (group, np.arange(problem.n))))
    means = merge @ sp.diags_array(mass / (merge @ mass)[group]) @ vectors(problem.space)
    limits = problem.limits
    if limits is not None:
        # Groups are too lumpy for tight limits, which the finer problem will see to.
        size = merge @ limits.size
        play = (size.mean() - limits.size.mean()) / 2
        limits = Limits(size, max(limits.floor - play, 0.0), limits.ceiling + play)
    smaller = replace(
        problem,
        space=vector_space(problem.space.kind, means),
        graph=contract(problem.graph, group, n),
        weight=merge @ problem.weight,
        centers=None if problem.centers is None else group[problem.centers],
        limits=limits,
    )
    return Level(smaller, group)
