"""Root a forest and order its nodes so that each subtree is a range of consecutive positions."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from .graph import Graph, arcs, edges, from_edges, to_sparse
from .jit import Floats, Ints, kernel


class RootedForest(NamedTuple):
    """A forest in preorder. All arrays are indexed by position in that order.

    The largest child of each node comes last. A loop over the positions in reverse therefore visits
    children before their parent, and the largest child first. As a result, at most log2(n) nodes
    are ever waiting for their remaining children, which limits the memory of the dynamic program.
    """

    node: Ints  # the node of the graph
    parent: Ints  # the position of the parent, or -1 for a root
    size: Ints  # the subtree of position a is range(a, a + size[a])
    penalty: Floats  # the penalty for cutting the edge to the parent

    def subtree(self, root: int) -> "RootedForest":
        """Return the subtree of the position `root`, with positions that start at 0."""
        span = slice(root, root + self.size[root])
        parent = np.maximum(self.parent[span] - root, -1)
        return RootedForest(self.node[span], parent, self.size[span], self.penalty[span])


@kernel
def _accumulate(values: Ints, sources: Ints, targets: Ints) -> None:
    """Add the value of each source to that of its target, one after the other."""
    for i in range(len(sources)):
        values[targets[i]] += values[sources[i]]


def root_forest(graph: Graph, component: Ints, arc_penalty: Floats | None = None) -> RootedForest:
    """Root each tree of the forest `graph` at its lowest node.

    `component` numbers the trees, and `arc_penalty` has the penalty for each of the graph's arcs.
    """
    n = len(component)
    # An extra node n, joined to all roots, lets one breadth-first search visit every tree.
    roots = np.unique(component, return_index=True)[1]
    heads, tails = edges(graph)
    joined = from_edges(np.r_[heads, roots], np.r_[tails, np.full(len(roots), n)], n + 1)
    order, parent = (array.astype(np.int64) for array in breadth_first_order(to_sparse(joined), n))
    top_down = order[1:]
    bottom_up = top_down[::-1].copy()
    size = np.ones(n + 1, np.int64)
    _accumulate(size, bottom_up, parent[bottom_up])

    # A node comes after its parent and after the subtrees of its smaller siblings.
    by_parent = np.lexsort((size[:n], parent[:n]))
    n_before = np.cumsum(size[by_parent]) - size[by_parent]
    is_first_child = np.diff(parent[by_parent], prepend=-1) != 0
    n_before_first_child = np.maximum.accumulate(np.where(is_first_child, n_before, 0))
    position = np.full(n + 1, -1)
    position[by_parent] = 1 + n_before - n_before_first_child  # relative to the parent
    _accumulate(position, parent[top_down], top_down)
    node = np.argsort(position[:n])

    penalty = np.zeros(n)
    if arc_penalty is not None:
        from_node, to_node = arcs(graph)
        is_upward = parent[from_node] == to_node
        penalty[from_node[is_upward]] = arc_penalty[is_upward]
    return RootedForest(node, position[parent[node]], size[node], penalty[node])
