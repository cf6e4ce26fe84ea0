"""Merge neighbours that are alike, greedily, by Ward's measure."""

import numpy as np

from ...._core.graph import Graph, components, edges, from_edges
from ...._core.jit import Floats, Ints, as_ints, kernel
from ...._core.space import SQEUCLIDEAN, dense_space, pairs
from .sketch import averager

# Down to this many groups they merge in rounds, and then one pair at a time, which is quadratic.
_ONE_BY_ONE = 500

# The share of the groups that join their best neighbour in a round.
_ROUND_SHARE = 0.85


@kernel
def _merge_pairs(
    ends: Ints, loss: Floats, points: Floats, mass: Floats, into: Ints, n: int
) -> None:
    """Merge `n` times along the cheapest edge, and note in `into` where each group went."""
    live, a, b = len(loss), -1, -1
    for _ in range(n):
        best = kept = 0
        for e in range(live):
            u, v = ends[e, 0], ends[e, 1]
            u, v = a if u == b else u, a if v == b else v
            if u != v:
                ends[kept, 0], ends[kept, 1], loss[kept] = u, v, loss[e]
                if a in (u, v):
                    gap = 1e-12  # among equal rows, the small merge first
                    for f in range(points.shape[1]):
                        gap += (points[u, f] - points[v, f]) * (points[u, f] - points[v, f])
                    loss[kept] = gap * mass[u] * mass[v] / (mass[u] + mass[v])
                best = kept if loss[kept] < loss[best] else best
                kept += 1
        if kept == 0:
            return
        live, a, b = kept, ends[best, 0], ends[best, 1]
        into[b] = a
        mass[a] += mass[b]
        for f in range(points.shape[1]):
            points[a, f] += (points[b, f] - points[a, f]) * mass[b] / mass[a]


def _one_round(heads: Ints, tails: Ints, loss: Floats, n: int, most: int) -> Ints:
    """Join the groups that are cheapest to merge to their best neighbour, by `most` edges."""
    least = np.full(n, np.inf)
    np.minimum.at(least, heads, loss)
    np.minimum.at(least, tails, loss)
    chosen = np.flatnonzero((loss == least[heads]) | (loss == least[tails]))
    chosen = chosen[np.argsort(loss[chosen])[: min(most, 1 + int(_ROUND_SHARE * len(chosen)))]]
    return components(from_edges(heads[chosen], tails[chosen], n))


def merge_neighbours(
    graph: Graph,
    points: Floats,
    mass: Floats,
    count: int,
    rng: np.random.Generator,
    apart: Ints | None = None,
    *,
    exact: bool = False,
) -> Ints:
    """Each node's group, of `count` connected ones or as few as can be.

    Nodes with different values in `apart` stay apart. If `exact`, the last merges are made one
    by one. `rng` breaks ties.
    """
    heads, tails = edges(graph)
    if apart is not None:
        inner = apart[heads] == apart[tails]
        heads, tails = heads[inner], tails[inner]
    n = len(mass)
    group: Ints = np.arange(n)
    points = points - points[0]
    points /= np.abs(points).max() or 1
    while n > count and len(heads):
        gaps = pairs(dense_space(SQEUCLIDEAN, points), heads, tails)
        gaps += 1e-12 * (1 + rng.random(len(gaps)))
        loss = gaps * mass[heads] * mass[tails] / (mass[heads] + mass[tails])
        if exact and n <= _ONE_BY_ONE:
            into = np.arange(n, dtype=np.int64)
            _merge_pairs(as_ints(np.c_[heads, tails]), loss, points, mass.copy(), into, n - count)
            return components(from_edges(np.arange(n), into, n))[group]
        step = _one_round(heads, tails, loss, n, n - max(count, _ONE_BY_ONE * exact))
        group, n = step[group], int(step.max()) + 1
        if n > count:
            points, mass = averager(step, mass) @ points, np.bincount(step, mass).astype(float)
            heads, tails = edges(from_edges(step[heads], step[tails], n))
    return group
