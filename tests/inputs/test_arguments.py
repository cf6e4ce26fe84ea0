"""The number of clusters, the centers and the weights are validated, and odd ones still work."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from instances import grid, random_graph
from oracles import audit
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm._engine import building
from sklearn_ckm._solvers import tree
from sklearn_ckm.exceptions import InputWarning

RNG = np.random.default_rng(0)

X = RNG.integers(1, 50, size=(24, 3)).astype(float)

TREE = random_graph(RNG, 24, 0)


@pytest.fixture(params=["search", "tree"])
def model(request):
    if request.param == "tree":
        return TreeConnectedKMedian(4, connectivity=TREE)
    return ConnectedKMedian(4, connectivity=TREE, solver="search", effort=0.05, random_state=0)


@pytest.mark.parametrize(
    ("params", "weight", "message"),
    [
        ({"n_clusters": 25}, None, "n_clusters=25 is more than"),
        ({"n_clusters": 0}, None, "n_clusters"),
        ({"centers": [1, 1]}, None, "distinct"),
        ({"centers": [0, 24]}, None, "from 0 to 23"),
        ({"centers": [-1, 2]}, None, "from 0 to 23"),
        ({"centers": [0.5]}, None, "integer row numbers"),
        ({"centers": []}, None, "non-empty"),
        ({"centers": X[:, 0] > 9}, None, "mask"),
        ({}, np.ones(23), "one value for each row"),
        ({}, -np.ones(24), "negative"),
        ({}, np.full(24, np.nan), "NaN"),
        ({}, np.zeros(24), "zero"),
    ],
)
def test_bad_centers_counts_and_weights_are_refused(model, params, weight, message):
    with pytest.raises(ValueError, match=message):
        model.set_params(**params).fit(X, sample_weight=weight)


def test_n_clusters_that_contradicts_centers_warns(model):
    with pytest.warns(InputWarning, match="n_clusters=4.*fixed_centers"):
        assert model.set_params(centers=[0, 9]).fit(X).n_clusters_ == 2


@pytest.mark.parametrize("solver", ["auto", "search", "lp", "kcenter", "exact"])
@pytest.mark.parametrize("k", [1, 5, 12])
@pytest.mark.parametrize("table", [np.ones((12, 2)), np.eye(3)[np.arange(12) % 3], np.eye(12)])
@pytest.mark.parametrize("graph", [None, grid(3, 4)])
def test_equal_samples_still_give_k_clusters_and_print_nothing(solver, k, table, graph, capfd):
    model = ConnectedKMedian(k, solver=solver, effort=0.1, random_state=0).fit(table, graph)
    audit(model, cdist(table, table), graph, k=k)
    assert capfd.readouterr() == ("", "")


def test_a_tree_too_large_is_refused_before_its_spanning_tree_is_built(monkeypatch):
    monkeypatch.setattr(tree, "MAX_STEPS", 6 * 6 * 2 - 1)
    monkeypatch.setattr(building, "link_by_distance", None)
    with pytest.raises(ValueError, match=r"would take 7.2e\+01 steps"):
        TreeConnectedKMedian(2).fit(X[:6])
