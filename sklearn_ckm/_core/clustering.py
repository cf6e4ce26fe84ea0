"""The result that every solver returns, and the functions that score and validate it.

These functions share no code with the solvers, so they are an independent check of every fit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .graph import argmin_by_group, count_exits, count_pieces
from .jit import Floats, Ints, as_ints
from .problem import Problem
from .space import distance_block, nearest_centers, paired_distances, slices

# Relative tolerance for rounding errors: a lower bound this close to a cost proves it optimal.
PRECISION = 1e-9


@dataclass(frozen=True)
class Clustering:
    """The centers and the members of k clusters, which may overlap.

    Attributes
    ----------
    centers : ndarray of shape (k,)
        The node that is the center of each cluster.
    members : csr_array of shape (n, k)
        Has a 1 at ``[v, j]`` if node v is in cluster j. Each such pair is called a membership.
    """

    centers: Ints
    members: sp.csr_array

    @classmethod
    def from_pairs(cls, centers: Any, nodes: Any, clusters: Any, n: int) -> "Clustering":
        """Build the clustering of `n` nodes in which ``nodes[i]`` is in cluster ``clusters[i]``."""
        positions = np.asarray(nodes, np.int32), np.asarray(clusters, np.int32)
        members = sp.csr_array((np.ones(len(nodes), np.int64), positions), shape=(n, len(centers)))
        members.sum_duplicates()
        return cls(np.array(centers, np.int64), members)

    @classmethod
    def from_labels(cls, centers: Any, labels: Ints) -> "Clustering":
        """Build the partition in which node v is in cluster ``labels[v]``."""
        return cls.from_pairs(centers, np.arange(len(labels)), labels, len(labels))

    @classmethod
    def from_sets(cls, centers: Any, sets: Sequence[Ints], n: int) -> "Clustering":
        """Build the clustering of `n` nodes in which cluster j consists of ``sets[j]``."""
        clusters = np.repeat(np.arange(len(sets)), [len(nodes) for nodes in sets])
        return cls.from_pairs(centers, np.concatenate(sets), clusters, n)

    def pairs(self) -> tuple[Ints, Ints]:
        """Return the node and the cluster of each membership, sorted by node."""
        nodes = np.repeat(np.arange(self.members.shape[0]), np.diff(self.members.indptr))
        return nodes, as_ints(self.members.indices)

    def cluster_sizes(self, size: Floats) -> Floats:
        """Sum the (n, m) array `size` over each cluster, into shape (k, m)."""
        return self.members.T @ size

    def reorder(self, order: Ints) -> "Clustering":
        """Return the same clusters, renumbered so that cluster ``order[j]`` becomes cluster j."""
        nodes, clusters = self.pairs()
        new_number = np.argsort(order)
        return self.from_pairs(
            self.centers[order], nodes, new_number[clusters], self.members.shape[0]
        )

    def with_fixed_first(self, fixed: Ints) -> "Clustering":
        """Return the same clusters, with those of the `fixed` centers first and in that order."""
        rank = np.full(self.members.shape[0], len(fixed))
        rank[fixed] = np.arange(len(fixed))
        return self.reorder(np.argsort(rank[self.centers], kind="stable"))


def assign_nearest(problem: Problem, centers: Ints) -> Clustering:
    """Assign each node to its nearest center, ignoring the graph.

    Under assignment rules, that is the nearest of the centers within reach if there is any, and the
    cost of moving counts as distance.
    """
    nodes, rules = np.arange(problem.n), problem.rules
    if rules.are_costs_plain:
        label = nearest_centers(problem.space, nodes, centers)[0]
    else:
        label = np.empty(problem.n, np.int64)
        for part in slices(problem.n, len(centers) * problem.space.distance_work):
            distances = distance_block(problem.space, nodes[part], centers)
            is_out_of_reach = rules.is_out_of_reach(nodes[part], centers[:, None], distances)
            if rules.home is not None:
                clusters = np.arange(len(centers))[:, None]
                distances += rules.move_cost * rules.is_moved(nodes[part], clusters)
            distances[is_out_of_reach & ~is_out_of_reach.all(axis=0)] = np.inf
            label[part] = distances.argmin(axis=0)
    label[centers] = np.arange(len(centers))
    return Clustering.from_labels(centers, label)


class Score(NamedTuple):
    """The quality of a clustering. Scores compare as tuples, and lower is better.

    `excess` measures how far the clustering is from meeting the size limits and the assignment
    rules, and is 0 if it meets them. It comes first, so any valid clustering is better than any
    invalid one.
    """

    excess: float
    objective: float


def cost(problem: Problem, clustering: Clustering) -> float:
    """Return the k-median cost: the weighted distance to the center, summed over memberships."""
    nodes, clusters = clustering.pairs()
    distances = paired_distances(problem.space, nodes, clustering.centers[clusters])
    return float((problem.weight[nodes] * distances).sum())


def border_cost(problem: Problem, clustering: Clustering) -> float:
    """Return the penalty for cut edges: half of an edge's penalty for each cluster it leaves."""
    if problem.graph is None or problem.arc_penalty is None:
        return 0.0
    return float((count_exits(problem.graph, clustering.members) * problem.arc_penalty).sum()) / 2


