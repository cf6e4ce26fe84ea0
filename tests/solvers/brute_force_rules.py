"""Random small problems with assignment rules, and their optima by plain enumeration.

The enumeration shares no code with the package, and unlike the package's own exact methods it does
not use dynamic programming or bounds.
"""

import warnings
from dataclasses import dataclass, field
from itertools import combinations, permutations

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist

from instances import ODD_ON_PURPOSE, random_graph
from oracles import connected_sets
from sklearn_ckm.exceptions import InputWarning

ASSIGNMENT_RULES = ["candidate_centers", "max_distance", "inf", "move_cost"]
OTHER_RULES = ["size_limits", "fixed_centers", "centers", "weights", "islands", "smoothness"]


@dataclass
class Case:
    """The arguments of a fit with ``metric="precomputed"``."""

    X: np.ndarray
    adjacency: object
    weight: np.ndarray
    params: dict = field(default_factory=dict)

    def fit(self, estimator, **params):
        model = estimator(metric="precomputed", **self.params, **params)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ODD_ON_PURPOSE, InputWarning)
            warnings.filterwarnings("ignore", "candidate_centers has no effect", InputWarning)
            return model.fit(self.X, connectivity=self.adjacency, sample_weight=self.weight)

    @property
    def fixed(self):
        return list(self.params.get("centers", self.params.get("fixed_centers", [])))

    def _valid_clusters(self, center, graph):
        """Return the mask, cost and number of outgoing edges of each cluster of `center`."""
        params, n = self.params, len(self.X)
        clusters = []
        for nodes in connected_sets(graph, [center]):
            distances = self.X[nodes, center]
            fits = (
                params.get("min_cluster_size", 0) <= len(nodes) <= params.get("max_cluster_size", n)
            )
            if fits and distances.max() <= params.get("max_distance", np.finfo(float).max):
                cost = distances @ self.weight[nodes]
                clusters.append((np.isin(range(n), nodes), cost, nx.cut_size(graph, nodes)))
        return [np.array(column) for column in zip(*clusters, strict=True)]

    def optima(self, overlap, edge_penalty=0.0, k=None):
        """Return the lowest cost and the lowest objective of any valid clustering, or inf."""
        n, k, fixed = len(self.X), k or self.params["n_clusters"], self.fixed
        graph = nx.from_scipy_sparse_array(self.adjacency)
        free = sorted(set(self.params.get("candidate_centers", range(n))) - set(fixed))
        clusters = {center: self._valid_clusters(center, graph) for center in [*fixed, *free]}
        lowest_cost = lowest_objective = np.inf
        for others in combinations(free, k - len(fixed)) if k >= len(fixed) else []:
            centers = np.array([*fixed, *others])
            if not all(clusters[center] for center in centers):
                continue
            # Each combination of one cluster for each center is a row of `members`.
            choices = np.indices([len(clusters[c][0]) for c in centers]).reshape(k, -1)
            members, costs, cuts = (
                np.stack([clusters[c][i][choices[j]] for j, c in enumerate(centers)], axis=1)
                for i in range(3)
            )
            counts = members.sum(axis=1)
            is_valid = (counts >= 1 if overlap else counts == 1).all(axis=1)
            members, costs = members[is_valid], costs[is_valid].sum(axis=1)
            lowest_cost = costs.min(initial=lowest_cost)
            costs = costs + edge_penalty * cuts[is_valid].sum(axis=1) / 2
            for free_order in permutations(range(len(fixed), k)):
                order = [*range(len(fixed)), *free_order]
                objectives = costs + self._moving_costs(members[:, order], centers[order])
                lowest_objective = objectives.min(initial=lowest_objective)
        return lowest_cost, lowest_objective

    def _moving_costs(self, members, centers):
        """A sample stays if its old cluster contains it and it is not the center of another."""
        if "move_cost" not in self.params:
            return 0
        init = self.params["init"]
        stays = members[:, init, np.arange(len(init))]
        stays[:, centers] = init[centers] == np.arange(len(centers))
        return self.params["move_cost"] * (~stays & (init >= 0)) @ self.weight


def random_case(seed, rules, *, forest=False, n=6):
    """Return a case that uses the named `rules`. It is often impossible to satisfy them."""
    rng = np.random.default_rng([seed, *map(len, rules)])
    n_components = 2 if "islands" in rules else 1
    adjacency = random_graph(rng, n, 0 if forest else 3, n_components)
    points = rng.integers(3, size=(n, 2)) if rng.random() < 0.3 else rng.normal(size=(n, 2))
    X, k = cdist(points, points), int(rng.integers(2, 4))
    weight = np.ones(n)
    if "weights" in rules:
        weight = rng.permutation(np.r_[0, 5, rng.choice([0, 0.5, 1], n - 2)])
    # An order of the samples that starts with one from each component.
    order = rng.permutation(n)
    component = [min(nx.node_connected_component(nx.Graph(adjacency), v)) for v in order]
    first = np.unique(component, return_index=True)[1]
    order = np.r_[order[first], np.delete(order, first)]

    params = {"n_clusters": k}
    if "candidate_centers" in rules:
        params["candidate_centers"] = order[: k + rng.integers(2)].tolist()
    if "max_distance" in rules:
        params["max_distance"] = float(rng.choice(X[X > 0]))
    if "inf" in rules:
        X[(rng.random((n, n)) < 0.35) & ~np.eye(n, dtype=bool)] = np.inf
    if "size_limits" in rules:
        params |= {"min_cluster_size": int(rng.integers(1, 3)), "max_cluster_size": n - k}
    if "centers" in rules:
        params["centers"] = order[:k].tolist()
    elif "fixed_centers" in rules:
        params["fixed_centers"] = [int(order[-1])]
    if "smoothness" in rules:
        params["smoothness"] = float(rng.choice([1, 5]))
    case = Case(X, adjacency, weight, params)
    if "move_cost" in rules:
        init = rng.integers(-1, k, n)
        # Each cluster has a sample, and a fixed center is in the cluster with its own number.
        init[list(dict.fromkeys([*case.fixed, *order]))[:k]] = range(k)
        params |= {"init": init, "move_cost": float(rng.choice([0.3, 2, 1e7]))}
    return case
