"""`ConnectedCommunities` on an edge list, without features."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sklearn_ckm import ConnectedCommunities


def edge_table(pairs):
    return pd.DataFrame(pairs, columns=["source", "target"])


@pytest.mark.parametrize(
    ("pairs", "n_rows", "members"),
    [
        ([(2, 0), (0, 1), (1, 4)], 5, {0, 1, 2, 4}),
        ([(2, 0), (0, 1), (1, 8)], 4, {0, 1, 2, 8}),
        ([(2, 3), (3, 1), (1, 4)], 4, {1, 2, 3, 4}),
        ([("c", "a"), ("a", "b")], 3, {"a", "b", "c"}),
    ],
)
def test_integers_are_row_numbers_if_they_start_at_zero_and_skip_few(pairs, n_rows, members):
    model = ConnectedCommunities(1).fit(edge_table(pairs))
    assert (len(model.labels_), model.communities_) == (n_rows, [members])


@pytest.mark.parametrize("islands", ["drop", "separate", "link"])
@pytest.mark.parametrize("form", [edge_table, np.array, list, lambda pairs: np.array(pairs, float)])
def test_skipped_numbers_join_no_community(form, islands):
    groups = [set(range(6)), set(range(11, 17))]
    network = nx.union(*map(nx.complete_graph, groups))
    network.add_edge(5, 11)
    model = ConnectedCommunities(2, overlap=False, islands=islands, effort=0.05, random_state=0)
    model.fit(None, connectivity=form(list(network.edges)))
    assert sorted(model.communities_, key=min) == groups
    assert np.flatnonzero(model.labels_ < 0).tolist() == [6, 7, 8, 9, 10]


def test_a_skipped_number_is_a_real_sample_if_x_has_a_row_for_it():
    model = ConnectedCommunities(1, islands="link", effort=0.05, random_state=0)
    model.fit(np.arange(5.0)[:, None], connectivity=edge_table([(2, 0), (0, 1), (1, 4)]))
    assert model.communities_ == [set(range(5))]


def test_skipped_numbers_do_not_count_toward_n_clusters():
    with pytest.raises(ValueError, match="edge list skips, only 4 rows are left"):
        ConnectedCommunities(5).fit(edge_table([(2, 0), (0, 1), (1, 4)]))
