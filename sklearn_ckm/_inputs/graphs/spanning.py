"""Cheapest edges under the metric: to join components, or to break cycles."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from ..._core.graph import Graph, components, edges, from_edges, n_nodes, split_by, with_edges
from ..._core.jit import Floats, Ints
from ..._core.space import TABLE, Space, block, pairs, slices

# The stated limit of `link`, some minutes' work.
MAX_LINK_PAIRS = 2e10


def _lengths(space: Space, nodes: Ints, others: Ints) -> Floats:
    """Like `block`, with the mean of both directions where they can differ."""
    lengths = block(space, nodes, others)
    return (lengths + block(space, others, nodes).T) / 2 if space.kind == TABLE else lengths


def link(graph: Graph, space: Space) -> Graph:
    """Add the cheapest set of edges that connects the graph, by Prim's algorithm.

    It looks once at each pair of nodes in different components, in O(n) memory.
    """
    n, component = n_nodes(graph), components(graph)
    parts = split_by(component, component.max() + 1)
    n_pairs = (n * n - sum(len(part) ** 2 for part in parts)) / 2
    if n_pairs > MAX_LINK_PAIRS:
        raise ValueError(
            f"Linking {len(parts):,} components compares {n_pairs:.1e} pairs of rows; the limit is "
            f"{MAX_LINK_PAIRS:.0e}. Add edges yourself, as with sklearn.neighbors.kneighbors_graph."
        )
    outside, length, partner = np.arange(n), np.full(n, np.inf), np.zeros(n, np.int64)
    heads, tails = [], []
    joined = max(parts, key=len)
    for _ in parts[1:]:
        left = component[outside] != component[joined[0]]
        outside, length, partner = outside[left], length[left], partner[left]
        for part in slices(len(joined), len(outside) * space.distance_work):
            lengths = _lengths(space, outside, joined[part])
            closer = np.flatnonzero(lengths.min(axis=0) < length)
            nearest = lengths[:, closer].argmin(axis=0)
            length[closer], partner[closer] = lengths[nearest, closer], joined[part][nearest]
        best = length.argmin()
        heads.append(outside[best])
        tails.append(partner[best])
        joined = parts[component[outside[best]]]
    return with_edges(graph, heads, tails)


def spanning_forest(graph: Graph, space: Space) -> Graph:
    """The graph's minimum spanning forest."""
    n = n_nodes(graph)
    heads, tails = edges(graph)
    lengths = pairs(space, heads, tails) + pairs(space, tails, heads)
    # Ranks, because SciPy reads a length of 0 as no edge.
    ranks = np.argsort(np.argsort(lengths, kind="stable")) + 1.0
    ends = heads.astype(np.int32), tails.astype(np.int32)
    heads, tails = minimum_spanning_tree(sp.csr_array((ranks, ends), (n, n))).nonzero()
    return from_edges(heads, tails, n)
