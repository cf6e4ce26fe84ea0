"""Step 3: keep at most half of the centers that may close, so that the rest can."""

import networkx as nx
import numpy as np

from ..._core.jit import Bools, Floats, Ints


def _successor_graph(successor: Ints) -> nx.DiGraph:
    """The paper's G_1/2."""
    may_close = np.flatnonzero(successor >= 0).tolist()
    return nx.DiGraph([(c, int(successor[c])) for c in may_close]).subgraph(may_close)


def break_odd_cycles(successor: Ints, mostly_open: Bools, between: Floats) -> Ints:
    """Successors without a cycle of odd length, at no more than twice the distance."""
    successor = successor.copy()
    for cycle in sorted(nx.simple_cycles(_successor_graph(successor)), key=min):
        if len(cycle) % 2:
            # A cycle has at most one mostly open center, so the two before it are in H.
            at = cycle.index(min(cycle, key=lambda c: (not mostly_open[c], c)))
            grandparent, parent, center = cycle[at - 2], cycle[at - 1], cycle[at]
            if between[grandparent, parent] <= between[parent, center]:
                successor[parent] = grandparent
            else:
                successor[grandparent] = center
    return successor


def choose_centers(successor: Ints, mostly_open: Bools, between: Floats) -> tuple[Bools, Ints]:
    """Which centers stay open, and successors such that each other center's stays."""
    successor = break_odd_cycles(successor, mostly_open, between)
    graph = _successor_graph(successor).to_undirected()
    kept = successor < 0
    for component in nx.connected_components(graph):
        depth = nx.single_source_shortest_path_length(graph, min(component))
        halves = ([c for c in component if depth[c] % 2 == side] for side in (0, 1))
        kept[min(halves, key=len)] = True
    return kept, successor
