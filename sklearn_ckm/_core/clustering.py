"""The output of every solver, and the one judge of its validity and cost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .graph import count_pieces, exits, first_of_each
from .jit import Floats, Ints, as_ints
from .problem import Problem
from .space import nearest, pairs

# A bound within this share of a cost is taken to have reached it.
PRECISION = 1e-9


@dataclass(frozen=True)
class Clustering:
    """Centers, and an n x k matrix of ones that says which clusters hold each node."""

    centers: Ints
    members: sp.csr_array

    @classmethod
    def from_pairs(cls, centers: Any, nodes: Any, clusters: Any, n: int) -> "Clustering":
        """The clustering in which ``clusters[i]`` holds ``nodes[i]``."""
        where = np.asarray(nodes, np.int32), np.asarray(clusters, np.int32)
        members = sp.csr_array((np.ones(len(nodes), np.int64), where), shape=(n, len(centers)))
        members.sum_duplicates()
        return cls(np.array(centers, np.int64), members)

    @classmethod
    def from_labels(cls, centers: Any, labels: Ints) -> "Clustering":
        """The partition in which node v is in cluster ``labels[v]``."""
        return cls.from_pairs(centers, np.arange(len(labels)), labels, len(labels))

    @classmethod
    def from_sets(cls, centers: Any, sets: Sequence[Ints], n: int) -> "Clustering":
        """The clustering whose j-th cluster is ``sets[j]``."""
        clusters = np.repeat(np.arange(len(sets)), [len(nodes) for nodes in sets])
        return cls.from_pairs(centers, np.concatenate(sets), clusters, n)

    def pairs(self) -> tuple[Ints, Ints]:
        """The node and the cluster of each membership, sorted by node."""
        nodes = np.repeat(np.arange(self.members.shape[0]), np.diff(self.members.indptr))
        return nodes, as_ints(self.members.indices)

    def loads(self, size: Floats) -> Floats:
        """The sums of the columns of `size`, with a row for each cluster."""
        return self.members.T @ size

    def led_by(self, fixed: Ints) -> "Clustering":
        """The same clusters, with those of the centers `fixed` first, in that order."""
        rank = np.full(self.members.shape[0], len(fixed))
        rank[fixed] = np.arange(len(fixed))
        order = np.argsort(rank[self.centers], kind="stable")
        nodes, clusters = self.pairs()
        return self.from_pairs(self.centers[order], nodes, np.argsort(order)[clusters], len(rank))


def assign_nearest(problem: Problem, centers: Ints) -> Clustering:
    """Put each node with its nearest center, whatever the graph."""
    label = nearest(problem.space, np.arange(problem.n), centers)[0]
    label[centers] = np.arange(len(centers))
    return Clustering.from_labels(centers, label)


class Score(NamedTuple):
    """Orders clusterings: first by how far they miss the size limits, then by objective."""

    excess: float
    objective: float


def cost(problem: Problem, clustering: Clustering) -> float:
    """The k-median cost of a clustering."""
    nodes, clusters = clustering.pairs()
    gaps = pairs(problem.space, nodes, clustering.centers[clusters])
    return float((problem.weight[nodes] * gaps).sum())


def border_cost(problem: Problem, clustering: Clustering) -> float:
    """Half the price of each edge that leaves a cluster."""
    if problem.graph is None or problem.arc_penalty is None:
        return 0.0
    return float((exits(problem.graph, clustering.members) * problem.arc_penalty).sum()) / 2


def score(problem: Problem, clustering: Clustering) -> Score:
    """The objective of a clustering, and its distance from the size limits."""
    limits, excess = problem.limits, 0.0
    if limits is not None:
        excess = float((limits.excess(clustering.loads(limits.size)) / limits.unit).sum())
    return Score(excess, cost(problem, clustering) + border_cost(problem, clustering))


def best_of(problem: Problem, clusterings: Iterable[Clustering]) -> Clustering:
    """The first clustering of lowest score."""
    first, *others = clusterings
    return (
        min(first, *others, key=lambda clustering: score(problem, clustering)) if others else first
    )


def find_violation(problem: Problem, clustering: Clustering) -> str | None:
    """What makes a clustering invalid, or None if it is valid."""
    centers, members = clustering.centers, clustering.members
    held = np.diff(members.indptr)
    if members.shape != (problem.n, problem.k) or len(np.unique(centers)) != problem.k:
        return f"there are not {problem.k} distinct centers"
    if not np.array_equal(centers[: len(problem.fixed)], problem.fixed):
        return "the fixed centers do not come first"
    if held.min() == 0:
        return "a node is in no cluster"
    if not problem.overlap and held.max() > 1:
        return "clusters overlap"
    if not members[centers, np.arange(problem.k)].all():
        return "a cluster lacks its center"
    if problem.graph is not None and count_pieces(problem.graph, members) > problem.k:
        return "a cluster is not connected"
    if problem.limits is not None and score(problem, clustering).excess > 0:
        return "a cluster is outside the size limits"
    return None


def labels(problem: Problem, clustering: Clustering) -> Ints:
    """For each node the nearest center among its clusters; for a center, its own."""
    nodes, clusters = clustering.pairs()
    if len(nodes) == problem.n:
        return clusters
    gaps = pairs(problem.space, nodes, clustering.centers[clusters])
    label = clusters[first_of_each(nodes, gaps)]
    label[clustering.centers] = np.arange(len(clustering.centers))
    return label
