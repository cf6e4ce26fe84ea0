"""Count the work of the kernels, in units of about a nanosecond.

Moves reach the graph, the distances and long lists only through this module, so they need not
count for themselves. Work stands in for time, so that a seed always gives the same answer.
"""

import numpy as np

from ...._core.jit import inline
from ...._core.space import distance
from .layout import State

# The work of turning to a node, of one of its edges, and of a step along an array.
_VISIT, _ARC, _STEP = 20, 6, 1


@inline
def visit(state: State) -> None:
    """Count a look at one node."""
    state.work += _VISIT


@inline
def arcs_of(state: State, v: int) -> range:
    """The places of `v`'s neighbors in ``state.indices``."""
    start, stop = np.int64(state.indptr[v]), np.int64(state.indptr[v + 1])
    state.work += _VISIT + _ARC * int(stop - start)
    return range(start, stop)


@inline
def scan(state: State, length: int) -> range:
    """``range(length)``, for a loop that does little in each step."""
    state.work += _STEP * length
    return range(length)


@inline
def measure(state: State, v: int, center: int) -> float:
    """d(v, center)."""
    state.work += state.distance_work
    return distance(state.space, v, center)
