"""One sweep of simulated annealing, which proposes to move each node to a neighboring cluster.

If removing a node would disconnect its cluster, the nodes that would be cut off from the center
move with it. Together they are called a branch.
"""

import math

import numpy as np

from ...._core.jit import Ints, helper, inline
from ...._core.random import random_index, uniform
from ..state.checkpoints import keep_if_promising
from ..state.evaluation import (
    JOIN,
    LEAVE,
    adapt_penalty_weights,
    branch_delta,
    move_node,
    node_delta,
)
from ..state.layout import State
from ..state.memberships import can_share, contains
from ..state.operations import arcs_of, count_visit, counted_range
from .branch import find_branch, random_arc_limit

# A value of `sweeps_to_skip` that never runs out. It is reset when a neighbor moves.
_UNTIL_A_NEIGHBOR_MOVES = 1 << 60


@inline
def _random_cluster_of(state: State, v: int) -> int:
    """Return one of the clusters that contain `v`, chosen uniformly by reservoir sampling."""
    chosen = state.cluster[v]
    if state.overlap:
        membership, count = state.next_membership[v], 1
        while membership >= 0:
            count += 1
            if uniform(state.stream) * count < 1:
                chosen = state.cluster[membership]
            membership = state.next_membership[membership]
    return chosen


@inline
def random_neighboring_cluster(state: State, v: int, own: int) -> int:
    """Return a cluster other than `own` that contains a neighbor of `v`, or -1 if none is found.

    The neighbors are tried in turn from a random one, with one random cluster of each.
    """
    count_visit(state)
    start, stop = np.int64(state.indptr[v]), np.int64(state.indptr[v + 1])
    arc = start + random_index(state.stream, int(stop - start))
    for _ in range(start, stop):
        other = _random_cluster_of(state, state.indices[arc])
        if other != own:
            return other
        arc = arc + 1 if arc + 1 < stop else start
    arcs_of(state, v)  # called only to count the operations of the full loop
    return -1


@inline
def draw_max_delta(state: State, temperature: float) -> float:
    """Draw the highest delta that the Metropolis rule accepts for the next move."""
    return -temperature * math.log(uniform(state.stream))


@helper
def move_and_wake(state: State, v: int, source: int, target: int) -> None:
    """Move `v`, which may already be in `target`, and have the next sweep visit its neighbors."""
    move_node(state, v, source, -1 if contains(state, target, v) else target)
    state.branch_loss[v] = 0.0
    for arc in arcs_of(state, v):
        state.sweeps_to_skip[state.indices[arc]] = 0


@helper
def sweep(state: State, nodes: Ints, temperature: float) -> None:
    """Propose one move for each of `nodes`, and accept it by the Metropolis rule.

    With overlap there are two more outcomes. A node that cannot leave its cluster may join the
    other cluster as well, and a node that is in several clusters may leave one.
    """
    parameters, branch = state.parameters.sweeps, state.scratch.branch
    if state.has_size_limits:
        adapt_penalty_weights(state, temperature)
    for i in counted_range(state, len(nodes)):
        v = nodes[i]
        if state.sweeps_to_skip[v] > 0:
            state.sweeps_to_skip[v] -= 1
            continue

        # Choose the two clusters. They can differ at first only if the node is shared.
        source = _random_cluster_of(state, v)
        target = _random_cluster_of(state, v)
        if target == source:
            target = random_neighboring_cluster(state, v, source)
        if target < 0:
            # The node is not on a border. With overlap that is uncertain, because only one cluster
            # of each neighbor was tried, so the node is set aside only occasionally.
            if (
                not state.overlap
                or random_index(state.stream, 2 * parameters.n_skipped_sweeps) == 0
            ):
                state.sweeps_to_skip[v] = _UNTIL_A_NEIGHBOR_MOVES
            continue

        # Reject by the delta of the node alone, which is much cheaper than a connectivity test.
        is_in_target = contains(state, target, v)
        join_delta = 0.0 if is_in_target else node_delta(state, v, target, JOIN)
        delta = join_delta + node_delta(state, v, source, LEAVE)
        may_share = can_share(state) and not is_in_target
        lowest_delta = min(delta, join_delta) if may_share else delta
        if lowest_delta > parameters.max_delta * temperature:
            continue
        max_delta = draw_max_delta(state, temperature)
        if lowest_delta > max_delta:
            continue

        length = 0
        if delta <= max_delta:
            length = find_branch(state, v, source, random_arc_limit(state))
        if length > 1:
            delta = branch_delta(state, length, source, target)
        if length > 0 and delta <= max_delta:
            for position in range(length):
                move_and_wake(state, branch[position], source, target)
        elif may_share and join_delta < max_delta:
            move_and_wake(state, v, -1, target)
        else:
            state.sweeps_to_skip[v] = parameters.n_skipped_sweeps
            continue
        if state.has_size_limits:
            keep_if_promising(state)
