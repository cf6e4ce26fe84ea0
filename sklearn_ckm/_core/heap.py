"""A priority queue of nodes that kernels can use without allocating memory."""

import numpy as np

from .jit import Floats, Ints, helper
from .struct import Struct


class Heap(Struct):
    """A binary min-heap that holds each node at most once, and can lower a node's key.

    Attributes
    ----------
    key : ndarray of shape (n_nodes,)
        The key of each node. It can still be read after the node has been popped.
    node : ndarray of shape (n_nodes,)
        The heap itself: the node at each position. Only the first `length` entries are in use.
    position : ndarray of shape (n_nodes,)
        The position of each node in `node`, or -1 if it is not in the heap.
    length : int
        The number of nodes in the heap.
    """

    key: Floats
    node: Ints
    position: Ints
    length: int = 0


def new_heap(n: int) -> Heap:
    """Return an empty heap for the nodes 0 to ``n - 1``."""
    return Heap(key=np.zeros(n), node=np.zeros(n, np.int64), position=np.full(n, -1, np.int64))


@helper
def push(heap: Heap, v: int, key: float) -> bool:
    """Insert the node `v` with `key`, or lower its key if it is already in the heap.

    Return False, and change nothing, if `v` is in the heap with the same key or a lower one.
    """
    i = heap.position[v]
    if i < 0:
        i = heap.length
        heap.length += 1
    elif heap.key[v] <= key:
        return False
    # Move up while the parent has a higher key. The parent of position i is at (i - 1) >> 1.
    while i > 0:
        parent = heap.node[(i - 1) >> 1]
        if heap.key[parent] <= key:
            break
        heap.node[i] = parent
        heap.position[parent] = i
        i = (i - 1) >> 1
    heap.node[i] = v
    heap.position[v] = i
    heap.key[v] = key
    return True


@helper
def pop(heap: Heap) -> int:
    """Remove and return the node with the lowest key. The heap must not be empty."""
    top = heap.node[0]
    length = heap.length - 1
    heap.length = length
    last = heap.node[length]
    # Move the last node down from the root, while a child has a lower key.
    i = 0
    while 2 * i + 1 < length:
        child = 2 * i + 1
        if child + 1 < length and heap.key[heap.node[child + 1]] < heap.key[heap.node[child]]:
            child += 1
        if heap.key[heap.node[child]] >= heap.key[last]:
            break
        heap.node[i] = heap.node[child]
        heap.position[heap.node[i]] = i
        i = child
    heap.node[i] = last
    heap.position[last] = i
    heap.position[top] = -1
    return top


@helper
def clear(heap: Heap) -> None:
    """Remove all nodes, in time proportional to their number."""
    for i in range(heap.length):
        heap.position[heap.node[i]] = -1
    heap.length = 0
