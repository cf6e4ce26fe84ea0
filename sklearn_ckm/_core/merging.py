"""Coarsen a graph by merging neighboring groups of nodes, the cheapest merges first.

For groups a and b with total weights w and means m, the cost of a merge is

    (w_a w_b / (w_a + w_b)) |m_a - m_b|^2 / border(a, b)

That is Ward's loss divided by the total weight of the edges between the groups. It equals the edge
penalty at which the merge starts to lower the objective (Koepfler, López and Morel 1994), and it
keeps groups compact. If an `edge_penalty` is given, the cost is the change in the objective:

    Ward's loss - edge_penalty * border(a, b)

In a graph without edge weights, every border counts as 1, so both give the order of Ward's method.

Merges are made in rounds instead of one at a time from a priority queue. Each round finds every
node's cheapest merge, makes the cheapest of those, and contracts the graph.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .control import Control
from .graph import Graph, argmin_by_group, components, nearest_source
from .jit import Floats, Ints, inline_reduction, kernel
from .parallel import BLOCK_ROWS, in_blocks
from .struct import Struct

# This fraction of the squared range of the data is added to every squared distance. Among equal
# samples, it makes the smallest groups merge first.
_TIE_BREAKER = 1e-14

# Pairs of a number of nodes and the fraction of the remaining merges that one round attempts. Small
# levels can afford more rounds, which follow the greedy order more closely.
_ROUND_FRACTION_BY_N_NODES = ((300, 0.25), (3000, 0.4), (30_000, 0.7))

# Minimum number of merges that a round attempts, as a fraction of the nodes, since every round
# takes a pass over the whole level.
_MIN_ROUND_FRACTION = 0.04

# A round has stalled if it made less than this fraction of the merges that it attempted. That
# happens when many equal nodes want to join one hub, and would take one round for each of them.
_MIN_SUCCESS_FRACTION = 0.1

# From this number of operations in a round, merging ends early when time is up. Smaller levels are
# finished in a fraction of a second anyway.
_SLOW_ROUND_OPERATIONS = 2e7

# Operations in a round for each arc, in addition to one for each feature.
_OPERATIONS_PER_ARC = 16

# A hierarchy keeps a level if it has at most this fraction of the nodes of the level before.
_LEVEL_REDUCTION = 0.4

# The weight that `normalize_weights` adds, relative to the mean. It is too small to affect a mean.
_MIN_WEIGHT = 1e-6


class Level(Struct, frozen=True):
    """A graph with a point and a positive weight for each node. Neighbors need not be sorted."""

    indptr: Ints
    indices: Ints
    edge_weight: Floats  # for each arc; empty if the graph has no edge weights
    points: Floats
    weight: Floats


def normalize_weights(weight: Floats) -> Floats:
    """Scale sample weights to mean 1 and make them positive, so that every group has a mean."""
    return weight / weight.mean() + _MIN_WEIGHT


def make_level(graph: Graph, points: Floats, weight: Floats) -> Level:
    """Return the level whose nodes are those of `graph`. Every `weight` must be positive."""
    return Level(
        indptr=graph.indptr,
        indices=graph.indices,
        edge_weight=np.zeros(0) if graph.weights is None else graph.weights,
        points=points,
        weight=weight,
    )


def group_means(points: Floats, weight: Floats, group: Ints) -> tuple[Floats, Floats]:
    """Return the weighted mean and the total weight of each group. `points` may be sparse."""
    total = np.bincount(group, weight).astype(np.float64)
    averaging = sp.csc_array((weight / total[group], group, np.arange(len(group) + 1)))
    return averaging @ points, total


@inline_reduction
def squared_distance(first: Floats, i: int, second: Floats, j: int) -> float:
    """Return the squared Euclidean distance between ``first[i]`` and ``second[j]``."""
    total = 0.0
    for feature in range(first.shape[1]):
        difference = first[i, feature] - second[j, feature]
        total += difference * difference
    return total


class _Round(Struct):
    """The work arrays of a round. Later rounds have fewer nodes, and use only their start."""

    tie_breaker: float
    edge_penalty: float  # negative if none was given

    # For each node.
    part: Ints  # only nodes of the same part may merge; empty if there is no such restriction
    size: Floats  # no merge may make a group's total exceed 1; empty if there is no such limit
    best_cost: Floats  # the cost of the node's cheapest merge
    best_arc: Ints  # the arc of that merge, or -1 if there is none
    group_weight: Floats  # the node's weight plus that of the nodes that have joined it
    group: Ints
    next_member: Ints  # the next node in the linked list of its group, or -1

    # For each group.
    first_member: Ints
    n_arcs: Ints  # the number of its members' arcs and, after `_contract_block`, of its own


def _new_round(
    n: int,
    tie_breaker: float = 0.0,
    edge_penalty: float | None = None,
    part: Ints | None = None,
    size: Floats | None = None,
) -> _Round:
    """Allocate the work arrays for a level of `n` nodes."""
    return _Round(
        tie_breaker=tie_breaker,
        edge_penalty=-1 if edge_penalty is None else edge_penalty,
        part=np.zeros(0, np.int64) if part is None else part.copy(),
        size=np.zeros(0) if size is None else size.copy(),
        best_cost=np.empty(n),
        best_arc=np.empty(n, np.int64),
        group_weight=np.empty(n),
        group=np.empty(n, np.int64),
        next_member=np.empty(n, np.int64),
        first_member=np.empty(n, np.int64),
        n_arcs=np.empty(n, np.int64),
    )


@inline_reduction
def _merge_cost(level: Level, work: _Round, v: int, u: int, u_weight: float, arc: int) -> float:
    """Return the cost of merging `v` along `arc` with a group of weight `u_weight` at node `u`."""
    square = squared_distance(level.points, v, level.points, u) + work.tie_breaker
    loss = square * (level.weight[v] * u_weight)
    loss /= level.weight[v] + u_weight
    border = level.edge_weight[arc] if len(level.edge_weight) > 0 else 1.0
    return loss / border if work.edge_penalty < 0 else loss - work.edge_penalty * border


@kernel
def _find_cheapest_merges(level: Level, work: _Round, start: int, stop: int) -> None:
    """Find the cheapest merge of each node in ``range(start, stop)``, and make it its own group."""
    for v in range(start, stop):
        best_cost, best_arc = np.inf, -1
        for arc in range(level.indptr[v], level.indptr[v + 1]):
            u = level.indices[arc]
            is_same_part = len(work.part) == 0 or work.part[u] == work.part[v]
            if is_same_part and (len(work.size) == 0 or work.size[u] + work.size[v] <= 1):
                cost = _merge_cost(level, work, v, u, level.weight[u], arc)
                if cost < best_cost:
                    best_cost, best_arc = cost, arc
        work.best_cost[v], work.best_arc[v] = best_cost, best_arc
        work.group[v], work.group_weight[v] = v, level.weight[v]


@kernel
def _make_merges(
    level: Level, work: _Round, max_cost: float, max_grown_cost: float, max_merges: int
) -> int:
    """Let up to `max_merges` nodes join their cheapest neighbor's group, at up to `max_cost` each.

    A merge becomes more expensive once other nodes have joined the group. It is then made only if
    its new cost is at most `max_grown_cost`.

    Finally, number the groups from 0 in ``work.group``, and return how many there are.
    """
    n, group, group_weight = len(level.weight), work.group, work.group_weight
    n_merges = 0
    for v in range(n):
        if work.best_cost[v] <= max_cost and n_merges < max_merges:
            arc = work.best_arc[v]
            root = group[level.indices[arc]]
            weight = group_weight[root]
            has_grown = weight > level.weight[root]
            if has_grown and _merge_cost(level, work, v, root, weight, arc) > max_grown_cost:
                continue
            if len(work.size) > 0:
                if work.size[root] + work.size[v] > 1:
                    continue
                work.size[root] += work.size[v]
            group[v] = root
            group_weight[root] += group_weight[v]
            work.best_cost[root] = np.inf  # a node that has been joined must not join another
            n_merges += 1

    number = work.next_member  # not in use yet
    n_groups = 0
    for v in range(n):
        if group[v] == v:
            number[v] = n_groups
            if len(work.part) > 0:
                work.part[n_groups] = work.part[v]
            if len(work.size) > 0:
                work.size[n_groups] = work.size[v]
            n_groups += 1
    for v in range(n):
        group[v] = number[group[v]]
    return n_groups


@kernel
def _list_members(level: Level, work: _Round) -> None:
    """Build the linked list of each group's members, in ascending order, and count their arcs."""
    for v in range(len(level.weight) - 1, -1, -1):
        group = work.group[v]
        work.next_member[v] = work.first_member[group]
        work.first_member[group] = v
        work.n_arcs[group] += level.indptr[v + 1] - level.indptr[v]


