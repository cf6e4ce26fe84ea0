"""ConnectedCommunities, its generator and its metric."""

import pickle
import tracemalloc
from math import log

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
from sklearn_ckm.metrics import count_fragments, overlapping_nmi
from sklearn_ckm.model_selection import FullSample, make_holdout_scorer
from sklearn_ckm.plot import ClusterDisplay

X, GRAPH, TRUTH = make_overlapping_communities(random_state=0)


def model(k=4, **params):
    return ConnectedCommunities(k, **{"effort": 0.1, "random_state": 0, **params})


def entropy(*shares):
    return -sum(p * log(p) for p in shares if p)


def test_overlapping_nmi_by_hand():
    halves = [0, 0, 0, 0, 1, 1, 1, 1]
    assert overlapping_nmi(halves, list("bbbbaaaa")) == 1
    assert overlapping_nmi(halves, [0, 1] * 4) == 0
    # One of two clusters is found. It does not explain the other, which is its complement.
    assert overlapping_nmi(halves, np.c_[halves]) == pytest.approx(1 / 2)
    # Each half is found with one row too many.
    wider = np.c_[np.arange(8) < 5, np.arange(8) > 2]
    mutual = entropy(1 / 2, 1 / 2) + entropy(5 / 8, 3 / 8) - entropy(4 / 8, 1 / 8, 3 / 8)
    assert overlapping_nmi(halves, wider) == pytest.approx(mutual / log(2))
    assert overlapping_nmi(sp.csr_array(wider), halves) == pytest.approx(mutual / log(2))
    assert overlapping_nmi([0] * 8, [0] * 8) == 1
    assert overlapping_nmi(halves, np.zeros((8, 2))) == 0
    with pytest.raises(ValueError, match="memberships_true has 8 samples"):
        overlapping_nmi(halves, [0, 1])


def test_the_generator_plants_what_it_says():
    assert np.bincount(TRUTH.sum(axis=1)).tolist() == [0, 210, 90]
    assert count_fragments(GRAPH, TRUTH) == 4
    heads, tails = GRAPH.nonzero()
    assert 0.02 < (TRUTH[heads].multiply(TRUTH[tails]).sum(axis=1) == 0).mean() < 0.1
    with pytest.raises(ValueError, match="overlap"):
        make_overlapping_communities(n_clusters=1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("attributes", ["telling", "constant", "noise"])
def test_planted_communities_are_found(seed, attributes):
    for overlap in (0.3, 0):
        table, graph, truth = make_overlapping_communities(600, overlap=overlap, random_state=seed)
        noise = np.random.default_rng(0).normal(size=table.shape)
        table = {"telling": table, "constant": 0 * table + 7, "noise": noise}[attributes]
        members = model().fit(table, graph).memberships_
        assert overlapping_nmi(truth, members) > 0.85
        assert overlap or (members.sum(axis=1) > 1).mean() < 0.02


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["drop", "link"]), st.sampled_from([0, 0.5]))
@pytest.mark.filterwarnings("ignore:Each row with no neighbors", "ignore:islands=.drop. left out")
def test_every_community_is_connected_and_holds_its_center(seed, islands, threshold):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(12, 40), rng.integers(1, 5)
    graph = random_graph(rng, n, rng.integers(4 * n), rng.integers(1, 4))
    fitted = model(k, islands=islands, threshold=threshold)
    fitted.fit(rng.integers(2, size=(n, rng.integers(1, 4))), graph)
    used = nx.Graph(fitted.connectivity_)
    for j, community in enumerate(fitted.communities_):
        assert nx.is_connected(used.subgraph(community))
        assert community == set(fitted.memberships_[:, [j]].nonzero()[0])
        assert (
            fitted.cluster_centers_indices_[j]
            in community
            >= {*np.flatnonzero(fitted.labels_ == j)}
        )
    assert np.array_equal(fitted.memberships_.sum(axis=1) == 0, fitted.labels_ < 0)
    assert 0 < fitted.membership_strengths_.data.min() <= fitted.membership_strengths_.max() < 2


def test_the_threshold_decides_how_much_is_shared():
    fits = [model(threshold=threshold).fit(X, GRAPH) for threshold in (0.1, 0.8, 1.0, 2)]
    counts = [fit.memberships_.nnz for fit in fits]
    assert counts[0] > counts[1] > counts[2] > counts[3] == 300
    assert (fits[3].memberships_ != model(overlap=False).fit(X, GRAPH).memberships_).nnz == 0
    strengths = fits[1].membership_strengths_.toarray()
    assert strengths[np.arange(300), fits[1].labels_].mean() == pytest.approx(1, abs=0.05)
    strengths[np.arange(300), fits[1].labels_] = 0
    assert strengths[strengths > 0].min() >= 0.8


def test_communities_go_into_networkx_by_id():
    graph = nx.relabel_nodes(nx.karate_club_graph(), "member {}".format)
    graph.add_node("hermit")
    table = pd.DataFrame({"one": 1.0}, sorted(graph))
    fitted = pickle.loads(pickle.dumps(model(2, overlap=False).fit(table, graph)))
    assert table.index[fitted.labels_ < 0].tolist() == ["hermit"]
    assert fitted.communities_[0] == set(table.index[fitted.labels_ == 0])
    assert nx.community.modularity(graph, [*fitted.communities_, {"hermit"}]) > 0.35


def test_a_bag_of_words_stays_sparse_and_gives_what_its_dense_form_gives():
    _, graph, truth = make_overlapping_communities(mixing=0.7, overlap=0, random_state=0)
    topic = truth.indices
    words = 100 * topic[:, None] + np.random.default_rng(0).integers(130, size=(300, 20))
    where = np.repeat(np.arange(300), 20), words.ravel()
    bag = sp.csr_array((np.ones(6000), where), shape=(300, 20_000))
    labels = model().fit_predict(bag.toarray(), graph)
    tracemalloc.start()
    assert np.array_equal(model().fit_predict(bag, graph), labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 300 * 20_000
    assert adjusted_rand_score(topic, labels) > 0.9


def test_without_a_graph_it_says_so_and_shares_nothing():
    with pytest.warns(InputWarning, match="no graph.*shares no row"):
        assert model().fit(X).memberships_.nnz == 300


def test_pipelines_grid_searches_progress_and_pictures(capsys):
    pipeline = make_pipeline(StandardScaler(), model(connectivity=GRAPH))
    name, scoring = "connectedcommunities__n_clusters", make_holdout_scorer(GRAPH, cv=2)
    search = GridSearchCV(pipeline, {name: [2, 4]}, scoring=scoring, cv=FullSample()).fit(X)
    assert search.best_params_[name] == 4
    assert capsys.readouterr().out == ""
    one, two = (model(n_init=2, n_jobs=n_jobs, verbose=1).fit(X, GRAPH) for n_jobs in (1, 2))
    assert (one.membership_strengths_ != two.membership_strengths_).nnz == 0
    shared = np.count_nonzero(one.memberships_.sum(axis=1) == 2)
    assert "rows are in several communities" in capsys.readouterr().out
    assert len(ClusterDisplay.from_estimator(one).shared_[0].get_offsets()) == shared
