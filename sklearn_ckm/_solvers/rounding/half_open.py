"""Step 1: move all openings to centers that are at least half open (the paper's Algorithm 2).

The *radius* of a node is its mean distance to the centers that the LP assigns it to. The nodes are
visited by increasing radius. A node becomes a center if at least half of it is still assigned to
nearby openings, and otherwise it joins the *environment* of an earlier center. Openings that can
reach an environment are then shifted to its center, the nearest first.

The fractions in this module are the constants of the paper's proofs, and cannot be tuned.
"""

from typing import NamedTuple

import numpy as np

from ..._core.graph import Graph
from ..._core.jit import Bools, Floats, Ints
from ..flow import FlowNetwork, SplitGraph, split_nodes
from .tolerance import is_at_least, remove_noise


class HalfOpen(NamedTuple):
    """A fractional solution with at most 2k centers, which is 1/(8k)-connected."""

    centers: Ints  # the paper's C
    assignment: Floats  # the paper's y, with a row for each center and a column for each node
    radius: Floats  # the paper's r_c, for each center

    @property
    def center_assignment(self) -> Floats:
        """The matrix whose entry ``[i, j]`` is the fraction of center i assigned to center j."""
        return self.assignment[:, self.centers].T

    @property
    def mostly_open(self) -> Bools:
        """A mask of the centers that are at least 3/4 open: the paper's O. The others are its H."""
        return is_at_least(self.center_assignment.diagonal(), 3 / 4)


class _Source:
    """A node that the LP has opened (the paper's c'), whose opening is being shifted to centers."""

    def __init__(self, split: SplitGraph | None, node: int, assignment: Floats) -> None:
        self.node = node
        # The assignment that has not been shifted yet (x^c'). The caller's array is changed.
        self.remaining = assignment
        # The sources of this network are the nodes that shifts have passed through (D_c').
        self._network = None if split is None else FlowNetwork(split, assignment, node)
        # For each center, the remaining assignment at the first shift to it (u^{c',c}).
        self._available: dict[int, Floats] = {}
        # For each center, the opening that has been shifted to it so far (y_c^{c',c}).
        self._shifted: dict[int, float] = {}

    def shift(self, via: int, center: int) -> Floats:
        """Shift to `center` all of the opening that can pass through the node `via`.

        Returns the amount by which the assignment of each node to `center` increases.
        """
        amount = self.remaining[via]
        available = self._available.setdefault(center, self.remaining.copy())
        before = self._shifted.get(center, 0.0)
        self._shifted[center] = before + amount
        increase = np.minimum(available, before + amount) - np.minimum(available, before)
        increase[center] = amount
        if self._network is None:
            extra_flow = np.minimum(self.remaining, self.remaining[self.node] - amount)
        else:
            self._network.add_source(via)
            extra_flow = self._network.extra_flows()
        self.remaining[:] = remove_noise(np.minimum(self.remaining, extra_flow))
        self.remaining[via] = 0
        return increase


def open_halfway(graph: Graph | None, distances: Floats, solution: Floats, k: int) -> HalfOpen:
    """Turn a feasible `solution` of the LP into one whose centers are at least half open.

    If the distances are a metric, the result costs at most 20k times as much.
    """
    n = len(solution)
    radius = (solution * distances).sum(axis=0) / solution.sum(axis=0)
    opened = np.flatnonzero(solution.diagonal())
    remaining, source_distances = solution[opened], distances[opened]
    split = None if graph is None else split_nodes(graph)
    sources = [_Source(split, int(node), row) for node, row in zip(opened, remaining, strict=True)]
    assignment: dict[int, Floats] = {}
    # For each visited node, the center c whose environment S_c contains it.
    environment = np.full(n, -1)

    order = np.argsort(radius, kind="stable")
    for v, next_radius in zip(order, np.r_[radius[order[1:]], np.inf], strict=True):
        is_nearby = source_distances[:, v] <= 4 * radius[v]
        if is_at_least(remaining[is_nearby, v].sum(), 1 / 2):
            assignment[v] = np.zeros(n)
            environment[v] = v
        else:
            eligible = [c for c, row in assignment.items() if is_at_least(row[v], 1 / (8 * k))]
            environment[v] = eligible[distances[eligible, v].argmin()]

        while True:
            # Each possible shift goes from a source, via a visited node, to that node's center.
            source, via = np.nonzero((remaining > 0) & (environment >= 0))
            if len(source) == 0:
                break
            length = source_distances[source, environment[via]]
            shortest = np.lexsort((environment[via], source, length))[0]
            if length[shortest] > 4 * next_radius:
                break
            center = environment[via[shortest]]
            assignment[center] += sources[source[shortest]].shift(via[shortest], center)
        if not remaining.any():
            break
    centers = np.array(list(assignment))
    return HalfOpen(centers, np.array(list(assignment.values())), radius[centers])
