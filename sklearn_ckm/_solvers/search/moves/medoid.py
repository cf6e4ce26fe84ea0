"""Move a cluster's center to its best member, found by a knock-out race."""

from typing import NamedTuple

import numpy as np

from ..._core.jit import Bools, Floats, Ints, helper, kernel
from ..._core.random import Stream, below
from ..._core.space import SQEUCLIDEAN, TABLE, Space, distance


class Race(NamedTuple):
    """Work space of `best_center`."""

    runners: Ints
    total: Floats  # by runner
    middle: Floats  # by feature
    stream: Stream
    work: Floats


@helper
def _gaps_to_middle(space: Space, nodes: Ints, middle: Floats, values: Floats) -> None:
    """Replace the weights in `values` by what ranks `nodes` by distance to their weighted mean."""
    _, width, _, rows, indptr, indices, data = space
    for f in range(width):
        middle[f] = 0.0
    mass = 0.0
    for i in range(-len(nodes), len(nodes)):
        v, gap = nodes[i], 0.0
        row = data[indptr[v] : indptr[v + 1]] if len(indptr) else rows[v]
        for e in range(len(row)):
            f = indices[indptr[v] + e] if len(indptr) else e
            if i < 0:
                middle[f] += values[i + len(nodes)] * row[e]
            else:
                gap += row[e] * (row[e] * mass - 2 * middle[f])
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
def _paid(space: Space, weight: Floats, nodes: Ints, center: int, out: Floats) -> float:
    """What `nodes` pay at `center`. Their distances go to `out`, unless it is empty."""
    total = 0.0
    for i in range(len(nodes)):
        gap = distance(space, nodes[i], center)
        total += weight[nodes[i]] * gap
        if len(out):
            out[i] = gap
    return total


@kernel
def best_center(
    space: Space, weight: Floats, nodes: Ints, center: int, taken: Bools, care: int, race: Race
) -> tuple[int, float]:
    """A center for `nodes` that is not `taken`, or else `center`, and the change in cost.

    Where rows are vectors, the 3 * `care` nodes nearest to the middle run; in a table,
    300 * `care` random ones. They are scored on a sample, and the better half goes on to
    a sample three times as large, up to all nodes. A `care` of n finds the exact medoid.
    `nodes` is shuffled.
    """
    runners, total, middle, stream, work = race
    m, mass = len(nodes), 0.0
    for i in range(m):
        j = below(stream, i + 1)
        nodes[i], nodes[j] = nodes[j], nodes[i]
        mass += weight[nodes[j]]
    best = present = _paid(space, weight, nodes, center, total)
    work[0] += m * (10 + space.effort)
    if present == 0:
        return center, 0.0
    first, field = max(0, m - 300 * care), m
    if space.kind != TABLE:
        # For squared distances the mean is best. Otherwise, take a step of Weiszfeld's method.
        damping = 0.0 if space.kind == SQEUCLIDEAN else 3 * mass / present
        for i in range(m):
            total[i] = weight[nodes[i]] / (1 + damping * total[i])
        _gaps_to_middle(space, nodes, middle, total)
        work[0] += space.width + m * (space.effort / 2 if len(space.indptr) else 2 * space.effort)
        first, field = 0, 3 * care
    count = done = int(np.int64(0))
    for i in range(first, m):
        if not taken[nodes[i]]:
            runners[count], total[count] = nodes[i], total[i]
            count += 1
    while done < m:
        count = _narrow(runners, total, count, field)
        judges = nodes[done : max(3 * done, 4 * care) if count > 3 else m]
        for i in range(count):
            paid = _paid(space, weight, judges, runners[i], total[:0])
            total[i] = total[i] + paid if done else paid
        work[0] += count * (20 + len(judges) * space.effort * 0.6)
        field, done = max(3, count // 2), done + len(judges)
    for i in range(count):
        if total[i] < best * (1 - 1e-12):
            center, best = runners[i], total[i]
    return center, best - present
