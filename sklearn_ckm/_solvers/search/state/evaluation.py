"""Evaluate moves incrementally, and apply them.

The delta of a move is the change in the objective plus the change in the penalty for violating the
size limits. A negative delta is an improvement.

To add a term to the objective, extend `marginal_cost` and `recompute_totals`. To add a constraint
on whole clusters, extend `size_penalty_change`.
"""

from ...._core.jit import Floats, compact, helper, inline
from .layout import State
from .memberships import contains, new_stamp, update_memberships
from .operations import arcs_of, count_visit, counted_distance, counted_range
from .rule_costs import reach_penalty

# The two values of the argument `direction`: a node joins a cluster, or leaves it.
JOIN, LEAVE = 1.0, -1.0

# Cap on a penalty weight, which keeps the penalty from overflowing.
_MAX_PENALTY_WEIGHT = 1e200


@helper
def _cache_cost(state: State, v: int, j: int, slot: int, key: int) -> None:
    """Compute the cost of `v` in cluster `j`, and cache it at `slot` together with `key`."""
    rules, center = state.rules, state.center[j]
    distance = counted_distance(state, v, center)
    cost = state.weight[v] * distance
    if rules.restricts_reach:
        cost += reach_penalty(rules, v, center, distance)
    if rules.has_move_cost and rules.home[v] >= 0:
        cost += state.weight[v] * (rules.cost_at_home if rules.home[v] == j else rules.cost_away)
    state.cost_cache[v, slot] = key
    state.cost_cache[v, slot + 1] = cost


@inline
def assignment_cost(state: State, v: int, j: int) -> float:
    """Return the cost of node `v` in cluster `j`: its weighted distance, and any `RuleCosts`."""
    center = state.center[j]
    if state.reads_table:
        return state.weight[v] * state.space.dense[center, v]
    slot, key = 2 * (j & state.cache_mask), center + j * state.cache_key_stride
    if state.cost_cache[v, slot] != key:
        _cache_cost(state, v, j, slot, key)
    return state.cost_cache[v, slot + 1]


@helper
def _edge_penalty_change(state: State, v: int, j: int) -> float:
    """Return how much the edge penalty of cluster `j` rises when `v` joins it.

    A cluster is charged half the penalty of each edge that leaves it. The edges from `v` to other
    nodes start to leave the cluster, and those from `v` to its members stop leaving it.
    """
    change = 0.0
    for arc in arcs_of(state, v):
        factor = -0.5 if contains(state, j, state.indices[arc]) else 0.5
        change += factor * state.arc_penalty[arc]
    return change


@inline
def marginal_cost(state: State, v: int, j: int) -> float:
    """Return how much higher the objective is with `v` in cluster `j` than without."""
    cost = assignment_cost(state, v, j)
    if state.has_edge_penalty:
        cost += _edge_penalty_change(state, v, j)
    return cost


@inline
def size_violation(state: State, j: int, column: int, size: float) -> float:
    """Return how far `size` is outside the limits of cluster `j`, in nodes of average size."""
    outside = max(0.0, state.min_size[j, column] - size, size - state.max_size[j, column])
    return outside / state.size_unit[column]


@helper
def size_penalty_change(state: State, j: int, direction: float, size: Floats) -> float:
    """Return the change in the size penalty of cluster `j` when `size` joins or leaves it.

    For a violation x, the penalty is ``weight * (x + convexity * x**2)`` in each size column.
    """
    count_visit(state)
    change = 0.0
    for column in range(len(size)):
        current = state.cluster_size[j, column]
        before = size_violation(state, j, column, current)
        after = size_violation(state, j, column, current + direction * size[column])
        slope = 1 + state.parameters.size_penalty.convexity * (after + before)
        change += state.penalty_weight[j, column] * (after - before) * slope
    return change


@inline
def node_delta(state: State, v: int, j: int, direction: float) -> float:
    """Return the delta of node `v` joining or leaving cluster `j`."""
    delta = direction * marginal_cost(state, v, j)
    if state.has_size_limits:
        delta += size_penalty_change(state, j, direction, state.node_size[v])
    return delta


