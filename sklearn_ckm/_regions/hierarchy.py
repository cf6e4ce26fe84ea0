"""Nest regions: merge neighboring ones, a pair at a time, by Ward's loss."""

import heapq
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.graph import Graph, components, contract, from_edges
from .._core.jit import Floats, Ints


class Merges(NamedTuple):
    """For each merge in order: its two regions, its Ward's loss, and the edges between the two."""

    pairs: Ints
    losses: Floats
    borders: Floats

    def groups(self, n_regions: int, n_groups: int) -> Ints:
        """The group of each of the `n_regions`, once they are merged into `n_groups`."""
        first, second = self.pairs[: n_regions - n_groups].T
        return components(from_edges(first, second, n_regions))


def between_regions(graph: Graph, labels: Ints) -> Graph:
    """The graph of the regions, weighted by the number of edges between two. -1 is no region."""
    counted = graph._replace(weights=np.ones(len(graph.indices)))
    return contract(counted, labels, labels.max() + 1)


def ward_merges(regions: Graph, means: Floats, mass: Floats) -> Merges:
    """Merge the two neighbors of the least loss, until no two regions touch."""
    assert regions.weights is not None
    means, mass = means.copy(), mass.copy()
    arcs = list(zip(regions.indices.tolist(), regions.weights.tolist(), strict=True))
    border = [dict(arcs[start:stop]) for start, stop in pairwise(regions.indptr.tolist())]
    changed_at = [0] * len(mass)  # the number of merges when the region last took part in one
    queue: list[tuple[float, int, int, int]] = []
    merges: list[tuple[int, int, float, float]] = []

    def offer(a: int, others: list[int]) -> None:
        gaps = np.square(means.take(others, axis=0) - means[a]).sum(axis=1)
        losses = gaps / (1 / mass.take(others) + 1 / mass[a])
        for loss, b in zip(losses.tolist(), others, strict=True):
            heapq.heappush(queue, (loss, len(merges), a, b))

    for a in range(len(mass)):
        offer(a, [b for b in border[a] if b > a])
    while queue:
        loss, offered_at, a, b = heapq.heappop(queue)
        if offered_at < changed_at[a] or offered_at < changed_at[b]:
            continue
        merges.append((a, b, loss, border[a].pop(b)))
        changed_at[a] = changed_at[b] = len(merges)
        mass[a] += mass[b]
        means[a] += (means[b] - means[a]) * (mass[b] / mass[a])
        for c in border[b].keys() - {a}:
            border[a][c] = border[c][a] = border[a].get(c, 0) + border[c].pop(b)
        offer(a, list(border[a]))
    table = np.reshape(merges, (-1, 4))
    return Merges(table[:, :2].astype(np.int64), table[:, 2], table[:, 3])
