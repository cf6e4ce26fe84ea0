"""The forms in which `predict` takes the links from new samples to training samples."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.neighbors import NearestNeighbors

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._prediction.links import read_links
from sklearn_ckm.exceptions import InputWarning

LINKS = np.array([[1, 1, 0, 0, 0], [0, 0, 0, 1, 1]])
SEARCH = NearestNeighbors(n_neighbors=2, radius=0.7).fit(np.arange(5)[:, None])
NEW = [[0.4], [3.6]]


@pytest.mark.parametrize(
    "links",
    [
        LINKS,
        LINKS.tolist(),
        sp.coo_matrix(0.3 * LINKS),
        [[0, 1], [4, 3, 3]],
        [{0, 1}, range(3, 5)],
        (np.array([0, 1]), np.array([3, 4])),
        np.array([[0, 1, -1], [3, 4, -1]]),
        pd.Series([[0, 1], [3, 4]], index=["a", "b"]),
        SEARCH.kneighbors(NEW),
        SEARCH.kneighbors(NEW, return_distance=False),
        SEARCH.radius_neighbors(NEW),
        SEARCH.radius_neighbors(NEW, return_distance=False),
        SEARCH.kneighbors_graph(NEW, mode="distance"),
    ],
)
def test_all_forms_give_the_same_links(links):
    assert np.array_equal(read_links(links, 2, 5).toarray(), LINKS)


def test_stored_zeros_are_pointed_out():
    with pytest.warns(InputWarning, match="new rows 0 do not count"):
        assert read_links(SEARCH.kneighbors_graph([[0]], mode="distance"), 1, 5).nnz == 1


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (LINKS[:, :4], r"shape \(2, 5\).*shape \(2, 4\)"),
        (LINKS.T, r"shape \(2, 5\)"),
        (sp.eye_array(2), r"shape \(2, 5\)"),
        ([[0], [1], [2]], "each of the 2 new rows"),
        ([["a"], ["b"]], "row numbers"),
        ([0, 3], "list of training row numbers for each"),
        (nx.path_graph(2), "got Graph"),
        (len, "got builtin"),
        ([[0], [5]], "from 0 to 4, but these have 5"),
        ([[0], [-2]], "these have -2"),
        ([[0], []], "new rows 1 have no link"),
        (-LINKS, "negative"),
    ],
)
def test_errors_name_the_cause(links, message):
    with pytest.raises(ValueError, match=message):
        read_links(links, 2, 5)


def test_the_warning_about_stored_zeros_names_the_samples_that_have_them():
    links = sp.csr_array(([1.0, 1.0, 0.0, 1.0], ([0, 1, 2, 2], [0, 1, 2, 3])), shape=(3, 5))
    model = ConnectedKMedian(2, solver="search", effort=0.01, random_state=0)
    model.fit(np.arange(5)[:, None])
    with pytest.warns(InputWarning, match="new rows 2 do not count"):
        model.predict([[0], [1], [2]], connectivity=links)
