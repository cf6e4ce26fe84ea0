"""Extend a graph of distinct locations to all samples, where several samples share a location.

The customers at one address may have to be divided among clusters, so no single one of them may
be the only route to the others or to the next address. Joining all pairs would allow any division,
but needs a quadratic number of edges. Instead, the samples at a location form a thick chain, and
the chains of two neighboring locations are joined along their whole length, like a ladder.
"""

import numpy as np

from ..._core.graph import Graph, edges, from_edges
from ..._core.jit import Ints

# Number of following samples at its location to which each sample is joined. Up to five samples
# are then all neighbors, and a cluster can skip three samples of a longer chain.
_CHAIN_WIDTH = 4

# The most neighboring locations to which each sample at a location is joined. A location with more,
# such as the center of a circle, joins only some of its samples to each. This keeps the number of
# edges linear, and ordinary points in two or three dimensions stay below it.
_MAX_SHARED_NEIGHBORS = 16


def expand_to_samples(location_graph: Graph, location: Ints) -> Graph:
    """Return the graph over the samples, given each sample's node in `location_graph`."""
    by_location = np.argsort(location, kind="stable")
    size = np.bincount(location)
    start = np.cumsum(size) - size
    location_heads, location_tails = edges(location_graph)
    if size.max() == 1:
        return from_edges(by_location[location_heads], by_location[location_tails], len(location))

    # The ladders: enough evenly spaced rungs to reach every sample on both sides.
    degree = np.maximum(np.diff(location_graph.indptr), _MAX_SHARED_NEIGHBORS)
    n_reached = np.ceil(size * _MAX_SHARED_NEIGHBORS / degree).astype(np.int64)
    n_rungs = np.maximum(n_reached[location_heads], n_reached[location_tails])
    ladder = np.repeat(np.arange(len(n_rungs)), n_rungs)
    rung = np.arange(len(ladder)) - (np.cumsum(n_rungs) - n_rungs)[ladder]

    def samples_at_rungs(side: Ints) -> Ints:
        return by_location[start[side] + rung * size[side] // n_rungs[ladder]]

    heads = [samples_at_rungs(location_heads[ladder])]
    tails = [samples_at_rungs(location_tails[ladder])]

    # The chains.
    for step in range(1, _CHAIN_WIDTH + 1):
        earlier, later = by_location[:-step], by_location[step:]
        is_same = location[earlier] == location[later]
        heads.append(earlier[is_same])
        tails.append(later[is_same])
    return from_edges(np.concatenate(heads), np.concatenate(tails), len(location))
