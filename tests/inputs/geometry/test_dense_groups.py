"""Points that lie very far from the others must not change the others' neighbors."""

import geopandas
import numpy as np
import pytest
import scipy.sparse as sp
import shapely
from scipy.sparse.csgraph import connected_components

from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import from_geometry
from sklearn_ckm.preprocessing import NeighborAverage

from .layouts import LATTICES, ROOK, dense_graph

PLOT = np.random.default_rng(0).uniform(0, 10, (150, 2)) + np.array([600_000, 4_100_000])


@pytest.mark.parametrize(
    "far",
    [
        [[0, 0]],
        [[0, 0]] * 40,
        [[-9999, -9999], [0, 0]],
        [[4_100_000, 600_000]],
        [[np.finfo(np.float32).min] * 2, [0, 0]],
        [[np.finfo(float).min] * 2],
        [PLOT.sum(axis=0)],
    ],
)
def test_far_points_are_pointed_out_and_leave_the_other_edges_alone(far):
    with pytest.warns(InputWarning, match="coordinates of rows? 150.* far from"):
        graph = dense_graph(np.r_[PLOT, far])
    assert np.array_equal(graph[:150, :150], dense_graph(PLOT))
    assert connected_components(graph)[0] == 1


def test_a_point_at_zero_degrees_leaves_a_small_plot_alone():
    plot = LATTICES["square"] * 2e-6 + (100, 0)
    with pytest.warns(InputWarning, match="row 64 are far"):
        graph = dense_graph(np.r_[plot, [[0, 0]]], lonlat=True)
    assert np.array_equal(graph[:64, :64], ROOK)


def test_distant_plots_keep_their_graphs_and_are_joined_at_their_near_sides():
    plots = [PLOT + np.array([shift, 0]) for shift in (0, 4e6, 9e6)]
    extra = dense_graph(np.concatenate(plots)) - sp.block_diag([dense_graph(PLOT)] * 3).toarray()
    east, west = PLOT[:, 0].argmax(), PLOT[:, 0].argmin()
    assert np.argwhere(np.triu(extra)).tolist() == [[east, 150 + west], [150 + east, 300 + west]]


def test_far_points_are_compared_within_their_group():
    from_geometry(np.r_[PLOT, [[0, 0], [0, 1]]], groups=[0] * 150 + [1] * 2)


def test_an_estimator_names_a_far_point_by_its_label():
    table = geopandas.GeoDataFrame(geometry=shapely.points(np.r_[PLOT, [[0, 0]]]))
    with pytest.warns(InputWarning, match="row 'lost' are far"):
        NeighborAverage().fit(table.set_axis([*range(150), "lost"]))
