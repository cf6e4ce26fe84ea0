"""Generate synthetic datasets that come with a graph over their samples.

Two generators plant known regions or communities. The other two build the instances with which
Eube et al. prove that connected k-median clustering is hard; see :doc:`/algorithms`.
"""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay
from sklearn.utils import check_random_state, check_scalar

from ._core.clustering import Clustering
from ._core.graph import arcs, from_edges, indices_by_group, to_sparse
from ._core.jit import Floats
from .graph import as_adjacency

__all__ = [
    "make_connected_blobs",
    "make_dominating_set_instance",
    "make_overlapping_communities",
    "make_sat_instance",
]


def _check_common_parameters(
    n_samples: int, n_features: int, n_clusters: int, cluster_std: float
) -> None:
    """Raise an error if a parameter that both random generators share is out of range."""
    check_scalar(n_samples, "n_samples", Integral, min_val=1)
    check_scalar(n_features, "n_features", Integral, min_val=1)
    check_scalar(n_clusters, "n_clusters", Integral, min_val=1, max_val=n_samples)
    check_scalar(cluster_std, "cluster_std", Real, min_val=0)


def make_connected_blobs(
    n_samples: int = 100,
    n_features: int = 2,
    *,
    n_clusters: int = 3,
    cluster_std: float = 1.0,
    return_positions: bool = False,
    random_state: Any = None,
) -> tuple[Any, ...]:
    """Generate a planar map with connected regions, each with its own Gaussian blob of features.

    The samples are random points in the unit square, joined by their Delaunay triangulation. Each
    region consists of the samples that are closest, along the graph, to one random seed sample.

    Parameters
    ----------
    n_samples : int, default=100
        The number of samples.
    n_features : int, default=2
        The number of features.
    n_clusters : int, default=3
        The number of regions.
    cluster_std : float, default=1.0
        The standard deviation of each feature within a region. The regions' means are drawn
        uniformly between -10 and 10. Higher values make the regions harder to recover.
    return_positions : bool, default=False
        If True, also return the coordinates of the samples, for plotting.
    random_state : int, RandomState instance or None, default=None
        Controls the random generation. Pass an int for reproducible results.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The features.
    connectivity : scipy.sparse.csr_array of shape (n_samples, n_samples)
        The adjacency matrix of the Delaunay graph.
    y : ndarray of shape (n_samples,)
        The region of each sample.
    positions : ndarray of shape (n_samples, 2)
        The coordinates of the samples. Only returned if `return_positions` is True.

    Examples
    --------
    >>> from sklearn_ckm.datasets import make_connected_blobs
    >>> from sklearn_ckm.metrics import count_fragments
    >>> X, graph, y = make_connected_blobs(50, n_clusters=4, random_state=0)
    >>> count_fragments(graph, y)
    4
    """
    _check_common_parameters(n_samples, n_features, n_clusters, cluster_std)
    rng = check_random_state(random_state)
    positions = rng.uniform(size=(n_samples, 2))
    # Up to three points are simply joined to each other.
    triangles = Delaunay(positions).simplices if n_samples > 3 else np.arange(n_samples)[None]
    graph = from_edges(triangles.ravel(), np.roll(triangles, 1, axis=1).ravel(), n_samples)

    heads, tails = arcs(graph)
    lengths = to_sparse(graph, np.linalg.norm(positions[heads] - positions[tails], axis=1))
    seeds = rng.choice(n_samples, n_clusters, replace=False)
    nearest_seed = dijkstra(lengths, indices=seeds, min_only=True, return_predecessors=True)[2]
    y = np.unique(nearest_seed, return_inverse=True)[1]

    means = rng.uniform(-10, 10, (n_clusters, n_features))
    X = rng.normal(means[y], cluster_std)
    if return_positions:
        return X, to_sparse(graph), y, positions
    return X, to_sparse(graph), y


