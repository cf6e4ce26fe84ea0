"""Find the paper's cut constraints that a fractional cluster breaks, or mend it."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._core.graph import Graph, arcs, spread, to_sparse
from ..._core.jit import Bools, Floats, Ints
from ..flow import Network, split_nodes

# A constraint that is broken by less than this counts as kept. CBC's own tolerance is 1e-7.
VIOLATION = 3e-7

# Of the nodes behind one cut, only this many get a row in a round. More swell the LP.
_NODES_PER_CUT = 3

# A rim that lacks less than this share is not worth a row.
_RIM_VIOLATION = 0.01


class Separator:
    """Tests fractional clusters, which have an amount for each node, against a graph."""

    def __init__(self, graph: Graph | None) -> None:
        self._graph = graph
        if graph is not None:
            self._split, self._arcs = split_nodes(graph), arcs(graph)

    def _neighbours(self, inside: Bools) -> Bools:
        found = np.zeros(len(inside), bool)
        found[self._arcs[1][inside[self._arcs[0]]]] = True
        return found & ~inside

    def violated_cuts(self, x: Floats, center: int) -> list[tuple[int, Ints]]:
        """Pairs of a node and a minimal cut between it and `center` that holds less than it."""
        above = (x > x[center] + VIOLATION).nonzero()[0].tolist()
        cuts = [(v, np.array([center])) for v in above]
        if self._graph is None:
            return cuts
        x = np.minimum(x, x[center])
        network = Network(self._split, x, center)
        shortfall = x - network.gains()
        lacking = shortfall > VIOLATION
        while lacking.any():
            v = int((shortfall * lacking).argmax())
            # The center is neither behind this cut nor in it, since it holds as much as v.
            behind = network.behind_cut(v)
            border = self._neighbours(behind)
            near = np.zeros(len(border), bool)
            near[spread(self._graph, [center], ~border)] = True
            cut = (border & self._neighbours(near)).nonzero()[0]
            cut_off = (behind & lacking & (x > x[cut].sum() + VIOLATION)).nonzero()[0]
            lacking[cut_off] = lacking[v] = False
            largest = cut_off[(-x[cut_off]).argsort(kind="stable")]
            cuts += [(u, cut) for u in largest[:_NODES_PER_CUT]]
        return cuts

    def floor_cuts(
        self, x: Floats, center: int, size: Floats, floor: Floats
    ) -> list[tuple[int, Ints]]:
        """Rims that hold less than `center`, around sets that are too small for the `floor`.

        A cluster must cross such a rim. The sets tried grow by the node of highest amount.
        """
        if self._graph is None:
            return []
        indptr, indices = self._graph.indptr, self._graph.indices
        inside, rim = np.zeros((2, len(x)), bool)
        load, v, cuts = size[center], center, []
        while (load < floor).any():
            inside[v] = rim[indices[indptr[v] : indptr[v + 1]]] = True
            rim &= ~inside
            if x[rim].sum() < (1 - _RIM_VIOLATION) * x[center] - VIOLATION:
                cuts.append((center, np.flatnonzero(rim)))
            v = int(np.where(rim, x, -1).argmax())
            if not rim[v] or x[v] == 0:
                break
            load = load + size[v]
        return cuts

    def repaired(self, x: Floats, costs: Floats, center: int) -> Floats:
        """A fractional cluster that breaks no cut, with the same opening as `x`.

        Each node that lacks flow gets a path to the center on which every node has at
        least its amount.
        """
        x = np.minimum(x, x[center])
        if self._graph is None:
            return x
        shortfall = x - Network(self._split, x, center).gains()
        lacking = np.flatnonzero(shortfall > VIOLATION)
        lengths = to_sparse(self._graph, (costs * (x[center] - x))[self._graph.indices])
        previous = dijkstra(lengths, indices=center, return_predecessors=True)[1]
        for start, amount in zip(lacking, x[lacking], strict=True):
            v = start
            while v >= 0:
                x[v] = max(x[v], amount)
                v = previous[v]
        return x
