"""Measure how strongly each node belongs to each community that it has edges into.

This is the model of overlapping communities of Ball, Karrer and Newman (2011). Node u has the
affiliation F[u, j] with community j, and the expected number of edges between u and v is

    sum over j of F[u, j] * F[v, j]

F is fitted by expectation-maximization (EM), starting from a partition. The model's advantage over
counting edges is that an edge explained by one common community is no evidence for any other.
"""

import numpy as np
import scipy.sparse as sp

from .._core.clustering import Clustering
from .._core.graph import Graph, to_sparse, to_weighted
from .._core.jit import Floats, Ints, as_ints, kernel
from .._core.struct import Struct

# Number of edges that a node needs into another part of the partition before it can join that
# community. A single edge may be chance.
_MIN_EDGES = 2

# Number of EM steps. Further steps change few memberships.
_N_STEPS = 6

# In the starting point of EM, the weight of an edge into another part relative to one into the
# node's own part. It is low because the partition is mostly right.
_INITIAL_OUTSIDE_WEIGHT = 0.2

# Fraction of the edges that the model attributes to chance, so that it need not explain them all.
_RANDOM_EDGE_FRACTION = 0.05

# Fraction of a node's affiliations that each step replaces with the mean of its neighbors'. This
# stabilizes the estimates for nodes with few edges.
_NEIGHBOR_FRACTION = 0.25

# Added to each node's affiliation with its own part, so that it is positive even without edges.
_MIN_AFFILIATION = 1e-9


class _Model(Struct):
    """The graph and the affiliations F, both as compressed sparse rows, and work space."""

    indptr: Ints
    indices: Ints
    weights: Floats  # per arc: the number of edges that it counts as
    degree: Floats  # per node: the sum of its edge weights
    starts: Ints  # per node: its first entry of F
    community: Ints  # per entry of F: its column
    affiliation: Floats  # per entry of F: its value
    explained: Floats  # per entry of F: the weight of the node's edges that the community explains
    neighbor_mean: Floats  # per entry of F: the mean affiliation of the node's neighbors
    entry_of: Ints  # per community: its entry of F in the current node's row, or -1


@kernel
def _explain_edges(model: _Model, random_rate: float) -> None:
    """Run the E step, which fills in `model.explained` and `model.neighbor_mean`.

    Each edge is divided between the communities that both its ends have, and chance. By chance,
    u and v have ``random_rate * degree[u] * degree[v]`` edges in expectation.
    """
    indptr, starts = model.indptr, model.starts
    entry_of, affiliation = model.entry_of, model.affiliation
    for v in range(len(indptr) - 1):
        degree = model.degree[v]
        for i in range(starts[v], starts[v + 1]):
            entry_of[model.community[i]] = i
            model.explained[i] = 0.0
            model.neighbor_mean[i] = 0.0
        for arc in range(indptr[v], indptr[v + 1]):
            u, weight = model.indices[arc], model.weights[arc]
            expected = random_rate * degree * model.degree[u]
            for other in range(starts[u], starts[u + 1]):
                i = entry_of[model.community[other]]
                if i >= 0:
                    expected += affiliation[i] * affiliation[other]
            for other in range(starts[u], starts[u + 1]):
                i = entry_of[model.community[other]]
                if i >= 0:
                    model.explained[i] += weight * affiliation[i] * affiliation[other] / expected
                    model.neighbor_mean[i] += weight * affiliation[other] / degree
        for i in range(starts[v], starts[v + 1]):
            entry_of[model.community[i]] = -1


def _estimate_affiliations(edge_counts: Floats, community: Ints) -> Floats:
    """Run the M step: return the entries of F, given the edges that each of them explains."""
    totals = np.bincount(community, edge_counts) + 1e-300  # avoids 0 / 0 without edges
    return edge_counts / np.sqrt(totals)[community]


def membership_strengths(graph: Graph, labels: Ints, k: int) -> sp.csr_array:
    """Return the strength of each possible membership, as a matrix of shape (n_nodes, k).

    The strength is ``2 F / (F + m)``, where m is the mean affiliation of the nodes that `labels`
    puts in the community. So it lies between 0 and 2, and is 1 for a typical member. If `graph` has
    edge weights, their mean must be 1.
    """
    partition = Clustering.from_labels(np.arange(k), labels).members
    adjacency = to_weighted(graph)
    degree = adjacency.sum(axis=1)
    may_join = to_sparse(graph) @ partition >= _MIN_EDGES
    edges_into_parts = (adjacency @ partition).multiply(may_join)
    initial_counts = sp.csr_array(
        _INITIAL_OUTSIDE_WEIGHT * edges_into_parts
        + partition.multiply(degree[:, None] + _MIN_AFFILIATION)
    )
    initial_counts.sort_indices()
    starts, community = as_ints(initial_counts.indptr), as_ints(initial_counts.indices)

    model = _Model(
        indptr=graph.indptr,
        indices=graph.indices,
        weights=adjacency.data,
        degree=degree,
        starts=starts,
        community=community,
        affiliation=_estimate_affiliations(initial_counts.data, community),
        explained=np.zeros(len(community)),
        neighbor_mean=np.zeros(len(community)),
        entry_of=np.full(k, -1, np.int64),
    )
    for _ in range(_N_STEPS):
        _explain_edges(model, _RANDOM_EDGE_FRACTION / max(len(graph.indices), 1))
        estimate = _estimate_affiliations(model.explained, community)
        model.affiliation[:] = estimate + _NEIGHBOR_FRACTION * (model.neighbor_mean - estimate)

    affiliation = model.affiliation
    is_own_part = community == np.repeat(labels, np.diff(starts))
    affiliation[is_own_part] += _MIN_AFFILIATION
    typical = np.bincount(labels, affiliation[is_own_part], k) / np.bincount(labels, minlength=k)
    values = 2 * affiliation / (affiliation + typical[community])
    return sp.csr_array(
        (values, initial_counts.indices, initial_counts.indptr), shape=initial_counts.shape
    )
