"""The warnings about the values of a graph start and stop at the right values."""

import numpy as np
import pytest

from sklearn_ckm._core.graph import from_edges
from sklearn_ckm._inputs.graphs.weights import Entries
from sklearn_ckm._inputs.guesses import edges as edge_guesses

from ..helpers import warning_text


@pytest.mark.parametrize(
    ("values", "n", "warns"),
    [
        (np.arange(1.0, 19), 5, True),
        (np.arange(1.0, 18), 5, False),
        (np.arange(1.0, 13), 4, False),
        (np.ones(20), 5, False),
        (np.r_[np.ones(8), 1e-31], 10, True),
        (np.r_[np.ones(7), 1e-31], 10, False),
        (np.r_[np.ones(8), 1e-29], 10, False),
    ],
)
def test_a_matrix_warns_if_it_is_nearly_full_or_underflows(values, n, warns):
    assert bool(warning_text(edge_guesses.warn_if_full_matrix, values, n)) == warns


def test_an_edge_list_warns_if_it_skips_most_row_numbers():
    cases = (20, 401), (21, 401), (2, 399)
    found = [
        bool(warning_text(edge_guesses.warn_if_mostly_unused_rows, np.arange(m), n))
        for m, n in cases
    ]
    assert found == [True, False, False]


@pytest.mark.parametrize(
    ("weights", "n", "warns"),
    [
        ([1, 1, 3, 3], 5, True),
        ([1, 1, 2, 2], 5, False),
        ([1, 1, 2, 2], 4, True),
        ([2, 2, 2, 2], 4, False),
        ([-2, -2, -2, -3], 5, True),
    ],
)
def test_ignored_weights_warn_if_they_are_informative(weights, n, warns):
    heads, tails = [0, 1, 2, 3, 0], [1, 2, 3, 0, 0]
    entries = Entries(heads, tails, np.array([*weights, 99]))
    assert (
        bool(
            warning_text(edge_guesses.warn_if_weights_ignored, entries, from_edges(heads, tails, n))
        )
        == warns
    )
