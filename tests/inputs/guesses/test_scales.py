"""The warning about one column that has nearly all of the variance."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from instances import grid
from sklearn_ckm import ConnectedRegions
from sklearn_ckm._inputs.guesses.scales import find_dominant_column
from sklearn_ckm.exceptions import InputWarning

X = np.random.default_rng(0).normal(size=(60, 3))


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e90])
def test_the_dominant_column_is_found_in_any_unit(form, unit):
    table = X * [1, 30, 1]
    column, fraction = find_dominant_column(form(unit * table))
    assert (column, fraction) == (1, pytest.approx(table[:, 1].var() / table.var(axis=0).sum()))


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    "table",
    [
        X * [1, 5, 1],
        X * [1, 1e3, 1e3],
        np.add(X, [0, 1e4, 0]),
        X[:, :1],
        X * [1, 0, 0] + 0.1,
        0 * X,
    ],
    ids=["mild", "two large", "large mean", "one column", "others constant", "all constant"],
)
def test_no_column_dominates(form, table):
    assert find_dominant_column(form(table)) is None


def test_missing_values_are_ignored():
    table = X * [1, 1, 1e3]
    table[::7, 2] = table[:, 0] = np.nan
    assert find_dominant_column(table)[0] == 2


def test_regions_name_the_column_unless_they_standardize():
    table = pd.DataFrame(X * [1, 1e4, 1], columns=["age", "income", "density"])
    model = ConnectedRegions(2, connectivity=grid(6, 10), effort=0)
    with pytest.warns(InputWarning, match=r"'income' has 99.9% of the variance.*standardize=True"):
        model.fit(table)
    assert model.set_params(standardize=True).fit(table).n_clusters_ == 2
