"""Minimum vertex cuts, by maximum flow: the paper's sep(S, c)."""

from typing import Any

import numpy as np

from .._core.graph import Graph, arcs, n_nodes
from .._core.jit import Bools, Floats, Ints, as_ints, kernel
from .._core.struct import Struct

# Less capacity than this counts as none.
_EMPTY = 1e-12


class SplitGraph(Struct):
    """A network in which node v is an arc from 2v to 2v + 1. Arc a's reverse is a ^ 1."""

    start: Ints  # by end, into `leaving`
    leaving: Ints
    head: Ints
    open: Floats  # by arc: no limit forwards, and nothing backwards
    queue: Ints
    via: Ints  # by end: the arc by which the last search came; -1 at a source, -2 if it did not


def split_nodes(graph: Graph) -> SplitGraph:
    """The network of `graph`, which any number of `Network` objects in one thread can share."""
    n = n_nodes(graph)
    tails, heads = arcs(graph)
    tails, heads = np.r_[2 * np.arange(n), 2 * tails + 1], np.r_[2 * np.arange(n) + 1, 2 * heads]
    tail, head = np.c_[tails, heads].ravel(), np.c_[heads, tails].ravel()
    start = np.r_[0, np.cumsum(np.bincount(tail))]
    leaving, (queue, via) = np.argsort(tail, kind="stable"), np.zeros((2, 2 * n), np.int64)
    return SplitGraph(
        start=start,
        leaving=leaving,
        head=head,
        open=np.tile([np.inf, 0], len(tails)),
        queue=queue,
        via=via,
    )


@kernel
def _extra_flows(
    split: SplitGraph, given: Floats, left: Floats, sources: Ints, sink: int, out: Floats
) -> None:
    """For each source, the flow that it can add to a network with `given` capacities left."""
    start, leaving, head = split.start, split.leaving, split.head
    queue, via = split.queue, split.via
    for i in range(len(sources)):
        for a in range(len(left)):
            left[a] = given[a]
        out[i] = 0.0
        # Even a source whose own arc is full can add flow, if what passes it has another way.
        while True:
            for end in range(len(via)):
                via[end] = -2
            queue[0] = 2 * sources[i]
            via[queue[0]] = -1
            done, length = 0, 1
            while done < length and via[2 * sink + 1] == -2:
                for e in range(start[queue[done]], start[queue[done] + 1]):
                    a = leaving[e]
                    if left[a] > _EMPTY and via[head[a]] == -2:
                        via[head[a]] = a
                        queue[length] = head[a]
                        length += 1
                done += 1
            amount, a = np.inf, via[2 * sink + 1]
            if a == -2:
                break
            while a >= 0:
                amount = min(amount, left[a])
                a = via[head[a ^ 1]]
            a = via[2 * sink + 1]
            while a >= 0:
                left[a] -= amount
                left[a ^ 1] += amount
                a = via[head[a ^ 1]]
            out[i] += amount


class Network:
    """Flows to `sink`, with a capacity on each node, both ends included.

    It starts with no sources; `connect` adds one for good.
    """

    def __init__(self, split: SplitGraph, capacity: Floats, sink: int) -> None:
        self._split, self._capacity, self._sink = split, capacity.copy(), int(sink)
        self._left = split.open.copy()
        self._left[: 2 * len(capacity) : 2] = capacity

    def _send(self, nodes: Any) -> tuple[Floats, Floats]:
        out, left = np.empty(len(nodes)), np.empty(len(self._left))
        _extra_flows(self._split, self._left, left, as_ints(nodes), self._sink, out)
        return out, left

    def gains(self) -> Floats:
        """For each node, the flow that it would add as a source: the paper's Delta(D, v, c)."""
        gains, nodes = np.zeros(len(self._capacity)), self._capacity.nonzero()[0]
        gains[nodes] = self._send(nodes)[0]
        return gains

    def connect(self, v: int) -> None:
        """Make `v` a source."""
        self._left = self._send([v])[1]

    def behind_cut(self, v: int) -> Bools:
        """The nodes on `v`'s side of a minimum cut, if that is below `v`'s own capacity."""
        self._send([v])
        return self._split.via[1::2] != -2
