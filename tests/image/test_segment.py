"""Tests of segment, on images with planted segments."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import xarray as xr
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.feature_extraction.image import grid_to_graph
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_ckm import ConnectedKMedian, ConnectedRegions, TreeConnectedKMedian
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.image import segment
from sklearn_ckm.preprocessing import NeighborAverage

# Three vertical stripes. The outer two have the same color, so only the graph separates them.
STRIPES = np.tile(np.repeat([0, 1, 2], [4, 6, 5]), (10, 1))
IMAGE = 10.0 * (STRIPES == 1)[..., None] + np.random.default_rng(0).normal(size=(10, 15, 3))
RASTER = xr.DataArray(
    np.moveaxis(IMAGE, -1, 0),
    dims=("band", "y", "x"),
    coords={"band": [1, 2, 3], "y": np.arange(10)[::-1], "x": 30 * np.arange(15), "spatial_ref": 0},
    attrs={"_FillValue": -9999},
)


def regions(n_clusters=3, **params):
    return ConnectedRegions(n_clusters, effort=0.05, random_state=0, **params)


def ward(n_clusters=3):
    return AgglomerativeClustering(n_clusters)


def assert_same_segments(labels, expected):
    labels = np.asarray(labels)
    assert labels.shape == expected.shape
    assert np.array_equal(labels == -1, expected == -1)
    assert adjusted_rand_score(expected.ravel(), labels.ravel()) == 1


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (regions(), STRIPES),
        (make_pipeline(StandardScaler(copy=False), make_pipeline(regions())), STRIPES),
        (make_pipeline(NeighborAverage(), ward()), STRIPES),
        (AgglomerativeClustering(3, connectivity=grid_to_graph(15, 10)), STRIPES),
        (KMeans(2, random_state=0), STRIPES % 2),
        (GaussianMixture(2, random_state=0), STRIPES % 2),
    ],
)
def test_any_clusterer_is_fitted_and_keeps_its_own_connectivity(estimator, expected):
    image, params = IMAGE.copy(), estimator.get_params()
    assert_same_segments(segment(estimator, image), expected)
    assert estimator.n_features_in_ == 3
    graph_names = [name for name in params if name.endswith("connectivity")]
    assert all(estimator.get_params()[name] is params[name] for name in graph_names)
    assert np.array_equal(image, IMAGE)


def test_result_is_that_of_a_fit_on_the_grid_graph_of_scikit_learn():
    volume = np.random.default_rng(0).normal(size=(4, 5, 6, 2))
    expected = regions().fit_predict(volume.reshape(-1, 2), connectivity=grid_to_graph(4, 5, 6))
    assert np.array_equal(segment(regions(), volume), expected.reshape(4, 5, 6))


@pytest.mark.parametrize(
    ("image", "channel_axis", "expected"),
    [
        (np.moveaxis(IMAGE, -1, 0), 0, STRIPES),
        (np.moveaxis(IMAGE, -1, 1), -2, STRIPES),
        (IMAGE.swapaxes(0, 1), -1, STRIPES.T),
        (np.asfortranarray(IMAGE), -1, STRIPES),
        (IMAGE[..., 0], None, STRIPES),
        (IMAGE[..., 0] > 5, None, STRIPES),
        ((10 * IMAGE + 100).astype(np.uint8), -1, STRIPES),
        (IMAGE.tolist(), -1, STRIPES),
        (np.stack([IMAGE] * 2), -1, np.stack([STRIPES] * 2)),
        (IMAGE[0], -1, STRIPES[0]),
        (IMAGE[0, :, 0], -1, STRIPES[0]),
        (pd.DataFrame(np.tile(IMAGE[0], 4)).convert_dtypes(), -1, STRIPES[0]),
        (RASTER, -1, STRIPES),
        (RASTER, "band", STRIPES),
        (RASTER.rename(band="time"), 0, STRIPES),
        (RASTER.rename(band="time").transpose("x", "y", "time"), -1, STRIPES.T),
        (RASTER[0], -1, STRIPES),
    ],
)
def test_labels_have_the_shape_of_the_image_for_any_layout(image, channel_axis, expected):
    assert_same_segments(segment(ward(), image, channel_axis=channel_axis), expected)


@pytest.mark.parametrize(
    ("image", "advice"),
    [
        (RASTER.to_numpy(), "bands come first.*channel_axis=0"),
        (xr.DataArray(RASTER.to_numpy()), "bands come first.*channel_axis=0"),
        (IMAGE[..., 0], "grayscale.*channel_axis=None"),
    ],
)
def test_suspicious_last_axis_warns_unless_it_is_confirmed(image, advice):
    with pytest.warns(InputWarning, match=advice):
        by_default = segment(ward(), image)
    assert np.array_equal(segment(ward(), image, channel_axis=image.ndim - 1), by_default)


@pytest.mark.parametrize("shape", [(12, 14, 60), (200, 30), (2, 8, 9, 3), (1, 20, 1)])
def test_hyperspectral_images_wide_series_and_thin_volumes_do_not_warn(shape):
    assert segment(ward(), np.random.default_rng(0).random(shape)).shape == shape[:-1]


def test_data_array_keeps_its_coordinates_and_aligns_its_mask_by_name():
    raster = RASTER.assign_coords(wavelength=("band", [4, 5, 6]), stripe=(("y", "x"), STRIPES))
    mask = (raster.y > 1) | (raster.x > 30)
    labels = segment(ward(), raster, mask=mask.transpose("x", "y"))
    assert (labels.dims, labels.attrs) == (("y", "x"), {})
    assert labels.coords.equals(raster.drop_vars(["band", "wavelength"]).coords)
    assert_same_segments(labels, np.where(mask, STRIPES, -1))


def test_mask_nan_and_masked_values_all_give_minus_one():
    image, mask = np.ma.array(IMAGE.copy()), np.full((10, 15), 255, np.uint8)
    image[2, 2, 0], image[5, 7, 1], mask[8:, 12:] = np.nan, np.ma.masked, 0
    image.data[5, 7, 1] = image.data[8:, 12:] = np.inf
    expected = np.where(mask, STRIPES, -1)
    expected[2, 2] = expected[5, 7] = -1
    model = regions()
    labels = segment(model, image, mask=mask)
    assert_same_segments(labels, expected)
    assert np.array_equal(model.labels_, labels[labels >= 0])
    assert np.count_nonzero(mask) == 144


@pytest.mark.parametrize("model", [regions(), TreeConnectedKMedian(3), ward()])
def test_missing_steps_of_a_series_are_not_change_points(model):
    series, expected = np.repeat(IMAGE[0], 3, axis=0), np.repeat(STRIPES[0], 3)
    series[[0, 5, 20, 21, 40]], expected[[0, 5, 20, 21, 40]] = np.nan, -1
    assert_same_segments(segment(model, series), expected)


# A masked road that crosses all three stripes, and a masked ring around two pixels in a corner.
ROAD, RING = np.ones((2, 10, 15), bool)
ROAD[4] = RING[1, :3] = RING[0, 2] = False


@pytest.mark.parametrize("model", [regions(islands="link"), ward()])
def test_linked_pieces_let_segments_cross_the_mask(model):
    assert_same_segments(segment(model, IMAGE, mask=ROAD), np.where(ROAD, STRIPES, -1))


def test_separate_pieces_get_their_own_segments():
    expected = np.where(ROAD, STRIPES + 3 * (np.arange(10) > 4)[:, None], -1)
    assert_same_segments(segment(regions(6), IMAGE, mask=ROAD), expected)
    model = regions(1)
    with pytest.raises(ValueError, match="split the image into 2 separate pieces"):
        segment(model, IMAGE, mask=ROAD)
    assert model.connectivity is None


def test_missing_values_that_determine_the_segments_warn_but_a_mask_does_not():
    with pytest.warns(InputWarning, match="exactly those pieces"):
        labels = segment(regions(2), np.where(ROAD[..., None], IMAGE, np.nan))
    assert np.array_equal(segment(regions(2), IMAGE, mask=ROAD), labels)


def test_tiny_piece_warns_unless_it_is_dropped():
    with pytest.warns(InputWarning, match="1 tiny piece"):
        segment(regions(), IMAGE, mask=RING)
    expected = np.where(RING, STRIPES, -1)
    expected[0, :2] = -1
    assert_same_segments(segment(regions(islands="drop"), IMAGE, mask=RING), expected)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"estimator": StandardScaler()}, TypeError, "must be a clusterer"),
        ({"estimator": ConnectedRegions}, TypeError, "must be a clusterer"),
        ({"estimator": ConnectedKMedian(metric="precomputed")}, ValueError, "precomputed"),
        ({"image": "photo.png"}, TypeError, "Read a file"),
        ({"image": 1j * IMAGE}, TypeError, "real numbers"),
        ({"image": pd.DataFrame({"a": [1], "b": ["text"]})}, TypeError, "columns of text"),
        ({"image": sp.eye_array(5)}, TypeError, "toarray"),
        ({"image": RASTER.to_dataset("band")}, TypeError, "to_dataarray"),
        ({"image": IMAGE[:0]}, ValueError, "no pixels"),
        ({"image": IMAGE * [1, 1, np.nan]}, ValueError, "entirely missing"),
        ({"image": np.broadcast_to(0.0, (10**5, 10**5, 3))}, ValueError, "tiles"),
        ({"image": RASTER.rename(band="time")}, ValueError, "'x' looks like a position"),
        ({"image": RASTER, "channel_axis": "bands"}, ValueError, "'band', 'y', 'x'"),
        ({"image": IMAGE[0, 0], "channel_axis": 0}, ValueError, "only one axis"),
        ({"channel_axis": 3}, ValueError, "out of range"),
        ({"channel_axis": -4}, ValueError, "out of range"),
        ({"channel_axis": "band"}, ValueError, "integer or None"),
        ({"channel_axis": True}, ValueError, "integer or None"),
        ({"mask": ROAD.T}, ValueError, "mask.T"),
        ({"mask": IMAGE > 0}, ValueError, "one value for each pixel"),
        ({"mask": np.where(ROAD, 1, np.nan)}, ValueError, "contains NaN"),
        ({"mask": STRIPES < 0}, ValueError, "No pixel is left"),
        ({"image": RASTER, "mask": RASTER > 0}, ValueError, "has the dimensions"),
        ({"image": RASTER, "mask": RASTER[0, ::-1] > 0}, ValueError, "different coordinates"),
    ],
)
def test_invalid_arguments_raise(arguments, error, message):
    with pytest.raises(error, match=message):
        segment(**{"estimator": ward(), "image": IMAGE, **arguments})
