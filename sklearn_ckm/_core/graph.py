"""The validated graph that the solvers work on, and the graph algorithms that they share.

A graph is undirected and has no self-loops. Each edge is stored as two arcs, one in each direction.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .jit import Bools, Floats, Ints, as_ints, inline, kernel

# The largest number of nodes. Nodes are numbered in 32 bits in SciPy's graph routines.
MAX_NODES = 10**8

# The largest number of entries in an edge list or a matrix. Each entry may give two arcs, and arcs
# are numbered in 32 bits.
MAX_ENTRIES = 10**9

# Above this number of arcs, components are found by a kernel. The copies of the graph that SciPy
# makes then take more time and memory than compiling the kernel does.
_MAX_ARCS_FOR_SCIPY = 10**7

# Marks in the `source` array of a breadth-first search: not found yet, and not to be entered.
_UNVISITED = -1
_BLOCKED = -2


class Graph(NamedTuple):
    """An undirected graph in CSR form.

    The neighbors of node v are ``indices[indptr[v] : indptr[v + 1]]``, in rising order. If there
    are `weights`, they are positive and in the same order as `indices`.
    """

    indptr: Ints
    indices: Ints
    weights: Floats | None = None


def check_size(n: int, n_entries: int = 0) -> None:
    """Raise a ValueError if `n` nodes, or `n_entries` entries of a graph, exceed the limits."""
    if n > MAX_NODES or n_entries > MAX_ENTRIES:
        size = f"{n:,} rows" if n > MAX_NODES else f"a graph of {n_entries:,} entries"
        raise ValueError(
            f"The input has {size}; the limits are {MAX_NODES:,} rows and {MAX_ENTRIES:,} entries. "
            "Cluster it in tiles, or at a lower resolution."
        )


def from_edges(heads: Any, tails: Any, n: int, weights: Any = None) -> Graph:
    """Build the graph on `n` nodes with an edge between ``heads[i]`` and ``tails[i]`` for each i.

    Self-loops are dropped. If an edge is given several times, in either direction, its weights
    are added.
    """
    check_size(n, len(heads))
    heads, tails = np.asarray(heads, np.int32), np.asarray(tails, np.int32)
    # Self-loops get the value 0, and adding two sparse matrices removes their zeros.
    values = heads != tails if weights is None else np.where(heads != tails, weights, 0)
    directed = sp.csr_array((values, (heads, tails)), shape=(n, n))
    symmetric = sp.csr_array(directed + directed.T)
    symmetric.sort_indices()
    indptr, indices = symmetric.indptr.astype(np.int64), symmetric.indices.astype(np.int64)
    return Graph(indptr, indices, None if weights is None else symmetric.data)


def from_sparse(matrix: Any) -> Graph:
    """Build the unweighted graph whose edges are the nonzero entries of a square matrix."""
    heads, tails = matrix.nonzero()
    return from_edges(heads, tails, matrix.shape[0])


def n_nodes(graph: Graph) -> int:
    """Return the number of nodes."""
    return len(graph.indptr) - 1


def arcs(graph: Graph) -> tuple[Ints, Ints]:
    """Return the start and the end of each arc. Every edge appears once in each direction."""
    return np.repeat(np.arange(n_nodes(graph)), np.diff(graph.indptr)), graph.indices


def edges(graph: Graph) -> tuple[Ints, Ints]:
    """Return the two ends of each edge, with the lower node number first."""
    heads, tails = arcs(graph)
    return heads[heads < tails], tails[heads < tails]


def edge_weights(graph: Graph) -> Floats | None:
    """Return the weight of each edge in the order of `edges`, or None for an unweighted graph."""
    if graph.weights is None:
        return None
    heads, tails = arcs(graph)
    return graph.weights[heads < tails]


def with_edges(graph: Graph, heads: Any, tails: Any) -> Graph:
    """Return `graph` with more edges. In a weighted graph, they get the mean edge weight."""
    old_heads, old_tails = edges(graph)
    weights = edge_weights(graph)
    if weights is not None:
        weights = np.r_[weights, np.full(len(heads), weights.mean() if len(weights) else 1.0)]
    return from_edges(np.r_[old_heads, heads], np.r_[old_tails, tails], n_nodes(graph), weights)


def to_sparse(graph: Graph, values: Any = None) -> sp.csr_array:
    """Return the adjacency matrix. It holds `values`, one for each arc, or ones by default."""
    n = n_nodes(graph)
    values = np.ones(len(graph.indices)) if values is None else values
    # Parts of scipy.sparse.csgraph and of scikit-learn take 32-bit indices only.
    indices, indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return sp.csr_array((values, indices, indptr), shape=(n, n))


def to_weighted(graph: Graph) -> sp.csr_array:
    """Return the adjacency matrix with the graph's weights, or with ones if it has none."""
    return to_sparse(graph, graph.weights)


