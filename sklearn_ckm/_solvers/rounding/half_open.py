"""Step 1: move all openings to centers that are at least half open (Algorithm 2)."""

from typing import NamedTuple

import numpy as np

from ..._core.graph import Graph
from ..._core.jit import Bools, Floats, Ints
from ..flow import Network, SplitGraph, split_nodes
from .tolerance import at_least, clean


class HalfOpen(NamedTuple):
    """A 1/(8k)-connected solution with at most 2k centers."""

    centers: Ints  # C
    assignment: Floats  # y: a row for each center
    radius: Floats  # r_c, by center

    @property
    def links(self) -> Floats:
        """At ``[i, j]``, how much center i is assigned to center j."""
        return self.assignment[:, self.centers].T

    @property
    def mostly_open(self) -> Bools:
        """Which centers are in the paper's O; the others are in H."""
        return at_least(self.links.diagonal(), 3 / 4)


class _Source:
    """A node c' that the LP opened, and the shifts that have left it so far."""

    def __init__(self, split: SplitGraph | None, node: int, assignment: Floats) -> None:
        self.node = node
        self.left = assignment  # x^c', changed in place
        # The network's sources are the paper's D_c'.
        self._network = None if split is None else Network(split, assignment, node)
        self._ceiling: dict[int, Floats] = {}  # u^{c',c}
        self._shifted: dict[int, float] = {}  # y_c^{c',c}

    def shift(self, over: int, center: int) -> Floats:
        """Shift all the opening that can pass `over` to `center`; return y^center's growth."""
        amount = self.left[over]
        max_size = self._ceiling.setdefault(center, self.left.copy())
        before = self._shifted.get(center, 0.0)
        self._shifted[center] = before + amount
        growth = np.minimum(max_size, before + amount) - np.minimum(max_size, before)
        growth[center] = amount
        if self._network is None:
            gains = np.minimum(self.left, self.left[self.node] - amount)
        else:
            self._network.connect(over)
            gains = self._network.gains()
        self.left[:] = clean(np.minimum(self.left, gains))
        self.left[over] = 0
        return growth


def open_halfway(graph: Graph | None, distances: Floats, solution: Floats, k: int) -> HalfOpen:
    """Turn a feasible `solution` into one that costs at most 20k times as much in a metric."""
    n = len(solution)
    radius = (solution * distances).sum(axis=0) / solution.sum(axis=0)
    opened = np.flatnonzero(solution.diagonal())
    left, to_source = solution[opened], distances[opened]
    split = None if graph is None else split_nodes(graph)
    sources = [_Source(split, int(node), row) for node, row in zip(opened, left, strict=True)]
    assignment: dict[int, Floats] = {}
    home = np.full(n, -1)  # the center c whose environment S_c holds the node

    order = np.argsort(radius, kind="stable")
    for v, next_radius in zip(order, np.r_[radius[order[1:]], np.inf], strict=True):
        good = to_source[:, v] <= 4 * radius[v]
        if at_least(left[good, v].sum(), 1 / 2):
            assignment[v], home[v] = np.zeros(n), v
        else:
            strong = [c for c, row in assignment.items() if at_least(row[v], 1 / (8 * k))]
            home[v] = strong[distances[strong, v].argmin()]

        while len((possible := np.nonzero((left > 0) & (home >= 0)))[0]):
            source, over = possible
            length = to_source[source, home[over]]
            best = np.lexsort((home[over], source, length))[0]
            if length[best] > 4 * next_radius:
                break
            center = home[over[best]]
            assignment[center] += sources[source[best]].shift(over[best], center)
        if not left.any():
            break
    centers = np.array(list(assignment))
    return HalfOpen(centers, np.array(list(assignment.values())), radius[centers])
