"""The checked input of every solver."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .graph import Graph, components, isolate
from .jit import Bools, Floats, Ints
from .space import Space, block

# The relative rounding error that a sum of sizes may have: ten times 0.1 is 1.
_SUM_ERROR = 1e-13


@dataclass(frozen=True)
class SizeLimits:
    """Bounds on the sums of the columns of `size` over each cluster.

    `min_size` and `max_size` have a column for each of those, and one row for all clusters or
    one for each. Messages use the columns' `names`, and the two bounds as they were `given`.
    """

    size: Floats
    min_size: Floats
    max_size: Floats
    names: tuple[object, ...] = ()
    given: tuple[Floats, Floats] | None = None

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """The bounds, widened by the rounding error of a sum."""
        return self.min_size * (1 - _SUM_ERROR), self.max_size * (1 + _SUM_ERROR)

    @cached_property
    def unit(self) -> Floats:
        """The mean of each size, or 1 for 0. It makes different sizes comparable."""
        mean = self.size.mean(axis=0)
        return np.where(mean > 0, mean, 1.0)

    def excess(self, loads: Floats) -> Floats:
        """How far each of `loads`, which has a row for each cluster, is outside the bounds."""
        min_size, max_size = self.interval
        return np.maximum(0, np.maximum(min_size - loads, loads - max_size))


@dataclass(frozen=True)
class Problem:
    """Find `k` connected clusters that minimize the objective.

    That is the cost, the sum of ``weight[v] * d(v, center)``, plus half of the price of
    each edge that leaves a cluster.
    """

    space: Space
    graph: Graph | None  # None: every set of nodes counts as connected
    weight: Floats
    k: int
    overlap: bool
    fixed: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the first centers
    limits: SizeLimits | None = None
    arc_penalty: Floats | None = None  # for each of the graph's `arcs`

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.weight)

    @property
    def centers(self) -> Ints | None:
        """The centers, if all of them are fixed."""
        return self.fixed if len(self.fixed) == self.k else None

    @cached_property
    def component(self) -> Ints:
        """Each node's connected component."""
        return np.zeros(self.n, np.int64) if self.graph is None else components(self.graph)

    @cached_property
    def candidates(self) -> Ints:
        """The nodes that may be centers."""
        return np.arange(self.n) if self.centers is None else self.centers

    @cached_property
    def forced(self) -> Bools:
        """Which of the `candidates` must be centers."""
        return np.isin(self.candidates, self.fixed)

    def reaches_all(self, centers: Ints) -> bool:
        """Whether each component holds one of `centers`, as it must in any start."""
        return bool(len(np.unique(self.component[centers])) == self.component.max() + 1)

    def relaxed(self) -> "Problem":
        """The paper's problem with overlap, whose optimum is no higher than this one's cost."""
        return replace(self, overlap=True, limits=None, arc_penalty=None)

    def distances(self, centers: Ints) -> Floats:
        """A row for each of `centers`, with every node's distance to it."""
        return block(self.space, np.arange(self.n), centers)

    def costs(self, centers: Ints) -> Floats:
        """A row for each of `centers`, with what every node pays in its cluster."""
        return self.distances(centers) * self.weight

    def component_sizes(self, size: Floats) -> Floats:
        """The sums of the columns of `size`, with a row for each component."""
        return np.transpose([np.bincount(self.component, column) for column in size.T])

    def _room_between_large_nodes(self, size: Floats, min_size: Floats) -> Floats:
        """For each component, at most how many disjoint clusters reach the `min_size`.

        A cluster holds a node that reaches it alone, or lies in one piece between such nodes.
        """
        is_large = np.asarray((size >= min_size).all(axis=1))
        if self.graph is None or is_large.all() or not is_large.any():
            return np.full(self.component.max() + 1, float(self.n))
        piece = components(isolate(self.graph, is_large))
        totals = [
            np.bincount(piece, column) for column in np.minimum(size, min_size).T[min_size > 0]
        ]
        room = np.floor(np.transpose(totals) / min_size[min_size > 0] + 1e-9).min(axis=1)
        home = self.component[np.unique(piece, return_index=True)[1]]
        return np.bincount(home, room).astype(np.float64)

    def cluster_counts(self) -> tuple[Ints, Ints]:
        """The fewest and the most clusters that each component can hold, by its totals."""
        count = self.component.max() + 1
        most = np.bincount(self.component[self.candidates], minlength=count)
        fewest = np.maximum(np.bincount(self.component[self.fixed], minlength=count), 1)
        if self.limits is None:
            return fewest, most
        size, (min_size, max_size) = self.limits.size, self.limits.interval
        min_size, max_size = min_size.min(axis=0), max_size.max(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.ceil(self.component_sizes(size) / max_size)
            # What a node has above the floor is of no use to another cluster.
            room = np.floor(self.component_sizes(np.minimum(size, min_size)) / min_size + 1e-9)
        needed, room = np.nan_to_num(needed, nan=0), np.nan_to_num(room, nan=self.n)
        if self.overlap:
            room = np.where(room < 1, 0, self.n)
        else:
            room = np.minimum(room, self._room_between_large_nodes(size, min_size)[:, None])
        fewest = np.maximum(fewest, np.minimum(needed.max(axis=1), self.n + 1))
        return fewest.astype(np.int64), np.minimum(most, room.min(axis=1)).astype(np.int64)
