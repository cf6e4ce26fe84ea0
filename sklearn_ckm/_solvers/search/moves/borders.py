"""The sweep of the V-cycles, which anneals the borders of a partition on one level.

It minimizes the squared distances to the cluster means plus the edge penalty. A node may take the
label of any neighbor, as in the Potts model. There is no connectivity test, which makes this
several times faster than the sweep of the local search. The caller reconnects the clusters.

Large levels are divided into blocks of consecutive nodes, which threads can sweep at the same time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...._core.jit import Floats, Ints, kernel
from ...._core.merging import Level, squared_distance
from ...._core.random import Stream, uniform
from ...._core.struct import Struct

# The status of a node. An IDLE node has no acceptable move until a neighbor moves. An ACTIVE node
# may have one. A DEFERRED node may have one too, but it has a neighbor in another block, so it is
# swept after the blocks have finished.
IDLE, ACTIVE, DEFERRED = range(3)


class BorderState(Struct):
    """A partition as one block sees it. All blocks share `labels` and `status`."""

    labels: Ints
    status: NDArray[np.int8]
    means: Floats  # for each cluster
    weight: Floats  # for each cluster: the total weight of its nodes
    contact: Floats  # for each cluster: the weight of its edges to the current node, otherwise 0
    stream: Stream
    edge_penalty: float  # for each unit of edge weight between clusters
    max_delta: float  # a move whose delta exceeds this multiple of the temperature is not tried


@kernel
def sweep_borders(
    level: Level, state: BorderState, start: int, stop: int, wanted_status: int, temperature: float
) -> int:
    """Propose the best move of each node in ``range(start, stop)`` that has `wanted_status`.

    Nodes with a neighbor outside that range are marked as DEFERRED instead. Moves are accepted by
    the Metropolis rule, and never empty a cluster. Return the number of moves.
    """
    labels, status, contact = state.labels, state.status, state.contact
    means, cluster_weight, indices, points = state.means, state.weight, level.indices, level.points
    n_moves = 0
    for v in range(start, stop):
        if status[v] != wanted_status:
            continue
        first_arc, stop_arc = level.indptr[v], level.indptr[v + 1]
        source, weight = labels[v], level.weight[v]
        leaves_block = is_on_border = False
        for arc in range(first_arc, stop_arc):
            leaves_block |= (indices[arc] < start) | (indices[arc] >= stop)
            is_on_border |= labels[indices[arc]] != source
        status[v] = DEFERRED if leaves_block else IDLE
        remaining_weight = cluster_weight[source] - weight
        is_last_member = remaining_weight < 1e-9 * weight + 1e-7  # allows for rounding errors
        if leaves_block or not is_on_border or is_last_member:
            continue

        # The deltas are those of Hartigan's k-means, which include the shift of both means.
        for arc in range(first_arc, stop_arc):
            contact[labels[indices[arc]]] += level.edge_weight[arc]
        saving = squared_distance(points, v, means, source) * weight * cluster_weight[source]
        saving = saving / remaining_weight - state.edge_penalty * contact[source]
        contact[source] = 0.0
        best_delta, target = np.inf, source
        for arc in range(first_arc, stop_arc):
            j = labels[indices[arc]]
            if contact[j] > 0:
                cost = squared_distance(points, v, means, j) * weight * cluster_weight[j]
                cost /= cluster_weight[j] + weight
                delta = cost - state.edge_penalty * contact[j] - saving
                contact[j] = 0.0
                if delta < best_delta:
                    best_delta, target = delta, j
        if best_delta >= state.max_delta * temperature:
            continue
        status[v] = ACTIVE
        if best_delta > 0 and best_delta > -temperature * math.log(uniform(state.stream)):
            continue

        labels[v] = target
        n_moves += 1
        cluster_weight[source] -= weight
        cluster_weight[target] += weight
        source_step, target_step = weight / cluster_weight[source], weight / cluster_weight[target]
        for feature in range(means.shape[1]):
            means[source, feature] -= (points[v, feature] - means[source, feature]) * source_step
            means[target, feature] += (points[v, feature] - means[target, feature]) * target_step
        for arc in range(first_arc, stop_arc):
            # Activate the neighbors that are idle, and leave deferred ones as they are.
            status[indices[arc]] = max(status[indices[arc]], ACTIVE)
    return n_moves
