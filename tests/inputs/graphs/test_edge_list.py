"""The endpoints and the weights of an edge list are found in every usual layout."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

from instances import grid
from sklearn_ckm._inputs.graphs import edge_list
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import as_adjacency

from ..helpers import is_same_graph
from .small_forest import EDGES, NAMES, A, N

# The forest has an isolated node on purpose, and random features that fit any order.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_ckm.exceptions.InputWarning")


@pytest.mark.parametrize(
    "form",
    [
        list,
        set,
        iter,
        np.array,
        lambda pairs: pd.DataFrame(pairs, columns=["from", "to"]),
        lambda pairs: pl.DataFrame(pairs, orient="row"),
        lambda pairs: [*((u, v, 2.5) for u, v in pairs), (NAMES[0], NAMES[-1], 0)],
        lambda pairs: nx.Graph(pairs).edges,
        lambda pairs: nx.MultiGraph(pairs).edges,
        lambda pairs: nx.Graph(pairs).edges(data=True),
    ],
)
def test_every_container_of_id_pairs_is_an_edge_list(form):
    assert is_same_graph(as_adjacency(form([(NAMES[u], NAMES[v]) for u, v in EDGES]), ids=NAMES), A)


def test_endpoints_can_be_row_numbers():
    assert is_same_graph(as_adjacency(EDGES, ids=range(N)), A)
    assert is_same_graph(as_adjacency([(0, 1), (1, 2)], ids=range(3)), grid(1, 3))
    assert is_same_graph(as_adjacency([(0, 1), (1, 2)]), grid(1, 3))
    assert as_adjacency([], ids=NAMES).nnz == 0
    with pytest.raises(ValueError, match="only in the graph: 7"):
        as_adjacency([(0, 7)], ids=range(3))
    with pytest.raises(ValueError, match="needs each row's id"):
        as_adjacency([("a", "b")])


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
def test_endpoints_are_found_by_their_column_names(names, ends):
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
def test_only_a_zero_weight_or_length_means_no_edge(name, values, present):
    assert (
        edge_list._mark_edges(np.array([0, 1]), np.array([1, 2]), name, np.array(values)).tolist()
        == present
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"source;target": ["a;é", "é;c", "a;c", "c;a"]}, "separator ';'"),
        ({"source": ["a", "é"], "target": [None, None]}, "one of the columns 'source', 'target'"),
        ({"source": ["a", "c"], "target": ["e\u0301", "a"]}, "Unicode form"),
    ],
)
def test_a_badly_parsed_file_gets_its_own_advice(table, cause):
    with pytest.raises(ValueError, match=cause):
        as_adjacency(pd.DataFrame(table), ids=["a", "é", "c"])


def test_the_british_spelling_of_neighbor_is_a_header_too():
    table = pd.DataFrame({"year": 2020, "focal": EDGES[:, 0], "neighbour": EDGES[:, 1]})
    assert is_same_graph(as_adjacency(table, ids=range(N)), A)


def test_an_edge_of_weight_zero_is_dropped_with_a_warning():
    with pytest.warns(InputWarning, match=r"1 pair of rows \(\(0, 1\)\) does not count"):
        assert as_adjacency([(0, 1, 0.0), (1, 2, 3.5), (2, 3, 1.0), (3, 4, 1.0)]).nnz == 6
