"""The V-cycles, which solve problems with an edge penalty."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

from instances import grid, random_graph, vector_problem
from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.graph import arcs, from_edges
from sklearn_ckm._core.merging import make_level
from sklearn_ckm._core.space import SQEUCLIDEAN, vector_space
from sklearn_ckm._solvers.search import local_search, vcycle
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_fragments


def potts_objective(graph, points, weight, labels, edge_penalty):
    """Return the squared distances to the clusters' means plus the penalty of the cut edges."""
    heads, tails = arcs(graph)
    total = edge_penalty * graph.weights[labels[heads] != labels[tails]].sum() / 2
    for j in set(labels):
        members, weights = points[labels == j], weight[labels == j]
        mean = np.average(members, axis=0, weights=weights)
        total += weights @ np.square(members - mean).sum(axis=1)
    return total


@pytest.mark.parametrize("seed", range(6))
def test_greedy_sweeps_end_where_no_node_gains_from_a_neighbors_label(seed):
    rng = np.random.default_rng(seed)
    heads, tails = sp.triu(random_graph(rng, 40, 40)).nonzero()
    graph = from_edges(heads, tails, 40, rng.lognormal(size=len(heads)))
    points, weight = rng.normal(size=(40, 3)), rng.lognormal(size=40)
    level, labels = make_level(graph, points, weight), np.arange(40) % 4
    for _ in range(10):
        before = potts_objective(graph, points, weight, labels, 0.3)
        labels = vcycle.anneal_borders(
            level, labels, 0.3, np.zeros(0), rng, Control(), vcycle.CycleParameters()
        )
        assert potts_objective(graph, points, weight, labels, 0.3) <= before
    for v, u in zip(*arcs(graph), strict=True):
        moved = np.where(np.arange(40) == v, labels[u], labels)
        if len(set(moved)) == 4:
            assert potts_objective(graph, points, weight, moved, 0.3) >= before - 1e-9


def test_more_cycles_never_give_a_worse_result_and_often_a_better_one():
    # With the same seed, a run of more cycles begins with the cycles of a shorter run.
    n_improved = 0
    for seed in range(8):
        X = np.random.default_rng(seed).normal(size=(400, 2))
        problem = vector_problem(X, grid(20, 20), 8)
        penalty = np.ones(len(problem.graph.indices))
        problem = replace(problem, space=vector_space(SQEUCLIDEAN, X), arc_penalty=penalty)
        graph = problem.graph._replace(weights=penalty)
        objectives = []
        for n_cycles in (0, 2, 3, 5, 8):
            parameters = vcycle.CycleParameters(max_extra_cycles=n_cycles)
            found = vcycle.solve(problem, None, 1, np.random.default_rng(0), Control(), parameters)
            objectives.append(potts_objective(graph, X, problem.weight, found.members.indices, 1))
        assert np.diff(objectives).max() <= 1e-3
        n_improved += objectives[-1] < objectives[0] - 1e-3
    assert n_improved >= 4


@pytest.mark.parametrize("side", [10, 30])
def test_connected_regions_does_not_need_the_local_search(side, monkeypatch):
    # Compiling the local search would take most of the time of a user's first fit.
    monkeypatch.delattr(local_search.LocalSearch, "load")
    truth = np.arange(side**2) >= side**2 / 2
    X = np.random.default_rng(0).normal(size=(side**2, 3)) + 5 * truth[:, None]
    labels = ConnectedRegions(2, random_state=0).fit_predict(X, connectivity=grid(side, side))
    assert adjusted_rand_score(truth, labels) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_on_small_inputs_squared_distances_do_as_well_as_their_precomputed_table(seed):
    # The cycles alone would end several percent higher, since they know only the clusters' means.
    X, graph, _ = make_connected_blobs(60, 4, n_clusters=5, cluster_std=8, random_state=seed)
    model = ConnectedKMedian(6, overlap=False, smoothness=1e-6, solver="search", random_state=0)
    expected = (
        model.set_params(metric="precomputed").fit(cdist(X, X, "sqeuclidean"), graph).inertia_
    )
    assert model.set_params(metric="sqeuclidean").fit(X, graph).inertia_ <= 1.01 * expected


@pytest.fixture(scope="module")
def raster():
    """A raster of six regions, with more pixels than one block of a sweep holds."""
    truth = (np.argwhere(np.ones((300, 300))) // [120, 150] @ [2, 1]).astype(int)
    X = 2 * np.eye(6)[truth, :5] + np.random.default_rng(0).normal(size=(len(truth), 5))
    path = sp.eye_array(300, k=1, format="csr")
    return X, sp.kronsum(path, path), truth


def test_a_large_fit_is_the_same_for_any_n_jobs_and_shows_its_progress(raster, capsys):
    X, graph, truth = raster
    model = ConnectedRegions(6, effort=0.2, verbose=2, random_state=0)
    serial = model.set_params(n_jobs=1).fit_predict(X, graph)
    assert np.array_equal(serial, model.set_params(n_jobs=2).fit_predict(X, graph))
    assert adjusted_rand_score(truth, serial) > 0.97
    shown = capsys.readouterr().out
    assert all(step in shown for step in ("averaging", "merging", "annealing the borders"))


def test_a_large_fit_without_time_is_still_valid(raster):
    X, graph, _ = raster
    labels = ConnectedRegions(6, max_time=0, effort=1e9).fit_predict(X, graph)
    assert count_fragments(graph, labels) == 6


def test_isolated_spots_on_a_flat_background_each_get_a_region():
    X = np.zeros((40, 40))
    X[4::8, 4::8] = 50
    model = ConnectedKMedian(
        26, overlap=False, metric="sqeuclidean", smoothness=0.1, random_state=0
    )
    assert model.fit(X.reshape(-1, 1), grid(40, 40)).inertia_ == 0
