"""Move each changed cluster's center to its best member, found by a knock-out race."""

from typing import NamedTuple

import numpy as np

from ..._core.jit import Floats, Ints, kernel, section
from ..._core.random import Stream, below
from ..._core.space import SQEUCLIDEAN, TABLE, distance
from .state import State, cost


class Race(NamedTuple):
    """Work space of `recenter`."""

    start: Ints  # by cluster, into `members`
    members: Ints
    runners: Ints
    total: Floats  # by runner
    middle: Floats  # by feature


def new_race(n: int, n_seats: int, k: int, width: int) -> Race:
    """Work space for `k` clusters of `n` nodes that fill at most `n_seats` seats."""
    start, members, runners = (np.zeros(length, np.int64) for length in (k + 2, n_seats, n))
    return Race(start, members, runners, np.zeros(n), np.zeros(width))


@section
def _gaps_to_middle(state: State, nodes: Ints, middle: Floats, out: Floats) -> None:
    """Each node's squared distance, plus a constant, to about the point that is best for all.

    For squared distances that is the mean. Otherwise it is one step of Weiszfeld's
    iteration, with the weights in `out`.
    """
    _, width, _, rows, indptr, indices, data = state.space
    for f in range(width):
        middle[f] = 0.0
    mass = 1e-300
    for scoring in range(2):
        for i in range(len(nodes)):
            v, gap = nodes[i], 0.0
            row = data[indptr[v] : indptr[v + 1]] if len(indptr) else rows[v]
            for e in range(len(row)):
                f = indices[indptr[v] + e] if len(indptr) else e
                if scoring:
                    gap += row[e] * (row[e] * mass - 2 * middle[f])
                else:
                    middle[f] += out[i] * row[e]
            if scoring:
                out[i] = gap
            else:
                mass += out[i]


@section
def _drop_worse_than_mean(runners: Ints, total: Floats, count: int) -> int:
    mean = 0.0
    for i in range(count):
        mean += total[i] / count
    kept = 0
    for i in range(count):
        # Of runners that tie, half go on.
        if total[i] < mean + (1e-14 if i % 2 == 0 else -1e-14) * abs(mean):
            runners[kept], total[kept] = runners[i], total[i]
            kept += 1
    return max(1, min(kept, count - 1))


@section
def _shuffle(stream: Stream, nodes: Ints) -> None:
    for i in range(len(nodes) - 1, 0, -1):
        j = below(stream, i + 1)
        nodes[i], nodes[j] = nodes[j], nodes[i]


@kernel
def recenter(state: State, race: Race, care: int, allowance: float) -> float:
    """Give the changed clusters a better center where there is one.

    Where rows are vectors, the 3 * `care` members nearest to the cluster's middle run;
    in a table, 300 * `care` random ones. They are scored on a sample of the members, and
    the better third goes on to a sample three times as large, up to the whole cluster.
    A `care` of n finds the exact medoid. Clusters stay marked as changed once `allowance`
    is used up. Returns the change in cost.
    """
    start, members, runners, total, middle = race
    space, weight = state.space, state.weight
    n, k = len(weight), len(state.center)
    stop_at = state.work[0] + allowance
    for j in range(k + 2):
        start[j] = 0
    for filling in range(2):
        for v in range(n):
            seat = np.int64(v)
            while seat >= 0:
                j = state.cluster[seat]
                if state.changed[j]:
                    if filling:
                        members[start[j + 1]] = v
                    start[j + 2 - filling] += 1
                seat = state.next_seat[seat]
        for j in range(0 if filling else k):
            start[j + 2] += start[j + 1]
    state.work[0] += 8 * n

    change = 0.0
    for j in range(k):
        nodes = members[start[j] : start[j + 1]]
        if state.work[0] > stop_at:
            break
        state.changed[j] = False
        _shuffle(state.stream, nodes)
        best, mass = 0.0, 1e-300
        for i in range(len(nodes)):
            total[i] = cost(state, nodes[i], j)
            best += total[i]
            mass += weight[nodes[i]]
        if best == 0:
            continue
        state.work[0] += 25 * len(nodes)
        if space.kind != TABLE:
            for i in range(len(nodes)):
                w = weight[nodes[i]]
                near = space.kind != SQEUCLIDEAN and w > 0
                total[i] = w * best / (3 * mass * total[i] / w + best) if near else w
            _gaps_to_middle(state, nodes, middle, total)
            state.work[0] += space.width + len(nodes) * (
                2 * space.effort if len(space.indptr) == 0 else space.effort / 2
            )

        count = 0
        for i in range(max(0, len(nodes) - 300 * care) if space.kind == TABLE else 0, len(nodes)):
            seat = nodes[i]
            while seat >= 0 and state.center[state.cluster[seat]] != nodes[i]:
                seat = state.next_seat[seat]
            if seat < 0 or state.center[j] == nodes[i]:
                runners[count], total[count] = nodes[i], total[i]
                count += 1
        field = 1 if space.kind == SQEUCLIDEAN and care < n else 3 * care
        field, done = count if space.kind == TABLE else field, 0
        while done < len(nodes) and count > 0:
            while count > field:
                count = _drop_worse_than_mean(runners, total, count)
            stop = min(len(nodes), max(3 * done, 4 * care) if count > 3 else n)
            for i in range(count):
                paid = total[i] if done else 0.0
                if count > 3 or runners[i] != state.center[j]:
                    state.work[0] += 10 + (stop - done) * space.effort
                    for place in range(done, stop):
                        paid += weight[nodes[place]] * distance(space, nodes[place], runners[i])
                    total[i] = paid
                else:
                    total[i] = best
            field, done = max(3, count // 2), stop
        for i in range(count):
            if total[i] < best * (1 - 1e-12):
                change += total[i] - best
                state.center[j], best = runners[i], total[i]
    return change
