"""Generated tables with a graph: regions, communities and the paper's hard instances."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay
from sklearn.utils import check_random_state, check_scalar

from ._core.clustering import Clustering
from ._core.graph import arcs, from_edges, split_by, to_sparse
from ._core.jit import Floats
from .graph import as_adjacency

__all__ = [
    "make_connected_blobs",
    "make_dominating_set_instance",
    "make_overlapping_communities",
    "make_sat_instance",
]


def _check_blobs(n_samples: int, n_features: int, n_clusters: int, cluster_std: float) -> None:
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
    """Generate a planar map whose connected regions each have a Gaussian blob of features.

    Parameters
    ----------
    n_samples : int, default=100
        The number of rows, which are random points in the unit square.
    n_features : int, default=2
        The number of features.
    n_clusters : int, default=3
        The number of regions.
    cluster_std : float, default=1.0
        The spread of each blob. The blobs' means are uniform between -10 and 10.
    return_positions : bool, default=False
        Whether to return the points too.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same result at every call.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The features.
    connectivity : scipy.sparse.csr_array of shape (n_samples, n_samples)
        The points' Delaunay graph.
    y : ndarray of shape (n_samples,)
        Each row's region.
    positions : ndarray of shape (n_samples, 2)
        The points, if `return_positions` is True.

    Examples
    --------
    >>> from sklearn_ckm.datasets import make_connected_blobs
    >>> from sklearn_ckm.metrics import count_fragments
    >>> X, graph, y = make_connected_blobs(50, n_clusters=4, random_state=0)
    >>> count_fragments(graph, y)
    4
    """
    _check_blobs(n_samples, n_features, n_clusters, cluster_std)
    rng = check_random_state(random_state)
    positions = rng.uniform(size=(n_samples, 2))
    triangles = Delaunay(positions).simplices if n_samples > 3 else np.arange(n_samples)[None]
    graph = from_edges(triangles.ravel(), np.roll(triangles, 1, axis=1).ravel(), n_samples)
    heads, tails = arcs(graph)
    lengths = to_sparse(graph, np.linalg.norm(positions[heads] - positions[tails], axis=1))
    seeds = rng.choice(n_samples, n_clusters, replace=False)
    source = dijkstra(lengths, indices=seeds, min_only=True, return_predecessors=True)[2]
    y = np.unique(source, return_inverse=True)[1]
    X = rng.normal(rng.uniform(-10, 10, (n_clusters, n_features))[y], cluster_std)
    return (X, to_sparse(graph), y, positions)[: 4 if return_positions else 3]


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
    """Generate a network with attributes, in which some rows belong to two communities.

    Each community is a random graph on its members, around a path that keeps it connected.
    A row's attributes are the mean of its communities' profiles, plus noise.

    Parameters
    ----------
    n_samples : int, default=300
        The number of rows.
    n_features : int, default=16
        The number of attributes.
    n_clusters : int, default=4
        The number of communities, which are of about equal size.
    overlap : float, default=0.3
        The share of the rows that are in a second community.
    mean_degree : float, default=20.0
        About how many edges a row has for each of its communities.
    mixing : float, default=0.1
        The share of the edges that join random rows, whatever their communities.
    cluster_std : float, default=1.0
        The noise in each attribute. The profiles are standard normal.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same result at every call.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The attributes.
    connectivity : scipy.sparse.csr_array of shape (n_samples, n_samples)
        The network.
    memberships : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        Ones where a community holds a row.

    Examples
    --------
    >>> from sklearn_ckm.datasets import make_overlapping_communities
    >>> X, graph, memberships = make_overlapping_communities(100, overlap=0.3, random_state=0)
    >>> int(memberships.sum())
    130
    """
    _check_blobs(n_samples, n_features, n_clusters, cluster_std)
    check_scalar(overlap, "overlap", Real, min_val=0, max_val=int(n_clusters > 1))
    check_scalar(mean_degree, "mean_degree", Real, min_val=0)
    check_scalar(mixing, "mixing", Real, min_val=0, max_val=1)
    rng = check_random_state(random_state)
    first = rng.permutation(n_samples) % n_clusters
    shared = rng.permutation(n_samples)[: round(overlap * n_samples)]
    second = (
        first[shared] + 1 + rng.randint(max(n_clusters - 1, 1), size=len(shared))
    ) % n_clusters
    rows, clusters = np.r_[np.arange(n_samples), shared], np.r_[first, second]
    pairs = [rng.randint(n_samples, size=(round(mixing * mean_degree * len(rows) / 2), 2))]
    for geometry in split_by(clusters, n_clusters):
        members = rng.permutation(rows[geometry])
        count = max(0, round(((1 - mixing) * mean_degree / 2 - 1) * len(members)))
        pairs += [np.c_[members[1:], members[:-1]], rng.choice(members, (count, 2))]
    heads, tails = np.concatenate(pairs).T
    memberships = Clustering.from_pairs(np.arange(n_clusters), rows, clusters, n_samples).members
    profiles = memberships @ rng.normal(size=(n_clusters, n_features))
    X = rng.normal(profiles / memberships.sum(axis=1)[:, None], cluster_std)
    return X, to_sparse(from_edges(heads, tails, n_samples)), memberships


def make_dominating_set_instance(graph: Any) -> tuple[Floats, sp.csr_array]:
    """Build the paper's instance whose optimum is the size of a smallest dominating set.

    That holds for two clusters, with or without overlap, for free centers and for
    ``centers=[0, 1]``. It shows that the problem is as hard to approximate as that one.

    Parameters
    ----------
    graph : graph
        A graph of m nodes, in any form that :func:`~sklearn_ckm.graph.as_adjacency` takes.

    Returns
    -------
    X : ndarray of shape (2 m + 2, 1)
        Positions 0 or 1 for the paper's a and b, then x_1 to x_m, then y_1 to y_m.
    connectivity : scipy.sparse.csr_array of shape (2 m + 2, 2 m + 2)
        Each x is next to a, to b, and to the y of each node that it dominates.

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
    x = 2 + np.arange(m)
    heads, tails = np.r_[x, x, x[dominator]], np.r_[np.repeat([0, 1], m), m + x[dominated]]
    X = np.r_[0.0, 1.0, np.repeat([0.0, 1.0], m)][:, None]
    return X, to_sparse(from_edges(heads, tails, 2 * m + 2))


