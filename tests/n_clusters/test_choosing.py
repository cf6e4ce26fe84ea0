"""How "auto" chooses when size limits rule out the best number, and what the choice leaves."""

import pickle

import networkx as nx
import pytest
from sklearn.base import clone

from instances import adjacency_of, grid
from sklearn_ckm import ConnectedCommunities, ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.exceptions import ConstraintError

X, GRAPH, _ = make_connected_blobs(80, 3, n_clusters=4, cluster_std=1, random_state=0)


def fit_with_best_score(best, graph, monkeypatch, **limits):
    """Fit "auto" as if `best` had the highest score, and farther numbers had lower ones."""
    n = graph.shape[0]
    scores = {k: -abs(k - best - 0.1) for k in range(1, n + 1)}
    monkeypatch.setattr(
        ConnectedRegions, "_score_counts", lambda _, task, *__: (scores, task.table)
    )
    model = ConnectedRegions("auto", effort=0.1, random_state=0, **limits)
    return model.fit(X[:n], connectivity=graph)


def spider(n_legs, length):
    """Return the graph of `n_legs` paths that meet in one node."""
    graph = nx.Graph()
    for leg in range(n_legs):
        nx.add_path(graph, [0, *range(1 + leg * length, 1 + (leg + 1) * length)])
    return adjacency_of(graph)


# On 15 legs of length 3, every cluster without the hub is one leg. So the hub's cluster has 49 - 3k
# samples, and a maximum of 19 needs k >= 10, although the totals allow from 3 to 15.
@pytest.mark.parametrize(("best", "expected"), [(3, 10), (7, 10), (8, 10), (9, 10), (12, 12)])
def test_too_few_clusters_give_way_to_the_fewest_that_fit(best, expected, monkeypatch):
    limits = {"min_cluster_size": 3, "max_cluster_size": 19}
    model = fit_with_best_score(best, spider(15, 3), monkeypatch, **limits)
    assert model.n_clusters_ == expected
    assert model.n_clusters_proven_


# On 8 legs of length 7, each leg has room for only one cluster of 4, and the hub for one more. So
# at most 9 clusters fit, although the totals allow from 2 to 14.
@pytest.mark.parametrize("best", [10, 14])
@pytest.mark.parametrize("max_size", [None, 50])
def test_too_many_clusters_give_way_to_the_most_that_fit(best, max_size, monkeypatch):
    limits = {"min_cluster_size": 4, "max_cluster_size": max_size}
    assert fit_with_best_score(best, spider(8, 7), monkeypatch, **limits).n_clusters_ == 9


def test_auto_says_so_if_no_number_fits(monkeypatch):
    with pytest.raises(ConstraintError, match="impossible") as error:
        fit_with_best_score(3, spider(7, 1), monkeypatch, min_cluster_size=2, max_cluster_size=4)
    assert error.value.proven


@pytest.mark.parametrize("estimator", [ConnectedRegions, ConnectedCommunities])
@pytest.mark.parametrize(
    ("goal", "limit"),
    [("auto", {}), ("max", {"min_cluster_size": 25}), ("min", {"max_cluster_size": 30})],
)
def test_the_inner_clusterer_holds_the_chosen_number(estimator, goal, limit):
    model = estimator(goal, effort=0.05, random_state=0, **limit).fit(X, connectivity=GRAPH)
    assert model.clusterer_.n_clusters == model.n_clusters_
    refitted = clone(model.clusterer_).set_params(solver="search").fit(X, connectivity=GRAPH)
    assert refitted.n_clusters_ == model.n_clusters_


@pytest.mark.parametrize("goal", ["auto", "max"])
def test_an_inner_clusterer_that_was_stored_with_a_word_gets_the_number(goal):
    model = ConnectedRegions(2, effort=0).fit(X[:12], connectivity=grid(3, 4))
    model.clusterer_.n_clusters = goal
    assert pickle.loads(pickle.dumps(model)).clusterer_.n_clusters == 2


def test_pickling_keeps_a_number_that_was_set_on_the_inner_clusterer():
    inner = ConnectedRegions(2, effort=0).fit(X[:12], connectivity=grid(3, 4)).clusterer_
    assert pickle.loads(pickle.dumps(inner.set_params(n_clusters=5))).n_clusters == 5
