"""Read a list of neighbors' row numbers for each sample, such as ``kneighbors`` returns."""

from collections.abc import Set
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, from_edges
from ..._core.jit import Ints
from ..messages import format_values

# Fraction of the listed pairs that must also be listed in the other direction. Nearest neighbors
# reach it even in many dimensions, while the rows of an edge list or of targets have almost none.
_MIN_MUTUAL_FRACTION = 0.25
# With fewer samples than this, pairs are often mutual by chance, so all of them must be.
_MIN_SAMPLES = 12
# Fraction of the samples that must list themselves if any does. It is below 1 because a duplicate
# can take a sample's place in its own list.
_MIN_SELF_FRACTION = 0.9


class NeighborLists(NamedTuple):
    """The lists of `n` samples, flattened: sample ``rows[i]`` lists ``neighbors[i]``."""

    rows: Ints
    neighbors: Ints
    n: int

    @property
    def are_mutual(self) -> bool:
        """Whether the samples list each other as real neighbors do, unlike other integer tables."""
        rows, neighbors, n = self
        if len(rows) == 0 or neighbors.max() >= n or neighbors.min() < 0:
            return False
        is_self = rows == neighbors
        if is_self.all() or 0 < is_self.sum() < _MIN_SELF_FRACTION * n:
            return False
        pair_codes, reverse_codes = rows * n + neighbors, neighbors * n + rows
        if len(np.unique(pair_codes)) < len(pair_codes):  # a sample lists a neighbor twice
            return False
        mutual_fraction = np.isin(reverse_codes[~is_self], pair_codes).mean()
        return bool(mutual_fraction >= (_MIN_MUTUAL_FRACTION if n >= _MIN_SAMPLES else 1))

    def to_graph(self) -> Graph:
        """Return the graph. -1 is skipped, since some libraries pad short lists with it."""
        is_outside = (self.neighbors < -1) | (self.neighbors >= self.n)
        if is_outside.any():
            raise ValueError(
                f"Lists of neighbors hold row numbers from 0 to {self.n - 1}, but these have "
                f"{format_values(self.neighbors[is_outside])}. If they count from 1, subtract 1. "
                "If they are ids, pass a dict from each id to its neighbors."
            )
        is_real = self.neighbors >= 0
        return from_edges(self.rows[is_real], self.neighbors[is_real], self.n)


def as_neighbor_lists(graph: Any) -> NeighborLists | None:
    """Read a 2-D integer array or a list of integer lists. Return None for anything else."""
    if sp.issparse(graph) or np.ma.is_masked(graph):
        return None
    if len(getattr(graph, "shape", ())) == 2:
        table = np.asarray(graph)
        lengths, neighbors = np.full(len(table), table.shape[1]), table.ravel()
    elif isinstance(graph, list | tuple | np.ndarray) and len(graph):
        if not all(isinstance(row, list | tuple | Set | range | np.ndarray) for row in graph):
            return None
        items: list[Any] = [item for row in graph for item in row]
        if not all(isinstance(item, int | np.integer) and abs(int(item)) < 2**63 for item in items):
            return None
        lengths, neighbors = np.array([len(row) for row in graph]), np.array(items, np.int64)
    else:
        return None
    if neighbors.dtype.kind not in "iu":
        return None
    n = len(lengths)
    return NeighborLists(np.repeat(np.arange(n), lengths), neighbors.astype(np.int64), n)
