"""Move a cluster's center to its best member, found by successive halving on samples."""

from ...._core.jit import Floats, Ints, helper
from ...._core.random import below
from ...._core.space import SQEUCLIDEAN, TABLE
from ..state.layout import State
from ..state.memberships import gather, is_center
from ..state.work import measure, scan


@helper
def _gaps_to_mean(state: State, nodes: Ints, values: Floats) -> None:
    """Replace the weights in `values` by what ranks `nodes` by distance to their weighted mean."""
    space, mean = state.space, state.scratch.mean
    sparse = len(space.indptr) > 0
    for f in scan(state, space.width):
        mean[f] = 0.0
    mass = 0.0
    for i in range(-len(nodes), len(nodes)):  # first to sum the mean, then to compare
        v, gap = nodes[i], 0.0
        start = space.indptr[v] if sparse else 0
        for e in scan(state, space.indptr[v + 1] - start if sparse else space.width):
            f = space.indices[start + e] if sparse else e
            x = space.data[start + e] if sparse else space.dense[v, e]
            if i < 0:
                mean[f] += values[i + len(nodes)] * x
            else:
                gap += x * (x * mass - 2 * mean[f])
        if i < 0:
            mass += values[i + len(nodes)]
        else:
            values[i] = gap


@helper
def _narrow(state: State, count: int, most: int) -> int:
    """Drop the candidates that are worse than the mean, until at most `most` are left."""
    candidates, total = state.scratch.candidates, state.scratch.scores
    while count > most:
        # Measured from the first score, the mean of equal scores is exactly 0. A rounding error
        # would put all of them below it, and each round would then drop only one.
        first, mean, kept = total[0], 0.0, 0
        for i in scan(state, count):
            mean += (total[i] - first) / count
        for i in range(count):
            lead = mean - (total[i] - first)
            if (lead > 0 or (lead == 0 and i % 2 == 0)) and kept < count - 1:
                candidates[kept], total[kept] = candidates[i], total[i]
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
def recenter(state: State, j: int, sample_factor: int) -> None:
    """Give cluster `j` a better center, if one is found.

    The candidates are the members nearest to the mean or, in a table, random ones. They are scored
    on a sample of the members, and the better half goes on to a sample three times as large, up to
    all. `sample_factor` scales the candidates and the first sample; n finds the exact medoid.
    """
    state.changed[j] = False
    if j < state.n_fixed:
        return
    m, center, tuning = gather(state, j), state.center[j], state.tuning
    nodes, candidates, total = state.scratch.members, state.scratch.candidates, state.scratch.scores
    mass = present = 0.0
    for i in scan(state, m):
        v, other = nodes[i], below(state.stream, i + 1)
        nodes[i], total[i] = nodes[other], total[other]
        nodes[other], total[other] = v, measure(state, v, center)
        mass += state.weight[v]
        present += state.weight[v] * total[other]
    if present == 0:
        return
    first, most = max(0, m - tuning.table_candidates * sample_factor), m
    if state.space.kind != TABLE:
        # For squared distances the mean is best. Otherwise, take a step of Weiszfeld's method.
        damping = 0.0 if state.space.kind == SQEUCLIDEAN else tuning.damping * mass / present
        for i in range(m):
            total[i] = state.weight[nodes[i]] / (1 + damping * total[i])
        _gaps_to_mean(state, nodes[:m], total)
        first, most = 0, tuning.finalists * sample_factor
    count = done = 0
    for i in range(first, m):
        if not (state.overlap and is_center(state, nodes[i])) and nodes[i] != center:
            candidates[count], total[count] = nodes[i], total[i]
            count += 1
    while done < m:
        count = _narrow(state, count, most)
        stop = (
            min(m, max(tuning.sample_growth * done, tuning.finalists * sample_factor))
            if count > tuning.finalists
            else m
        )
        for i in range(count):
            total[i] = paid_at(state, done, stop, candidates[i]) + (total[i] if done else 0.0)
        most, done = max(tuning.finalists, count // 2), stop
    best = present
    for i in range(count):
        if total[i] < best * (1 - 1e-12):
            state.center[j], best = candidates[i], total[i]
    state.objective += best - present
