"""The optimization problem that every solver receives, after all input has been validated.

In this folder and in the solvers, a sample is called a node, because it is a node of the graph.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .assignment import AssignmentRules
from .graph import Graph, components, isolate
from .jit import Bools, Floats, Ints
from .space import Space, distance_block

# Relative rounding error allowed in a sum of sizes, so that ten samples of size 0.1 count as 1.
_SUM_TOLERANCE = 1e-13

# Added to a quotient of sizes before it is rounded down to a number of clusters, so that a
# quotient such as 2.9999999999 counts as 3.
_QUOTIENT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class SizeLimits:
    """The minimum and maximum total size of each cluster.

    Each node has m sizes, such as its population and its area. A cluster's size is the sum of the
    sizes of its nodes.

    Attributes
    ----------
    size : ndarray of shape (n, m)
        The sizes of each node.
    min_size, max_size : ndarray of shape (1, m) or (k, m)
        The limits on those sums: one row for all clusters, or one row for each cluster.
    names : tuple
        The names of the m sizes, if they have any. Only error messages use them.
    given : tuple of two ndarrays, or None
        The limits as the user wrote them, before any rounding. Only error messages use them.
    """

    size: Floats
    min_size: Floats
    max_size: Floats
    names: tuple[object, ...] = ()
    given: tuple[Floats, Floats] | None = None

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """The minimum and maximum sizes, widened by the rounding error that a sum can have."""
        return self.min_size * (1 - _SUM_TOLERANCE), self.max_size * (1 + _SUM_TOLERANCE)

    @cached_property
    def unit(self) -> Floats:
        """The mean of each size column, or 1 where that is 0.

        Dividing by it makes sizes in different units comparable.
        """
        mean = self.size.mean(axis=0)
        return np.where(mean > 0, mean, 1.0)

    def excess(self, totals: Floats) -> Floats:
        """Return how far each of the (k, m) `totals` is outside its limits, or 0 if inside."""
        min_size, max_size = self.interval
        return np.maximum(0, np.maximum(min_size - totals, totals - max_size))


@dataclass(frozen=True)
class Problem:
    """The task of finding `k` connected clusters that minimize the objective.

    The objective is the sum of these terms:

    - The k-median cost: ``weight[v] * d(v, center)`` for each cluster and each node v in it.
    - Half of the penalty of each edge that leaves a cluster. In a partition, a cut edge leaves two
      clusters, so it costs its whole penalty.
    - ``weight[v] * rules.move_cost`` for each node v that does not end in its home cluster.

    Attributes
    ----------
    space : Space
        Computes the distance d(v, c) from node v to a center c.
    graph : Graph or None
        Each cluster must be connected in this graph. With None, any set of nodes is a cluster.
    weight : ndarray of shape (n,)
        The weight of each node in the cost.
    k : int
        The number of clusters.
    overlap : bool
        Whether a node may be in several clusters.
    fixed : ndarray of int
        The nodes that must be the centers of the first clusters, in that order.
    limits : SizeLimits or None
        The limits on the size of each cluster.
    arc_penalty : ndarray or None
        The penalty for cutting each edge, in the order of ``graph.indices``.
    rules : AssignmentRules
        The candidate centers, the maximum distance and the cost of moving.
    known_components : tuple of (Graph, ndarray) or None
        A graph and the component of each of its nodes. As long as that is `graph`, copies of the
        problem need not find the components again.
    """

    space: Space
    graph: Graph | None
    weight: Floats
    k: int
    overlap: bool
    fixed: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    limits: SizeLimits | None = None
    arc_penalty: Floats | None = None
    rules: AssignmentRules = field(default_factory=AssignmentRules)
    known_components: tuple[Graph, Ints] | None = None

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.weight)

    @property
    def centers(self) -> Ints | None:
        """The centers if all `k` of them are fixed, and otherwise None."""
        return self.fixed if len(self.fixed) == self.k else None

    @cached_property
    def component(self) -> Ints:
        """The number of the connected component that each node is in."""
        if self.known_components is not None and self.known_components[0] is self.graph:
            return self.known_components[1]
        return np.zeros(self.n, np.int64) if self.graph is None else components(self.graph)

    @cached_property
    def candidates(self) -> Ints:
        """The nodes that may be centers: `centers` if all are fixed, or else in rising order."""
        if self.centers is not None:
            return self.centers
        return np.flatnonzero(self.is_candidate)

    @cached_property
    def is_candidate(self) -> Bools:
        """A mask over the nodes that marks those that `rules` allow as centers."""
        is_candidate = self.rules.is_candidate
        return np.ones(self.n, bool) if is_candidate is None else is_candidate

    @cached_property
    def candidate_is_fixed(self) -> Bools:
        """A mask over `candidates` that marks the fixed centers."""
        return np.isin(self.candidates, self.fixed)

    def covers_all_components(self, centers: Ints) -> bool:
        """Return whether every component holds one of `centers`.

        Only then can connected clusters around those centers cover all nodes.
        """
        return bool(len(np.unique(self.component[centers])) == self.component.max() + 1)

    def relax(self) -> "Problem":
        """Return the problem of Eube et al.: with overlap, and without size limits or penalties.

        It keeps the candidates and the maximum distance, but not the cost of moving. Its optimum
        is a lower bound on the k-median cost of any valid clustering of this problem.
        """
        rules = self.rules.without_moves()
        return replace(self, overlap=True, limits=None, arc_penalty=None, rules=rules)

    def distances(self, centers: Ints) -> Floats:
        """Return the distance of every node to each center, in shape (len(centers), n)."""
        return distance_block(self.space, np.arange(self.n), centers)

    def costs(self, centers: Ints) -> Floats:
        """Return the cost of every node at each center, in shape (len(centers), n).

        The cost is infinite where the node is out of reach, even if its weight is 0, and at a
        center that is not a candidate. The cost of moving is not included; see `move_costs`.
        """
        distances = self.distances(centers)
        costs = distances * self.weight
        if self.rules.restricts_reach:
            column = np.asarray(centers)[:, None]
            costs[self.rules.is_out_of_reach(np.arange(self.n), column, distances)] = np.inf
        if self.rules.is_candidate is not None:
            costs[~self.rules.is_candidate[centers]] = np.inf
        return costs

    def move_costs(self, clusters: Ints) -> Floats:
        """Return each node's cost of moving if its label is one of `clusters`.

        The result has the shape (len(clusters), n).
        """
        if self.rules.home is None:
            return np.zeros((len(clusters), self.n))
        is_moved = self.rules.is_moved(np.arange(self.n), np.asarray(clusters)[:, None])
        return np.where(is_moved, self.rules.move_cost * self.weight, 0.0)

    def component_sizes(self, size: Floats) -> Floats:
        """Sum the (n, m) array `size` over each component, into shape (n_components, m)."""
        return np.transpose([np.bincount(self.component, column) for column in size.T])

    def cluster_counts(self) -> tuple[Ints, Ints]:
        """Return the fewest and the most clusters that each component can have.

        These bounds follow from counting centers and adding up sizes. A number outside them is
        impossible, but a number between them need not be possible.
        """
        n_components = self.component.max() + 1
        most = np.bincount(self.component[self.candidates], minlength=n_components)
        fewest = np.maximum(np.bincount(self.component[self.fixed], minlength=n_components), 1)
        if self.limits is None:
            return fewest, most

        size = self.limits.size
        min_size, max_size = self.limits.interval
        min_size, max_size = min_size.min(axis=0), max_size.max(axis=0)
        # The part of a node's size that exceeds the minimum cannot help another cluster.
        useful_size = self.component_sizes(np.minimum(size, min_size))
        with np.errstate(divide="ignore", invalid="ignore"):
            n_needed = np.ceil(self.component_sizes(size) / max_size)
            n_possible = np.floor(useful_size / min_size + _QUOTIENT_TOLERANCE)
        n_needed = np.nan_to_num(n_needed, nan=0)
        n_possible = np.nan_to_num(n_possible, nan=self.n)
        if self.overlap:
            # Clusters can share nodes, so a component that can fill one can fill any number.
            n_possible = np.where(n_possible < 1, 0, self.n)
        else:
            n_possible = np.minimum(n_possible, self._most_around_large_nodes(min_size)[:, None])
        fewest = np.maximum(fewest, np.minimum(n_needed.max(axis=1), self.n + 1))
        most = np.minimum(most, n_possible.min(axis=1))
        return fewest.astype(np.int64), most.astype(np.int64)

    def _most_around_large_nodes(self, min_size: Floats) -> Floats:
        """Bound the number of disjoint clusters of at least `min_size` in each component.

        Call a node large if it reaches `min_size` alone. Removing the large nodes splits the graph
        into pieces. A cluster either holds a large node or lies within one piece, so the bound
        counts the large nodes and the clusters that each piece can fill.
        """
        assert self.limits is not None
        size = self.limits.size
        is_large = np.asarray((size >= min_size).all(axis=1))
        if self.graph is None or is_large.all() or not is_large.any():
            return np.full(self.component.max() + 1, float(self.n))
        piece = components(isolate(self.graph, is_large))
        has_minimum = min_size > 0
        useful_size = np.minimum(size, min_size)[:, has_minimum]
        totals = np.transpose([np.bincount(piece, column) for column in useful_size.T])
        per_piece = np.floor(totals / min_size[has_minimum] + _QUOTIENT_TOLERANCE).min(axis=1)
        first_node = np.unique(piece, return_index=True)[1]
        return np.bincount(self.component[first_node], per_piece).astype(np.float64)