def moving_cost(problem: Problem, clustering: Clustering) -> float:
    """Return the cost of moving the nodes whose label is not their home cluster."""
    if problem.rules.home is None:
        return 0.0
    is_moved = problem.rules.is_moved(np.arange(problem.n), labels(problem, clustering))
    return problem.rules.move_cost * float(problem.weight[is_moved].sum())


def objective(problem: Problem, clustering: Clustering) -> float:
    """Return the k-median cost, plus the penalty for cut edges and the cost of moving."""
    return (
        cost(problem, clustering)
        + border_cost(problem, clustering)
        + moving_cost(problem, clustering)
    )


def size_excess(problem: Problem, clustering: Clustering) -> float:
    """Return how far the clusters are outside the size limits, in nodes of mean size."""
    limits = problem.limits
    if limits is None:
        return 0.0
    return float((limits.excess(clustering.cluster_sizes(limits.size)) / limits.unit).sum())


def nodes_out_of_reach(problem: Problem, clustering: Clustering) -> Ints:
    """Return the nodes that are out of reach of their center, once for each such membership."""
    if not problem.rules.restricts_reach:
        return np.zeros(0, np.int64)
    nodes, clusters = clustering.pairs()
    centers = clustering.centers[clusters]
    distances = paired_distances(problem.space, nodes, centers)
    return nodes[problem.rules.is_out_of_reach(nodes, centers, distances)]


def largest_distance(problem: Problem, clustering: Clustering) -> float:
    """Return the largest distance from a node to the center of a cluster that holds it."""
    nodes, clusters = clustering.pairs()
    return float(paired_distances(problem.space, nodes, clustering.centers[clusters]).max())


def score(problem: Problem, clustering: Clustering) -> Score:
    """Return how far a clustering is from being valid, and its objective.

    Each node that is out of reach, and each center that is not a candidate, adds 1 to the excess.
    """
    n_broken = len(nodes_out_of_reach(problem, clustering))
    n_broken += int(np.count_nonzero(~problem.is_candidate[clustering.centers]))
    return Score(size_excess(problem, clustering) + n_broken, objective(problem, clustering))


def best_of(problem: Problem, clusterings: Iterable[Clustering]) -> Clustering:
    """Return the clustering with the lowest score. In a tie, the first one wins."""
    choices = list(clusterings)
    if len(choices) == 1:  # scoring takes a pass over all nodes
        return choices[0]
    return min(choices, key=lambda clustering: score(problem, clustering))


def find_violation(problem: Problem, clustering: Clustering) -> str | None:
    """Describe the first rule that a clustering breaks, or return None if it is valid."""
    centers, members = clustering.centers, clustering.members
    n_memberships = np.diff(members.indptr)
    if members.shape != (problem.n, problem.k) or len(np.unique(centers)) != problem.k:
        return f"there are not {problem.k} distinct centers"
    if not np.array_equal(centers[: len(problem.fixed)], problem.fixed):
        return "the fixed centers do not come first"
    if n_memberships.min() == 0:
        return "a node is in no cluster"
    if not problem.overlap and n_memberships.max() > 1:
        return "clusters overlap"
    if not members[centers, np.arange(problem.k)].all():
        return "a cluster lacks its center"
    if problem.graph is not None and count_pieces(problem.graph, members) > problem.k:
        return "a cluster is not connected"
    if not problem.is_candidate[centers].all():
        return "a center is not a candidate"
    if len(nodes_out_of_reach(problem, clustering)):
        return "a node is out of reach of its center"
    if size_excess(problem, clustering) > 0:
        return "a cluster is outside the size limits"
    return None


def labels(problem: Problem, clustering: Clustering) -> Ints:
    """Return one label for each node.

    A center always gets the label of its own cluster. Any other node that is in several clusters
    gets its home cluster if that is one of them, and otherwise the one with the nearest center.
    """
    nodes, clusters = clustering.pairs()
    if len(nodes) == problem.n:
        return clusters
    distances = paired_distances(problem.space, nodes, clustering.centers[clusters])
    if problem.rules.home is not None:
        distances[problem.rules.home[nodes] == clusters] = -1
    label = clusters[argmin_by_group(nodes, distances)]
    label[clustering.centers] = np.arange(len(clustering.centers))
    return label
