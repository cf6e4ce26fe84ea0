"""Anneal the borders of a partition on one layer, by squared distances to the clusters' means.

A node may take a neighbor's label, as in the Potts model. That is several times quicker than the
other moves, since it does not look at whether a cluster falls apart. The caller mends that.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...._core.jit import Floats, Ints, kernel
from ...._core.merging import Level, squared_gap
from ...._core.random import Stream, uniform
from ...._core.struct import Struct

# A node's state: no move can pay, one may, or one may and the node has a neighbor in another
# block.
ASLEEP, AWAKE, ON_SEAM = range(3)


class Clusters(Struct):
    """A partition, and one block's own copy of all that is not by node."""

    label: Ints
    state: NDArray[np.int8]
    means: Floats
    mass: Floats
    contact: Floats  # by cluster: zeros, between the turns of two nodes
    stream: Stream
    price: float  # of a unit of border
    hopeless: float  # a move whose delta is this many temperatures is not tried


@kernel
def sweep_borders(
    layer: Level, clusters: Clusters, start: int, stop: int, turn: int, temperature: float
) -> int:
    """Offer its best move to each node of a block whose state is `turn`. Counts the moves.

    It leaves out the nodes with a neighbor outside the block, so that blocks can run at once.
    """
    label, state, contact = clusters.label, clusters.state, clusters.contact
    means, mass, indices, moves = clusters.means, clusters.mass, layer.indices, 0
    for v in range(start, stop):
        if state[v] != turn:
            continue
        first, last, own, weight = layer.indptr[v], layer.indptr[v + 1], label[v], layer.mass[v]
        on_seam = on_border = False
        for e in range(first, last):
            on_seam |= (indices[e] < start) | (indices[e] >= stop)
            on_border |= label[indices[e]] != own
        state[v] = ON_SEAM if on_seam else ASLEEP
        if on_seam or not on_border or mass[own] - weight < 1e-9 * weight + 1e-7:
            continue

        # Hartigan's deltas, which allow for the shift of the two means.
        for e in range(first, last):
            contact[label[indices[e]]] += layer.border[e]
        saved = squared_gap(layer.points, v, means, own) * weight * mass[own] / (mass[own] - weight)
        saved -= clusters.price * contact[own]
        least, target, contact[own] = np.inf, own, 0.0
        for e in range(first, last):
            j = label[indices[e]]
            if contact[j] > 0:
                paid = (
                    squared_gap(layer.points, v, means, j) * weight * mass[j] / (mass[j] + weight)
                )
                delta, contact[j] = paid - clusters.price * contact[j] - saved, 0.0
                target = j if delta < least else target
                least = min(delta, least)
        if least >= clusters.hopeless * temperature:
            continue
        state[v] = AWAKE
        if least > 0 and least > -temperature * math.log(uniform(clusters.stream)):
            continue

        label[v], moves = target, moves + 1
        mass[own] -= weight
        mass[target] += weight
        for f in range(means.shape[1]):
            means[own, f] -= (layer.points[v, f] - means[own, f]) * (weight / mass[own])
            means[target, f] += (layer.points[v, f] - means[target, f]) * (weight / mass[target])
        for e in range(first, last):
            state[indices[e]] = max(state[indices[e]], AWAKE)
    return moves
