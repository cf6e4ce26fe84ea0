"""Every format of X gives the same result, and a bad X gets an error that names the cause."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp

from instances import random_graph
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm._inputs import table as tables
from sklearn_ckm.exceptions import InputWarning

from .helpers import with_entry

RNG = np.random.default_rng(0)

X = RNG.integers(1, 50, size=(24, 3)).astype(float)

TREE = random_graph(RNG, 24, 0)
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])


@pytest.fixture(params=["search", "tree"])
def model(request):
    if request.param == "tree":
        return TreeConnectedKMedian(4, connectivity=TREE)
    return ConnectedKMedian(4, connectivity=TREE, solver="search", effort=0.05, random_state=0)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def memory_mapped(array, folder):
    np.save(folder / "array.npy", array)
    return np.load(folder / "array.npy", mmap_mode="r")


@pytest.mark.parametrize(
    "form",
    [
        np.float32,
        np.int16,
        np.asfortranarray,
        read_only,
        memory_mapped,
        np.ndarray.tolist,
        lambda X: X.astype(object),
        lambda X: X.astype(">f8"),
        lambda X: np.repeat(X, 2, axis=0)[::2],
        pd.DataFrame,
        lambda X: pd.DataFrame(X).astype("Int64"),
        pl.DataFrame,
        sp.csr_array,
        sp.coo_matrix,
    ],
)
def test_every_format_gives_the_same_result(model, form, tmp_path):
    weight = read_only(np.arange(24) % 3)
    expected = model.fit_predict(X, sample_weight=weight.astype(float))
    cost, distances = model.inertia_, model.transform(X)
    table = form(X, tmp_path) if form is memory_mapped else form(X)
    assert np.array_equal(model.fit_predict(table, sample_weight=weight), expected)
    assert model.inertia_ == cost
    assert np.array_equal(model.transform(table), distances)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_entry(X, (2, 1), np.nan), "NaN in column 1"),
        (sp.csr_array(with_entry(X, (2, 2), np.inf)), "infinity in column 2"),
        (FRAME.assign(b=np.nan, c=np.nan), "NaN in columns 'b', 'c'"),
        (
            FRAME.assign(b=pd.array([None, *range(23)], "Int64")),
            "NaN in column 'b'",
        ),
        (
            FRAME.assign(b=pd.array([pd.NA, *range(23)], object)),
            "NaN in column 'b'",
        ),
        (
            pl.DataFrame({"a": X[:, 0], "b": [None, *range(23)]}),
            "NaN in column 'b'",
        ),
        (
            FRAME.assign(fips="01001", day=pd.Timestamp(0)),
            "not numeric.*'fips', 'day'",
        ),
        (pl.DataFrame({"a": X[:, 0], "name": ["x"] * 24}), "not numeric.*'name'"),
        (X.astype(str), "not numeric"),
        (X[:3], "3 rows"),
    ],
)
def test_bad_values_are_named(model, table, message):
    with pytest.raises(ValueError, match=message):
        model.fit(table)


class AnnData:
    """The attributes by which an object of the anndata package is recognized."""

    obsm = obsp = None


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (
            lambda: ConnectedKMedian().fit(pa.table({"a": X[:, 0], "zip": ["01001"] * 24})),
            "numeric.*'zip'",
        ),
        (lambda: ConnectedKMedian().fit([[1.5, "01001"]] * 24), "not numeric"),
        (lambda: ConnectedKMedian().fit(np.ma.masked_greater(X, 40)), "masked"),
        (lambda: ConnectedKMedian().fit(AnnData()), "obsm"),
        (lambda: ConnectedKMedian().fit(FRAME[[]]), "no columns"),
        (lambda: ConnectedKMedian().fit(pd.read_csv(io.StringIO("a;b\n1;2"))), "separator ';'"),
        (
            lambda: ConnectedKMedian().fit(pd.read_csv(io.StringIO("a;b\n1;2"), index_col=0)),
            "separator ';'",
        ),
        (lambda: ConnectedKMedian().fit(X, connectivity=AnnData()), "obsp"),
        (lambda: ConnectedKMedian().fit(pl.LazyFrame(X)), r"collect\(\)"),
        (
            lambda: ConnectedKMedian().fit(X, connectivity=pl.LazyFrame({"u": [0], "v": [1]})),
            r"collect\(\)",
        ),
    ],
)
def test_other_objects_than_numeric_tables_are_named(run, message):
    with pytest.raises(ValueError, match=message) as caught:
        run()
    assert "FullSample" not in str(caught.value)  # the advice for folds does not fit


@pytest.mark.parametrize(
    "table",
    [
        FRAME.assign(use=pd.Categorical(np.arange(24) % 7)),
        pa.table({"use": pa.array(np.arange(24) % 7).dictionary_encode()}),
    ],
)
def test_categories_that_are_numbers_warn(model, table):
    with pytest.warns(InputWarning, match="categorical column 'use'"):
        model.fit(table)


def test_is_constant_looks_at_all_rows_and_ignores_nan():
    late = np.r_[np.zeros(200), 1][:, None]
    assert not any(map(tables.is_constant, [late, sp.csr_array(late), np.c_[[1, np.nan, 2]]]))
    assert all(
        map(tables.is_constant, [np.c_[[1, np.nan, 1]], sp.csr_array(np.ones((3, 2)) * [1, 2])])
    )


def test_rows_are_recognized_up_to_rounding():
    X = np.arange(12.0).reshape(6, 2)
    fitted = tables.row_signature(X)
    assert tables.same_rows(tables.row_signature(X + 1e-6), fitted)
    for other in (X + 1e-3, X[:, ::-1], X[::-1]):
        assert not tables.same_rows(tables.row_signature(other), fitted)
