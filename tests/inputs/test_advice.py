"""An error gives the advice that fits its input, and none that does not."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from instances import grid
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm._engine import building
from sklearn_ckm._inputs import table as tables
from sklearn_ckm._inputs.graphs import edge_list, ids
from sklearn_ckm._inputs.graphs.neighbor_lists import as_neighbor_lists
from sklearn_ckm._inputs.messages import format_values
from sklearn_ckm._inputs.rows import check_memberships
from sklearn_ckm._solvers import tree
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import as_adjacency

X = np.arange(12.0).reshape(6, 2)
ADVICE = {
    "fold": "If X is a fold",
    "image": "If X is an image",
    "dropped": "drop their nodes too",
    "lonely": "also for those without neighbors",
    "ids": "do not match",
    "points": "If these are coordinates",
    "add": "add them to the graph",
    "subgraph": "graph.subgraph",
    "index": "Index X by the graph's ids",
    "link": "islands='link'",
    "counts": "The limits count samples",
    "share": "not a fraction",
    "centers": "add centers",
    "each": "in each of",
    "given": "given centers",
    "column": "in column",
}


def path(names):
    return nx.path_graph(list(names))


NAMED = pd.DataFrame(X, list("abcdef"))
ISLANDS = sp.block_diag([grid(1, 4), grid(1, 2)])


@pytest.mark.parametrize(
    ("table", "graph", "params", "expected"),
    [
        (X, grid(1, 5), {}, "lonely"),
        (X, grid(1, 7), {}, "dropped fold"),
        (X, grid(6, 2), {}, "image"),
        (NAMED, path("abcde"), {}, "ids add"),
        (NAMED, path("abcdefg"), {}, "ids subgraph dropped fold"),
        (NAMED, path("abcdeg"), {}, "ids index"),
        (X, [(v, v + 1) for v in range(8)], {}, "fold"),
        (X, [(v, v + 1) for v in range(1, 8)], {}, ""),
        (X, [(0, 1), (1, 99)], {}, ""),
        (X, [(v, 50 + v) for v in range(6)], {}, "points"),
        (X, [("a", name) for name in "bcdefg"], {}, ""),
        (X, grid(1, 6), {"min_cluster_size": 7}, "counts"),
        (X, grid(1, 6), {"min_cluster_size": 4}, "counts each"),
        (X, grid(1, 6), {"min_cluster_size": 13, "sample_size": np.full(6, 2)}, ""),
        (X, grid(1, 6), {"min_cluster_size": [1, 13], "sample_size": np.full((6, 2), 2)}, "column"),
        (X, grid(1, 6), {"max_cluster_size": 2}, ""),
        (X, grid(1, 6), {"max_cluster_size": 2, "centers": [0, 5]}, "centers"),
        (X, grid(1, 6), {"max_cluster_size": 0.5}, "share"),
        (X, grid(1, 6), {"max_cluster_size": 1, "sample_size": np.full(6, 2)}, ""),
        (X, grid(1, 6), {"min_cluster_size": 7, "n_clusters": "max"}, "counts"),
        (X, ISLANDS, {"min_cluster_size": 3}, "link"),
        (
            X,
            ISLANDS,
            {"min_cluster_size": 2, "n_clusters": 3, "fixed_centers": [4, 5]},
            "link given",
        ),
    ],
)
def test_only_the_advice_that_fits(table, graph, params, expected):
    params = {"n_clusters": 2, "overlap": False, **params}
    size = params.pop("sample_size", None)
    with pytest.raises(ValueError, match=r"graph|edge list|size limits") as caught:
        ConnectedKMedian(**params).fit(table, connectivity=graph, sample_size=size)
    found = {name for name, text in ADVICE.items() if text in str(caught.value)}
    assert found == set(expected.split())


@pytest.mark.parametrize(
    ("in_graph", "in_rows", "remedy"),
    [
        ("01001", 1001, "[str(i).zfill(5) for i in df.index]."),
        ("01001", 1001.0, "[str(i).zfill(5) for i in df.index.astype(int)]."),
        ("1001", "01001", "pad them with str.zfill(5)."),
        (
            1001,
            "01001",
            "lost their leading zeros. Convert the rows' ids: df.index = df.index.astype(int).",
        ),
        (1001, "1001", "or leading zeros. Convert the rows' ids: df.index = df.index.astype(int)."),
        ("1001", 1001, "df.index = df.index.astype(str)."),
        ("1001", 1001.0, "df.index = df.index.astype(int).astype(str)."),
        ("Lee ", "lee", "str.lower and unicodedata.normalize."),
    ],
)
def test_two_spellings_of_an_id_get_their_own_remedy(in_graph, in_rows, remedy):
    message = str(ids.id_mismatch_error([in_graph, "x"], [in_rows, "x"]))
    assert "1 is only in the graph" in message
    assert "1 is only among the rows" in message
    assert message.endswith(remedy)


def test_a_list_is_cut_short_after_five():
    assert [format_values(range(n)) for n in (5, 6)] == ["0, 1, 2, 3, 4", "0, 1, 2, 3, 4, ..."]


def test_a_warning_points_at_the_users_line():
    with pytest.warns(InputWarning) as caught:
        as_adjacency([(0, 1), (1, 2)], use_edge_weights=True)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("names", "ends"),
    [
        (["from_name", "to_name", "from_id", "to_id"], ("from_id", "to_id")),
        (["source_x_km", "target_x_km", "source", "target"], ("source", "target")),
        (["a", "b", "Dst", "Src"], ("Src", "Dst")),
        (["weight", "node1", "node2"], ("node1", "node2")),
        (["column1", "column2"], None),
        (["from", "until"], None),
    ],
)
def test_the_headers_of_an_edges_ends(names, ends):
    assert edge_list._find_endpoint_names(names) == ends


@pytest.mark.parametrize(
    ("name", "values", "present"),
    [
        ("weight", [0, 2], [0, 1]),
        ("length_km", [0, 0], [0, 0]),
        ("key", [0, 2], [1, 1]),
        ("lane", [0, 0], [1, 1]),
        ("lane", [0, 2], [0, 1]),
        ("is_toll", [False, True], [1, 1]),
        (2, [False, True], [0, 1]),
    ],
)
def test_which_zeros_mean_no_edge(name, values, present):
    assert (
        edge_list._mark_edges(np.array([0, 1]), np.array([1, 2]), name, np.array(values)).tolist()
        == present
    )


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
def test_which_lists_are_mutual(lists, are_mutual):
    assert as_neighbor_lists(lists).are_mutual == are_mutual


def test_minus_one_fills_a_list_of_neighbors_and_other_numbers_do_not():
    assert as_neighbor_lists([[1, -1], [0, -1]]).to_graph().indices.tolist() == [1, 0]
    for bad in (-2, 2):
        with pytest.raises(ValueError, match=f"from 0 to 1, but these have {bad}"):
            as_neighbor_lists([[1, bad], [0]]).to_graph()


def test_limits_by_name_go_with_given_centers():
    sizes = pd.DataFrame({"people": 2.0, "area": 1.0}, range(6))
    model = ConnectedKMedian(
        centers=[0, 1], overlap=False, min_cluster_size={"area": 1, "people": 2}
    )
    assert model.fit_predict(X, grid(1, 6), sample_size=sizes).tolist() == [0, 1, 1, 1, 1, 1]
    model.set_params(centers=[0, 3], min_cluster_size=pd.Series({"area": 3, "people": 2}))
    assert model.fit_predict(X, grid(1, 6), sample_size=sizes).tolist() == [0, 0, 0, 1, 1, 1]


def test_a_constant_table_and_the_same_rows():
    late = np.r_[np.zeros(200), 1][:, None]
    assert not any(map(tables.is_constant, [late, sp.csr_array(late), np.c_[[1, np.nan, 2]]]))
    assert all(
        map(tables.is_constant, [np.c_[[1, np.nan, 1]], sp.csr_array(np.ones((3, 2)) * [1, 2])])
    )
    fitted = tables.row_signature(X)
    assert tables.same_rows(tables.row_signature(X + 1e-6), fitted)
    for other in (X + 1e-3, X[:, ::-1], X[::-1]):
        assert not tables.same_rows(tables.row_signature(other), fitted)


def test_labels_become_one_column_for_each_cluster():
    assert check_memberships(["b", "a", "b"], "labels").toarray().tolist() == [
        [0, 1],
        [1, 0],
        [0, 1],
    ]


def test_a_tree_too_large_is_refused_before_its_spanning_tree_is_built(monkeypatch):
    monkeypatch.setattr(tree, "MAX_STEPS", 6 * 6 * 2 - 1)
    monkeypatch.setattr(building, "link", None)
    with pytest.raises(ValueError, match=r"would take 7.2e\+01 steps"):
        TreeConnectedKMedian(2).fit(X)
