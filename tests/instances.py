"""Graphs and small random problems that many tests share."""

import warnings
from dataclasses import dataclass

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from oracles import audit, brute_force
from sklearn_ckm._core.graph import from_edges
from sklearn_ckm._core.problem import Problem
from sklearn_ckm._core.space import EUCLIDEAN, table_space, vector_space
from sklearn_ckm.exceptions import InputWarning

# Matches the warnings about oddities that random instances have on purpose, such as isolated nodes.
ODD_ON_PURPOSE = (
    ".*(no neighbors|not in labels_|not as a fraction|triangle of the precomputed|got no graph"
    "|sample_size has no effect)"
)


def adjacency_of(graph):
    """Return the unweighted adjacency matrix of a NetworkX graph, with its nodes sorted."""
    return nx.to_scipy_sparse_array(graph, nodelist=sorted(graph), weight=None, format="csr")


def grid(rows, columns):
    """Return the adjacency matrix of a grid whose cells are numbered row by row."""
    return adjacency_of(nx.grid_2d_graph(rows, columns))


def random_graph(rng, n, extra_edges, n_components=1):
    """Return the adjacency matrix of a random graph with `n` nodes in `n_components` components.

    It is a random forest, plus those of `extra_edges` random edges that lie within one tree.
    """
    graph, order = nx.empty_graph(n), rng.permutation(n).tolist()
    for i in range(n_components, n):
        graph.add_edge(order[i], order[rng.integers(i)])
    for u, v in rng.integers(n, size=(extra_edges, 2)).tolist():
        if u != v and nx.has_path(graph, u, v):
            graph.add_edge(u, v)
    return adjacency_of(graph)


def core_graph(adjacency):
    """Convert an adjacency matrix to the package's internal `Graph`. None stays None."""
    return None if adjacency is None else from_edges(*adjacency.nonzero(), adjacency.shape[0])


def vector_problem(X, adjacency, k, *, overlap=False, **fields):
    """Return the internal `Problem` for X under the Euclidean distance, with any other `fields`."""
    fields.setdefault("weight", np.ones(X.shape[0]))
    return Problem(
        vector_space(EUCLIDEAN, X), core_graph(adjacency), k=k, overlap=overlap, **fields
    )


@dataclass
class Instance:
    """A problem with precomputed distances that is small enough to solve by brute force."""

    distances: np.ndarray  # distances[v, c] is the distance from sample v to center c
    adjacency: sp.csr_array | None  # None means that every set of samples is connected
    weight: np.ndarray
    k: int
    centers: np.ndarray | None  # all centers, if they are given

    @property
    def costs(self):
        """The weighted cost of each sample at each center."""
        return self.distances * self.weight[:, None]

    def problem(self, overlap):
        """Return the internal `Problem`, for tests that call a solver directly."""
        space = table_space(self.distances.T)
        fixed = np.zeros(0, int) if self.centers is None else self.centers
        return Problem(space, core_graph(self.adjacency), self.weight, self.k, overlap, fixed)

    def fit(self, estimator, sample_size=None, **params):
        """Fit the class `estimator` with `params`, and return it after auditing the result."""
        model = estimator(self.k, metric="precomputed", centers=self.centers, **params)
        extra = {} if sample_size is None else {"sample_size": sample_size}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ODD_ON_PURPOSE, InputWarning)
            model.fit(
                self.distances, connectivity=self.adjacency, sample_weight=self.weight, **extra
            )
        overlap = getattr(model, "overlap", False)
        audit(model, self.distances, self.adjacency, weight=self.weight, overlap=overlap, k=self.k)
        assert self.centers is None or list(model.cluster_centers_indices_) == list(self.centers)
        return model

    def optimum(self, overlap, **limits):
        """Return the optimal objective. `limits` are further arguments of `brute_force`."""
        return brute_force(
            self.costs, self.adjacency, self.k, overlap=overlap, centers=self.centers, **limits
        )


def random_distances(rng, n, *, metric):
    """Draw a matrix of distances of one of five kinds, of which the first two are metrics."""
    kind = rng.integers(2 if metric else 5)
    if kind == 0:  # points on a small lattice, with ties and duplicates
        points = rng.integers(3, size=(n, 2))
        return cdist(points, points)
    if kind == 1:  # points in general position
        points = rng.normal(size=(n, 2))
        return cdist(points, points)
    widely_spread = 10.0 ** rng.integers(-6, 7, size=(n, n))
    uniform, few_values = rng.random((n, n)), rng.integers(3, size=(n, n)) * 1.0
    distances = {2: uniform, 3: few_values, 4: widely_spread}[kind]
    np.fill_diagonal(distances, 0)
    return distances


def random_centers(rng, adjacency, k):
    """Draw `k` distinct centers in random order, with at least one in each component."""
    order = rng.permutation(adjacency.shape[0])
    component = sp.csgraph.connected_components(adjacency)[1][order]
    first_of_component = np.unique(component, return_index=True)[1]
    candidates = np.r_[order[first_of_component], np.delete(order, first_of_component)]
    return rng.permutation(candidates[:k])


def random_instance(seed, *, sizes=(2, 8), forest=False, metric=False, plain=False):
    """Draw an awkward `Instance`, which may have ties, zeros and several components.

    Parameters
    ----------
    seed : int
        Determines the instance.
    sizes : tuple of int
        The smallest and the largest number of samples.
    forest : bool
        Whether the graph must be a forest. Otherwise it may have cycles, or be missing.
    metric : bool
        Whether the distances must be a metric. Otherwise they may even be asymmetric.
    plain : bool
        Whether to keep the weights at 1 and the distances unscaled. Otherwise weights may be 0, and
        the distances may be multiplied by 1e-9 or 1e12.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.integers(sizes[0], sizes[1] + 1))
    n_components = int(min(n, rng.choice([1, 1, 1, 2, 3])))
    adjacency = random_graph(rng, n, 0 if forest else rng.integers(n + 1), n_components)
    k = int(min(n, n_components + rng.integers(4)))
    distances = random_distances(rng, n, metric=metric)
    weight = np.ones(n)
    if not plain:
        distances = distances * rng.choice([1, 1, 1e-9, 1e12])
        if rng.random() < 0.5:
            weight = rng.choice([0, 0.5, 1, 7], n)
            weight[rng.integers(n)] = 2
    centers = random_centers(rng, adjacency, k) if rng.random() < 0.3 else None
    if not forest and rng.random() < 0.1:
        adjacency = None
    return Instance(distances, adjacency, weight, k, centers)
