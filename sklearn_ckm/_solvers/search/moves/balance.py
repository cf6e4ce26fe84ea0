"""Annealing under tight size limits, which block nearly every move of a single node.

It adds swaps of two nodes, and the recombination of DeFord, Duchin and Solomon.
"""

from ...._core.heap import pop, push
from ...._core.jit import Ints, helper, kernel
from ...._core.random import below, uniform
from ..state.evaluation import cost, delta, move, penalty
from ..state.layout import State
from ..state.memberships import gather, new_stamp
from ..state.record import notice
from ..state.work import arcs_of, scan, visit
from .anneal import neighboring_cluster, shift, sweep, threshold
from .branch import find_branch, random_search_limit
from .medoid import paid_at


@helper
def exchange(state: State, v: int, b: int, allowed: float) -> float:
    """Swap `v` for a node of the neighboring cluster `b`. Returns the delta, or 0 if refused."""
    a, u, net = state.cluster[v], v, state.scratch.net
    for _ in range(1 + below(state.stream, state.tuning.exchange_steps)):
        visit(state)
        u = state.indices[
            state.indptr[u] + below(state.stream, state.indptr[u + 1] - state.indptr[u])
        ]
    if state.cluster[u] != b:
        return 0.0
    touches = not state.connected
    for e in arcs_of(state, u):
        touches |= state.cluster[state.indices[e]] == a and state.indices[e] != v
    for column in range(len(net)):
        net[column] = state.size[u, column] - state.size[v, column]
    # Only a guess, since it leaves the borders out.
    guess = cost(state, v, b) - cost(state, v, a) + cost(state, u, a) - cost(state, u, b)
    if not touches or guess + penalty(state, a, 1.0, net) + penalty(state, b, -1.0, net) > allowed:
        return 0.0
    if find_branch(state, v, a, random_search_limit(state)) != 1:
        return 0.0
    change = delta(state, v, a, -1.0) + delta(state, v, b, 1.0)
    move(state, v, a, b)
    change += delta(state, u, b, -1.0) + delta(state, u, a, 1.0)
    if change <= allowed and find_branch(state, u, b, random_search_limit(state)) == 1:
        shift(state, u, b, a)
        return change
    move(state, v, b, a)
    return 0.0


@helper
def _span(state: State, a: int, b: int) -> int:
    """Grow a random spanning tree of clusters `a` and `b` from `a`'s center.

    Lists the nodes in ``scratch.order``, parents first, and returns their number.
    """
    scratch, heap, count = state.scratch, state.scratch.heap, 0
    stamp = new_stamp(state)
    push(heap, state.center[a], 0.0)
    while heap.length > 0:
        v = scratch.order[count] = pop(heap)
        scratch.seen[v] = stamp
        count += 1
        for e in arcs_of(state, v):
            u = state.indices[e]
            if scratch.seen[u] != stamp and (state.cluster[u] == a or state.cluster[u] == b):
                visit(state)
                if push(heap, u, uniform(state.stream)):
                    scratch.parent[u] = v
    return count


@helper
def recombine(state: State, a: int, b: int, allowed: float) -> float:
    """Merge two neighbors, and cut a random spanning tree of them at its best edge.

    The cut is on the path between the two centers. Returns the delta, or 0 if that is above
    `allowed`.
    """
    scratch, count = state.scratch, _span(state, a, b)
    order, step, parent = scratch.order, scratch.step, scratch.parent
    first_at_step, next_at_step = scratch.first_at_step, scratch.next_at_step
    # Number the path from b's center to a's. Every other node takes its parent's number.
    for i in scan(state, count):
        step[order[i]] = first_at_step[i] = -1
    v, length = state.center[b], 0
    while v != order[0]:
        step[v], v, length = length, parent[v], length + 1
    step[v] = length
    for i in scan(state, count):
        v = order[i]
        step[v] = step[parent[v]] if step[v] < 0 else step[v]
        next_at_step[v], first_at_step[step[v]] = first_at_step[step[v]], v

    # Give all to a, and then to b a step at a time. `move` keeps the objective.
    net, start = scratch.net, state.objective
    for column in range(len(net)):
        scratch.first_load[column] = state.load[b, column]
    for i in range(count):
        scratch.was_in_second[order[i]] = state.cluster[order[i]] == b
        if scratch.was_in_second[order[i]]:
            move(state, order[i], b, a)
    best, last = allowed, -1
    for place in range(length):
        v = first_at_step[place]
        while v >= 0:
            move(state, v, a, b)
            v = next_at_step[v]
        # The penalty of going back to the first loads is minus that of having come here.
        for column in range(len(net)):
            net[column] = scratch.first_load[column] - state.load[b, column]
        change = (
            state.objective - start - penalty(state, b, 1.0, net) - penalty(state, a, -1.0, net)
        )
        if change <= best:
            best, last = change, place
    for i in range(count):
        v = order[i]
        target = b if (step[v] <= last if last >= 0 else scratch.was_in_second[v]) else a
        if state.cluster[v] != target:
            move(state, v, state.cluster[v], target)
        if last >= 0:
            state.sleep[v] = 0
    return best if last >= 0 else 0.0


@helper
def move_center(state: State, j: int, allowed: float) -> float:
    """Try a random member as the center, since a center cannot leave. Returns the delta."""
    count = gather(state, j)
    center = state.scratch.members[below(state.stream, count)]
    change = paid_at(state, 0, count, center) - paid_at(state, 0, count, state.center[j])
    if j < state.n_fixed or change > allowed:
        return 0.0
    state.sleep[state.center[j]] = 0
    state.center[j] = center
    state.objective += change
    return change


@kernel
def balance(state: State, nodes: Ints, temperature: float, until: int) -> None:
    """Anneal up to the work `until`, by sweeps and the moves above in set proportions."""
    tuning = state.tuning
    owed_work = state.owed_work
    while state.work < until:
        start = state.work
        sweep(state, nodes, temperature)
        length = state.work - start
        for kind in range(3):
            share = (tuning.exchanging, tuning.recombining, tuning.moving_centers)[kind]
            stop = state.work + owed_work[kind] + int(share * length)
            while state.work < stop:
                v = nodes[below(state.stream, len(nodes))]
                a, allowed = state.cluster[v], threshold(state, temperature)
                b = neighboring_cluster(state, v, a)
                if kind == 2:
                    move_center(state, a, allowed)
                elif b >= 0 and kind == 0:
                    exchange(state, v, b, allowed)
                elif b >= 0 and state.connected:
                    recombine(state, a, b, allowed)
                notice(state)
            owed_work[kind] = stop - state.work
