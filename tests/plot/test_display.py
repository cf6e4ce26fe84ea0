"""Tests of ClusterDisplay."""

import pickle
from itertools import combinations

import geopandas
import libpysal
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from instances import grid
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.plot import ClusterDisplay

X, A, Y, POINTS = make_connected_blobs(80, return_positions=True, random_state=0)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_samples_edges_and_centers_are_drawn_at_their_positions():
    pipeline = make_pipeline(ConnectedKMedian(3, overlap=False, effort=0)).fit(X, A)
    model, ax = pipeline[-1], plt.subplots()[1]
    display = ClusterDisplay.from_estimator(pipeline, POINTS, ax=ax, legend=True)
    display.figure_.canvas.draw()
    assert display.ax_ is ax
    assert np.array_equal(display.nodes_.get_offsets(), POINTS)
    assert display.nodes_.get_facecolors()[:, :3] == pytest.approx(display.colors_[model.labels_])
    assert np.array_equal(display.centers_.get_offsets(), POINTS[model.cluster_centers_indices_])
    assert len(display.edges_.get_segments()) == A.nnz / 2
    assert len(ax.get_legend().get_texts()) == 3


def test_sample_in_several_clusters_is_a_pie_of_their_colors():
    members = np.eye(4)[[0, 0, 1, 2, 3]]
    members[0, [2, 3]] = 1
    display = ClusterDisplay(members, connectivity=nx.star_graph(4), centers=[1, 2, 3, 4]).plot()
    display.figure_.canvas.draw()
    colors = [piece.get_facecolors()[0, :3] for piece in display.shared_]
    assert np.array(colors) == pytest.approx(display.colors_[[0, 2, 3]])
    assert all(
        np.array_equal(piece.get_offsets(), display.positions_[:1]) for piece in display.shared_
    )


def test_polygons_are_filled_with_their_cluster_colors():
    areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    model = KMeans(4, random_state=0).fit(areas[["INC", "CRIME"]])
    display = ClusterDisplay.from_estimator(model, areas)
    assert display.nodes_.get_facecolors()[:, :3] == pytest.approx(
        display.colors_[model.labels_], abs=0.01
    )
    assert areas.contains(geopandas.GeoSeries.from_xy(*display.positions_.T)).all()
    assert display.edges_ is display.centers_ is None


@pytest.mark.parametrize("side", [6, 30])
def test_layout_keeps_neighbors_near_and_components_apart(side):
    graph = sp.block_diag([grid(side, side), grid(1, 2), [[0]]], format="csr")
    positions = ClusterDisplay(np.zeros(side**2 + 3), connectivity=graph).plot().positions_
    distances = cdist(positions, positions)
    assert distances[graph.nonzero()].mean() < 2.5 * distances.mean() / side
    assert distances[-3:, :-3].min() >= 1


def test_neighbors_differ_in_color_when_colors_repeat():
    colors = ClusterDisplay(np.arange(400), connectivity=grid(20, 20)).plot().colors_
    heads, tails = grid(20, 20).nonzero()
    assert (colors[heads] != colors[tails]).any(axis=1).all()


def test_missing_or_invalid_inputs_raise():
    with pytest.raises(NotFittedError):
        ClusterDisplay.from_estimator(ConnectedKMedian())
    with pytest.raises(ValueError, match="no graph to lay out"):
        ClusterDisplay(Y).plot()
    with pytest.raises(ValueError, match=r"shape \(80, 2\)"):
        ClusterDisplay(Y, positions=POINTS[1:]).plot()


def test_low_shade_gives_a_paler_color():
    display = ClusterDisplay([0, 0, 1], connectivity=grid(1, 3))
    fills = display.plot(shade=[1, 0.2, 1]).nodes_.get_facecolors()[:, :3]
    assert fills[0] == pytest.approx(display.colors_[0])
    assert (fills[1] > fills[0]).all()
    with pytest.raises(ValueError, match="from 0 to 1"):
        display.plot(shade=[1, 2, 1])


def test_colorbar_shows_the_shades_that_the_samples_get():
    shade = pd.Series([0, 0.5, 1], name="stability")
    display = ClusterDisplay([0, 0, 0], connectivity=grid(1, 3)).plot(shade=shade)
    assert display.colorbar_.ax.get_xlabel() == "stability"
    # How far each color is from white, relative to the full color.
    drawn = 1 - display.nodes_.get_facecolors()[:, 0]
    in_key = 1 - display.colorbar_.mappable.to_rgba(shade.to_numpy())[:, 0]
    assert in_key / in_key[-1] == pytest.approx(drawn / drawn[-1], abs=0.01)
    assert display.plot(shade=shade, colorbar=False).colorbar_ is None
    assert display.plot().colorbar_ is None


def tag_boxes(figure):
    """Draw the figure, and return the boxes around the visible numbers, in pixels."""
    figure.canvas.draw()
    return [text.get_window_extent() for text in figure.axes[0].texts if text.get_visible()]


@pytest.mark.parametrize("spread", [0, 0.01, 0.1])
def test_tags_do_not_cover_each_other_at_any_figure_size(spread):
    points = np.r_[spread * POINTS[:19], [[1, 1]]]  # 19 centers in a corner, and one far away
    display = ClusterDisplay(np.arange(20), positions=points, centers=np.arange(20)).plot()
    for figure, inches in [
        (display.figure_, 6),
        (pickle.loads(pickle.dumps(display.figure_)), 2.5),
    ]:
        figure.set_size_inches(inches, inches)
        boxes = tag_boxes(figure)
        assert len(boxes) == 20
        assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
        assert tuple(figure.axes[0].texts[19].get_position()) == (1, 1)
    assert np.array_equal(display.centers_.get_offsets(), points)


def test_tags_return_to_their_centers_after_zooming_in():
    points = np.array([[0, 0], [0.001, 0.001], [1, 1]])
    display = ClusterDisplay([0, 1, 2], positions=points, centers=[0, 1, 2]).plot()
    first, second, _ = tag_boxes(display.figure_)
    assert not first.overlaps(second)
    display.ax_.set(xlim=(-0.001, 0.002), ylim=(-0.001, 0.002))
    assert len(tag_boxes(display.figure_)) == 2
    assert np.array_equal([text.get_position() for text in display.ax_.texts[:2]], points[:2])