@kernel
def _contract_block(level: Level, work: _Round, start: int, arc_end: Ints, block: Level) -> int:
    """Write the groups from number `start` on to `block`, and return the number of their arcs.

    The points and weights of `block` must be zeros. So must `arc_end`, which records for each group
    the position after the last arc that was written to it.
    """
    has_edge_weights = len(level.edge_weight) > 0
    n_arcs = 0
    for i in range(len(block.weight)):
        group, first_arc = start + i, n_arcs
        v = work.first_member[group]
        while v >= 0:
            block.weight[i] += level.weight[v]
            step = level.weight[v] / block.weight[i]
            for feature in range(level.points.shape[1]):
                block.points[i, feature] += (
                    level.points[v, feature] - block.points[i, feature]
                ) * step
            for arc in range(level.indptr[v], level.indptr[v + 1]):
                other = work.group[level.indices[arc]]
                if other == group:
                    continue
                if arc_end[other] <= first_arc:  # this is the group's first arc to `other`
                    block.indices[n_arcs], block.edge_weight[n_arcs] = other, 0.0
                    n_arcs += 1
                    arc_end[other] = n_arcs
                if has_edge_weights:
                    block.edge_weight[arc_end[other] - 1] += level.edge_weight[arc]
            v = work.next_member[v]
        work.n_arcs[group] = n_arcs - first_arc
    return n_arcs