@compact
def branch_delta(state: State, length: int, source: int, target: int) -> float:
    """Return the delta of moving ``scratch.branch[:length]`` from `source` to `target`.

    With overlap, some of the nodes may be in `target` already. Those only leave `source`.
    """
    branch, seen = state.scratch.branch, state.scratch.seen
    leaving_size, joining_size = state.scratch.leaving_size, state.scratch.joining_size
    for column in range(len(leaving_size)):
        leaving_size[column] = joining_size[column] = 0.0
    stamp = new_stamp(state)
    delta = 0.0
    for i in range(length):
        count_visit(state)
        v = branch[i]
        joins = not contains(state, target, v)
        joining_cost = marginal_cost(state, v, target) if joins else 0.0
        delta += joining_cost - marginal_cost(state, v, source)
        if state.has_edge_penalty:
            # `marginal_cost` assumes that each node moves alone, and so counts the edges inside
            # the branch as cut: once for the source, and once for the target if both ends join it.
            seen[v] = stamp
            for arc in arcs_of(state, v):
                u = state.indices[arc]
                if seen[u] == stamp:
                    times_counted = 2 if joins and not contains(state, target, u) else 1
                    delta -= times_counted * state.arc_penalty[arc]
        if state.has_size_limits:
            for column in range(len(leaving_size)):
                leaving_size[column] += state.node_size[v, column]
                if joins:
                    joining_size[column] += state.node_size[v, column]
    if state.has_size_limits:
        source_change = size_penalty_change(state, source, LEAVE, leaving_size)
        delta += source_change + size_penalty_change(state, target, JOIN, joining_size)
    return delta


@helper
def move_node(state: State, v: int, source: int, target: int) -> None:
    """Move node `v` from cluster `source` to cluster `target`, and update the totals.

    Either cluster may be -1, so that the node only joins or only leaves. The caller is responsible
    for keeping the clusters connected.
    """
    count_visit(state)
    for j, direction in ((source, LEAVE), (target, JOIN)):
        if j >= 0:
            state.objective += direction * marginal_cost(state, v, j)
            state.is_changed[j] = True
            if state.has_size_limits:
                for column in range(len(state.size_unit)):
                    state.cluster_size[j, column] += direction * state.node_size[v, column]
    update_memberships(state, v, source, target)


@compact
def violates_size_limits(state: State) -> bool:
    """Return whether any cluster is outside its size limits."""
    if state.has_size_limits:
        for j in range(len(state.center)):
            for column in counted_range(state, len(state.size_unit)):
                if size_violation(state, j, column, state.cluster_size[j, column]) > 0:
                    return True
    return False


@compact
def adapt_penalty_weights(state: State, temperature: float) -> None:
    """Raise the penalty weights of the clusters that violate their limits, and lower the others.

    A very high weight blocks every move of its cluster, including those that would lead to a valid
    size later. Such a weight is reset to the temperature.
    """
    k = len(state.center)
    reset_penalty = state.parameters.size_penalty.reset_threshold * temperature * float(k) ** 3
    for j in range(k):
        count_visit(state)
        for column in range(len(state.size_unit)):
            weight = state.penalty_weight[j, column]
            violation = size_violation(state, j, column, state.cluster_size[j, column])
            if state.penalty_decay > 0 and weight * violation > reset_penalty > 0:
                weight = temperature
            elif violation > 0:
                weight = min(weight * state.penalty_growth, _MAX_PENALTY_WEIGHT)
            elif weight > temperature > 0:
                weight *= 1 - state.penalty_decay
            state.penalty_weight[j, column] = weight


@compact
def recompute_totals(state: State) -> None:
    """Recompute the objective, the cluster sizes and the excess, which removes rounding errors."""
    k, n_columns = state.cluster_size.shape
    for j in range(k):
        for column in range(n_columns):
            state.cluster_size[j, column] = 0.0
    objective, excess = state.rules.constant_cost, 0.0
    for membership in counted_range(state, len(state.cluster)):
        v, j = state.node[membership], state.cluster[membership]
        if j < 0:
            continue
        cost = assignment_cost(state, v, j)
        objective += cost
        if cost > state.rules.max_valid_cost:  # v is out of reach
            excess += 1
        if state.has_size_limits:
            for column in counted_range(state, n_columns):
                state.cluster_size[j, column] += state.node_size[v, column]
        if state.has_edge_penalty:
            for arc in arcs_of(state, v):
                if not contains(state, j, state.indices[arc]):
                    objective += state.arc_penalty[arc] / 2
    for j in range(k):
        for column in range(n_columns):
            excess += size_violation(state, j, column, state.cluster_size[j, column])
    state.objective = objective
    state.excess = excess
