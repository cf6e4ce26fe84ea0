"""Lists of neighbors are told from other tables of integers, and read correctly."""

import pytest
from sklearn.neighbors import NearestNeighbors

from sklearn_ckm._inputs.graphs.neighbor_lists import as_neighbor_lists
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.preprocessing import NeighborAverage

from ..grid_map import (
    X,
)
from ..helpers import is_same_graph


@pytest.mark.parametrize("k", [2, 3, 6])
@pytest.mark.parametrize("with_self", [False, True])
def test_the_output_of_kneighbors_is_a_graph(k, with_self):
    finder, query = NearestNeighbors(n_neighbors=k).fit(X), X if with_self else None
    expected = as_adjacency(finder.kneighbors_graph(query))
    for graph in (finder.kneighbors(query), finder.kneighbors(query)[1]):
        assert is_same_graph(as_adjacency(graph), expected)
        assert is_same_graph(NeighborAverage().fit(X, graph).connectivity_, expected)


@pytest.mark.parametrize(
    ("lists", "are_mutual"),
    [
        ([[1], [0]], True),
        ([[0, 1], [1, 0]], True),
        ([[0, 1], [0]], False),
        ([[0], [1]], False),
        ([[1, 1], [0]], False),
        ([[1, 2], [0]], False),
        ([[1, -1], [0]], False),
        ([[1], [0], *[[0]] * 9], False),
        ([[1], [0], [3], [2], *[[0]] * 8], True),
        ([[1], [0], *[[0]] * 10], False),
    ],
)
def test_only_lists_like_real_neighbors_count_as_mutual(lists, are_mutual):
    assert as_neighbor_lists(lists).are_mutual == are_mutual


def test_minus_one_pads_a_list_and_other_numbers_out_of_range_are_errors():
    assert as_neighbor_lists([[1, -1], [0, -1]]).to_graph().indices.tolist() == [1, 0]
    for bad in (-2, 2):
        with pytest.raises(ValueError, match=f"from 0 to 1, but these have {bad}"):
            as_neighbor_lists([[1, bad], [0]]).to_graph()