def _contract(level: Level, work: _Round, n_groups: int, control: Control) -> Level:
    """Return the level whose nodes are the `n_groups` groups in ``work.group``."""
    work.first_member[:n_groups], work.n_arcs[:n_groups] = -1, 0
    _list_members(level, work)
    points, weight = np.zeros((n_groups, level.points.shape[1])), np.zeros(n_groups)

    def contract_block(start: int, stop: int) -> tuple[Ints, Floats]:
        max_arcs = work.n_arcs[start:stop].sum()
        block = Level(
            indptr=work.n_arcs,  # a placeholder, which the kernel does not read
            indices=np.empty(max_arcs, np.int64),
            edge_weight=np.empty(max_arcs),
            points=points[start:stop],
            weight=weight[start:stop],
        )
        n_arcs = _contract_block(level, work, start, np.zeros(n_groups, np.int64), block)
        n_weights = n_arcs if len(level.edge_weight) > 0 else 0
        return block.indices[:n_arcs], block.edge_weight[:n_weights]

    indices, edge_weights = zip(*in_blocks(contract_block, n_groups, control), strict=True)
    return Level(
        indptr=np.concatenate([[0], work.n_arcs[:n_groups].cumsum()]),
        indices=np.concatenate(indices),
        edge_weight=np.concatenate(edge_weights),
        points=points,
        weight=weight,
    )


def contract_level(level: Level, group: Ints, control: Control) -> Level:
    """Return the level whose nodes are the given groups, which must be numbered from 0."""
    work = _new_round(len(group))
    work.group[:] = group
    return _contract(level, work, int(group.max()) + 1, control)


