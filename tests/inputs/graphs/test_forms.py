"""Every format of a graph gives the same clusters."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from sklearn.neighbors import kneighbors_graph

from instances import grid
from sklearn_ckm.graph import as_adjacency

from ..helpers import is_same_graph
from .small_forest import EDGES, LABELLED, NAMES, A, N, X

# The forest has an isolated node on purpose, and random features that fit any order.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_ckm.exceptions.InputWarning")


def with_stored_zeros_and_loops():
    rows, columns = np.r_[EDGES, [[0, N - 1], [3, 3]]].T
    return sp.coo_array((np.r_[np.full(len(EDGES), 0.25), 0, 9], (rows, columns)), shape=(N, N))


def with_wide_indices():
    wide = A.copy()
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    return wide


FORMS = {
    **{
        name: lambda name=name: A.asformat(name)
        for name in ["csc", "coo", "lil", "dok", "bsr", "dia"]
    },
    **{name: lambda make=make: make(range(N)) for name, make in LABELLED.items()},
    "spmatrix": lambda: sp.csr_matrix(A),
    "dense": A.toarray,
    "bool": lambda: A.toarray() > 0,
    "list": lambda: A.toarray().tolist(),
    "polars": lambda: pl.DataFrame(A.toarray()),
    "triangle": lambda: sp.tril(A),
    "stored zeros": with_stored_zeros_and_loops,
    "int64": with_wide_indices,
    "callable": lambda: lambda _: A,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_labels(model, form):
    expected = model.fit_predict(X, connectivity=A)
    assert np.array_equal(model.fit_predict(X, FORMS[form]()), expected)
    assert is_same_graph(model.connectivity_, A)
    assert is_same_graph(model.set_params(connectivity=FORMS[form]()).fit(X).connectivity_, A)


def test_an_asymmetric_neighbor_graph_counts_both_ways():
    graph = kneighbors_graph(X, 3)
    assert is_same_graph(as_adjacency(graph), (graph + graph.T) > 0)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (-A, "negative"),
        (A * np.nan, "NaN"),
        (A[:8], r"shape \(8, 12\)"),
        (A[:8][:, :8], "8 nodes, but X has 12 rows. Give it a node for each row"),
        (grid(4, 4), "16 nodes, but X has 12 rows.*FullSample.*SampleGraph"),
        (EDGES + 100, "as_adjacency"),
        ({0: 1}, "list of ids"),
        (np.full((N, N), "x"), "not numbers"),
        (pd.DataFrame(A.toarray(), NAMES, range(1, N + 1)), "same ids"),
        (lambda _: None, "returned None"),
    ],
)
def test_a_bad_graph_is_refused_as_y_and_as_connectivity(model, graph, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, connectivity=graph)
    with pytest.raises(ValueError, match=message):
        model.fit(X, graph)
