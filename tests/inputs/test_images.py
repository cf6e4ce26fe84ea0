"""The error for an image that was not flattened gives a reshape that works."""

import re

import numpy as np
import pytest

from instances import grid
from sklearn_ckm import ConnectedRegions


def follow_advice(X, graph):
    """Return X as the first expression in the error message reshapes it."""
    with pytest.raises(ValueError, match="a row for each pixel") as caught:
        ConnectedRegions(2).fit(X, connectivity=graph)
    return eval(re.search(r"X\.reshape\([^)]*\)(\.T)?", str(caught.value))[0], {"X": X})


@pytest.mark.parametrize("channel_axis", [0, -1])
@pytest.mark.parametrize(
    ("n_channels", "graph"),
    [(1, None), (3, None), (3, grid(5, 7)), (20, grid(5, 7))],
)
def test_the_advice_gives_a_row_for_each_pixel(n_channels, graph, channel_axis):
    pixels = np.arange(35.0 * n_channels).reshape(35, n_channels)
    image = np.moveaxis(pixels.reshape(5, 7, n_channels), -1, channel_axis)
    np.testing.assert_array_equal(follow_advice(image, graph), pixels)


def test_a_volume_has_no_channels_if_the_graph_has_a_node_for_each_voxel():
    assert follow_advice(np.zeros((2, 3, 4)), grid(1, 24)).shape == (24, 1)


def test_a_row_for_each_band_is_told_to_be_transposed():
    with pytest.raises(ValueError, match=r"35 nodes, but X has 3 rows.*X\.T\.$"):
        ConnectedRegions(2).fit(np.ones((3, 35)), connectivity=grid(5, 7))
