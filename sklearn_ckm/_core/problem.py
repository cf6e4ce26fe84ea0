"""The checked input of every solver."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .graph import Graph, components
from .jit import Floats, Ints
from .space import Space, block


@dataclass(frozen=True)
class Limits:
    """Bounds on the sum of `size` over each cluster."""

    size: Floats
    floor: float
    ceiling: float

    @property
    def interval(self) -> tuple[float, float]:
        """The bounds, widened by the rounding error of a sum: ten times 0.1 is 1."""
        return self.floor * (1 - 1e-13), self.ceiling * (1 + 1e-13)

    def excess(self, loads: Floats) -> Floats:
        """How far each of `loads` is outside the bounds."""
        floor, ceiling = self.interval
        return np.maximum(0, np.maximum(floor - loads, loads - ceiling))


@dataclass(frozen=True)
class Problem:
    """Find `k` connected clusters that minimise the sum of ``weight[v] * d(v, center)``."""

    space: Space
    graph: Graph | None  # None: every set of nodes counts as connected
    weight: Floats
    k: int
    overlap: bool
    centers: Ints | None = None
    limits: Limits | None = None

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.weight)

    @cached_property
    def component(self) -> Ints:
        """Each node's connected component."""
        return np.zeros(self.n, np.int64) if self.graph is None else components(self.graph)

    @cached_property
    def candidates(self) -> Ints:
        """The nodes that may be centers."""
        return np.arange(self.n) if self.centers is None else self.centers

    def distances(self, centers: Ints) -> Floats:
        """A row for each of `centers`, with every node's distance to it."""
        return block(self.space, np.arange(self.n), centers)

    def costs(self, centers: Ints) -> Floats:
        """A row for each of `centers`, with what every node pays in its cluster."""
        return self.distances(centers) * self.weight

    def cluster_counts(self) -> tuple[Ints, Ints]:
        """The fewest and the most clusters that each component can hold, by its totals."""
        most = np.bincount(self.component[self.candidates], minlength=self.component.max() + 1)
        fewest = np.ones_like(most) if self.centers is None else most
        if self.limits is not None:
            totals = np.bincount(self.component, self.limits.size)
            floor, ceiling = self.limits.interval
            if ceiling > 0:
                fewest = np.maximum(fewest, np.ceil(totals / ceiling))
            if floor > 0:
                room = np.where(totals < floor, 0, most) if self.overlap else totals // floor
                most = np.minimum(most, room)
        return fewest.astype(np.int64), most.astype(np.int64)
