"""Find the paper's cut constraints that a fractional cluster breaks."""

import numpy as np

from ..._core.graph import Graph, arcs, spread
from ..._core.jit import Bools, Floats, Ints, kernel
from ..flow import Network, split_nodes

# A constraint that is broken by less than this counts as kept. CBC's own tolerance is 1e-7.
VIOLATION = 3e-7

# Of the nodes behind one cut, only this many get a row in a round. More swell the LP.
_NODES_PER_CUT = 3

# A rim that lacks less than this share is not worth a row.
_RIM_VIOLATION = 0.01

# Of the rims around one center, only so many get a row in a round.
_RIMS = 100


@kernel
def _grow(
    indptr: Ints,
    indices: Ints,
    x: Floats,
    center: int,
    size: Floats,
    lacking: Floats,
    order: Ints,
    short: Ints,
    inside: Bools,
    rim: Bools,
) -> int:
    """Grow a set from `center` in `order` while it is `lacking` size. Marks each `short` rim."""
    v, count = center, 0
    while v >= 0:
        is_small = False
        for column in range(len(lacking)):
            lacking[column] -= size[v, column]
            is_small |= lacking[column] > 0
        if not is_small:
            break
        order[count], inside[v], rim[v] = v, True, False
        for e in range(indptr[v], indptr[v + 1]):
            rim[indices[e]] = not inside[indices[e]]
        v, held = -1, 0.0
        for u in range(len(x)):
            if rim[u] and x[u] > 0:
                v, held = u if v < 0 or x[u] > x[v] else v, held + x[u]
        short[count] = held < (1 - _RIM_VIOLATION) * x[center] - VIOLATION
        count += 1
    return count


class Separator:
    """Tests fractional clusters, which have a value x for each node, against a graph."""

    def __init__(self, graph: Graph | None) -> None:
        self._graph = graph
        if graph is not None:
            self._split, self._arcs = split_nodes(graph), arcs(graph)

    def _neighbors(self, inside: Bools) -> Bools:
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
            border = self._neighbors(behind)
            near = np.zeros(len(border), bool)
            near[spread(self._graph, [center], ~border)] = True
            cut = (border & self._neighbors(near)).nonzero()[0]
            cut_off = (behind & lacking & (x > x[cut].sum() + VIOLATION)).nonzero()[0]
            lacking[cut_off] = lacking[v] = False
            largest = cut_off[(-x[cut_off]).argsort(kind="stable")]
            cuts += [(u, cut) for u in largest[:_NODES_PER_CUT]]
        return cuts

    def floor_cuts(
        self, x: Floats, center: int, size: Floats, min_size: Floats
    ) -> list[tuple[int, Ints]]:
        """Rims that hold less than `center`, around sets that are too small for the `min_size`.

        A cluster must cross such a rim. The sets tried grow by the node of highest x.
        """
        if self._graph is None:
            return []
        order, short = np.zeros((2, len(x)), np.int64)
        inside, rim = np.zeros((2, len(x)), bool)
        graph = self._graph.indptr, self._graph.indices
        count = _grow(*graph, x, center, size, min_size.copy(), order, short, inside, rim)
        cuts = []
        for last in np.flatnonzero(short[:count])[-_RIMS:]:
            inside[:] = False
            inside[order[: last + 1]] = True
            cuts.append((center, np.flatnonzero(self._neighbors(inside))))
        return cuts
