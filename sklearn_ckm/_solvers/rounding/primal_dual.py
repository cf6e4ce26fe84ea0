"""A node-weighted Steiner tree by the primal-dual method, which suits planar graphs.

The method is from Demaine, Hajiaghayi and Klein, "Node-weighted Steiner tree and group Steiner tree
in planar graphs" (2009). On a planar graph, the nodes that it adds to the terminals weigh at most 6
times the optimum of the LP.
"""

import numpy as np

from ..._core.graph import Graph, arcs, connected_pieces, reachable_nodes
from ..._core.jit import Bools, Floats


def primal_dual_tree(graph: Graph, weight: Floats, terminals: Bools) -> Bools:
    """Return a mask of a connected set of nodes that contains the `terminals`.

    The dual variables of all components of the set grow at the same rate. A node is added once the
    variables of the components next to it sum to its `weight`. When the set is connected, the added
    nodes are removed again, the last first, unless that would separate the terminals.
    """
    n = len(weight)
    heads, tails = arcs(graph)
    chosen, slack = terminals.copy(), weight.astype(float)
    added = []
    while True:
        component = connected_pieces(graph, chosen.astype(np.int64))
        if len(np.unique(component[chosen])) <= 1:
            break
        leaves_set = chosen[heads] & ~chosen[tails]
        # Each distinct pair of a component and a node next to it, encoded as one integer.
        adjacent = np.unique(component[heads[leaves_set]] * n + tails[leaves_set])
        n_adjacent = np.bincount(adjacent % n, minlength=n)
        time_left = np.divide(slack, n_adjacent, out=np.full(n, np.inf), where=n_adjacent > 0)
        v = int(time_left.argmin())
        slack = np.maximum(slack - time_left[v] * n_adjacent, 0)
        chosen[v] = True
        added.append(v)
    for v in reversed(added):
        chosen[v] = False
        reached = reachable_nodes(graph, [terminals.argmax()], chosen)
        if terminals[reached].sum() < terminals.sum():
            chosen[v] = True
    return chosen
