"""Ordinary k-medoids, without the graph: anneal swaps of a center for another node.

As in Schubert and Rousseeuw's FasterPAM, one pass over the nodes finds the best center
to swap for a candidate.
"""

import numpy as np

from ...._core.jit import Floats, Ints, kernel
from ...._core.space import TABLE, Space, distance
from ...._core.struct import Struct

# Above this many centers, skipping the far nodes is quicker than a loop without branches.
_MANY_CENTERS = 20


class Medoids(Struct):
    """Centers, of which the first `n_fixed` stay, and the best ones so far."""

    space: Space
    weight: Floats
    n_fixed: int
    centers: Ints
    place: Ints  # 2 x n: the nearest and the second nearest center; -1 for none
    gap: Floats  # 2 x n: the distances to them
    row: Floats  # the distances to the candidate
    removal: Floats  # by center: what removing it alone would add to the cost
    loss: Floats  # by center: what removing it adds, once the candidate is in
    last_delta: Floats  # by node: the delta of its best swap, when it was last a candidate
    cost: float
    best: Ints
    best_cost: float


@kernel
def try_swaps(medoids: Medoids, candidates: Ints, allowed: Floats) -> int:
    """Swap in each candidate that changes the cost by less than allowed. Counts the swaps."""
    space, weight, centers = medoids.space, medoids.weight, medoids.centers
    place, gap, row, loss = medoids.place, medoids.gap, medoids.row, medoids.loss
    n, k = len(weight), len(centers)
    removal, swaps = medoids.removal, 0
    for i in range(len(candidates)):
        c = candidates[i]
        taken = False
        for j in range(k):
            loss[j] = 0.0
            taken |= centers[j] == c
        if taken:
            continue
        if space.kind == TABLE:
            row = space.dense[c]
        else:
            for v in range(n):
                row[v] = distance(space, v, c)
        change = 0.0
        if k > _MANY_CENTERS:
            # Few nodes are then nearer to the candidate than to their second center.
            for j in range(k):
                loss[j] = removal[j]
            for v in range(n):
                if row[v] < gap[1, v]:
                    change += weight[v] * min(row[v] - gap[0, v], 0.0)
                    loss[place[0, v]] += weight[v] * (max(row[v], gap[0, v]) - gap[1, v])
        else:
            for v in range(n):
                kept = min(row[v], gap[0, v])
                change += weight[v] * (kept - gap[0, v])
                loss[place[0, v]] += weight[v] * (min(row[v], gap[1, v]) - kept)
        out = medoids.n_fixed
        for j in range(out, k):
            out = j if loss[j] < loss[out] else out
        medoids.last_delta[c] = change + loss[out]
        if change + loss[out] >= allowed[i]:
            continue

        swaps += 1
        centers[out] = c
        medoids.cost = 0.0
        for j in range(k):
            removal[j] = 0.0
        for v in range(n):
            first, stop = out, out + 1
            if place[0, v] == out or place[1, v] == out:
                first, stop = 0, k
                gap[0, v] = gap[1, v] = np.inf
                place[0, v] = -1
            for j in range(first, stop):
                if space.kind == TABLE:
                    d = space.dense[centers[j], v]
                else:
                    d = row[v] if j == out else distance(space, v, centers[j])
                if d < gap[0, v]:
                    place[1, v], gap[1, v] = place[0, v], gap[0, v]
                    place[0, v], gap[0, v] = j, d
                elif d < gap[1, v]:
                    place[1, v], gap[1, v] = j, d
            medoids.cost += weight[v] * gap[0, v]
            removal[place[0, v]] += weight[v] * (gap[1, v] - gap[0, v]) if k > 1 else 0.0
        if medoids.cost < medoids.best_cost:
            medoids.best_cost = medoids.cost
            for j in range(k):
                medoids.best[j] = centers[j]
    return swaps
