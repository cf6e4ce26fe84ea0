"""The clean graph that every solver trusts, and the operations that they share."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .jit import Bools, Floats, Ints, as_ints, kernel

# The largest graph. Its arcs, of which each entry may give two, are numbered in 32 bits.
MAX_NODES, MAX_ENTRIES = 10**8, 10**9

# From this many arcs, SciPy's copies of a graph take more time and memory than compiling a kernel.
_MANY_ARCS = 10**7


class Graph(NamedTuple):
    """Sorted neighbor lists of an undirected graph without loops."""

    indptr: Ints
    indices: Ints
    weights: Floats | None = None  # positive, for each of `arcs`


def check_size(n: int, n_entries: int = 0) -> None:
    """Refuse more nodes, or more entries of an edge list or a matrix, than a graph can have."""
    if n > MAX_NODES or n_entries > MAX_ENTRIES:
        size = f"{n:,} rows" if n > MAX_NODES else f"a graph of {n_entries:,} entries"
        raise ValueError(
            f"The input has {size}; the limits are {MAX_NODES:,} rows and {MAX_ENTRIES:,} entries. "
            "Cluster it in tiles, or at a lower resolution."
        )


def from_edges(heads: Any, tails: Any, n: int, weights: Any = None) -> Graph:
    """The graph on `n` nodes with the given edges, in any direction. Repeats add their weights."""
    check_size(n, len(heads))
    heads, tails = np.asarray(heads, np.int32), np.asarray(tails, np.int32)
    # The sum below drops the loops, whose values are 0.
    values = heads != tails if weights is None else np.where(heads != tails, weights, 0)
    half = sp.csr_array((values, (heads, tails)), shape=(n, n))
    whole = sp.csr_array(half + half.T)
    whole.sort_indices()
    indptr, indices = whole.indptr.astype(np.int64), whole.indices.astype(np.int64)
    return Graph(indptr, indices, None if weights is None else whole.data)


def from_sparse(matrix: Any) -> Graph:
    """The graph of a square matrix's nonzeros."""
    heads, tails = matrix.nonzero()
    return from_edges(heads, tails, matrix.shape[0])


def n_nodes(graph: Graph) -> int:
    """The number of nodes."""
    return len(graph.indptr) - 1


def arcs(graph: Graph) -> tuple[Ints, Ints]:
    """The two ends of each edge, in both directions."""
    return np.repeat(np.arange(n_nodes(graph)), np.diff(graph.indptr)), graph.indices


def edges(graph: Graph) -> tuple[Ints, Ints]:
    """The two ends of each edge, once."""
    heads, tails = arcs(graph)
    return heads[heads < tails], tails[heads < tails]


def edge_weights(graph: Graph) -> Floats | None:
    """The weight of each of `edges`, if the graph has weights."""
    return None if graph.weights is None else graph.weights[np.less(*arcs(graph))]


def with_edges(graph: Graph, heads: Any, tails: Any) -> Graph:
    """`graph` with further edges, which weigh as much as its mean edge."""
    (old_heads, old_tails), weights = edges(graph), edge_weights(graph)
    if weights is not None:
        weights = np.r_[weights, np.full(len(heads), weights.mean() if len(weights) else 1.0)]
    return from_edges(np.r_[old_heads, heads], np.r_[old_tails, tails], n_nodes(graph), weights)


def to_sparse(graph: Graph, values: Any = None) -> sp.csr_array:
    """The adjacency matrix, with ones or with one of `values` for each of `arcs`."""
    n = n_nodes(graph)
    values = np.ones(len(graph.indices)) if values is None else values
    # Parts of scipy.sparse.csgraph and of scikit-learn take 32-bit indices only.
    indices, indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return sp.csr_array((values, indices, indptr), shape=(n, n))


def to_weighted(graph: Graph) -> sp.csr_array:
    """The adjacency matrix, with the graph's weights if it has any."""
    return to_sparse(graph, graph.weights)


@kernel
def _number_pieces(indptr: Ints, indices: Ints, label: Ints, piece: Ints) -> None:
    """Union-find along the edges whose ends have one label. Each root is its piece's first node."""
    for v in range(len(piece)):
        piece[v] = root = v
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if u < v and label[u] == label[v]:
                while piece[u] != u:
                    piece[u] = piece[piece[u]]
                    u = piece[u]
                piece[max(u, root)] = root = min(u, root)
    count = 0
    for v in range(len(piece)):
        is_root = piece[v] == v
        piece[v] = count if is_root else piece[piece[v]]
        count += is_root


def fragments(graph: Any, label: Any) -> Ints:
    """Each node's component, once the edges between different labels are removed."""
    piece = np.empty(len(label), np.int64)
    _number_pieces(as_ints(graph.indptr), as_ints(graph.indices), as_ints(label), piece)
    return piece


def components(graph: Graph) -> Ints:
    """Each node's connected component, numbered from 0."""
    # With SciPy, those who only read graphs need not wait for the compiler.
    if len(graph.indices) > _MANY_ARCS:
        return fragments(graph, np.zeros(n_nodes(graph), np.int64))
    return connected_components(to_sparse(graph), directed=False)[1].astype(np.int64)


