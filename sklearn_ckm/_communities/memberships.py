"""Grade how much each row belongs to the communities that it touches.

This is Ball, Karrer and Newman's model of overlapping communities, fitted by EM from a partition:
rows u and v have ``sum_j F[u, j] * F[v, j]`` edges in expectation. An edge that a common community
explains is then no evidence for any other.
"""

import numpy as np
import scipy.sparse as sp

from .._core.clustering import Clustering
from .._core.graph import Graph, to_sparse, to_weighted
from .._core.jit import Floats, Ints, as_ints, kernel
from .._core.struct import Struct

# A row can join a community only with this many edges into its part of the partition.
_FEWEST_EDGES = 2

# The steps of EM. More change few memberships.
_STEPS = 6

# At the start, a row's edges into another part count for this share of those into its own.
_FIRST_SHARE = 0.2

# The share of the edges that are put down to chance.
_CHANCE = 0.05

# Each step takes this share of a row's affiliations from its neighbors' mean, which steadies
# those of rows with few edges.
_FROM_NEIGHBORS = 0.25


class _Model(Struct):
    """The graph, and F in compressed rows."""

    indptr: Ints
    indices: Ints
    weights: Floats  # by arc: an edge counts as so many
    degree: Floats  # by row: the sum of its weights
    starts: Ints
    community: Ints
    affiliation: Floats
    explained: Floats  # by entry of F: the row's edges that the community explains
    around: Floats  # by entry of F: the mean affiliation of the row's neighbors
    place: Ints  # by community: its entry in the present row, or -1


@kernel
def _explain_edges(model: _Model, chance: float) -> None:
    """Share each edge among the communities of both its ends, and chance: the E step."""
    indptr, starts, place, affiliation = model.indptr, model.starts, model.place, model.affiliation
    for v in range(len(indptr) - 1):
        degree = model.degree[v]
        for i in range(starts[v], starts[v + 1]):
            place[model.community[i]], model.explained[i], model.around[i] = i, 0.0, 0.0
        for e in range(indptr[v], indptr[v + 1]):
            u, weight = model.indices[e], model.weights[e]
            expected = chance * degree * model.degree[u]
            for other in range(starts[u], starts[u + 1]):
                i = place[model.community[other]]
                if i >= 0:
                    expected += affiliation[i] * affiliation[other]
            for other in range(starts[u], starts[u + 1]):
                i = place[model.community[other]]
                if i >= 0:
                    model.explained[i] += weight * affiliation[i] * affiliation[other] / expected
                    model.around[i] += weight * affiliation[other] / degree
        for i in range(starts[v], starts[v + 1]):
            place[model.community[i]] = -1


def strengths(graph: Graph, labels: Ints, k: int) -> sp.csr_array:
    """``2 F / (F + mean F of the community's own rows)``, for each membership that could be.

    The weights of the graph, if it has any, have a mean of 1.
    """
    own = Clustering.from_labels(np.arange(k), labels).members
    adjacency = to_weighted(graph)
    links = (adjacency @ own).multiply(to_sparse(graph) @ own >= _FEWEST_EDGES)
    degree = adjacency.sum(axis=1)
    start = sp.csr_array(_FIRST_SHARE * links + own.multiply(degree[:, None] + 1e-9))
    start.sort_indices()
    community = as_ints(start.indices)
    is_own = community == np.repeat(labels, np.diff(start.indptr))

    def from_edge_counts(counts: Floats) -> Floats:
        """The M step."""
        return counts / np.sqrt(np.bincount(community, counts, k) + 1e-300)[community]

    model = _Model(
        indptr=graph.indptr,
        indices=graph.indices,
        weights=adjacency.data,
        degree=degree,
        starts=as_ints(start.indptr),
        community=community,
        affiliation=from_edge_counts(start.data),
        explained=np.zeros(start.nnz),
        around=np.zeros(start.nnz),
        place=np.full(k, -1, np.int64),
    )
    for _ in range(_STEPS):
        _explain_edges(model, _CHANCE / max(len(graph.indices), 1))
        fitted = from_edge_counts(model.explained)
        model.affiliation[:] = fitted + _FROM_NEIGHBORS * (model.around - fitted)
    # The least affiliation gives a community without edges a strength of 1.
    affiliation = model.affiliation + 1e-9 * is_own
    typical = np.bincount(labels, affiliation[is_own], k) / np.bincount(labels, minlength=k)
    values = 2 * affiliation / (affiliation + typical[community])
    return sp.csr_array((values, start.indices, start.indptr), shape=start.shape)
