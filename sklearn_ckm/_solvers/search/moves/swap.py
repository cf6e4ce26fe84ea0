"""The swap move of ordinary k-medoids, which replaces a center by another node.

As in Schubert and Rousseeuw's FasterPAM, one pass over the nodes finds the best center to remove
for a given candidate. That needs each node's nearest and second nearest center.
"""

import numpy as np

from ...._core.jit import Floats, Ints, helper, kernel
from ...._core.space import TABLE, Space, distance
from ...._core.struct import Struct

# Above this number of centers, few nodes are nearer to a candidate than to their second center.
# Skipping the others is then faster than a loop without branches.
_MANY_CENTERS = 20


class Medoids(Struct):
    """The current centers of a k-medoids search, and the best ones so far."""

    space: Space
    weight: Floats
    n_fixed: int  # the first `n_fixed` centers are never removed
    centers: Ints
    cost: float
    nearest: Ints  # 2 x n: the clusters of the nearest and second nearest center, or -1
    nearest_distance: Floats  # 2 x n: the distances to those centers
    removal_cost: Floats  # for each center: the rise in cost if it is removed and none is added
    last_delta: Floats  # for each node: the delta of its best swap when it was last a candidate
    best_centers: Ints
    best_cost: float

    # Work arrays.
    candidate_distance: Floats  # for each node: its distance to the candidate
    swap_cost: Floats  # for each center: the rise in cost if it is removed after the addition


@helper
def _evaluate_candidate(medoids: Medoids, to_candidate: Floats) -> float:
    """Return the change in cost from adding a candidate, and fill in ``medoids.swap_cost``.

    `to_candidate` has each node's distance to the candidate.
    """
    weight, nearest, swap_cost = medoids.weight, medoids.nearest, medoids.swap_cost
    distances, k = medoids.nearest_distance, len(medoids.centers)
    change = 0.0
    if k > _MANY_CENTERS:
        for j in range(k):
            swap_cost[j] = medoids.removal_cost[j]
        for v in range(len(weight)):
            new, first, second = to_candidate[v], distances[0, v], distances[1, v]
            if new < second:
                change += weight[v] * min(new - first, 0.0)
                swap_cost[nearest[0, v]] += weight[v] * (max(new, first) - second)
    else:
        for j in range(k):
            swap_cost[j] = 0.0
        for v in range(len(weight)):
            new, first, second = to_candidate[v], distances[0, v], distances[1, v]
            change += weight[v] * (min(new, first) - first)
            swap_cost[nearest[0, v]] += weight[v] * (min(new, second) - min(new, first))
    return change


@helper
def _apply_swap(medoids: Medoids, replaced: int, candidate: int, to_candidate: Floats) -> None:
    """Make `candidate` the center of cluster `replaced`, and update the distances and costs."""
    space, weight, centers = medoids.space, medoids.weight, medoids.centers
    nearest, distances, k = medoids.nearest, medoids.nearest_distance, len(medoids.centers)
    centers[replaced] = candidate
    for j in range(k):
        medoids.removal_cost[j] = 0.0
    cost = 0.0
    for v in range(len(weight)):
        # A node is compared with the new center only, unless it has lost one of its nearest two.
        start, stop = replaced, replaced + 1
        if nearest[0, v] == replaced or nearest[1, v] == replaced:
            start, stop = 0, k
            distances[0, v] = distances[1, v] = np.inf
            nearest[0, v] = -1
        for j in range(start, stop):
            if space.kind == TABLE:
                new = space.dense[centers[j], v]
            else:
                new = to_candidate[v] if j == replaced else distance(space, v, centers[j])
            if new < distances[0, v]:
                nearest[1, v], distances[1, v] = nearest[0, v], distances[0, v]
                nearest[0, v], distances[0, v] = j, new
            elif new < distances[1, v]:
                nearest[1, v], distances[1, v] = j, new
        cost += weight[v] * distances[0, v]
        if k > 1:
            medoids.removal_cost[nearest[0, v]] += weight[v] * (distances[1, v] - distances[0, v])
    medoids.cost = cost


@kernel
def try_swaps(medoids: Medoids, candidates: Ints, max_deltas: Floats) -> int:
    """Make the best swap of each candidate, if its delta is below its entry in `max_deltas`.

    Return the number of swaps that were made.
    """
    space, centers, swap_cost = medoids.space, medoids.centers, medoids.swap_cost
    to_candidate, k = medoids.candidate_distance, len(medoids.centers)
    n_swaps = 0
    for i in range(len(candidates)):
        candidate = candidates[i]
        is_center = False
        for j in range(k):
            if centers[j] == candidate:
                is_center = True
        if is_center:
            continue

        if space.kind == TABLE:
            to_candidate = space.dense[candidate]
        else:
            for v in range(len(to_candidate)):
                to_candidate[v] = distance(space, v, candidate)
        addition_delta = _evaluate_candidate(medoids, to_candidate)
        replaced = medoids.n_fixed
        for j in range(medoids.n_fixed, k):
            if swap_cost[j] < swap_cost[replaced]:
                replaced = j
        delta = addition_delta + swap_cost[replaced]
        medoids.last_delta[candidate] = delta
        if delta >= max_deltas[i]:
            continue

        _apply_swap(medoids, replaced, candidate, to_candidate)
        n_swaps += 1
        if medoids.cost < medoids.best_cost:
            medoids.best_cost = medoids.cost
            for j in range(k):
                medoids.best_centers[j] = centers[j]
    return n_swaps
