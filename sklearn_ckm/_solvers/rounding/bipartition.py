"""Step 3: close at least half of the centers that have a successor.

A center can only be closed if its successor stays open. Once the graph of successors has no cycle
of odd length, it is bipartite, and it is enough to keep the smaller side of each component.

Centers are indices into ``HalfOpen.centers``. A successor of -1 means that the center stays open.
"""

import networkx as nx
import numpy as np

from ..._core.jit import Bools, Floats, Ints


def _successor_graph(successor: Ints) -> nx.DiGraph:
    """Return the graph of successors among the centers that have one (the paper's G_1/2)."""
    may_close = np.flatnonzero(successor >= 0).tolist()
    return nx.DiGraph([(c, int(successor[c])) for c in may_close]).subgraph(may_close)


def break_odd_cycles(successor: Ints, mostly_open: Bools, center_distances: Floats) -> Ints:
    """Return new successors that form no odd cycle and are at most twice as far away."""
    successor = successor.copy()
    for cycle in sorted(nx.simple_cycles(_successor_graph(successor)), key=min):
        if len(cycle) % 2 == 1:
            # A cycle has at most one mostly open center, so the two before it are not mostly open.
            i = cycle.index(min(cycle, key=lambda c: (not mostly_open[c], c)))
            grandparent, parent, center = cycle[i - 2], cycle[i - 1], cycle[i]
            if center_distances[grandparent, parent] <= center_distances[parent, center]:
                successor[parent] = grandparent
            else:
                successor[grandparent] = center
    return successor


def choose_centers(
    successor: Ints, mostly_open: Bools, center_distances: Floats
) -> tuple[Bools, Ints]:
    """Return a mask of the centers that stay open, and an open successor for each other center."""
    successor = break_odd_cycles(successor, mostly_open, center_distances)
    graph = _successor_graph(successor).to_undirected()
    is_kept = successor < 0
    for component in nx.connected_components(graph):
        depth = nx.single_source_shortest_path_length(graph, min(component))
        even = [c for c in component if depth[c] % 2 == 0]
        odd = [c for c in component if depth[c] % 2 == 1]
        is_kept[min(even, odd, key=len)] = True
    return is_kept, successor
