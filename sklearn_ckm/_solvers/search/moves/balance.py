"""Moves of a partition for tight size limits, which block nearly every single step."""

from ...._core.heap import pop, push
from ...._core.jit import Ints, helper, kernel
from ...._core.random import below, uniform
from ..state.layout import State
from ..state.meter import arcs_of, scan, visit
from ..state.pricing import cost, move, penalty, price
from ..state.record import notice
from ..state.seats import gather, new_stamp
from .anneal import allowance, neighbouring_cluster, shift, sweep
from .branch import find_branch, some_patience
from .medoid import paid_at


@helper
def exchange(state: State, v: int, b: int, allowed: float) -> float:
    """Swap `v` for a node of the neighbouring cluster `b`. Returns the price, or 0 if refused."""
    a, u, net = state.cluster[v], v, state.scratch.moved[0]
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
    if find_branch(state, v, a, some_patience(state)) != 1:
        return 0.0
    change = price(state, v, a, -1.0) + price(state, v, b, 1.0)
    move(state, v, a, b)
    change += price(state, u, b, -1.0) + price(state, u, a, 1.0)
    if change <= allowed and find_branch(state, u, b, some_patience(state)) == 1:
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
    """Merge two neighbours, and cut a random spanning tree of them at its best edge.

    This is the recombination of DeFord, Duchin and Solomon, between the two centers. Returns
    the price, or 0 if that is above `allowed`.
    """
    scratch, count = state.scratch, _span(state, a, b)
    order, step, parent = scratch.order, scratch.child, scratch.parent
    # Number the path from b's center to a's. Every other node takes its parent's number.
    for i in scan(state, count):
        step[order[i]] = scratch.sibling[i] = -1
    v, length = state.center[b], 0
    while v != order[0]:
        step[v], v, length = length, parent[v], length + 1
    step[v] = length
    head, following = scratch.sibling, scratch.log_start
    for i in scan(state, count):
        v = order[i]
        step[v] = step[parent[v]] if step[v] < 0 else step[v]
        following[v], head[step[v]] = head[step[v]], v

    # Give all to a, and then to b a step at a time. `move` keeps the objective.
    net, start = scratch.moved[0], state.objective
    for column in range(len(net)):
        scratch.moved[1, column] = state.load[b, column]
    logged = 0
    for i in range(count):
        if state.cluster[order[i]] == b:
            scratch.members[logged] = order[i]
            logged += 1
            move(state, order[i], b, a)
    best, last = allowed, -1
    for place in range(length):
        v = head[place]
        while v >= 0:
            move(state, v, a, b)
            v = following[v]
        # The penalty of going back to the first loads is minus that of having come here.
        for column in range(len(net)):
            net[column] = scratch.moved[1, column] - state.load[b, column]
        change = (
            state.objective - start - penalty(state, b, 1.0, net) - penalty(state, a, -1.0, net)
        )
        if change <= best:
            best, last = change, place
    for i in range(count):
        if last < step[order[i]] < length:
            move(state, order[i], b, a)
    for i in range(logged if last < 0 else 0):
        move(state, scratch.members[i], a, b)
    for i in range(count if last >= 0 else 0):
        state.sleep[order[i]] = 0
    return best if last >= 0 else 0.0


@helper
def wander(state: State, j: int, allowed: float) -> float:
    """Try a random member as the center, since a center cannot leave. Returns the price."""
    count, start = gather(state, j), 0
    center = state.scratch.members[below(state.stream, count)]
    change = paid_at(state, start, count, center) - paid_at(state, start, count, state.center[j])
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
    debts = state.debts
    while state.work < until:
        start = state.work
        sweep(state, nodes, temperature)
        length = state.work - start
        for kind in range(3):
            share = (tuning.exchanging, tuning.recombining, tuning.wandering)[kind]
            stop = state.work + debts[kind] + int(share * length)
            while state.work < stop:
                v = nodes[below(state.stream, len(nodes))]
                a, allowed = state.cluster[v], allowance(state, temperature)
                b = neighbouring_cluster(state, v, a)
                if kind == 2:
                    wander(state, a, allowed)
                elif b >= 0 and kind == 0:
                    exchange(state, v, b, allowed)
                elif b >= 0 and state.connected:
                    recombine(state, a, b, allowed)
                notice(state)
            debts[kind] = stop - state.work
