"""Count the operations that the kernels perform. One operation takes about a nanosecond.

The search stops after a number of operations instead of a time, so that a seed always gives the
same result. Moves access the graph, the distances and long arrays through the functions here, and
so need not do any counting themselves.
"""

import numpy as np

from ...._core.jit import inline
from ...._core.space import distance
from .layout import State

# Operations for accessing the data of a node, which often misses the processor's cache.
_OPERATIONS_PER_NODE = 20

# Operations for inspecting one arc and the node at its other end.
_OPERATIONS_PER_ARC = 6


@inline
def count_visit(state: State) -> None:
    """Count the operations of visiting one node."""
    state.operations += _OPERATIONS_PER_NODE


@inline
def arcs_of(state: State, v: int) -> range:
    """Return the positions of `v`'s neighbors in ``state.indices``, and count a loop over them."""
    start, stop = np.int64(state.indptr[v]), np.int64(state.indptr[v + 1])
    state.operations += _OPERATIONS_PER_NODE + _OPERATIONS_PER_ARC * int(stop - start)
    return range(start, stop)


@inline
def counted_range(state: State, length: int) -> range:
    """Return ``range(length)``, and count one operation for each step."""
    state.operations += length
    return range(length)


@inline
def counted_distance(state: State, v: int, center: int) -> float:
    """Return the distance from `v` to `center`, and count its operations."""
    state.operations += state.operations_per_distance
    return distance(state.space, v, center)
