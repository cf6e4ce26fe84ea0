"""A graph's ids are matched to X's index, and a mismatch gets the right advice."""

from contextlib import closing

import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

from instances import grid
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm._inputs.graphs import ids
from sklearn_ckm.graph import as_adjacency

from ..helpers import is_same_graph
from .small_forest import LABELLED, NAMES, SHUFFLE, A, N, X, network

# The forest has an isolated node on purpose, and random features that fit any order.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_ckm.exceptions.InputWarning")


@pytest.mark.parametrize("form", LABELLED)
@pytest.mark.parametrize("ids", [NAMES, list(range(1, N + 1))])
def test_ids_are_matched_to_the_index(model, form, ids):
    order = np.random.default_rng(1).permutation(N)
    table = pd.DataFrame(X, index=ids).iloc[order]
    assert is_same_graph(
        model.fit(table, connectivity=LABELLED[form](ids)).connectivity_, A[order][:, order]
    )
    assert is_same_graph(as_adjacency(LABELLED[form](ids), ids=table.index), A[order][:, order])


@pytest.mark.parametrize("table", [X, pd.DataFrame(X), pl.DataFrame(X)])
def test_without_an_index_other_ids_keep_their_order(model, table):
    assert is_same_graph(model.fit(table, network(ids=NAMES)).connectivity_, A[SHUFFLE][:, SHUFFLE])


def test_ids_from_zero_are_row_numbers_if_the_index_holds_other_labels(model):
    assert is_same_graph(model.fit(pd.DataFrame(X, index=NAMES), network()).connectivity_, A)


def test_a_shuffled_default_index_is_ambiguous(model):
    table = pd.DataFrame(X).iloc[::-1]
    with pytest.raises(ValueError, match=r"ambiguous.*as_adjacency\(graph, ids=X.index\)"):
        model.fit(table, network())
    assert is_same_graph(
        model.fit(table, as_adjacency(network(), ids=table.index)).connectivity_, A[::-1][:, ::-1]
    )
    assert is_same_graph(
        model.fit(pd.DataFrame(X).iloc[SHUFFLE], network()).connectivity_, A[SHUFFLE][:, SHUFFLE]
    )


@pytest.mark.parametrize(
    ("ids", "index", "message"),
    [
        (
            [str(i + 1) for i in range(N)],
            range(1, N + 1),
            r"'\d+' and the row \d+ differ only in type",
        ),
        (NAMES, [name.upper() for name in NAMES], r"'row \d+' and the row 'ROW \d+' differ only"),
        (NAMES, [f"{name} " for name in NAMES], r"and the row 'row \d+ ' differ only"),
        (NAMES, [*NAMES[1:], "other"], "only in the graph: 'row 0'.*only among the rows: 'other'"),
        (NAMES, [*NAMES[1:], "row 1"], "more than once: 'row 1'"),
    ],
)
def test_unmatched_ids_are_shown(model, ids, index, message):
    with pytest.raises(ValueError, match=message):
        model.fit(pd.DataFrame(X, index=index), network(ids=ids))
    with pytest.raises(ValueError, match=message):
        as_adjacency(network(ids=ids), ids=index)


def test_a_gal_file_matches_its_shuffled_table():
    with closing(libpysal.io.open(libpysal.examples.get_path("columbus.gal"))) as file:
        weights = file.read()
    table = pd.DataFrame({"x": np.arange(49.0)}, index=range(1, 50)).sample(frac=1, random_state=0)
    model = TreeConnectedKMedian(3, cycles="mst")
    with pytest.raises(ValueError, match="differ only in type"):
        model.fit(table, weights)
    table.index = table.index.astype(str)
    for u, v in zip(*model.fit(table, weights).connectivity_.nonzero(), strict=True):
        assert table.index[v] in weights.neighbors[table.index[u]]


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


# A phrase by which each piece of advice is recognized.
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
}
UNNAMED = np.arange(12.0).reshape(6, 2)
NAMED = pd.DataFrame(UNNAMED, list("abcdef"))


@pytest.mark.parametrize(
    ("table", "graph", "expected"),
    [
        (UNNAMED, grid(1, 5), "lonely"),
        (UNNAMED, grid(1, 7), "dropped fold"),
        (UNNAMED, grid(6, 2), "image"),
        (NAMED, nx.path_graph("abcde"), "ids add"),
        (NAMED, nx.path_graph("abcdefg"), "ids subgraph dropped fold"),
        (NAMED, nx.path_graph("abcdeg"), "ids index"),
        (UNNAMED, [(v, v + 1) for v in range(8)], "fold"),
        (UNNAMED, [(v, v + 1) for v in range(1, 8)], ""),
        (UNNAMED, [(0, 1), (1, 99)], ""),
        (UNNAMED, [(v, 50 + v) for v in range(6)], "points"),
        (UNNAMED, [("a", name) for name in "bcdefg"], ""),
    ],
)
def test_a_graph_that_does_not_match_gets_only_the_advice_that_fits(table, graph, expected):
    with pytest.raises(ValueError, match=r"graph|edge list") as caught:
        ConnectedKMedian(2).fit(table, connectivity=graph)
    found = {name for name, text in ADVICE.items() if text in str(caught.value)}
    assert found == set(expected.split())


def test_a_misspelled_endpoint_is_shown_beside_the_row_without_edges():
    with pytest.raises(ValueError, match=r"only in the graph: 'Koeln'.*these rows: 'Köln'\."):
        as_adjacency([("Bonn", "Koeln"), ("Bonn", "Essen")], ids=["Bonn", "Köln", "Essen"])
