"""The primal-dual Steiner tree of Demaine, Hajiaghayi and Klein, for planar graphs."""

import numpy as np

from ..._core.graph import Graph, arcs, fragments, spread
from ..._core.jit import Bools, Floats


def moat_tree(graph: Graph, weight: Floats, terminals: Bools) -> Bools:
    """A connected set that holds `terminals`.

    Moats grow together around all pieces of the set, and a node is bought once the moats that
    touch it have paid its weight. Then the nodes are dropped, the last first, where the terminals
    stay connected. On a planar graph the others weigh at most 6 times the LP's optimum
    ("Node-weighted Steiner tree and group Steiner tree in planar graphs", 2009).
    """
    n, (heads, tails) = len(weight), arcs(graph)
    chosen, unpaid, bought = terminals.copy(), weight.astype(float), []
    while len(np.unique((piece := fragments(graph, chosen.astype(np.int64)))[chosen])) > 1:
        rim = chosen[heads] & ~chosen[tails]
        moats = np.bincount(np.unique(piece[heads[rim]] * n + tails[rim]) % n, minlength=n)
        wait = np.divide(unpaid, moats, out=np.full(n, np.inf), where=moats > 0)
        v = int(wait.argmin())
        unpaid = np.maximum(unpaid - wait[v] * moats, 0)
        chosen[v] = True
        bought.append(v)
    for v in reversed(bought):
        chosen[v] = False
        reached = spread(graph, [terminals.argmax()], chosen)
        chosen[v] = terminals[reached].sum() < terminals.sum()
    return chosen
