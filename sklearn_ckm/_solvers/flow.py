"""Maximum flows with capacities on the nodes, which give minimum vertex cuts.

The paper writes sep(S, c) for the lowest total capacity of a set of nodes that separates S from c.
It equals the maximum flow from S to c, which is computed here along shortest augmenting paths.
"""

from typing import Any

import numpy as np

from .._core.graph import Graph, arcs, n_nodes
from .._core.jit import Bools, Floats, Ints, as_ints, helper, kernel
from .._core.struct import Struct

# A residual capacity up to _ZERO_CAPACITY is rounding error. Capacities are fractions of 1.
_ZERO_CAPACITY = 1e-12

# The values of `SplitGraph.reached_by` that are not arcs.
_SOURCE = -1
_NOT_REACHED = -2


class SplitGraph(Struct):
    """A directed network in which node v of a graph is an arc from vertex 2v to vertex 2v + 1.

    The capacity of the node becomes that of the arc. Arcs come in pairs, so that the reverse of
    arc a is ``a ^ 1``, and the arc of node v has the number 2v.
    """

    indptr: Ints  # for each vertex, where its arcs start in `outgoing`
    outgoing: Ints
    target: Ints  # for each arc, the vertex that it leads to
    default_capacity: Floats  # for each arc: infinite, or 0 for a reverse arc
    queue: Ints  # work space of the breadth-first search
    reached_by: Ints  # for each vertex, the arc by which the last search reached it


def split_nodes(graph: Graph) -> SplitGraph:
    """Return the network of `graph`. All `FlowNetwork` objects of one thread can share it."""
    n = n_nodes(graph)
    from_node, to_node = arcs(graph)
    starts = np.r_[2 * np.arange(n), 2 * from_node + 1]
    ends = np.r_[2 * np.arange(n) + 1, 2 * to_node]
    origin, target = np.c_[starts, ends].ravel(), np.c_[ends, starts].ravel()
    return SplitGraph(
        indptr=np.r_[0, np.cumsum(np.bincount(origin))],
        outgoing=np.argsort(origin, kind="stable"),
        target=target,
        default_capacity=np.tile([np.inf, 0], len(starts)),
        queue=np.zeros(2 * n, np.int64),
        reached_by=np.zeros(2 * n, np.int64),
    )


@helper
def _find_augmenting_path(split: SplitGraph, residual: Floats, start: int, goal: int) -> bool:
    """Search from the vertex `start`, filling ``split.reached_by``. Return if `goal` is reached."""
    indptr, outgoing, target = split.indptr, split.outgoing, split.target
    queue, reached_by = split.queue, split.reached_by
    for vertex in range(len(reached_by)):
        reached_by[vertex] = _NOT_REACHED
    queue[0] = start
    reached_by[start] = _SOURCE
    n_done, n_queued = 0, 1
    while n_done < n_queued and reached_by[goal] == _NOT_REACHED:
        vertex = queue[n_done]
        n_done += 1
        for e in range(indptr[vertex], indptr[vertex + 1]):
            arc = outgoing[e]
            if residual[arc] > _ZERO_CAPACITY and reached_by[target[arc]] == _NOT_REACHED:
                reached_by[target[arc]] = arc
                queue[n_queued] = target[arc]
                n_queued += 1
    return reached_by[goal] != _NOT_REACHED


@kernel
def _compute_extra_flows(
    split: SplitGraph, initial: Floats, residual: Floats, sources: Ints, sink: int, out: Floats
) -> None:
    """Write to `out` the flow that each source alone can add, given the `initial` capacities.

    `residual` ends with the capacities that the last source leaves.
    """
    target, reached_by = split.target, split.reached_by
    goal = 2 * sink + 1
    for i in range(len(sources)):
        for arc in range(len(residual)):
            residual[arc] = initial[arc]
        out[i] = 0.0
        # A source whose own arc is full can still add flow, if the flow through it can be rerouted.
        while _find_augmenting_path(split, residual, 2 * sources[i], goal):
            amount, arc = np.inf, reached_by[goal]
            while arc != _SOURCE:
                amount = min(amount, residual[arc])
                arc = reached_by[target[arc ^ 1]]
            arc = reached_by[goal]
            while arc != _SOURCE:
                residual[arc] -= amount
                residual[arc ^ 1] += amount
                arc = reached_by[target[arc ^ 1]]
            out[i] += amount


class FlowNetwork:
    """A maximum flow from a growing set of sources, which starts empty, to one `sink`.

    `capacity` limits the flow through each node, including the sources and the sink.
    """

    def __init__(self, split: SplitGraph, capacity: Floats, sink: int) -> None:
        self._split = split
        self._capacity = capacity.copy()
        self._sink = int(sink)
        self._residual = split.default_capacity.copy()
        self._residual[: 2 * len(capacity) : 2] = capacity

    def _try_sources(self, nodes: Any) -> tuple[Floats, Floats]:
        """Return the flow that each of `nodes` would add, and the capacities left by the last."""
        flows, residual = np.empty(len(nodes)), np.empty(len(self._residual))
        sources = as_ints(nodes)
        _compute_extra_flows(self._split, self._residual, residual, sources, self._sink, flows)
        return flows, residual

    def extra_flows(self) -> Floats:
        """Return the flow that each node would add as a source (the paper's Delta(D, v, c))."""
        flows, nodes = np.zeros(len(self._capacity)), self._capacity.nonzero()[0]
        flows[nodes] = self._try_sources(nodes)[0]
        return flows

    def add_source(self, v: int) -> None:
        """Make `v` a source, and send as much flow from it as possible."""
        self._residual = self._try_sources([v])[1]

    def source_side(self, v: int) -> Bools:
        """Return a mask of the nodes on the side of `v` of a minimum cut between it and the sink.

        The cut must be smaller than the capacity of `v` itself.
        """
        self._try_sources([v])
        return self._split.reached_by[1::2] != _NOT_REACHED
