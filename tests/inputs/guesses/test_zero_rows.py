"""Rows of zeros raise a warning where 0 is a no-data code, and not where it is a value."""

import numpy as np
import pytest
import scipy.sparse as sp

from sklearn_ckm._inputs.table import check_table
from sklearn_ckm.exceptions import InputWarning

from ..helpers import with_entry

RNG = np.random.default_rng(0)
N = 400


def with_zero_rows(X, count=40):
    X = np.array(X, float)
    X[3 : 3 + count] = 0
    return X


BANDS = RNG.normal(3000, 300, (N, 4)).round()
LAND_AND_WATER = np.r_[RNG.uniform(100, 400, (N, 4)), RNG.uniform(500, 5000, (N, 4))]
NO_DATA = {
    "bright bands": with_zero_rows(BANDS),
    "a single pixel": with_zero_rows(BANDS, 1),
    "mostly no data": with_zero_rows(BANDS, 360),
    "land and dark water": with_zero_rows(LAND_AND_WATER),
    "bands that end in different places": with_zero_rows(with_entry(BANDS, np.s_[50:55, 0], 0)),
    "an empty band": with_zero_rows(with_entry(BANDS, np.s_[:, 2], 0)),
    "beside NaN": with_zero_rows(with_entry(BANDS, np.s_[99, 1], np.nan)),
    "elevation": with_zero_rows(RNG.uniform(800, 1500, (N, 1))),
    "backscatter in decibels": with_zero_rows(RNG.normal(-15, 3, (N, 2))),
}
VALUES = {
    "counts": with_zero_rows(RNG.poisson(2, (N, 4))),
    "one-hot codes": with_zero_rows(np.eye(20)[RNG.integers(20, size=N)] * RNG.random((N, 1))),
    "rainfall": with_zero_rows(RNG.exponential(size=(N, 1))),
    "visits and spending": with_zero_rows(RNG.integers(1, 30, (N, 1)) * RNG.uniform(1, 9, (N, 2))),
    "black in a photograph": with_zero_rows(with_entry(RNG.integers(1, 256, (N, 3)), 99, 1)),
    "a few levels": np.repeat([[0.0] * 3, [8] * 3, [9] * 3], 50, axis=0),
    "one sample at the mean": with_zero_rows(RNG.normal(size=(N, 5)), 1),
    "all zero": np.zeros((N, 3)),
    "sparse": sp.csr_array(with_zero_rows(BANDS)),
}


@pytest.mark.parametrize("case", NO_DATA)
def test_a_no_data_code_is_pointed_out(case):
    with pytest.warns(InputWarning, match=r"0 in every column.*\(rows? 3.*no-data"):
        check_table(NO_DATA[case], "euclidean", allow_nan=True)


@pytest.mark.parametrize("case", VALUES)
@pytest.mark.filterwarnings("error")
def test_ordinary_zeros_are_quiet(case):
    assert check_table(VALUES[case], "euclidean").shape == VALUES[case].shape
