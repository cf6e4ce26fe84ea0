"""Each guess about an input, just on both sides of where it starts to speak."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import shapely

from instances import core_graph, grid
from sklearn_ckm._core.graph import edges, from_edges
from sklearn_ckm._inputs import input_warnings
from sklearn_ckm._inputs.geometry.reading import read_geometry
from sklearn_ckm._inputs.graphs.weights import Entries
from sklearn_ckm._inputs.guesses import columns, lookalikes, order, stacking
from sklearn_ckm._inputs.guesses import edges as edge_guesses
from sklearn_ckm.graph import as_adjacency

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=(400, 3))
MAP = core_graph(grid(20, 20))
WAVES = np.sin(np.arange(400) % 20 / 3)[:, None]


def said(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return " ".join(str(each.message) for each in caught)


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
def test_an_id_has_the_name_and_the_values_of_one(name, values, is_id):
    table = np.c_[NOISE[: len(values), 0], values]
    assert (repr(name) in said(columns.warn_if_id_columns, ["a", name], table)) == is_id
    assert not said(columns.warn_if_id_columns, [name], table[:, 1:])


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
def test_a_code_lies_far_from_the_other_values(values, is_code, form):
    message = said(columns.warn_if_no_data_codes, form(np.c_[[1.0, 2, 3], values]), ["a", "b"])
    assert ("columns 'b'" in message) == is_code


def test_likeness_is_morans_i_in_standard_deviations():
    values = WAVES[:, 0] + NOISE[:, 0].clip(-1, 1)
    values -= np.polyval(np.polyfit(np.arange(400), values, 1), np.arange(400))
    heads, tails = edges(MAP)
    expected = (np.mean(values[heads] * values[tails]) / values.var() + 1 / 400) * np.sqrt(760)
    features = WAVES + NOISE[:, :1].clip(-1, 1)
    for copies in (1, 3):
        assert order.autocorrelation_z_score(
            MAP, 1e9 * features.repeat(copies, 1)
        ) == pytest.approx(expected)
    among_noise = np.c_[features, np.random.default_rng(1).normal(size=(400, 40))]
    assert order.autocorrelation_z_score(MAP, among_noise) == pytest.approx(expected * 2.5 / 4.5)
    assert (
        order.autocorrelation_z_score(MAP, np.zeros((400, 0)))
        == order.autocorrelation_z_score(from_edges([], [], 400), NOISE)
        == 0
    )


def test_a_wrong_order_shows_from_thirty_edges():
    zigzag = (np.arange(40) % 2)[:, None] * 1.0
    assert [order._lacks_autocorrelation(core_graph(grid(1, n)), zigzag[:n]) for n in (30, 31)] == [
        False,
        True,
    ]
    assert not order._lacks_autocorrelation(MAP, WAVES)


def test_sorted_scaled_and_independent_columns():
    rising = np.array([0.0, 1, 1, 2, 3, 5, 8, 9])
    table = np.c_[rising, -rising, rising % 3]
    assert order._find_sorted_columns(table).tolist() == [True, True, False]
    assert not order._find_sorted_columns(table[:7]).any()
    scaled = NOISE - NOISE.mean(axis=0), NOISE - np.median(NOISE, axis=0), NOISE / abs(NOISE).max(0)
    assert all(map(order._is_scaled, scaled))
    assert not any(map(order._is_scaled, [NOISE, np.eye(3), np.c_[scaled[0], NOISE]]))
    assert order._is_noise(1e-9 * NOISE)
    assert not order._is_noise(np.c_[NOISE, NOISE[:, 0] + 2 * NOISE[:, 1]])
    assert not order._is_noise(NOISE + np.arange(400)[:, None] / 300 * [1, 0, 0])


def test_of_a_wide_table_the_fullest_columns_are_judged():
    table = np.c_[np.eye(400)[:, :30], np.tile(NOISE, 16)]
    assert np.array_equal(order._select_features(sp.csr_array(table)), table[:, 30:])
    assert np.array_equal(order._select_features(np.c_[np.ones(400), NOISE]), NOISE)


TETRAHEDRON = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]


@pytest.mark.parametrize(
    ("faces", "is_mesh"),
    [
        (TETRAHEDRON, True),
        (TETRAHEDRON[:3], False),
        (np.add(TETRAHEDRON, 8), True),
        (np.add(TETRAHEDRON, 9), False),
        (np.add(TETRAHEDRON, -1), False),
        (np.add(TETRAHEDRON, 0.5), False),
        ([*TETRAHEDRON, [0, 1, 4]], False),
        ([*TETRAHEDRON, [4, 4, 5]], False),
        ([*TETRAHEDRON, [4, 5, 6], [6, 5, 4]], False),
        ([[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 1]], True),
        ([[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5]], False),
        (np.array(TETRAHEDRON, str), False),
    ],
)
def test_what_is_a_mesh(faces, is_mesh):
    assert (lookalikes.as_mesh(dict(enumerate(np.transpose(faces))), None) is not None) == is_mesh


@pytest.mark.parametrize(
    ("pairs", "are_points"),
    [
        (NOISE[:8], True),
        (NOISE[:7], False),
        (np.c_[NOISE[:9, 0], np.roll(NOISE[:9, 0], 1)], False),
        (np.r_[NOISE[:8], [[np.nan] * 3]], False),
        (np.argwhere(np.ones((4, 4))) + np.array([0, 4]), True),
        (np.argwhere(np.ones((4, 4))).repeat(2, axis=0), False),
        (np.argwhere(1 - np.eye(4)), False),
        (np.c_[np.arange(12), np.arange(12) // 2], False),
    ],
)
def test_what_are_points(pairs, are_points):
    assert lookalikes.are_coordinates(dict(enumerate(pairs.T)), len(pairs)) == are_points
    assert not lookalikes.are_coordinates(dict(enumerate(pairs.T)), len(pairs) + 1)


def test_headers_of_coordinates():
    for names, expected in [("xy", True), ("xyz", True), ("x", False), ("xya", False)]:
        assert lookalikes.has_axis_names(pd.DataFrame(columns=list(names))) == expected


@pytest.mark.parametrize("as_shapes", [False, True])
@pytest.mark.parametrize(
    ("n", "repeats", "speaks"), [(12, 4, True), (12, 3, False), (11, 5, False)]
)
def test_stacked_places(n, repeats, speaks, as_shapes):
    points = np.c_[np.arange(n) % (n - repeats), np.zeros(n)]
    places = read_geometry(shapely.box(*points.T, *points.T + 1) if as_shapes else points)
    assert (f"{repeats} of the {n} rows" in said(stacking.warn_if_stacked, places)) == speaks


@pytest.mark.parametrize(
    ("values", "n", "speaks"),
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
def test_a_full_matrix(values, n, speaks):
    assert bool(said(edge_guesses.warn_if_full_matrix, values, n)) == speaks


def test_row_numbers_that_name_few_rows():
    cases = (20, 401), (21, 401), (2, 399)
    found = [bool(said(edge_guesses.warn_if_mostly_unused_rows, np.arange(m), n)) for m, n in cases]
    assert found == [True, False, False]


@pytest.mark.parametrize(
    ("weights", "n", "speaks"),
    [
        ([1, 1, 3, 3], 5, True),
        ([1, 1, 2, 2], 5, False),
        ([1, 1, 2, 2], 4, True),
        ([2, 2, 2, 2], 4, False),
        ([-2, -2, -2, -3], 5, True),
    ],
)
def test_weights_that_go_unused(weights, n, speaks):
    heads, tails = [0, 1, 2, 3, 0], [1, 2, 3, 0, 0]
    entries = Entries(heads, tails, np.array([*weights, 99]))
    assert (
        bool(said(edge_guesses.warn_if_weights_ignored, entries, from_edges(heads, tails, n)))
        == speaks
    )


def test_limits_in_another_unit():
    def check(min_size, max_size, size=1.0, counts_rows=True):
        sides = np.array([[min_size]]), np.array([[max_size]]), np.full((5, 1), size)
        return bool(
            said(input_warnings.warn_if_limits_in_wrong_unit, *sides, counts_rows=counts_rows)
        )

    assert all([check(0.5, 5), check(0, 6)])
    assert not any([check(1, 5), check(0, np.inf), check(0.5, 5, 0.3), check(0, 6, 1, False)])


def test_one_triangle():
    full = 1 - np.eye(3)
    assert "lower" in said(input_warnings.warn_if_triangular, np.triu(full))
    assert "upper" in said(input_warnings.warn_if_triangular, np.tril(full))
    for quiet in (0 * full, np.tril(full)[:2, :2], np.tril(full) + np.eye(3, k=1)):
        assert not said(input_warnings.warn_if_triangular, quiet)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ([[0, 1], [1, 0]], [(0, 1)]),
        ([[0, 0, 1], [0, 0, 0], [1, 0, 0]], [(0, 2)]),
        ([[0, 0, 2], [0, 0, 0], [2, 0, 0]], [(0, 2)]),
        ([(0, 1), (1, 2)], [(0, 1), (1, 2)]),
        ([(0, 0, 1), (0, 0, 0), (1, 0, 0)], [(0, 2)]),
    ],
)
def test_a_small_square_is_a_matrix_unless_it_is_tuples_of_ids(table, expected):
    assert list(nx.Graph(as_adjacency(table)).edges) == expected


def test_a_matrix_of_tuples_of_zeros_and_ones_is_no_edge_list():
    assert as_adjacency([(0, 0, 0), (0, 0, 0), (0, 0, 0)]).shape == (3, 3)