@inline
def find_root(parent: Ints, item: int) -> int:
    """Return the root of `item` in a union-find forest, and halve the path to it on the way."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@kernel
def _number_pieces(indptr: Ints, indices: Ints, label: Ints, piece: Ints) -> None:
    """Fill `piece` with the result of `connected_pieces`, using union-find with path halving."""
    # First, `piece` holds each node's parent. The root of a piece is its lowest node.
    for v in range(len(piece)):
        piece[v] = v
        root = v
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if u < v and label[u] == label[v]:
                while piece[u] != u:
                    piece[u] = piece[piece[u]]
                    u = piece[u]
                piece[max(u, root)] = min(u, root)
                root = min(u, root)
    # A parent is always lower than its child, so it already has its number when the child needs it.
    n_pieces = 0
    for v in range(len(piece)):
        if piece[v] == v:
            piece[v] = n_pieces
            n_pieces += 1
        else:
            piece[v] = piece[piece[v]]


def connected_pieces(graph: Any, label: Any) -> Ints:
    """Split the groups of nodes with equal `label` into connected pieces.

    Returns the piece of each node. Pieces are numbered from 0 in the order of their lowest node.
    """
    piece = np.empty(len(label), np.int64)
    _number_pieces(as_ints(graph.indptr), as_ints(graph.indices), as_ints(label), piece)
    return piece


def components(graph: Graph) -> Ints:
    """Return the connected component of each node, numbered from 0."""
    if len(graph.indices) > _MAX_ARCS_FOR_SCIPY:
        return connected_pieces(graph, np.zeros(n_nodes(graph), np.int64))
    # SciPy needs no compilation, so users who only read graphs do not have to wait for Numba.
    return connected_components(to_sparse(graph), directed=False)[1].astype(np.int64)


def is_forest(graph: Graph) -> bool:
    """Return whether the graph has no cycle."""
    n, n_edges = n_nodes(graph), len(graph.indices) // 2
    # The first test settles most graphs without finding their components.
    return bool(n_edges < n and n_edges == n - (components(graph).max() + 1))


def contract(graph: Graph, group: Ints, n_groups: int) -> Graph:
    """Merge the nodes of each group into one node, adding the weights of parallel edges.

    ``group[v]`` is the new number of node v, or -1 to remove it.
    """
    heads, tails = (group[end] for end in edges(graph))
    is_kept, weights = (heads >= 0) & (tails >= 0), edge_weights(graph)
    weights = None if weights is None else weights[is_kept]
    return from_edges(heads[is_kept], tails[is_kept], n_groups, weights)


def isolate(graph: Graph, nodes: Bools) -> Graph:
    """Remove all edges of the nodes that the mask `nodes` marks. The nodes themselves stay."""
    return contract(graph, np.where(nodes, -1, np.arange(len(nodes))), len(nodes))


def count_pieces(graph: Graph, members: sp.csr_array) -> int:
    """Count the connected pieces of all clusters of an (n, k) membership matrix.

    The result is k if no cluster is empty and every cluster is connected.
    """
    n, k = members.shape
    n_memberships = np.diff(members.indptr)
    if (n_memberships == 1).all():
        return int(connected_pieces(graph, members.indices).max() + 1)

    # Build a graph with a node for each membership (v, j), in which (u, j) and (v, j) are adjacent
    # if u and v are. A membership is looked up by the key v * k + j, and the keys are sorted.
    keys = np.repeat(np.arange(n), n_memberships) * k + members.indices
    numbered = sp.csr_array((np.arange(len(keys)), members.indices, members.indptr), (n, k))
    # For each edge, list the memberships of the end that has fewer, and look for the other end's.
    heads, tails = edges(graph)
    flip = n_memberships[heads] > n_memberships[tails]
    heads, tails = np.where(flip, tails, heads), np.where(flip, heads, tails)
    of_heads = numbered[heads]
    wanted_keys = np.repeat(tails, n_memberships[heads]) * k + of_heads.indices
    of_tails = np.minimum(np.searchsorted(keys, wanted_keys), len(keys) - 1)
    exists = keys[of_tails] == wanted_keys
    return int(components(from_edges(of_heads.data[exists], of_tails[exists], len(keys))).max() + 1)


def count_exits(graph: Graph, members: sp.csr_array) -> Any:
    """Count, for each arc, the clusters that hold its start but not its end.

    For a partition, half of the sum is the number of cut edges.
    """
    n_memberships = np.diff(members.indptr)
    if (n_memberships == 1).all():
        return np.repeat(members.indices, np.diff(graph.indptr)) != members.indices[graph.indices]
    heads, tails = arcs(graph)
    # Comparing one cluster of each end is enough, unless an end is in several clusters or in none.
    first_cluster = np.r_[members.indices, -1][members.indptr[:-1]]
    n_exits = (first_cluster[heads] != first_cluster[tails]).astype(np.int64)
    others = np.flatnonzero((n_memberships[heads] != 1) | (n_memberships[tails] != 1))
    n_common = members[heads[others]].multiply(members[tails[others]]).sum(axis=1)
    n_exits[others] = n_memberships[heads[others]] - n_common
    return n_exits


def argmin_by_group(group: Ints, key: Any) -> Ints:
    """Return the index of the lowest `key` within each group, as a grouped ``argmin`` would.

    The result has one entry for each distinct value of `group`, in rising order. Those values must
    not be negative.
    """
    order = np.lexsort((key, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]


def majority_label(graph: Graph, label: Ints, nodes: Ints) -> Ints:
    """Return the most common label among the neighbors of each of `nodes`.

    Negative labels do not count, and a node without any other neighbor gets -1. In a tie the first
    neighbor decides, so the result does not depend on how the labels are numbered.
    """
    degree = graph.indptr[nodes + 1] - graph.indptr[nodes]
    # List the arcs of all `nodes`. `owner` says which of them each arc starts from.
    owner = np.repeat(np.arange(len(nodes)), degree)
    offset = graph.indptr[nodes] - (np.cumsum(degree) - degree)
    votes = label[graph.indices[np.arange(len(owner)) + offset[owner]]]
    owner, votes = owner[votes >= 0], votes[votes >= 0]
    owner_and_vote = owner * (label.max() + 1) + votes
    _, inverse, counts = np.unique(owner_and_vote, return_inverse=True, return_counts=True)
    winners = argmin_by_group(owner, -counts[inverse])
    result = np.full(len(nodes), -1)
    result[owner[winners]] = votes[winners]
    return result


def indices_by_group(group: Ints, n_groups: int) -> list[Ints]:
    """Return a list whose entry j holds the indices at which `group` equals j."""
    stops = np.cumsum(np.bincount(group, minlength=n_groups))
    return np.split(np.argsort(group, kind="stable"), stops[:-1])


@kernel
def _breadth_first(indptr: Ints, indices: Ints, queue: Ints, length: int, source: Ints) -> int:
    """Search from the first `length` nodes of `queue`, and return the queue's final length.

    Each unvisited node that is found is appended, and inherits the `source` of its predecessor.
    """
    head = 0
    while head < length < len(queue):
        v = queue[head]
        head += 1
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if source[u] == _UNVISITED and length < len(queue):
                source[u] = source[v]
                queue[length] = u
                length += 1
    return length


def _search_from(graph: Graph, seeds: Any, source: Ints) -> Ints:
    """Return the nodes in breadth-first order from `seeds`, and write their seeds to `source`."""
    queue = np.empty(len(source), np.int64)
    queue[: len(seeds)] = seeds
    source[seeds] = seeds
    indptr, indices = as_ints(graph.indptr), as_ints(graph.indices)
    return queue[: _breadth_first(indptr, indices, queue, len(seeds), source)]


def nearest_source(graph: Graph, sources: Any) -> Ints:
    """Return for each node the source that is the fewest edges away, or -1 if it reaches none.

    In a tie, the first in `sources` wins. The nodes that get the same source are connected.
    """
    source = np.full(n_nodes(graph), _UNVISITED, np.int64)
    _search_from(graph, sources, source)
    return source


def reachable_nodes(graph: Graph, seeds: Any, allowed: Bools) -> Ints:
    """Return the `seeds` and all nodes that they reach through `allowed` nodes.

    The seeds must be distinct. They come first, and the others follow in breadth-first order.
    """
    return _search_from(graph, seeds, as_ints(np.where(allowed, _UNVISITED, _BLOCKED)))


def restrict(graph: Graph, nodes: Ints) -> Graph:
    """Return the graph on `nodes`, in that order, with each other node merged into the nearest.

    Unlike taking a subgraph, merging keeps a connected graph connected, and a tree a tree.
    """
    n = n_nodes(graph)
    if np.array_equal(nodes, np.arange(n)):
        return graph
    rows = np.arange(len(nodes))
    row_of = np.full(n + 1, -1)  # the last entry is for the nodes that reach none of `nodes`
    row_of[nodes] = rows
    distinct = np.flatnonzero(row_of[:n] >= 0)
    group = row_of[:n] if len(distinct) == n else row_of[nearest_source(graph, distinct)]
    merged = contract(graph, group, len(nodes))
    if len(distinct) == len(nodes):
        return merged
    # A bootstrap sample repeats nodes. One copy has the node's edges, and the others link to it.
    return with_edges(merged, rows, row_of[nodes])
