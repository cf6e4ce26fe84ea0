"""The last step: make each node a terminal of one center, and connect the terminals."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._core.clustering import Clustering
from ..._core.graph import Graph, arcs, fragments, to_sparse
from ..._core.jit import Bools, Floats, Ints
from ..._core.problem import Problem
from .moats import moat_tree


def _best_spider(graph: Graph, weight: Floats, trees: Ints) -> list[int]:
    """The nodes of the spider that costs least for each of the trees that it joins.

    A spider is a body with a cheapest path to each of two or more trees. `trees` has
    a node of each, and their nodes have no `weight`.
    """
    # An arc costs its tail's weight, so a leg's length leaves the body out.
    lengths = to_sparse(graph, weight[arcs(graph)[0]])
    legs, previous = dijkstra(lengths, indices=trees, return_predecessors=True)
    totals = weight + np.cumsum(np.sort(legs, axis=0), axis=0)
    ratios = totals[1:] / np.arange(2, len(trees) + 1)[:, None]
    extra_legs, body = np.unravel_index(ratios.argmin(), ratios.shape)
    nodes = []
    for tree in np.argsort(legs[:, body], kind="stable")[: 2 + extra_legs]:
        v = int(body)
        while v >= 0:
            nodes.append(v)
            v = previous[tree, v]
    return nodes


def steiner_tree(graph: Graph, weight: Floats, terminals: Bools) -> Bools:
    """A connected set that holds `terminals`, by Klein and Ravi's greedy spiders.

    Its weight is within 2 ln(terminals) of the least (Klein and Ravi, 1995), and within
    O(log n) of any fractional solution's (Guha, Moss, Naor and Schieber, 1999).
    """
    chosen = terminals.copy()
    while True:
        piece = fragments(graph, chosen.astype(np.int64))[chosen]
        trees = np.flatnonzero(chosen)[np.unique(piece, return_index=True)[1]]
        if len(trees) == 1:
            return chosen
        chosen[_best_spider(graph, np.where(chosen, 0, weight), trees)] = True


def connect_terminals(problem: Problem, centers: Ints, assignment: Floats) -> Clustering:
    """Round an `assignment`, which has a row for each of at most k fully open `centers`.

    The paper scales it by k or 16k, and a node is a terminal wherever it then reaches 1.
    Its largest assignment is at least 1/k and so does; the other terminals are left out,
    which keeps the bound. Of two Steiner trees the cheaper is kept, so both bounds hold.
    """
    costs = problem.costs(centers)
    home = np.where(assignment == assignment.max(axis=0), costs, np.inf).argmin(axis=0)
    home[centers] = np.arange(len(centers))
    clusters = [home == j for j in range(len(centers))]
    if problem.graph is not None:
        for j, weight in enumerate(costs):
            trees = [grow(problem.graph, weight, clusters[j]) for grow in (steiner_tree, moat_tree)]
            clusters[j] = trees[int(weight[trees[1]].sum() < weight[trees[0]].sum())]
    return Clustering.from_sets(centers, [np.flatnonzero(c) for c in clusters], problem.n)
