"""Merging regions by Ward's criterion, compared with scikit-learn's implementation."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.cluster import ward_tree

from instances import adjacency_of, core_graph, grid
from sklearn_ckm._regions import hierarchy

GRAPHS = {
    "grid": grid(10, 12),
    "hubs": adjacency_of(nx.barabasi_albert_graph(120, 2, seed=0)),
    "star": adjacency_of(nx.star_graph(119)),
    "complete": adjacency_of(nx.complete_graph(120)),
}
X = np.random.default_rng(0).normal(size=(120, 3))


def merge(adjacency, means=X):
    n = len(means)
    regions = hierarchy.build_region_graph(core_graph(adjacency), np.arange(n))
    return hierarchy.ward_merges(regions, means, np.ones(n))


@pytest.mark.parametrize("name", GRAPHS)
def test_every_merge_is_that_of_scikit_learn(name):
    merges = merge(GRAPHS[name])
    distances = ward_tree(X, connectivity=GRAPHS[name], return_distance=True)[-1]
    assert merges.losses == pytest.approx(distances**2 / 2)
    heads, tails = sp.triu(GRAPHS[name]).nonzero()
    for k in (2, 9, 70):
        groups = merges.groups(120, k)
        assert merges.borders[120 - k :].sum() == np.count_nonzero(groups[heads] != groups[tails])


def test_components_and_single_regions_are_never_merged():
    merges = merge(sp.block_diag([grid(1, 1), grid(10, 10), grid(1, 18), grid(1, 1)]))
    assert len(merges.pairs) == 120 - 4
    assert np.bincount(merges.groups(120, 4)).tolist() == [1, 100, 18, 1]


def test_the_kernel_can_pause_for_ctrl_c_after_any_step(monkeypatch):
    expected = merge(GRAPHS["hubs"])
    calls, kernel = [], hierarchy._merge_some
    monkeypatch.setattr(hierarchy, "_OPERATIONS_PER_CALL", 100)
    monkeypatch.setattr(hierarchy, "_merge_some", lambda *args: calls.append(kernel(*args)))
    assert np.array_equal(merge(GRAPHS["hubs"]).pairs, expected.pairs)
    assert len(calls) > 50


def test_a_hub_does_not_make_its_neighbors_queue_again_at_each_merge(monkeypatch):
    # With a budget of one arc, each call of the kernel takes one region from the queue.
    calls, kernel = [], hierarchy._merge_some
    monkeypatch.setattr(hierarchy, "_merge_some", lambda state, _: calls.append(kernel(state, 1)))
    merge(GRAPHS["star"])
    assert len(calls) <= 3 * 120
