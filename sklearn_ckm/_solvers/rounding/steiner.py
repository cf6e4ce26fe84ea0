"""Step 5: assign each node to one center, and connect each cluster by a Steiner tree.

The nodes that are assigned to a center are its *terminals*. The Steiner tree adds further nodes to
connect them, which is why the clusters may overlap.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._core.clustering import Clustering
from ..._core.graph import Graph, arcs, connected_pieces, to_sparse
from ..._core.jit import Bools, Floats, Ints
from ..._core.problem import Problem
from .primal_dual import primal_dual_tree


def _best_spider(graph: Graph, weight: Floats, trees: Ints) -> list[int]:
    """Return the nodes of the spider with the lowest weight per tree that it joins.

    A spider is a node (its body) with shortest paths (its legs) to two or more trees. `trees` has
    one node of each tree, and `weight` must be 0 for all nodes that are in a tree.
    """
    # An arc is as long as the weight of the node that it leaves, so a leg excludes the body.
    lengths = to_sparse(graph, weight[arcs(graph)[0]])
    legs, previous = dijkstra(lengths, indices=trees, return_predecessors=True)
    spider_weights = weight + np.cumsum(np.sort(legs, axis=0), axis=0)
    n_legs = np.arange(2, len(trees) + 1)
    ratios = spider_weights[1:] / n_legs[:, None]
    best, body = np.unravel_index(ratios.argmin(), ratios.shape)
    nodes = []
    for tree in np.argsort(legs[:, body], kind="stable")[: n_legs[best]]:
        v = int(body)
        while v >= 0:
            nodes.append(v)
            v = previous[tree, v]
    return nodes


def klein_ravi_tree(graph: Graph, weight: Floats, terminals: Bools) -> Bools:
    """Return a mask of a connected set that contains the `terminals`, by adding spiders greedily.

    Its weight is within a factor of 2 ln(number of terminals) of the optimum (Klein and Ravi 1995),
    and within O(log n) of any fractional solution (Guha, Moss, Naor and Schieber 1999).
    """
    chosen = terminals.copy()
    while True:
        component = connected_pieces(graph, chosen.astype(np.int64))[chosen]
        trees = np.flatnonzero(chosen)[np.unique(component, return_index=True)[1]]
        if len(trees) == 1:
            return chosen
        chosen[_best_spider(graph, np.where(chosen, 0, weight), trees)] = True


def connect_terminals(problem: Problem, centers: Ints, assignment: Floats) -> Clustering:
    """Round an `assignment` that has a row for each of at most k fully open `centers`.

    The paper multiplies the assignment by k or 16k, and makes a node a terminal of every center at
    which it then reaches 1. The largest assignment of a node is at least 1/k, so it always does.
    Using only that one keeps the guarantee and costs less.

    Each cluster gets the cheaper of two Steiner trees, so that the guarantees of both hold.
    """
    costs = problem.costs(centers)
    labels = np.where(assignment == assignment.max(axis=0), costs, np.inf).argmin(axis=0)
    labels[centers] = np.arange(len(centers))
    clusters = []
    for j, weight in enumerate(costs):
        members = labels == j
        if problem.graph is not None:
            greedy = klein_ravi_tree(problem.graph, weight, members)
            primal_dual = primal_dual_tree(problem.graph, weight, members)
            members = primal_dual if weight[primal_dual].sum() < weight[greedy].sum() else greedy
        clusters.append(np.flatnonzero(members))
    return Clustering.from_sets(centers, clusters, problem.n)
