"""A forest laid out so that each subtree is a run of consecutive positions."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ..._core.graph import Graph, edges, from_edges, to_sparse
from ..._core.jit import Ints, kernel


class Rooted(NamedTuple):
    """Trees in preorder, by position. Each node's largest child comes last.

    Going backwards therefore meets children before parents and the largest child
    first, so that at most log2(n) nodes have some, but not all, children done.
    """

    node: Ints
    parent: Ints  # a position; -1 at a root
    size: Ints  # the subtree at position a is range(a, a + size[a])

    def tree(self, root: int) -> "Rooted":
        """The tree at position `root`, with positions from 0."""
        run = slice(root, root + self.size[root])
        return Rooted(self.node[run], np.maximum(self.parent[run] - root, -1), self.size[run])


@kernel
def _add_along(values: Ints, sources: Ints, targets: Ints) -> None:
    for i in range(len(sources)):
        values[targets[i]] += values[sources[i]]


def root_forest(graph: Graph, component: Ints) -> Rooted:
    """Root each tree of a forest at its first node."""
    n = len(component)
    roots = np.unique(component, return_index=True)[1]
    heads, tails = edges(graph)
    joined = from_edges(np.r_[heads, roots], np.r_[tails, np.full(len(roots), n)], n + 1)
    order, parent = (part.astype(np.int64) for part in breadth_first_order(to_sparse(joined), n))
    downwards, upwards = order[1:], order[:0:-1].copy()
    size = np.ones(n + 1, np.int64)
    _add_along(size, upwards, parent[upwards])

    siblings = np.lexsort((size[:n], parent[:n]))
    before = np.cumsum(size[siblings]) - size[siblings]
    eldest = np.diff(parent[siblings], prepend=-1) != 0
    position = np.full(n + 1, -1)
    position[siblings] = 1 + before - np.maximum.accumulate(before * eldest)
    _add_along(position, parent[downwards], downwards)
    node = np.argsort(position[:n])
    return Rooted(node, position[parent[node]], size[node])