def make_sat_instance(
    clauses: Sequence[Sequence[int]], *, n_copies: int | None = None
) -> tuple[Floats, sp.csr_array]:
    """Build the paper's instance whose best partition tells whether a formula is satisfiable.

    Take a variables and m = `n_copies`. The best partition into two clusters costs 2a if
    the formula is satisfiable, and otherwise at least 2m. That holds for free centers and
    for ``centers=[0, 1]``.

    Parameters
    ----------
    clauses : sequence of sequences of int
        At least two clauses over at least two variables. As in the DIMACS format, 3 stands
        for the third variable and -3 for its negation.
    n_copies : int, default=None
        The copies of each clause and of each variable's anchor: at least a, and by default
        a + 1, from which on the bound 2m alone is above 2a. Fewer can tell the cases apart
        too, since that bound is not tight.

    Returns
    -------
    X : ndarray of shape (n_samples, 1)
        Positions 0, 1 or 2 for the paper's T and F, then each variable and its negation,
        then the copies of the clauses, then those of the anchors.
    connectivity : scipy.sparse.csr_array of shape (n_samples, n_samples)
        Each literal is next to T, to F, to its clauses and to its variable's anchors.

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
    a = max(map(abs, literals), default=0)
    if min(a, len(clauses)) < 2:
        raise ValueError("The construction needs at least two clauses and two variables. Add some.")
    m = a + 1 if n_copies is None else check_scalar(n_copies, "n_copies", Integral, min_val=a)

    anchors = [(variable, -variable) for variable in range(1, a + 1)]
    everything = [literal for anchor in anchors for literal in anchor]
    copies = [group for group in [*clauses, *anchors] for _ in range(m)]
    groups = [(0, everything), (1, everything), *enumerate(copies, start=2 + 2 * a)]
    pairs = [
        (node, 2 * abs(literal) + (literal < 0)) for node, group in groups for literal in group
    ]
    X = np.r_[0.0, 2.0, np.repeat([1.0, 0.0, 2.0], [2 * a, m * len(clauses), m * a])][:, None]
    heads, tails = np.transpose(pairs)
    return X, to_sparse(from_edges(heads, tails, len(X)))
