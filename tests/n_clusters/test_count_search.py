"""``n_clusters="max"`` and ``"min"`` find the best number, and then the lowest cost."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from instances import Instance, adjacency_of, grid, random_graph
from oracles import audit
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_fragments

pytestmark = pytest.mark.filterwarnings("ignore:.*(no neighbors|not in labels_|got no graph)")

X, GRAPH, _ = make_connected_blobs(200, 3, n_clusters=5, cluster_std=5, random_state=0)
SIZES = pd.DataFrame(np.random.default_rng(0).integers(1, 20, (200, 2)), columns=["people", "area"])


def make_partitioner(k, **params):
    return ConnectedKMedian(k, **{"overlap": False, "effort": 0.1, "random_state": 0, **params})


@pytest.mark.parametrize("goal", ["max", "min"])
@pytest.mark.parametrize(
    ("seed", "solver"), [(seed, "search" if seed < 9 else "auto") for seed in range(13)]
)
def test_the_number_of_regions_and_then_the_cost_are_best(seed, goal, solver):
    rng = np.random.default_rng(seed)
    table, size, overlap = rng.normal(size=(8, 2)), rng.integers(1, 5, 8), bool(seed % 2)
    graph = random_graph(rng, 8, 3) if seed % 5 else None
    has_both_limits = seed % 3 == 0
    if goal == "max":
        limits = 5, (11 if has_both_limits else np.inf)
    else:
        limits = (3 if has_both_limits else 0), 8
    optima = {
        k: Instance(cdist(table, table), graph, np.ones(8), k, None).optimum(
            overlap and goal == "min", size=size, limits=limits
        )
        for k in range(1, 6)
    }
    feasible = [k for k, cost in optima.items() if np.isfinite(cost)]
    k = max(feasible) if goal == "max" else min(feasible)
    model = ConnectedKMedian(goal, overlap=overlap, solver=solver, random_state=0)
    model.set_params(min_cluster_size=limits[0], max_cluster_size=limits[1])
    model.fit(table, connectivity=graph, sample_size=size)
    audit(model, cdist(table, table), graph, overlap=overlap and goal == "min", k=k)
    assert (model.n_clusters_, model.inertia_) == (k, pytest.approx(optima[k]))


def test_max_and_min_reach_what_the_totals_allow():
    most = make_partitioner("max", min_cluster_size=9, effort=0.3).fit(X, GRAPH)
    assert most.n_clusters_ == count_fragments(GRAPH, most.labels_) == 22
    assert np.bincount(most.labels_).min() >= 9
    fewest = make_partitioner("min", max_cluster_size=SIZES.sum() / 6.8, effort=0.3)
    assert fewest.fit(X, GRAPH, sample_size=SIZES).n_clusters_ == 7
    assert fewest.transform(X).shape == (200, 7)


def test_max_works_with_islands_smoothness_and_fixed_centers():
    graph, table = sp.block_diag([GRAPH, grid(5, 5)]), np.r_[X, X[:25]]
    model = make_partitioner(
        "max", min_cluster_size=24, smoothness=1, fixed_centers=[210, 0], effort=0.3
    )
    audit(model.fit(table, graph), cdist(table, table), graph, overlap=False, k=9)
    assert model.cluster_centers_indices_[:2].tolist() == [210, 0]


def test_with_overlap_min_can_share_a_hub():
    star, table = adjacency_of(nx.star_graph(20)), np.arange(21.0)[:, None]
    counts = [
        make_partitioner("min", max_cluster_size=6, overlap=o, effort=1)
        .fit(table, star)
        .n_clusters_
        for o in (False, True)
    ]
    assert counts == [16, 4]
