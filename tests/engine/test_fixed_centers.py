"""`fixed_centers` in every solver, compared with brute force."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from instances import grid, random_instance
from oracles import flow_lp
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.graph import SampleGraph

pytestmark = pytest.mark.filterwarnings("ignore:.*(no neighbors|not in labels_)")

X, GRAPH, _ = make_connected_blobs(200, 3, n_clusters=5, cluster_std=5, random_state=0)


def make_partitioner(k, **params):
    return ConnectedKMedian(k, **{"overlap": False, "effort": 0.1, "random_state": 0, **params})


def draw_instance(seed, **options):
    """Return a small random instance, and some of its samples as fixed centers."""
    instance, rng = random_instance(seed, sizes=(5, 8), **options), np.random.default_rng(seed)
    instance.centers = None
    return instance, rng.permutation(len(instance.weight))[: rng.integers(1, instance.k + 1)]


@pytest.mark.parametrize("seed", range(120))
def test_fixed_centers_against_brute_force(seed):
    solver = ["exact", "search", "lp", "tree"][seed % 4]
    # "lp" always overlaps, "tree" never does, and the other two do for half of their seeds.
    overlap = solver == "lp" or seed % 8 < 2
    instance, fixed = draw_instance(seed, forest=solver == "tree")
    estimator, params = ConnectedKMedian, {"solver": solver, "overlap": overlap, "random_state": 0}
    if solver == "tree":
        estimator, params = TreeConnectedKMedian, {}
    else:
        params |= {"certify": True} if solver == "search" else {"effort": 0}
    optimum = instance.optimum(overlap, fixed=fixed)
    if np.isinf(optimum):
        with pytest.raises(ValueError, match="hold none of the centers"):
            instance.fit(estimator, fixed_centers=fixed, **params)
        return
    model = instance.fit(estimator, fixed_centers=fixed, **params)
    assert list(model.cluster_centers_indices_[: len(fixed)]) == list(fixed)
    assert model.lower_bound_ <= optimum * (1 + 2e-9)
    assert solver == "lp" or model.inertia_ == pytest.approx(optimum, rel=2e-9, abs=0)


@pytest.mark.parametrize("seed", range(2))
def test_the_lp_and_the_lower_bound_respect_fixed_centers(seed):
    table = np.random.default_rng(seed).normal(size=(9, 2))
    table[[0, 4]] *= 6
    value = flow_lp(cdist(table, table), grid(3, 3), 3, fixed=[4, 5])
    model = ConnectedKMedian(3, solver="lp", fixed_centers=[4, 5], effort=0).fit(table, grid(3, 3))
    assert model.lower_bound_ == pytest.approx(value, rel=1e-6)
    # Outliers are poor centers, so even the bound with them is above the cost without them.
    outliers = np.argsort(np.linalg.norm(X - X.mean(axis=0), axis=1))[-2 - seed : 200 - seed]
    fixed = make_partitioner(4, fixed_centers=outliers, certify=True, effort=0).fit(X, GRAPH)
    assert fixed.lower_bound_ > make_partitioner(4).fit(X, GRAPH).inertia_


@pytest.mark.parametrize("graph", [None, "map"])
@pytest.mark.parametrize("n", [200, 5000])
def test_fixed_centers_are_kept_by_every_kind_of_search(n, graph):
    table, edges, _ = make_connected_blobs(n, 3, n_clusters=5, cluster_std=5, random_state=0)
    model = ConnectedKMedian(5, fixed_centers=[9, 2], effort=0.1, random_state=0)
    model.fit(table, connectivity=graph and edges)
    assert model.cluster_centers_indices_[:2].tolist() == [9, 2]
    assert model.inertia_ < make_partitioner(5, centers=[9, 2, 0, 1, 3]).fit(table, edges).inertia_


def test_fixed_centers_follow_their_samples_into_a_fold():
    model = make_partitioner(4, fixed_centers=[198, 4]).fit(X[::2], SampleGraph(GRAPH)[::2])
    assert model.cluster_centers_indices_[:2].tolist() == [99, 2]