def is_forest(graph: Graph) -> bool:
    """Whether the graph has no cycle."""
    return bool(len(graph.indices) // 2 == n_nodes(graph) - components(graph).max() - 1)


def contract(graph: Graph, group: Ints, n_groups: int) -> Graph:
    """The graph between groups of nodes, with summed weights. Group -1 is left out."""
    heads, tails = (group[end] for end in edges(graph))
    kept, weights = (heads >= 0) & (tails >= 0), edge_weights(graph)
    weights = None if weights is None else weights[kept]
    return from_edges(heads[kept], tails[kept], n_groups, weights)


def isolate(graph: Graph, nodes: Bools) -> Graph:
    """`graph` without the edges at `nodes`."""
    return contract(graph, np.where(nodes, -1, np.arange(len(nodes))), len(nodes))


def count_pieces(graph: Graph, members: sp.csr_array) -> int:
    """The number of connected pieces, summed over the columns of an n x k matrix."""
    n, k = members.shape
    count = np.diff(members.indptr)
    if (count == 1).all():
        return int(fragments(graph, members.indices).max() + 1)
    # One node for each membership; an edge joins the like memberships of its two ends.
    key = np.repeat(np.arange(n), count) * k + members.indices
    heads, tails = edges(graph)
    flip = count[heads] > count[tails]
    heads, tails = np.where(flip, tails, heads), np.where(flip, heads, tails)
    of_head = sp.csr_array((np.arange(len(key)), members.indices, members.indptr), (n, k))[heads]
    wanted = np.repeat(tails, count[heads]) * k + of_head.indices
    found = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
    same = key[found] == wanted
    return int(components(from_edges(of_head.data[same], found[same], len(key))).max() + 1)


def exits(graph: Graph, members: sp.csr_array) -> Any:
    """For each of `arcs`, the number of clusters that it leaves: half their sum is the cut."""
    count = np.diff(members.indptr)
    if (count == 1).all():
        return np.repeat(members.indices, np.diff(graph.indptr)) != members.indices[graph.indices]
    heads, tails = arcs(graph)
    first = np.r_[members.indices, -1][members.indptr[:-1]]
    left = (first[heads] != first[tails]).astype(np.int64)
    other = np.flatnonzero((count[heads] != 1) | (count[tails] != 1))
    common = members[heads[other]].multiply(members[tails[other]]).sum(axis=1)
    left[other] = count[heads[other]] - common
    return left


def first_of_each(group: Ints, key: Any) -> Ints:
    """For each value in `group`, in order, the position with the lowest `key`."""
    order = np.lexsort((key, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]


def majority(graph: Graph, label: Ints, nodes: Ints) -> Ints:
    """For each of `nodes`, the most common label among its neighbors.

    Negative labels do not count; without others the result is -1. In a tie the first neighbor
    decides, so the numbering of the labels does not matter.
    """
    degree = graph.indptr[nodes + 1] - graph.indptr[nodes]
    asker = np.repeat(np.arange(len(nodes)), degree)
    shift = graph.indptr[nodes] - (np.cumsum(degree) - degree)
    votes = label[graph.indices[np.arange(len(asker)) + shift[asker]]]
    asker, votes = asker[votes >= 0], votes[votes >= 0]
    key = asker * (label.max() + 1) + votes
    _, ballot, count = np.unique(key, return_inverse=True, return_counts=True)
    winners, result = first_of_each(asker, -count[ballot]), np.full(len(nodes), -1)
    result[asker[winners]] = votes[winners]
    return result


def split_by(group: Ints, n_groups: int) -> list[Ints]:
    """The positions at which `group` is 0, 1 and so on."""
    stops = np.cumsum(np.bincount(group, minlength=n_groups))
    return np.split(np.argsort(group, kind="stable"), stops[:-1])


@kernel
def _breadth_first(indptr: Ints, indices: Ints, queue: Ints, length: int, source: Ints) -> int:
    """Extend `queue` to the nodes whose `source` is -1, which inherit their finder's."""
    head = 0
    while head < length < len(queue):
        v = queue[head]
        head += 1
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if source[u] == -1 and length < len(queue):
                source[u] = source[v]
                queue[length] = u
                length += 1
    return length


def _search(graph: Graph, seeds: Any, source: Ints) -> Ints:
    queue = np.empty(len(source), np.int64)
    queue[: len(seeds)] = source[seeds] = seeds
    indptr, indices = as_ints(graph.indptr), as_ints(graph.indices)
    return queue[: _breadth_first(indptr, indices, queue, len(seeds), source)]


def nearest_source(graph: Graph, sources: Any) -> Ints:
    """For each node the source that is the fewest edges away; -1 if it reaches none.

    Of equally near ones, the first in `sources` wins. The nodes of each source are connected.
    """
    source = np.full(n_nodes(graph), -1, np.int64)
    _search(graph, sources, source)
    return source


def spread(graph: Graph, seeds: Any, allowed: Bools) -> Ints:
    """The distinct `seeds`, then what they reach through `allowed` nodes, the nearest first."""
    return _search(graph, seeds, as_ints(np.where(allowed, -1, -2)))


def restrict(graph: Graph, nodes: Ints) -> Graph:
    """The graph on `nodes`, in that order, with each other node merged into the nearest.

    Merging keeps a connected graph connected, and a tree a tree.
    """
    n = n_nodes(graph)
    if np.array_equal(nodes, np.arange(n)):
        return graph
    rows = np.arange(len(nodes))
    row_of = np.full(n + 1, -1)  # the last entry is for the nodes that reach no row
    row_of[nodes] = rows
    distinct = np.flatnonzero(row_of[:n] >= 0)
    group = row_of[:n] if len(distinct) == n else row_of[nearest_source(graph, distinct)]
    merged = contract(graph, group, len(nodes))
    # A row that was drawn twice hangs on its twin.
    return merged if len(distinct) == len(nodes) else with_edges(merged, rows, row_of[nodes])
