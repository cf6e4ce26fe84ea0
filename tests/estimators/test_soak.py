"""A short run of the soak, and the inputs on which long runs have found faults."""

import pytest
from sklearn.datasets import make_blobs
from sklearn.neighbors import kneighbors_graph

import soak
from sklearn_ckm import ConnectedKMedian


@pytest.mark.parametrize("seed", range(200))
def test_an_ordinary_fit_is_valid(seed):
    soak.check(seed)


def test_every_parameter_is_drawn():
    names = {name for estimator in soak.ESTIMATORS for name in soak.parameter_names(estimator)}
    assert names == set(soak.CHOICES)


@pytest.mark.parametrize(("columns", "seed", "neighbors", "k"), [(2, 46, 3, 5), (3, 110, 5, 9)])
def test_swaps_leave_no_component_without_a_center(columns, seed, neighbors, k):
    X, _ = make_blobs(100, columns, centers=12, random_state=seed)
    soak.audit(ConnectedKMedian(k, random_state=0).fit(X, kneighbors_graph(X, neighbors)), {})
