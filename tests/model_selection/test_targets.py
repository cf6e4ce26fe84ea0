"""Tests of which columns the holdout score predicts, and of their weights."""

import pickle

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.model_selection import FullSample, holdout_score, make_holdout_scorer
from sklearn_ckm.model_selection._targets import select_targets

from .common import GRAPH, TRUTH, X, make_model

POPULATION = np.random.default_rng(0).uniform(1e3, 1e5, len(X))
FRAME = pd.DataFrame({"region": TRUTH * 1.0, "a": X[:, 0], "b": X[:, 1], "people": POPULATION})


class LabelsFromColumn(ClusterMixin, BaseEstimator):
    """Reads the labels from the first column, so that a score depends on its targets alone."""

    def fit(self, X, y=None):
        self.labels_ = np.asarray(X.toarray() if sp.issparse(X) else X)[:, 0].astype(int)
        return self


def score(table=FRAME, **options):
    return holdout_score(LabelsFromColumn(), table, GRAPH, cv=2, random_state=0, **options)


@pytest.mark.parametrize(
    "columns",
    [
        ["b", "a"],
        ["a", "b", "a"],
        [1, -2],
        np.array([1, 2]),
        FRAME.columns[1:3],
        [False, True, True, False],
        slice(1, 3),
        slice("a", "b"),
        make_column_selector("^[ab]$"),
    ],
)
def test_score_of_two_columns_is_the_variance_weighted_mean_of_their_own_scores(columns):
    expected = np.average([score(columns="a"), score(columns=2)], weights=FRAME[["a", "b"]].var())
    assert score(columns=columns) == pytest.approx(expected)
    assert expected > 0.3


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame.to_numpy,
        lambda frame: frame.to_numpy().tolist(),
        lambda frame: sp.coo_array(frame.to_numpy()),
        pl.from_pandas,
        lambda frame: frame.set_axis([7, 8, 9, 10], axis=1),
    ],
)
@pytest.mark.parametrize("standardize", [False, True])
def test_selection_is_the_same_in_every_input_format(convert, standardize):
    options = {"columns": [1, 2], "standardize": standardize}
    assert score(convert(FRAME), **options) == pytest.approx(score(**options))


def test_columns_of_an_arrow_table_are_selected_by_name():
    selected = select_targets(pa.table(FRAME), ["b", "a"])
    assert selected.names == ["a", "b"]
    assert np.array_equal(selected.values, X[:, :2])


def test_standardized_score_is_the_plain_mean_over_the_columns_that_vary():
    with_nan = np.where(np.arange(len(X)) == 5, np.nan, X[:, 2])
    table = FRAME.assign(constant=0.1, empty=np.nan, c=with_nan, kind=np.array(list("uvuw"))[TRUTH])
    varying = ["region", "a", "b", "people", "c", "kind"]
    counts = table[varying].count()
    expected = np.average([score(table, columns=name) for name in varying], weights=counts)
    before = table.copy()
    assert score(table, standardize=True) == pytest.approx(expected)
    assert score(table.assign(a=1e200 * table["a"]), standardize=True) == pytest.approx(expected)
    pd.testing.assert_frame_equal(table, before)


def test_columns_that_are_not_selected_or_fitted_have_no_effect():
    extra = {"index": np.arange(len(X)), "name": "x", "sparse": np.where(TRUTH == 1, np.nan, 1)}
    points = geopandas.points_from_xy(*X[:, :2].T)
    wide = geopandas.GeoDataFrame(FRAME.assign(**extra), geometry=points)
    select = make_column_transformer(("passthrough", ["a", "b"]))
    model = make_pipeline(select, make_model(missing="drop", effort=0))
    options = {"cv": 2, "random_state": 0}
    expected = holdout_score(model, FRAME[["a", "b"]], GRAPH, **options)
    assert holdout_score(model, wide, GRAPH, columns=["a", "b", "geometry"], **options) == expected


@pytest.mark.parametrize("options", [{"columns": ["a"]}, {"standardize": True}])
def test_scorer_passes_the_options_on_and_can_be_pickled(options):
    scorer = pickle.loads(pickle.dumps(make_holdout_scorer(GRAPH, cv=2, random_state=0, **options)))
    assert scorer(LabelsFromColumn(), FRAME) == score(**options)


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        (FRAME, ["a", "z"], "'z', which is not a column"),
        (FRAME, [1990], "read as a position"),
        (FRAME, [True, False], "mask of length 2"),
        (FRAME, [], "selects no column"),
        (FRAME, [False] * 4, "selects no column"),
        (FRAME.to_numpy(), ["a"], "no column names"),
        (FRAME.to_numpy(), [1.5], "integer positions"),
        (TRUTH, [0], "two-dimensional"),
    ],
)
def test_invalid_columns_raise(table, columns, message):
    with pytest.raises(ValueError, match=message):
        score(table, columns=columns)


def test_standardize_must_be_a_boolean():
    for function in (score, make_holdout_scorer):
        with pytest.raises(TypeError, match="standardize"):
            function(standardize="no")


@pytest.mark.parametrize(
    ("table", "columns", "name"),
    [
        (FRAME, None, "'people'"),
        (FRAME.assign(a=np.array(list("uvuw"))[TRUTH]), None, "'people'"),
        (FRAME.to_numpy(), [1, 3], "3"),
        (sp.csr_array(FRAME.to_numpy()), None, "3"),
    ],
)
def test_a_column_with_nearly_all_the_variance_warns_in_a_grid_search(table, columns, name):
    scorer = make_holdout_scorer(GRAPH, cv=2, columns=columns)
    search = GridSearchCV(LabelsFromColumn(), {}, scoring=scorer, cv=FullSample())
    with pytest.warns(InputWarning, match=f"Column {name} has .*standardize=True") as caught:
        search.fit(table)
    assert caught[0].filename == __file__
