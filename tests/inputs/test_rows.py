"""Arguments with a value for each sample are matched to X's rows by their index labels."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, OneHotEncoder

from instances import grid
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._inputs.rows import check_memberships
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.metrics import kmedian_cost, omega_index
from sklearn_ckm.model_selection import holdout_score
from sklearn_ckm.plot import ClusterDisplay
from sklearn_ckm.preprocessing import NeighborAverage

from .grid_map import (
    CELLS,
    EDGES,
    GRID,
    IDS,
    INT_IDS,
    INT_TABLE,
    NEIGHBORS,
    PEOPLE,
    SHAPES,
    SHUFFLE,
    TABLE,
    N,
    X,
    partition,
)
from .helpers import assert_warns_once


def test_a_series_is_matched_by_its_labels():
    start, rules = pd.Series(CELLS[:, 0] // 2, IDS), {"min_cluster_size": 7000}
    expected = partition(init=start, **rules).fit(
        TABLE, GRID, sample_weight=PEOPLE, sample_size=PEOPLE
    )
    people = PEOPLE.sort_values()
    found = partition(init=start[::-1], **rules).fit(
        TABLE, GRID, sample_weight=people, sample_size=people
    )
    assert np.array_equal(found.labels_, expected.labels_)
    assert found.score(TABLE, sample_weight=people) == found.score(TABLE, sample_weight=PEOPLE)
    assert kmedian_cost(TABLE, start[::-1], sample_weight=people) == kmedian_cost(
        X, start, sample_weight=PEOPLE
    )
    assert omega_index(start, start.iloc[SHUFFLE]) == 1
    drawn = ClusterDisplay(start, connectivity=EDGES, positions=SHAPES.iloc[SHUFFLE]).plot()
    assert drawn.positions_ == pytest.approx(CELLS + 0.5)


def test_a_series_whose_labels_could_be_positions_is_read_by_position():
    weight = PEOPLE.to_numpy()
    with pytest.warns(InputWarning, match="sample_weight was read by position"):
        cost = kmedian_cost(pd.DataFrame(X), CELLS[:, 0], sample_weight=pd.Series(weight, SHUFFLE))
    assert cost == kmedian_cost(X, CELLS[:, 0], sample_weight=weight)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (
            lambda: partition(2, centers=[1, 20]).fit(TABLE.set_axis(range(1, N + 1)), GRID),
            "labels 2, 21.*get_indexer",
        ),
        (
            lambda: partition().fit(pd.DataFrame(X), GRID, sample_weight=pd.Series(1, SHUFFLE)),
            "sample_weight was read by position",
        ),
    ],
)
def test_arguments_that_could_be_labels_or_positions_warn(run, message):
    assert_warns_once(run, message, __file__)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (
            lambda: partition().fit(
                X, GRID, sample_weight=np.ma.masked_greater(PEOPLE.values, 800)
            ),
            "masked",
        ),
        (lambda: partition(2, centers=[1001, 1003]).fit(X, GRID), "get_indexer"),
        (lambda: partition(init=[0, 1]).fit(X, GRID), "2 labels"),
    ],
)
def test_arguments_that_do_not_fit_the_rows_are_refused(run, message):
    with pytest.raises(ValueError, match=message) as caught:
        run()
    assert "FullSample" not in str(caught.value)  # the advice for folds does not fit


def test_neighbor_average_passes_the_index_to_the_next_step():
    table, people = INT_TABLE.sort_index(), pd.Series(np.where(CELLS[:, 0] < 2, 900, 100), INT_IDS)
    last = partition(connectivity=NEIGHBORS, min_cluster_size=4000)
    recipe = make_pipeline(NeighborAverage(connectivity=NEIGHBORS), last)
    labels = recipe.fit_predict(table, connectedkmedian__sample_size=people)
    assert (last.connectivity_ != as_adjacency(NEIGHBORS, ids=table.index)).nnz == 0
    assert people.groupby(pd.Series(labels, table.index)).sum().min() >= 4000
    averaged = pickle.loads(pickle.dumps(recipe[0].transform(table)))
    assert averaged.row_ids == table.index.tolist()
    assert averaged[::-1].row_ids is None
    assert (type(averaged + 1), type(averaged.sum())) == (np.ndarray, np.float64)


def test_labels_become_one_column_for_each_cluster():
    assert check_memberships(["b", "a", "b"], "labels").toarray().tolist() == [
        [0, 1],
        [1, 0],
        [0, 1],
    ]


def test_a_holdout_score_takes_text_columns_and_a_graph_in_params():
    table = INT_TABLE.assign(use=np.array(list("wxyz"))[(CELLS >= 4) @ [1, 2]])
    gower = make_column_transformer((MinMaxScaler(), ["a", "b"]), (OneHotEncoder(), ["use"]))
    pipeline = make_pipeline(gower, partition(metric="cityblock"))
    expected = holdout_score(pipeline, table, GRID, random_state=0)
    params = {"connectedkmedian__connectivity": GRID.copy()}
    assert holdout_score(pipeline, table, GRID, params=params, random_state=0) == expected > 0.4
    params = {"connectivity": GRID}
    assert holdout_score(partition(), X, GRID, params=params, random_state=0) > 0.4


@pytest.mark.parametrize("convert", [list, np.array, pd.Series, pd.Categorical])
def test_minus_one_among_names_in_init_marks_a_new_sample(convert):
    init = convert(["west", "west", -1, "east", "east", -1])
    model = ConnectedKMedian(
        2, overlap=False, init=init, move_cost=100, solver="search", effort=0.1
    )
    model.fit([[0], [1], [2], [10], [11], [12]], connectivity=grid(1, 6))
    assert model.labels_.tolist() == [1, 1, 1, 0, 0, 0]
    assert model.objective_ == model.inertia_ == 4


@pytest.mark.parametrize("init", [[0, 1, np.nan], ["a", "b", None], pd.array([0, 1, None])])
def test_a_missing_label_in_init_is_refused_with_the_remedy(init):
    with pytest.raises(ValueError, match="Give the label -1"):
        ConnectedKMedian(2, init=init).fit([[0], [1], [2]])
