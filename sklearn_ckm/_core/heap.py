"""A priority queue of nodes, for kernels."""

import numpy as np

from .jit import Floats, Ints, helper
from .struct import Struct


class Heap(Struct):
    """A binary min-heap that holds each node at most once."""

    key: Floats  # by node; it keeps its value when the node is popped
    node: Ints  # by place
    place: Ints  # by node; -1 outside the heap
    length: int = 0


def new_heap(n: int) -> Heap:
    """An empty heap for the nodes ``range(n)``."""
    return Heap(key=np.zeros(n), node=np.zeros(n, np.int64), place=np.full(n, -1, np.int64))


@helper
def push(heap: Heap, v: int, key: float) -> bool:
    """Insert `v` or lower its key. False if it is in with a key as low already."""
    i = heap.place[v]
    if i < 0:
        i = heap.length
        heap.length += 1
    elif heap.key[v] <= key:
        return False
    while i > 0:
        above = heap.node[(i - 1) >> 1]
        if heap.key[above] <= key:
            break
        heap.node[i] = above
        heap.place[above] = i
        i = (i - 1) >> 1
    heap.node[i] = v
    heap.place[v] = i
    heap.key[v] = key
    return True


@helper
def pop(heap: Heap) -> int:
    """Remove and return the node of lowest key."""
    top = heap.node[0]
    length = heap.length - 1
    heap.length = length
    last = heap.node[length]
    i = 0
    while 2 * i + 1 < length:
        child = 2 * i + 1
        if child + 1 < length and heap.key[heap.node[child + 1]] < heap.key[heap.node[child]]:
            child += 1
        if heap.key[heap.node[child]] >= heap.key[last]:
            break
        heap.node[i] = heap.node[child]
        heap.place[heap.node[i]] = i
        i = child
    heap.node[i] = last
    heap.place[last] = i
    heap.place[top] = -1
    return top


@helper
def clear(heap: Heap) -> None:
    """Remove every node."""
    for i in range(heap.length):
        heap.place[heap.node[i]] = -1
    heap.length = 0
