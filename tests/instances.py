"""Random and regular inputs for the tests."""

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

# What random instances have on purpose, and users are warned of.
ODD_ON_PURPOSE = ".*(no neighbors|not in labels_|not as a fraction|triangle of the precomputed)"


def adjacency_of(graph):
    return nx.to_scipy_sparse_array(graph, nodelist=sorted(graph), weight=None, format="csr")


def grid(rows, columns):
    return adjacency_of(nx.grid_2d_graph(rows, columns))


def random_graph(rng, n, extra_edges, n_components=1):
    """A random forest of `n_components` trees, with further edges inside them."""
    graph, order = nx.empty_graph(n), rng.permutation(n).tolist()
    for i in range(n_components, n):
        graph.add_edge(order[i], order[rng.integers(i)])
    for u, v in rng.integers(n, size=(extra_edges, 2)).tolist():
        if u != v and nx.has_path(graph, u, v):
            graph.add_edge(u, v)
    return adjacency_of(graph)


def core_graph(adjacency):
    return None if adjacency is None else from_edges(*adjacency.nonzero(), adjacency.shape[0])


def vector_problem(X, adjacency, k, *, overlap=False, **fields):
    fields.setdefault("weight", np.ones(X.shape[0]))
    return Problem(
        vector_space(EUCLIDEAN, X), core_graph(adjacency), k=k, overlap=overlap, **fields
    )


@dataclass
class Instance:
    distances: np.ndarray
    adjacency: sp.csr_array | None
    weight: np.ndarray
    k: int
    centers: np.ndarray | None

    @property
    def costs(self):
        return self.distances * self.weight[:, None]

    def problem(self, overlap):
        space = table_space(self.distances.T)
        fixed = np.zeros(0, int) if self.centers is None else self.centers
        return Problem(space, core_graph(self.adjacency), self.weight, self.k, overlap, fixed)

    def fit(self, estimator, sample_size=None, **params):
        """A fitted model that has passed the audit."""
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
        return brute_force(
            self.costs, self.adjacency, self.k, overlap=overlap, centers=self.centers, **limits
        )


def random_instance(seed, *, sizes=(2, 8), forest=False, metric=False, plain=False):
    """Ties, zeros, non-metrics, components and scales from 1e-9 to 1e12, unless `plain`."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(sizes[0], sizes[1] + 1))
    n_components = int(min(n, rng.choice([1, 1, 1, 2, 3])))
    adjacency = random_graph(rng, n, 0 if forest else rng.integers(n + 1), n_components)
    k = int(min(n, n_components + rng.integers(4)))
    kind = rng.integers(2 if metric else 5)
    if kind < 2:
        points = rng.normal(size=(n, 2)) if kind else rng.integers(3, size=(n, 2))
        distances = cdist(points, points)
    else:
        wide = 10.0 ** rng.integers(-6, 7, size=(n, n))
        distances = [rng.random((n, n)), rng.integers(3, size=(n, n)) * 1.0, wide][kind - 2]
        np.fill_diagonal(distances, 0)
    weight = np.ones(n)
    if not plain:
        distances = distances * rng.choice([1, 1, 1e-9, 1e12])
        if rng.random() < 0.5:
            weight = rng.choice([0, 0.5, 1, 7], n)
            weight[rng.integers(n)] = 2
    centers = None
    if rng.random() < 0.3:
        order = rng.permutation(n)
        component = sp.csgraph.connected_components(adjacency)[1][order]
        first = np.unique(component, return_index=True)[1]
        centers = rng.permutation(np.r_[order[first], np.delete(order, first)][:k])
    if not forest and rng.random() < 0.1:
        adjacency = None
    return Instance(distances, adjacency, weight, k, centers)
