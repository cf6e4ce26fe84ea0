"""The warning about a row of totals. Far points are tested with the graphs of points."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.exceptions import InputWarning

COUNTS = pd.DataFrame(np.random.default_rng(0).integers(10, 90, (20, 2)), columns=["men", "women"])


def fit(table):
    model = ConnectedKMedian(2, missing="fill", solver="search", effort=0.01, random_state=0)
    model.fit(table, connectivity=sp.eye_array(len(table), k=1))


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("counts", [COUNTS, COUNTS.mask(COUNTS < 15)])
def test_a_row_of_totals_is_pointed_out(counts, first):
    parts = [counts, counts.sum().to_frame("Total").T]
    table = pd.concat(parts[::-1] if first else parts)
    with pytest.warns(InputWarning, match="row 'Total' are the sums"):
        fit(table.assign(rate=table["men"] / table["women"]))


def test_a_large_row_a_rare_indicator_and_signed_values_are_not_totals():
    fit(pd.concat([COUNTS, 1.01 * COUNTS.sum().to_frame("Capital").T]))
    fit((np.arange(20) < 2)[:, None])
    fit(np.repeat([1, -1], [12, 10])[:, None])
