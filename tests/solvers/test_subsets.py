"""Tests of the dynamic program over subsets, and of the proofs for "max" and "min"."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from instances import (
    ODD_ON_PURPOSE,
    Instance,
    adjacency_of,
    grid,
    random_graph,
)
from oracles import audit
from sklearn_ckm import ConnectedKMedian

pytestmark = pytest.mark.filterwarnings(f"ignore:{ODD_ON_PURPOSE}")


RULES = {
    "min_size": {"min_cluster_size": 5},
    "max_size": {"max_cluster_size": 8},
    "fixed": {"fixed_centers": [2]},
    "overlap": {"overlap": True},
    "smooth": {"smoothness": 1},
    "islands": {},
    "weights": {},
}


@pytest.mark.parametrize("goal", ["max", "min"])
@pytest.mark.parametrize("pair", list(combinations(RULES, 2)), ids="+".join)
def test_max_and_min_are_optimal_under_every_pair_of_rules(pair, goal):
    rng = np.random.default_rng(list(map(len, pair)))
    table, size = rng.normal(size=(8, 2)), rng.integers(1, 5, 8)
    graph = random_graph(rng, 8, 6, 1 + ("islands" in pair))
    weight = rng.choice([0, 1, 3.0], 8) + np.eye(8)[0] if "weights" in pair else np.ones(8)
    params = {"overlap": False, **RULES["min_size" if goal == "max" else "max_size"]}
    params |= RULES[pair[0]] | RULES[pair[1]]
    overlap, fixed = params["overlap"] and goal == "min", params.get("fixed_centers", ())
    limits = params.get("min_cluster_size", 0), params.get("max_cluster_size", np.inf)
    rules = {"size": size, "limits": limits, "fixed": fixed}
    instance = Instance(cdist(table, table), graph, weight, 1, None)
    valid = [k for k in range(1, 6) if replace(instance, k=k).optimum(overlap, **rules) < np.inf]
    model = ConnectedKMedian(goal, effort=0.2, random_state=0, **params)
    if not valid:
        with pytest.raises(ValueError, match="size limits"):
            model.fit(table, graph, sample_weight=weight, sample_size=size)
        return
    model.fit(table, graph, sample_weight=weight, sample_size=size)
    instance.k = valid[-1 if goal == "max" else 0]
    audit(model, instance.distances, graph, weight=weight, overlap=overlap, k=instance.k)
    assert model.n_clusters_proven_
    optimum = instance.optimum(overlap, edge_penalty=model.edge_price_, **rules)
    assert model.objective_ == pytest.approx(optimum)


@pytest.mark.parametrize("goal", ["max", "min"])
@pytest.mark.parametrize("seed", range(2))
def test_max_and_min_are_not_beaten_by_a_fit_with_a_given_n_clusters(seed, goal):
    people, graph = np.random.default_rng(seed).integers(0, 100, 64), grid(8, 8)
    model = ConnectedKMedian(goal, overlap=False, effort=0.05, random_state=0)
    model.set_params(min_cluster_size=270, max_cluster_size=350)
    totals = np.bincount(model.fit_predict(np.zeros((64, 1)), graph, sample_size=people), people)
    assert 270 <= totals.min() <= totals.max() <= 350
    model.set_params(n_clusters=len(totals) + (1 if goal == "max" else -1))
    with pytest.raises(ValueError, match="size limits"):
        model.fit(np.zeros((64, 1)), graph, sample_size=people)


def test_n_clusters_proven_is_only_true_with_a_proof():
    def most(graph, size):
        model = ConnectedKMedian("max", min_cluster_size=3, solver="search", effort=0.1)
        model.fit(np.zeros((len(size), 1)), graph, sample_size=size)
        return model.n_clusters_, model.n_clusters_proven_

    assert most(grid(1, 21), np.ones(21)) == (7, True)
    # The total size allows 14 clusters, but none fits between two large samples.
    assert most(grid(1, 24), np.tile([1, 1, 9], 8)) == (8, True)
    assert most(adjacency_of(nx.star_graph(20)), np.ones(21)) == (1, False)
