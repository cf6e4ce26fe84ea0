"""Move a cluster's center to its best member, found by a knock-out race."""

from ...._core.jit import Floats, Ints, helper
from ...._core.random import below
from ...._core.space import SQEUCLIDEAN, TABLE
from ..state.layout import State
from ..state.meter import measure, scan
from ..state.seats import gather, is_center


@helper
def _gaps_to_middle(state: State, nodes: Ints, values: Floats) -> None:
    """Replace the weights in `values` by what ranks `nodes` by distance to their weighted mean."""
    space, middle = state.space, state.scratch.middle
    sparse = len(space.indptr) > 0
    for f in scan(state, space.width):
        middle[f] = 0.0
    mass = 0.0
    for i in range(-len(nodes), len(nodes)):  # first to sum the mean, then to compare
        v, gap = nodes[i], 0.0
        start = space.indptr[v] if sparse else 0
        for e in scan(state, space.indptr[v + 1] - start if sparse else space.width):
            f = space.indices[start + e] if sparse else e
            x = space.data[start + e] if sparse else space.dense[v, e]
            if i < 0:
                middle[f] += values[i + len(nodes)] * x
            else:
                gap += x * (x * mass - 2 * middle[f])
        if i < 0:
            mass += values[i + len(nodes)]
        else:
            values[i] = gap


@helper
def _narrow(runners: Ints, total: Floats, count: int, field: int) -> int:
    """Drop the runners that are worse than the mean, until at most `field` are left."""
    while count > field:
        mean = 0.0
        for i in range(count):
            mean += total[i]
        mean /= count
        kept = 0
        for i in range(count):
            # Of runners that tie, half go on.
            if total[i] < mean + (-1e-14 if i % 2 else 1e-14) * abs(mean) and kept < count - 1:
                runners[kept], total[kept] = runners[i], total[i]
                kept += 1
        count = kept + (kept == 0)
    return count


@helper
def paid_at(state: State, start: int, stop: int, center: int) -> float:
    """What ``scratch.members[start:stop]`` would pay at `center`."""
    members, total = state.scratch.members, 0.0
    for i in range(start, stop):
        total += state.weight[members[i]] * measure(state, members[i], center)
    return total


@helper
def recenter(state: State, j: int, care: int) -> None:
    """Give cluster `j` a better center, if one is found.

    The members nearest to the middle run or, in a table, random ones: the more, the higher
    `care` is. They are scored on a sample, and the better half goes on to a sample three
    times as large, up to all members. A `care` of n finds the exact medoid.
    """
    state.changed[j] = False
    if j < state.n_fixed:
        return
    m, center, tuning = gather(state, j), state.center[j], state.tuning
    nodes, runners, total = state.scratch.members, state.scratch.order, state.scratch.value
    mass = present = 0.0
    for i in scan(state, m):
        v, other = nodes[i], below(state.stream, i + 1)
        nodes[i], total[i] = nodes[other], total[other]
        nodes[other], total[other] = v, measure(state, v, center)
        mass += state.weight[v]
        present += state.weight[v] * total[other]
    if present == 0:
        return
    first, field = max(0, m - tuning.table_runners * care), m
    if state.space.kind != TABLE:
        # For squared distances the mean is best. Otherwise, take a step of Weiszfeld's method.
        damping = 0.0 if state.space.kind == SQEUCLIDEAN else tuning.damping * mass / present
        for i in range(m):
            total[i] = state.weight[nodes[i]] / (1 + damping * total[i])
        _gaps_to_middle(state, nodes[:m], total)
        first, field = 0, tuning.finalists * care
    count = done = 0
    for i in range(first, m):
        if not (state.overlap and is_center(state, nodes[i])) and nodes[i] != center:
            runners[count], total[count] = nodes[i], total[i]
            count += 1
    while done < m:
        count = _narrow(runners, total, count, field)
        stop = min(m, max(3 * done, tuning.judges * care)) if count > tuning.finalists else m
        for i in range(count):
            total[i] = paid_at(state, done, stop, runners[i]) + (total[i] if done else 0.0)
        field, done = max(tuning.finalists, count // 2), stop
    best = present
    for i in range(count):
        if total[i] < best * (1 - 1e-12):
            state.center[j], best = runners[i], total[i]
    state.objective += best - present
