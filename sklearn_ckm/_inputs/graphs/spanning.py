"""Minimum spanning trees under the metric, which join a graph's components or break its cycles."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from ..._core.graph import (
    Graph,
    components,
    edges,
    from_edges,
    indices_by_group,
    n_nodes,
    with_edges,
)
from ..._core.jit import Floats, Ints
from ..._core.space import TABLE, Space, distance_block, paired_distances, slices

# Largest number of pairs of samples that `link_by_distance` compares. It takes some minutes.
MAX_LINK_PAIRS = 2e10


def _symmetric_distances(space: Space, nodes: Ints, others: Ints) -> Floats:
    """Return a row for each of `others` with its distances to `nodes`.

    A tabulated metric need not be symmetric, so its two directions are averaged.
    """
    distances = distance_block(space, nodes, others)
    if space.kind == TABLE:
        return (distances + distance_block(space, others, nodes).T) / 2
    return distances


def link_by_distance(graph: Graph, space: Space) -> Graph:
    """Connect `graph` by adding the edges of least total length under the metric.

    This is Prim's algorithm on the components, starting from the largest. It computes the distance
    of each pair of nodes in different components once, and needs O(n) memory.
    """
    n, component = n_nodes(graph), components(graph)
    members = indices_by_group(component, component.max() + 1)
    n_pairs = (n * n - sum(len(nodes) ** 2 for nodes in members)) / 2
    if n_pairs > MAX_LINK_PAIRS:
        raise ValueError(
            f"Linking {len(members):,} components compares {n_pairs:.1e} pairs of samples, and the "
            f"limit is {MAX_LINK_PAIRS:.0e}. Add edges between the components yourself, for "
            "example with sklearn.neighbors.kneighbors_graph."
        )
    # For each node outside the tree: its distance to the tree, and the nearest node in the tree.
    outside, distance, partner = np.arange(n), np.full(n, np.inf), np.zeros(n, np.int64)
    heads, tails = [], []
    newest = max(members, key=len)  # the nodes of the component that joined the tree last
    for _ in range(len(members) - 1):
        remains = component[outside] != component[newest[0]]
        outside, distance, partner = outside[remains], distance[remains], partner[remains]
        for batch in slices(len(newest), len(outside) * space.distance_work):
            distances = _symmetric_distances(space, outside, newest[batch])
            closer = np.flatnonzero(distances.min(axis=0) < distance)
            nearest = distances[:, closer].argmin(axis=0)
            distance[closer] = distances[nearest, closer]
            partner[closer] = newest[batch][nearest]
        best = distance.argmin()
        heads.append(outside[best])
        tails.append(partner[best])
        newest = members[component[outside[best]]]
    return with_edges(graph, heads, tails)


def spanning_forest(graph: Graph, space: Space) -> Graph:
    """Return the minimum spanning forest of `graph`, with distances as the edges' lengths."""
    n = n_nodes(graph)
    heads, tails = edges(graph)
    lengths = paired_distances(space, heads, tails) + paired_distances(space, tails, heads)
    # SciPy reads a length of 0 as no edge. Ranks from 1 avoid that and give the same forest.
    ranks = np.argsort(np.argsort(lengths, kind="stable")) + 1.0
    matrix = sp.csr_array((ranks, (heads.astype(np.int32), tails.astype(np.int32))), (n, n))
    heads, tails = minimum_spanning_tree(matrix).nonzero()
    return from_edges(heads, tails, n)
