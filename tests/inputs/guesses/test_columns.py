"""Id columns and no-data codes raise a warning, and similar ordinary values do not."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from sklearn_ckm._inputs.guesses import columns
from sklearn_ckm.exceptions import InputWarning

from ..grid_map import (
    CELLS,
    GRID,
    INT_IDS,
    INT_TABLE,
    X,
    partition,
    through_csv,
)
from ..helpers import assert_warns_once, warning_text

NOISE = np.random.default_rng(0).normal(size=(400, 3))


@pytest.mark.parametrize(
    ("name", "values", "is_id"),
    [
        ("scale__GEOID20", [0.1, 0.7, 0.3, 0.5], True),
        ("scale__Unnamed: 0", [0.1, 0.2, 0.7, 0.9], True),
        ("__index_level_0__", [3, 1, 8, 9], True),
        ("tract_number", [3, 1, 8, 9], True),
        ("my_cell_id", [3, 1, 8, 9], True),
        ("the_id_score", [3, 1, 8, 9], False),
        ("id", [0.1, 0.2, 0.7, 0.9], False),
        ("id", [0.1, 0.3, 0.5], False),
        ("id", [3, 3, 8, 9], False),
    ],
)
def test_an_id_column_needs_both_the_name_and_the_values(name, values, is_id):
    table = np.c_[NOISE[: len(values), 0], values]
    assert (repr(name) in warning_text(columns.warn_if_id_columns, ["a", name], table)) == is_id
    assert not warning_text(columns.warn_if_id_columns, [name], table[:, 1:])


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    ("values", "is_code"),
    [
        ([0, 5000, -99], True),
        ([-1, 5000, -99], False),
        ([1, 49, 99], True),
        ([1, 51, 99], False),
        ([1, 2, 98], False),
        ([1, 1, 9999], False),
    ],
)
def test_a_no_data_code_is_far_from_the_other_values(values, is_code, form):
    message = warning_text(
        columns.warn_if_no_data_codes, form(np.c_[[1.0, 2, 3], values]), ["a", "b"]
    )
    assert ("column 'b'" in message) == is_code


def with_code(code, table=X):
    """Return `table` with `code` in two of its rows."""
    return np.where(np.isin(np.arange(64), [3, 40])[:, None], code, table)


@pytest.mark.parametrize(
    "code", [-9999, -99, 999.9, -32768, 65535, -666666666, np.finfo(np.float32).min]
)
def test_the_usual_no_data_codes_warn_in_a_fit(code):
    with pytest.warns(InputWarning, match="no-data code.*missing="):
        partition().fit(with_code(code), GRID)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: partition().fit(sp.csr_array(with_code(-999, 1e5 * X**2)), GRID), "-999"),
        (lambda: partition().fit(through_csv(pd.DataFrame(X)), GRID), "'Unnamed: 0'"),
    ],
)
def test_sparse_tables_and_saved_indexes_warn_in_a_fit(run, message):
    assert_warns_once(run, message, __file__)


@pytest.mark.parametrize(
    "column", [np.linspace(0, 99, 64), np.linspace(-999, 9999, 64), INT_IDS > 13050]
)
def test_ordinary_values_are_not_codes(column):
    assert (
        partition()
        .fit(INT_TABLE.assign(c=column, d=pd.Categorical(CELLS[:, 0] % 2)), GRID)
        .n_clusters_
        == 4
    )