def make_overlapping_communities(
    n_samples: int = 300,
    n_features: int = 16,
    *,
    n_clusters: int = 4,
    overlap: float = 0.3,
    mean_degree: float = 20.0,
    mixing: float = 0.1,
    cluster_std: float = 1.0,
    random_state: Any = None,
) -> tuple[Floats, sp.csr_array, sp.csr_array]:
    """Generate a network with node features, in which some nodes belong to two communities.

    The members of each community are joined by a path, which keeps it connected, and by random
    edges. Each community has a random mean feature vector. A sample's features are the average of
    its communities' vectors, plus Gaussian noise.

    Parameters
    ----------
    n_samples : int, default=300
        The number of samples, which are the nodes of the network.
    n_features : int, default=16
        The number of features.
    n_clusters : int, default=4
        The number of communities. They have about the same size.
    overlap : float, default=0.3
        The fraction of the samples that belong to a second community.
    mean_degree : float, default=20.0
        The approximate number of edges that a sample has for each community that it belongs to.
    mixing : float, default=0.1
        The fraction of the edges that join two random samples, regardless of their communities.
        Higher values make the communities harder to recover from the graph.
    cluster_std : float, default=1.0
        The standard deviation of the noise in each feature. The communities' mean vectors are
        standard normal. Higher values make the communities harder to recover from the features.
    random_state : int, RandomState instance or None, default=None
        Controls the random generation. Pass an int for reproducible results.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The features.
    connectivity : scipy.sparse.csr_array of shape (n_samples, n_samples)
        The adjacency matrix of the network.
    memberships : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        Entry (i, j) is 1 if sample i belongs to community j.

    Examples
    --------
    >>> from sklearn_ckm.datasets import make_overlapping_communities
    >>> X, graph, memberships = make_overlapping_communities(100, overlap=0.3, random_state=0)
    >>> int(memberships.sum())
    130
    """
    _check_common_parameters(n_samples, n_features, n_clusters, cluster_std)
    check_scalar(overlap, "overlap", Real, min_val=0, max_val=1 if n_clusters > 1 else 0)
    check_scalar(mean_degree, "mean_degree", Real, min_val=0)
    check_scalar(mixing, "mixing", Real, min_val=0, max_val=1)
    rng = check_random_state(random_state)

    first_community = rng.permutation(n_samples) % n_clusters
    shared = rng.permutation(n_samples)[: round(overlap * n_samples)]
    # An offset from 1 to n_clusters - 1 makes the second community differ from the first.
    offset = 1 + rng.randint(max(n_clusters - 1, 1), size=len(shared))
    second_community = (first_community[shared] + offset) % n_clusters
    # These two arrays have one entry for each membership.
    samples = np.r_[np.arange(n_samples), shared]
    communities = np.r_[first_community, second_community]

    n_mixing_edges = round(mixing * mean_degree * len(samples) / 2)
    edge_lists = [rng.randint(n_samples, size=(n_mixing_edges, 2))]
    for entries in indices_by_group(communities, n_clusters):
        members = rng.permutation(samples[entries])
        path = np.c_[members[1:], members[:-1]]
        # The path already contributes about one edge for each member.
        n_random_edges = max(0, round(((1 - mixing) * mean_degree / 2 - 1) * len(members)))
        edge_lists += [path, rng.choice(members, (n_random_edges, 2))]
    heads, tails = np.concatenate(edge_lists).T

    clustering = Clustering.from_pairs(np.arange(n_clusters), samples, communities, n_samples)
    memberships = clustering.members
    summed_means = memberships @ rng.normal(size=(n_clusters, n_features))
    X = rng.normal(summed_means / memberships.sum(axis=1)[:, None], cluster_std)
    return X, to_sparse(from_edges(heads, tails, n_samples)), memberships


def make_dominating_set_instance(graph: Any) -> tuple[Floats, sp.csr_array]:
    """Build an instance whose optimal cost is the size of a graph's minimum dominating set.

    A dominating set is a set of nodes such that every other node has a neighbor in it. Eube et al.
    use this reduction to show that connected k-median clustering is as hard to approximate as the
    dominating set problem. Its known optimum also makes it a useful test for solvers.

    The optimum is as stated for two clusters, with or without overlap, and both for free centers
    and for ``centers=[0, 1]``.

    Parameters
    ----------
    graph : graph
        A graph with m nodes, in any form that :func:`~sklearn_ckm.graph.as_adjacency` accepts.

    Returns
    -------
    X : ndarray of shape (2 m + 2, 1)
        One feature, which is 0 or 1. In the paper's notation, the samples are a, b, x_1 to x_m,
        and y_1 to y_m, in that order.
    connectivity : scipy.sparse.csr_array of shape (2 m + 2, 2 m + 2)
        The adjacency matrix. Each x_i is joined to a, to b, to y_i, and to y_j for each neighbor j
        of node i.

    Examples
    --------
    >>> from sklearn_ckm import ConnectedKMedian
    >>> from sklearn_ckm.datasets import make_dominating_set_instance
    >>> X, graph = make_dominating_set_instance([(0, 1), (1, 2), (2, 3), (3, 4)])
    >>> ConnectedKMedian(2, solver="exact").fit(X, connectivity=graph).inertia_
    2.0
    """
    adjacency = as_adjacency(graph)
    m = adjacency.shape[0]
    dominator, dominated = (adjacency + sp.eye_array(m)).nonzero()
    a, b = np.full(m, 0), np.full(m, 1)
    x, y = 2 + np.arange(m), 2 + m + np.arange(m)
    heads, tails = np.r_[x, x, x[dominator]], np.r_[a, b, y[dominated]]
    X = np.r_[0.0, 1.0, np.repeat([0.0, 1.0], m)][:, None]
    return X, to_sparse(from_edges(heads, tails, 2 * m + 2))


