"""Size limits are matched to size columns and centers, and limits in the wrong unit warn."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from instances import grid
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._inputs import input_warnings
from sklearn_ckm.model_selection import holdout_score

from .grid_map import (
    GRID,
    INT_IDS,
    INT_TABLE,
    PEOPLE,
    X,
    partition,
)
from .helpers import assert_warns_once, warning_text


@pytest.mark.parametrize("form", [pd.Series, dict])
def test_a_limit_for_each_cluster_is_matched_to_the_ids_of_the_centers(form):
    room = form({INT_IDS[60]: 40, INT_IDS[30]: 16, INT_IDS[5]: 8})
    schools = partition(3, centers=[5, 30, 60], max_cluster_size=room)
    assert np.bincount(schools.fit_predict(INT_TABLE, GRID)).tolist() == [8, 16, 40]
    assert np.isfinite(
        holdout_score(
            schools.set_params(
                max_cluster_size=form({INT_IDS[60]: 50, INT_IDS[30]: 26, INT_IDS[5]: 18})
            ),
            INT_TABLE,
            GRID,
            cv=2,
        )
    )


@pytest.mark.parametrize(
    "series", [pd.Series(np.full(64, 50), name="people"), pl.Series("people", [50] * 64)]
)
def test_a_limit_by_name_takes_a_named_series(series):
    labels = partition(min_cluster_size={"people": 750}).fit_predict(X, GRID, sample_size=series)
    assert np.bincount(labels).min() >= 15


def test_limits_by_name_work_with_given_centers():
    X = np.arange(12.0).reshape(6, 2)
    sizes = pd.DataFrame({"people": 2.0, "area": 1.0}, range(6))
    model = ConnectedKMedian(
        centers=[0, 1], overlap=False, min_cluster_size={"area": 1, "people": 2}
    )
    assert model.fit_predict(X, grid(1, 6), sample_size=sizes).tolist() == [0, 1, 1, 1, 1, 1]
    model.set_params(centers=[0, 3], min_cluster_size=pd.Series({"area": 3, "people": 2}))
    assert model.fit_predict(X, grid(1, 6), sample_size=sizes).tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: partition(min_cluster_size=0.1).fit(X, GRID), "min_cluster_size=0.1.*fraction"),
        (lambda: partition(min_cluster_size=0.1).fit(X, GRID, sample_size=INT_IDS), "fraction"),
        (lambda: partition(max_cluster_size=55_000).fit(X, GRID), "55000.*sample_size"),
        (
            lambda: partition(max_cluster_size=9000).fit(X, GRID, sample_weight=PEOPLE),
            "max_cluster_size.*sample_size",
        ),
        (
            lambda: partition(
                2, centers=[0, 63], max_cluster_size=pd.Series({"p": 40, "q": 30})
            ).fit(X, GRID),
            "read by position",
        ),
        (
            lambda: partition(overlap=True, min_cluster_size=20).fit(X, GRID),
            "not in labels_.*overlap=False",
        ),
    ],
)
def test_doubtful_limits_warn(run, message):
    assert_warns_once(run, message, __file__)


def test_the_warning_about_units_starts_at_the_right_values():
    def check(min_size, max_size, size=1.0, counts_rows=True):
        sides = np.array([[min_size]]), np.array([[max_size]]), np.full((5, 1), size)
        return bool(
            warning_text(
                input_warnings.warn_if_limits_in_wrong_unit, *sides, counts_rows=counts_rows
            )
        )

    assert all([check(0.5, 5), check(0, 6)])
    assert not any([check(1, 5), check(0, np.inf), check(0.5, 5, 0.3), check(0, 6, 1, False)])


@pytest.mark.parametrize("form", [pd.Series, dict])
def test_limits_by_column_name_are_not_taken_for_limits_by_center(form):
    sizes = pd.DataFrame({"people": np.ones(8), "area": np.full(8, 10.0)})
    limits = form({"area": 50.0, "people": 8.0})
    model = ConnectedKMedian(centers=[0, 7], overlap=False, max_cluster_size=limits, random_state=0)
    values = np.array([0, 0, 0, 0, 0, 0, 0, 9.0])[:, None] + np.arange(8)[:, None] / 100
    model.fit(values, connectivity=grid(1, 8), sample_size=sizes)
    assert np.bincount(model.labels_).tolist() == [5, 3]
