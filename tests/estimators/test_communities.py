"""`ConnectedCommunities` as a whole. Its steps are tested in `tests/communities`."""

import pickle
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from instances import random_graph
from sklearn_ckm import ConnectedCommunities
from sklearn_ckm.datasets import make_overlapping_communities
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.metrics import overlapping_nmi
from sklearn_ckm.model_selection import FullSample, make_holdout_scorer
from sklearn_ckm.plot import ClusterDisplay

X, GRAPH, TRUTH = make_overlapping_communities(random_state=0)


def make_model(k=4, **params):
    return ConnectedCommunities(k, **{"effort": 0.1, "random_state": 0, **params})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind_of_features", ["informative", "constant", "noise"])
def test_planted_communities_are_found(seed, kind_of_features):
    for overlap in (0.3, 0):
        table, graph, truth = make_overlapping_communities(600, overlap=overlap, random_state=seed)
        noise = np.random.default_rng(0).normal(size=table.shape)
        constant = np.full_like(table, 7)
        table = {"informative": table, "constant": constant, "noise": noise}[kind_of_features]
        members = make_model().fit(table, graph).memberships_
        assert overlapping_nmi(truth, members) > 0.85
        assert overlap or (members.sum(axis=1) > 1).mean() < 0.02


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["drop", "link"]), st.sampled_from([0, 0.5]))
@pytest.mark.filterwarnings("ignore:Each row with no neighbors", "ignore:islands=.drop. left out")
def test_every_community_is_connected_and_contains_its_center(seed, islands, threshold):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(12, 40), rng.integers(1, 5)
    graph = random_graph(rng, n, rng.integers(4 * n), rng.integers(1, 4))
    model = make_model(k, islands=islands, threshold=threshold)
    model.fit(rng.integers(2, size=(n, rng.integers(1, 4))), graph)
    used = nx.Graph(model.connectivity_)
    for j, community in enumerate(model.communities_):
        assert nx.is_connected(used.subgraph(community))
        assert community == set(model.memberships_[:, [j]].nonzero()[0])
        assert model.cluster_centers_indices_[j] in community
        assert community.issuperset(np.flatnonzero(model.labels_ == j))
    assert np.array_equal(model.memberships_.sum(axis=1) == 0, model.labels_ < 0)
    assert 0 < model.membership_strengths_.data.min() <= model.membership_strengths_.max() < 2


def test_a_higher_threshold_shares_fewer_nodes():
    fits = [make_model(threshold=threshold).fit(X, GRAPH) for threshold in (0.1, 0.8, 1.0, 2)]
    counts = [fit.memberships_.nnz for fit in fits]
    assert counts[0] > counts[1] > counts[2] > counts[3] == 300
    assert (fits[3].memberships_ != make_model(overlap=False).fit(X, GRAPH).memberships_).nnz == 0
    strengths = fits[1].membership_strengths_.toarray()
    assert strengths[np.arange(300), fits[1].labels_].mean() == pytest.approx(1, abs=0.05)
    strengths[np.arange(300), fits[1].labels_] = 0
    assert strengths[strengths > 0].min() >= 0.8


def test_communities_are_sets_of_node_ids_that_networkx_accepts():
    graph = nx.relabel_nodes(nx.karate_club_graph(), "member {}".format)
    graph.add_node("hermit")
    table = pd.DataFrame({"one": 1.0}, sorted(graph))
    model = pickle.loads(pickle.dumps(make_model(2, overlap=False).fit(table, graph)))
    assert table.index[model.labels_ < 0].tolist() == ["hermit"]
    assert model.communities_[0] == set(table.index[model.labels_ == 0])
    assert nx.community.modularity(graph, [*model.communities_, {"hermit"}]) > 0.35


def test_sparse_features_give_the_dense_result_without_being_densified():
    _, graph, truth = make_overlapping_communities(mixing=0.7, overlap=0, random_state=0)
    topic = truth.indices
    words = 100 * topic[:, None] + np.random.default_rng(0).integers(130, size=(300, 20))
    where = np.repeat(np.arange(300), 20), words.ravel()
    bag = sp.csr_array((np.ones(6000), where), shape=(300, 20_000))
    labels = make_model().fit_predict(bag.toarray(), graph)
    tracemalloc.start()
    assert np.array_equal(make_model().fit_predict(bag, graph), labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 300 * 20_000
    assert adjusted_rand_score(topic, labels) > 0.9


def test_without_a_graph_it_warns_and_shares_no_node():
    with pytest.warns(InputWarning, match="no graph.*shares no node"):
        assert make_model().fit(X).memberships_.nnz == 300


def test_a_grid_search_over_a_pipeline_finds_the_number_quietly(capsys):
    pipeline = make_pipeline(StandardScaler(), make_model(connectivity=GRAPH))
    name, scoring = "connectedcommunities__n_clusters", make_holdout_scorer(GRAPH, cv=2)
    search = GridSearchCV(pipeline, {name: [2, 4]}, scoring=scoring, cv=FullSample()).fit(X)
    assert search.best_params_[name] == 4
    assert capsys.readouterr().out == ""


def test_the_result_does_not_depend_on_n_jobs():
    one, two = (make_model(n_init=2, n_jobs=n_jobs).fit(X, GRAPH) for n_jobs in (1, 2))
    assert (one.membership_strengths_ != two.membership_strengths_).nnz == 0


def test_shared_nodes_are_reported_and_drawn(capsys):
    model = make_model(verbose=1).fit(X, GRAPH)
    n_shared = np.count_nonzero(model.memberships_.sum(axis=1) > 1)
    assert f"{n_shared} nodes are in several communities" in capsys.readouterr().out
    pies = ClusterDisplay.from_estimator(model).shared_
    assert len(np.unique(np.vstack([pie.get_offsets() for pie in pies]), axis=0)) == n_shared