def make_sat_instance(
    clauses: Sequence[Sequence[int]], *, n_copies: int | None = None
) -> tuple[Floats, sp.csr_array]:
    """Build an instance whose optimal cost shows whether a Boolean formula is satisfiable.

    Eube et al. use this reduction to show that connected k-median clustering without overlap is
    hard to approximate. Let a be the number of variables, and let m be `n_copies`. The best
    partition into two clusters costs 2a if the formula is satisfiable, and at least 2m if it is
    not. This holds both for free centers and for ``centers=[0, 1]``.

    Parameters
    ----------
    clauses : sequence of sequences of int
        A formula in conjunctive normal form, with at least two clauses and two variables. As in
        the DIMACS format, 3 stands for the third variable and -3 for its negation.
    n_copies : int, default=None
        The number of samples that represent each clause, and each variable. It must be at least a.
        The default is a + 1, the smallest number for which 2m exceeds 2a. The bound 2m is not
        tight, so a copies can also be enough to distinguish the two cases.

    Returns
    -------
    X : ndarray of shape (n_samples, 1)
        One feature, which is 0, 1 or 2. The samples are, in order: the paper's T and F; the
        literals 1, -1, 2, -2 and so on; the copies of each clause; the copies of each variable.
    connectivity : scipy.sparse.csr_array of shape (n_samples, n_samples)
        The adjacency matrix. Each literal is joined to T, to F, to the copies of the clauses that
        contain it, and to the copies of its variable.

    Examples
    --------
    >>> from sklearn_ckm import ConnectedKMedian
    >>> from sklearn_ckm.datasets import make_sat_instance
    >>> X, graph = make_sat_instance([[1, 2], [-1, 2]])
    >>> ConnectedKMedian(2, overlap=False, solver="exact").fit(X, connectivity=graph).inertia_
    4.0
    """
    literals = [literal for clause in clauses for literal in clause]
    if not all(map(len, clauses)) or not all(isinstance(x, Integral) and x for x in literals):
        raise ValueError(
            "Each clause must be a non-empty list of non-zero integers, such as [1, -2, 3]."
        )
    n_variables = max(map(abs, literals), default=0)
    if min(n_variables, len(clauses)) < 2:
        raise ValueError(
            "The formula must have at least two clauses and two variables; got "
            f"{len(clauses)} and {n_variables}."
        )
    if n_copies is None:
        n_copies = n_variables + 1
    check_scalar(n_copies, "n_copies", Integral, min_val=n_variables)

    # Samples 0 and 1 are T and F, and the literals follow them.
    variables = [(variable, -variable) for variable in range(1, n_variables + 1)]
    all_literals = [literal for pair in variables for literal in pair]
    sample_of = {literal: 2 + i for i, literal in enumerate(all_literals)}
    edges = [(terminal, sample) for terminal in (0, 1) for sample in sample_of.values()]
    copies = [group for group in [*clauses, *variables] for _ in range(n_copies)]
    for sample, group in enumerate(copies, start=2 + len(all_literals)):
        edges += [(sample, sample_of[literal]) for literal in group]
    heads, tails = np.transpose(edges)

    X = np.r_[
        0.0,  # T
        2.0,  # F
        np.full(len(all_literals), 1.0),
        np.full(n_copies * len(clauses), 0.0),
        np.full(n_copies * n_variables, 2.0),
    ][:, None]
    return X, to_sparse(from_edges(heads, tails, len(X)))
