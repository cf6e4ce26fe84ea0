"""What the releases pickled. Each file in ``data`` was written by its release's own code."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from instances import grid
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.metrics import count_fragments
from sklearn_ckm.model_selection import make_cluster_scorer

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")

X = np.array([[0.0, 1], [1, 1], [9, 2], [10, 2], [11, 3], [0, 0]])


class Unpickler(pickle.Unpickler):
    def find_class(self, module, name):
        # The files were written with NumPy 2, whose arrays NumPy 1 knows under another name.
        if np.__version__.startswith("1."):
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


def load(name):
    with (Path(__file__).parents[1] / "data" / f"{name}.pickle").open("rb") as file:
        return Unpickler(file).load()


def test_fitted_estimators_open_print_predict_clone_and_refit():
    more = load("release_0_1_more")
    for model in [*load("release_0_1"), more["limited"], more["centers"]]:
        graph = model.connectivity_ if model.connectivity is None else None
        refitted = clone(model).fit(X, connectivity=graph)
        assert vars(model).keys() == vars(refitted).keys()
        assert repr(model) == repr(refitted)
        assert model.fixed_centers is None
        assert model.inertia_ == pytest.approx(refitted.inertia_)
        assert model.n_clusters_ == refitted.n_clusters_
        if hasattr(model, "overlap"):
            assert (model.smoothness, model.edge_price_, model.objective_) == (0, 0, model.inertia_)
        extra = {"V": X.var(0, ddof=1)} if model.metric == "seuclidean" else {}
        distances = cdist(X, model.cluster_centers_, model.metric, **extra)
        assert model.transform(X) == pytest.approx(distances)
        assert np.array_equal(model.predict(X), distances.argmin(axis=1))
        assert more["scorer"](model, X) > 0


def test_an_unfitted_estimator_stays_unfitted():
    model = load("release_0_1_more")["unfitted"]
    with pytest.raises(NotFittedError):
        model.predict(X)
    assert np.bincount(model.fit_predict(X, grid(1, 6))).tolist() == [3, 3]


def test_sample_graphs_keep_their_ids_and_rows():
    stored = load("release_0_1_more")
    assert (as_adjacency(stored["graph"], ids=list("fedcba")) != grid(1, 6)).nnz == 0
    assert (as_adjacency(stored["fold"]) != grid(1, 3)).nnz == 0
    assert stored["cv"].get_n_splits() == 1


def test_what_release_0_2_stored():
    stored = load("release_0_2")
    for name in ("smooth", "most", "tree"):
        model = stored[name]
        refitted = clone(model).fit(X, **({"sample_size": np.full(6, 2)} if name == "most" else {}))
        assert vars(model).keys() == vars(refitted).keys()
        assert (model.missing, model.inertia_) == ("raise", pytest.approx(refitted.inertia_))
        assert model.transform(X) == pytest.approx(cdist(X, model.cluster_centers_))
        assert len(model.get_feature_names_out()) == model.n_clusters_
    assert (stored["smooth"].n_clusters_proven_, stored["most"].n_clusters_proven_) == (True, False)
    table = pd.DataFrame(X, list("abcdef"), ["u", "v"])
    assert stored["average"].transform(table[::-1])[::-1] == pytest.approx(stored["averaged"])
    assert stored["unfitted_average"].fit(X).connectivity_.nnz == 10
    assert np.array_equal(stored["recipe"].predict(X)[2:5], stored["recipe"][-1].labels_[2:5])
    assert np.isfinite(stored["scorer"](stored["unfitted"], X))
    assert (as_adjacency(stored["graph"], ids=list("fedcba")) != grid(1, 6)).nnz == 0
    assert (as_adjacency(stored["fold"]) != grid(1, 3)).nnz == 0


def test_what_release_0_3_stored():
    stored, with_nan, last = load("release_0_3"), X.copy(), X.copy()
    with_nan[3, 1], last[5, 0] = np.nan, np.nan
    tables = {"median": with_nan, "tree": with_nan, "regions": X, "most": last, "communities": X}
    for name, table in tables.items():
        model = stored[name]
        refitted = clone(model).fit(table)
        assert vars(model).keys() == vars(refitted).keys()
        assert repr(model) == repr(refitted)
        assert make_cluster_scorer(lambda _, labels: len(set(labels)))(model, table) > 1
        if hasattr(model, "clusterer_"):
            assert (model.init, model.max_time) == (None, None)
            assert vars(model.clusterer_).keys() == vars(refitted.clusterer_).keys()
            with pytest.raises(ValueError, match="prepared"):
                model.clusterer_.predict(X)
        else:
            assert np.array_equal(model.predict(with_nan), refitted.predict(with_nan))
    assert len(set(stored["regions"].types_)) == 2
    assert count_fragments(grid(1, 6), stored["regions"].merged_labels(2)) == 2
    assert stored["regions"].n_clusters_scores_ is stored["communities"].n_clusters_scores_ is None
    assert (stored["communities"].n_clusters_proven_, stored["communities"]._counted_rows) == (
        True,
        True,
    )
    assert set().union(*stored["communities"].communities_) == set(range(6))
    for name in ("unfitted_regions", "unfitted_communities"):
        assert stored[name].fit_predict(X).max() == 1
        assert np.isfinite(stored["scorer"](stored[name], X))
    assert stored["average"].transform(X) == pytest.approx(stored["averaged"])
    weights = as_adjacency(stored["graph"], ids=list("fedcba"), use_edge_weights=True)
    assert weights.diagonal(1).tolist() == [5, 4, 3, 2, 1]
    assert (as_adjacency(stored["fold"]) != grid(1, 3)).nnz == 0


def test_what_release_0_4_stored():
    stored, with_nan = load("release_0_4"), X.copy()
    with_nan[3, 1] = np.nan
    for name in ("median", "tree", "regions", "auto_regions", "communities", "auto_communities"):
        model, table = stored[name], with_nan if name == "median" else X
        refitted = clone(model).fit(table)
        assert vars(model).keys() == vars(refitted).keys()
        assert repr(model) == repr(refitted)
        if name in stored["predictions"]:
            assert np.array_equal(model.predict(table), stored["predictions"][name])
        else:
            assert vars(model.clusterer_).keys() == vars(refitted.clusterer_).keys()
    assert np.array_equal(stored["regions"].merged_labels(2), stored["merged"])
    assert stored["unfitted_regions"].fit_predict(X).max() == 1
    assert stored["average"].transform(X) == pytest.approx(stored["averaged"])
    median = clone(stored["median"]).set_params(n_clusters=2, smoothness=0, missing="raise")
    assert stored["scorer"](median, X) == pytest.approx(stored["score"])
    weights = as_adjacency(stored["graph"], ids=list("fedcba"), use_edge_weights=True)
    assert weights.diagonal(1).tolist() == [5, 4, 3, 2, 1]
    assert (as_adjacency(stored["fold"]) != grid(1, 3)).nnz == 0


@pytest.mark.parametrize("release", ["release_0_3", "release_0_4"])
def test_predict_asks_for_a_new_fit_if_an_old_model_lacks_what_it_needs(release):
    stored = load(release)
    for name in ("regions", "communities"):
        with pytest.raises(ValueError, match=r"earlier release.*Fit it again"):
            stored[name].predict(X)
    for name in ("median", "tree"):
        with pytest.raises(ValueError, match=r"earlier release.*Fit it again"):
            stored[name].predict(X, connectivity="geometry")
        assert stored[name].predict(X[:1], connectivity=[[2]]) == stored[name].labels_[2]
