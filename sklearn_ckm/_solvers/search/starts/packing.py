"""Greedy packing of regions, the usual first step for the max-p problem.

Regions are grown one at a time. To get many, each stops as soon as it reaches the minimum size. To
get few, each grows for as long as the maximum size allows. Regions start from and grow into the
nodes with the fewest unassigned neighbors, which would otherwise be left over as enclaves.
"""

import numpy as np

from ...._core.graph import Graph
from ...._core.heap import Heap, clear, new_heap, pop, push
from ...._core.jit import Floats, Ints, helper, kernel
from ...._core.problem import Problem
from ...._core.struct import Struct

# The label of a node that no region has reached yet.
_UNASSIGNED = -1

# The label of the nodes of a region that could not reach the minimum size.
_LEFT_OVER = -2


class _Packing(Struct):
    """The state of a packing."""

    indptr: Ints
    indices: Ints
    relative_size: Floats  # for each node and size column: the size divided by the limit
    stops_at_min_size: bool  # if False, regions grow up to the maximum size
    tie_breaker: Floats  # for each node: a random number below 1
    n_free_neighbors: Ints  # for each node: the number of its neighbors that are unassigned
    labels: Ints
    seeds: Heap  # the nodes from which the next region may start
    frontier: Heap  # the neighbors of the current region
    members: Ints  # the nodes of the current region
    region_size: Floats  # the current region's sums of `relative_size`


@helper
def _add_to_region(packing: _Packing, v: int, j: int) -> bool:
    """Add `v` to the current region `j`, and return whether the region should stop growing."""
    packing.labels[v] = j
    is_complete = packing.stops_at_min_size
    for column in range(len(packing.region_size)):
        packing.region_size[column] += packing.relative_size[v, column]
        if packing.region_size[column] < 1 - 1e-14:
            is_complete = False
    for arc in range(packing.indptr[v], packing.indptr[v + 1]):
        u = packing.indices[arc]
        packing.n_free_neighbors[u] -= 1
        if packing.labels[u] == _UNASSIGNED:
            priority = packing.n_free_neighbors[u] + packing.tie_breaker[u]
            push(packing.seeds, u, priority)
            push(packing.frontier, u, priority)
    return is_complete


@kernel
def _grow_all_regions(packing: _Packing, given_seeds: Ints) -> None:
    """Fill in ``packing.labels``. The first regions grow from `given_seeds` and are always kept."""
    labels, seeds, frontier = packing.labels, packing.seeds, packing.frontier
    region_size = packing.region_size
    for v in range(len(labels)):
        if labels[v] == _UNASSIGNED:
            push(seeds, v, packing.n_free_neighbors[v] + packing.tie_breaker[v])
    n_regions = 0
    while n_regions < len(given_seeds) or seeds.length > 0:
        is_given = n_regions < len(given_seeds)
        v = given_seeds[n_regions] if is_given else pop(seeds)
        if not is_given and labels[v] != _UNASSIGNED:
            continue

        for column in range(len(region_size)):
            region_size[column] = 0.0
        packing.members[0], n_members = v, 1
        is_complete = _add_to_region(packing, v, n_regions)
        while not is_complete and frontier.length > 0:
            v = pop(frontier)
            can_join = labels[v] == _UNASSIGNED
            if not packing.stops_at_min_size:
                for column in range(len(region_size)):
                    if region_size[column] + packing.relative_size[v, column] > 1:
                        can_join = False
            if can_join:
                packing.members[n_members] = v
                n_members += 1
                is_complete = _add_to_region(packing, v, n_regions)
        clear(frontier)

        if is_complete or is_given or not packing.stops_at_min_size:
            n_regions += 1
        else:
            for i in range(n_members):
                labels[packing.members[i]] = _LEFT_OVER


def pack_regions(
    problem: Problem, graph: Graph, rng: np.random.Generator, *, stop_at_min_size: bool
) -> Ints:
    """Return the labels of greedily grown connected regions, negative for left-over nodes.

    The regions of the fixed centers come first. Regions stop growing at the minimum size if
    `stop_at_min_size` is true, and at the maximum size otherwise.
    """
    assert problem.limits is not None
    n, size = problem.n, problem.limits.size
    min_size, max_size = problem.limits.interval
    limit = min_size[0] if stop_at_min_size else max_size[0]
    # A column whose limit is 0 must not affect the growth.
    relative_size = np.full(size.shape, 1.0 if stop_at_min_size else 0.0)
    np.divide(size, limit, out=relative_size, where=limit > 0)

    given_seeds = problem.fixed
    if stop_at_min_size:
        # A node that reaches the minimum size by itself would be wasted in another region.
        large_nodes = np.flatnonzero((relative_size >= 1).all(axis=1))
        given_seeds = np.concatenate([given_seeds, np.setdiff1d(large_nodes, problem.fixed)])
    labels = np.full(n, _UNASSIGNED, np.int64)
    labels[given_seeds] = np.arange(len(given_seeds))
    packing = _Packing(
        indptr=graph.indptr,
        indices=graph.indices,
        relative_size=relative_size,
        stops_at_min_size=stop_at_min_size,
        tie_breaker=rng.random(n),
        n_free_neighbors=np.diff(graph.indptr),
        labels=labels,
        seeds=new_heap(n),
        frontier=new_heap(n),
        members=np.zeros(n, np.int64),
        region_size=np.zeros(size.shape[1]),
    )
    _grow_all_regions(packing, np.array(given_seeds, np.int64))
    return labels
