"""Greedy region growing for max-p: each region grows just to its floor, or up to its ceiling."""

import numpy as np

from ...._core.graph import Graph
from ...._core.heap import Heap, clear, new_heap, pop, push
from ...._core.jit import Floats, Ints, helper, kernel
from ...._core.problem import Problem
from ...._core.struct import Struct


class _Packing(Struct):
    indptr: Ints
    indices: Ints
    share: Floats  # n x m: each size as a share of the limit that is to be reached
    to_floor: bool  # and not to the ceiling
    lot: Floats  # by node: below 1, to break ties
    free: Ints  # by node: its neighbors that have no region
    label: Ints
    seeds: Heap
    rim: Heap
    members: Ints
    load: Floats


@helper
def _add(packing: _Packing, v: int, j: int) -> bool:
    """Put `v` in region `j`. True once that has reached the floor."""
    packing.label[v], full = j, packing.to_floor
    for column in range(len(packing.load)):
        packing.load[column] += packing.share[v, column]
        full &= packing.load[column] >= 1 - 1e-14
    for e in range(packing.indptr[v], packing.indptr[v + 1]):
        u = packing.indices[e]
        packing.free[u] -= 1
        if packing.label[u] == -1:
            push(packing.seeds, u, packing.free[u] + packing.lot[u])
            push(packing.rim, u, packing.free[u] + packing.lot[u])
    return full


@kernel
def _pack(packing: _Packing, firsts: Ints) -> None:
    """Label regions, from `firsts` and then from the most enclosed nodes, which none would reach.

    A region grows by its most enclosed neighbor too. One that cannot reach the floor gets -2.
    """
    label, seeds, rim, count = packing.label, packing.seeds, packing.rim, 0
    for v in range(len(label)):
        if label[v] == -1:
            push(seeds, v, packing.free[v] + packing.lot[v])
    while count < len(firsts) or seeds.length > 0:
        v = firsts[count] if count < len(firsts) else pop(seeds)
        if label[v] != -1 and count >= len(firsts):
            continue
        for column in range(len(packing.load)):
            packing.load[column] = 0.0
        packing.members[0], size, full = v, 1, _add(packing, v, count)
        while not full and rim.length > 0:
            v, fits = pop(rim), True
            for column in range(0 if packing.to_floor else len(packing.load)):
                fits &= packing.load[column] + packing.share[v, column] <= 1
            if fits and label[v] == -1:
                packing.members[size], full = v, _add(packing, v, count)
                size += 1
        clear(rim)
        if full or not packing.to_floor or count < len(firsts):
            count += 1
        else:
            for i in range(size):
                label[packing.members[i]] = -2


def pack(problem: Problem, graph: Graph, rng: np.random.Generator, *, to_floor: bool) -> Ints:
    """Labels of connected regions, those of the fixed centers first. Leftovers are negative."""
    assert problem.limits is not None
    n, size = problem.n, problem.limits.size
    limit = problem.limits.interval[0 if to_floor else 1][0]
    share = np.divide(size, limit, out=np.full(size.shape, float(to_floor)), where=limit > 0)
    # A node that reaches the floor alone must not end up in another's region.
    alone = np.setdiff1d(np.flatnonzero((share >= 1).all(axis=1) & to_floor), problem.fixed)
    firsts, label = np.r_[problem.fixed, alone], np.full(n, -1, np.int64)
    label[firsts] = np.arange(len(firsts))
    packing = _Packing(
        indptr=graph.indptr,
        indices=graph.indices,
        share=share,
        to_floor=to_floor,
        lot=rng.random(n),
        free=np.diff(graph.indptr),
        label=label,
        seeds=new_heap(n),
        rim=new_heap(n),
        members=np.zeros(n, np.int64),
        load=np.zeros(size.shape[1]),
    )
    _pack(packing, firsts)
    return label
