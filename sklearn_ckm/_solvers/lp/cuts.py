"""Find the cut constraints that a fractional cluster violates (the separation problem).

A fractional cluster is an array `x` with the fraction of each node that is assigned to one center.
A cut constraint is a node v and a set of nodes, and requires ``x[nodes].sum() >= x[v]``.
"""

import numpy as np

from ..._core.graph import Graph, arcs, reachable_nodes
from ..._core.jit import Bools, Floats, Ints, kernel
from ..flow import FlowNetwork, split_nodes

# A smaller violation of a constraint is ignored. It is three times the tolerance of CBC.
_MIN_VIOLATION = 3e-7

# The largest number of constraints per round that share one cut. More only slow down the LP.
_MAX_NODES_PER_CUT = 3

# A constraint for the minimum size is only added if it is violated by this fraction of the opening.
_MIN_SIZE_CUT_VIOLATION = 0.01

# The largest number of constraints for the minimum size, per center and round.
_MAX_SIZE_CUTS = 100


@kernel
def _grow_small_set(
    indptr: Ints,
    indices: Ints,
    x: Floats,
    center: int,
    size: Floats,
    missing_size: Floats,
    order: Ints,
    is_violated: Bools,
    is_inside: Bools,
    is_neighbor: Bools,
) -> int:
    """Grow a set from `center` by the neighbor with the highest `x`, while it is too small.

    `missing_size` starts as the minimum size of each size column. `order` receives the nodes of the
    set, and ``is_violated[i]`` whether the neighbors of the first i + 1 of them violate their
    constraint. The last two arguments are work space. Returns the number of nodes in the set.
    """
    v, n_inside = center, 0
    while v >= 0:
        is_too_small = False
        for column in range(len(missing_size)):
            missing_size[column] -= size[v, column]
            is_too_small |= missing_size[column] > 0
        if not is_too_small:
            break
        order[n_inside] = v
        is_inside[v] = True
        is_neighbor[v] = False
        for e in range(indptr[v], indptr[v + 1]):
            is_neighbor[indices[e]] = not is_inside[indices[e]]
        v, total = -1, 0.0
        for u in range(len(x)):
            if is_neighbor[u] and x[u] > 0:
                total += x[u]
                if v < 0 or x[u] > x[v]:
                    v = u
        is_violated[n_inside] = total < (1 - _MIN_SIZE_CUT_VIOLATION) * x[center] - _MIN_VIOLATION
        n_inside += 1
    return n_inside


class Separator:
    """Find violated cut constraints in `graph`. If it is None, every set counts as connected."""

    def __init__(self, graph: Graph | None) -> None:
        self._graph = graph
        if graph is not None:
            self._split = split_nodes(graph)
            self._heads, self._tails = arcs(graph)

    def _neighbors(self, is_inside: Bools) -> Bools:
        """Return a mask of the nodes outside a set that have a neighbor inside it."""
        is_neighbor = np.zeros(len(is_inside), bool)
        is_neighbor[self._tails[is_inside[self._heads]]] = True
        return is_neighbor & ~is_inside

    def connectivity_cuts(self, x: Floats, center: int) -> list[tuple[int, Ints]]:
        """Return violated constraints, each as a node and a minimal cut between it and `center`."""
        # The center itself separates every node from the center.
        above_center = np.flatnonzero(x > x[center] + _MIN_VIOLATION).tolist()
        cuts = [(v, np.array([center])) for v in above_center]
        if self._graph is None:
            return cuts
        x = np.minimum(x, x[center])
        network = FlowNetwork(self._split, x, center)
        shortfall = x - network.extra_flows()
        is_pending = shortfall > _MIN_VIOLATION
        while is_pending.any():
            v = int(np.where(is_pending, shortfall, 0).argmax())
            # Since x[center] >= x[v], the center is neither in this cut nor on the side of v.
            source_side = network.source_side(v)
            in_cut = self._neighbors(source_side)
            # Make the cut minimal, by keeping only its nodes that are next to the center's side.
            center_side = np.zeros(len(x), bool)
            center_side[reachable_nodes(self._graph, [center], ~in_cut)] = True
            cut = np.flatnonzero(in_cut & self._neighbors(center_side))
            violators = np.flatnonzero(
                source_side & is_pending & (x > x[cut].sum() + _MIN_VIOLATION)
            )
            is_pending[violators] = is_pending[v] = False
            worst_first = violators[np.argsort(-x[violators], kind="stable")]
            cuts += [(u, cut) for u in worst_first[:_MAX_NODES_PER_CUT]]
        return cuts

    def min_size_cuts(
        self, x: Floats, center: int, size: Floats, min_size: Floats
    ) -> list[tuple[int, Ints]]:
        """Return violated constraints that follow from the minimum size.

        If a set around `center` is smaller than `min_size`, the cluster must contain one of its
        neighbors. So those neighbors must have at least as much of `x` as the center.
        """
        if self._graph is None:
            return []
        order = np.zeros(len(x), np.int64)
        is_violated, is_inside, is_neighbor = np.zeros((3, len(x)), bool)
        n_inside = _grow_small_set(
            self._graph.indptr,
            self._graph.indices,
            x,
            center,
            size,
            min_size.copy(),
            order,
            is_violated,
            is_inside,
            is_neighbor,
        )
        cuts = []
        for last in np.flatnonzero(is_violated[:n_inside])[-_MAX_SIZE_CUTS:]:
            is_inside[:] = False
            is_inside[order[: last + 1]] = True
            cuts.append((center, np.flatnonzero(self._neighbors(is_inside))))
        return cuts