def _squared_range(points: Floats) -> float:
    """Estimate the largest squared difference in one feature. Return 1 if all points are equal."""
    sample = points[:: len(points) // BLOCK_ROWS + 1]
    largest = np.abs(sample - points[0]).max() or np.abs(points - points[0]).max()
    return float(largest**2 or 1)


def _group_around_heaviest(level: Level, n_groups: int) -> Ints:
    """Form connected groups around the heaviest nodes in a single pass, for when time is up.

    There are `n_groups` of them, or one for each component if that is more.
    """
    graph, rank = Graph(level.indptr, level.indices), -level.weight
    required = argmin_by_group(components(graph), rank)
    rank[required] = -np.inf
    n_groups = max(n_groups, len(required))
    seeds = np.argpartition(rank, n_groups - 1)[:n_groups]
    return np.unique(nearest_source(graph, seeds), return_inverse=True)[1]


def _n_proposals(n_nodes: int, n_remaining: int) -> int:
    """Return how many nodes should propose a merge in a round, if `n_remaining` merges are left."""
    sizes, fractions = np.transpose(_ROUND_FRACTION_BY_N_NODES)
    fraction = np.interp(n_nodes, sizes, fractions)
    n_proposals = 1 + int(max(fraction * (n_remaining - 1), _MIN_ROUND_FRACTION * n_nodes))
    # Both ends of an edge can propose the same merge, so this many are sure to be enough.
    return min(n_proposals, 2 * n_remaining - 1)


def _is_slow_to_merge(level: Level) -> bool:
    """Return whether finishing the rounds on `level` could noticeably overrun a time limit."""
    operations = len(level.indices) * (_OPERATIONS_PER_ARC + level.points.shape[1])
    return len(level.weight) > BLOCK_ROWS or operations > _SLOW_ROUND_OPERATIONS


def _merge_in_rounds(
    level: Level,
    n_groups: int,
    control: Control,
    part: Ints | None,
    edge_penalty: float | None,
    size: Floats | None = None,
) -> Iterator[tuple[Ints, Level]]:
    """Merge as `merge_nodes` describes. After each round, yield its groups and the new level."""
    tie_breaker = _TIE_BREAKER * _squared_range(level.points)
    work = _new_round(len(level.weight), tie_breaker, edge_penalty, part, size)
    has_stalled = False
    while (n := len(level.weight)) > n_groups:
        if _is_slow_to_merge(level) and control.expired:
            if part is None and size is None:
                group = _group_around_heaviest(level, n_groups)
                yield group, contract_level(level, group, control)
            return
        in_blocks(partial(_find_cheapest_merges, level, work), n, control)
        costs = work.best_cost[:n][work.best_arc[:n] >= 0]
        if len(costs) == 0:
            return
        n_remaining = min(n - n_groups, len(costs))
        n_proposals = min(_n_proposals(n, n_remaining), len(costs))
        costs.partition(n_proposals - 1)
        max_cost = float(costs[n_proposals - 1])
        max_grown_cost = np.inf if has_stalled else max_cost
        max_merges = min(n_proposals, n_remaining)
        n_left = _make_merges(level, work, max_cost, max_grown_cost, max_merges)
        has_stalled = n - n_left < _MIN_SUCCESS_FRACTION * max_merges
        level = _contract(level, work, n_left, control)
        control.progress(f"merging: {n_left} groups")
        yield work.group[:n].copy(), level


def _compose(n: int, groupings: Sequence[Ints]) -> Ints:
    """Return the final group of each of `n` nodes, after successive `groupings`."""
    if len(groupings) == 0:
        return np.arange(n)
    # Starting from the coarsest grouping touches each array only once.
    group = groupings[-1]
    for finer in reversed(groupings[:-1]):
        group = group[finer]
    return group


def merge_nodes(
    level: Level,
    n_groups: int,
    control: Control,
    part: Ints | None = None,
    *,
    edge_penalty: float | None = None,
    size: Floats | None = None,
) -> Ints:
    """Merge the nodes of `level` into `n_groups` connected groups, and return each node's group.

    If `part` is given, only nodes with the same value in it are merged. If `size` is given, no
    merge creates a group whose total size exceeds 1. More groups remain if these restrictions or
    the components require that. `edge_penalty` selects the second cost described above.

    When `control` expires, a large level is finished by a much faster method that ignores the
    points. If `part` or `size` is given, merging stops early instead.
    """
    rounds = _merge_in_rounds(level, n_groups, control, part, edge_penalty, size)
    return _compose(len(level.weight), [group for group, _ in rounds])


class Hierarchy(NamedTuple):
    """Levels from fine to coarse. ``groups[i]`` maps the nodes of level i to level i + 1."""

    levels: list[Level]
    groups: list[Ints]

    def labels(self) -> Ints:
        """Return the node of the coarsest level that contains each node of the finest."""
        return _compose(len(self.levels[0].weight), self.groups)


def build_hierarchy(
    level: Level,
    n_groups: int,
    control: Control,
    part: Ints | None = None,
    *,
    edge_penalty: float | None = None,
) -> Hierarchy:
    """Merge as `merge_nodes` does, and return `level` with some of the levels on the way."""
    levels, groups, pending = [level], [], []
    for group, coarser in _merge_in_rounds(level, n_groups, control, part, edge_penalty):
        pending.append(group)
        n_previous = len(levels[-1].weight)
        if len(coarser.weight) <= max(_LEVEL_REDUCTION * n_previous, n_groups):
            groups.append(_compose(n_previous, pending))
            levels.append(coarser)
            pending = []
    return Hierarchy(levels, groups)
