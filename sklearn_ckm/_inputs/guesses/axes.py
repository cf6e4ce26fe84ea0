"""Recognize the channel axis of an image when the default, the last axis, is probably wrong."""

from collections.abc import Sequence
from typing import Any

from ..messages import warn

# Lowercase names of xarray dimensions that hold channels. rioxarray uses "band", and
# Dataset.to_dataarray uses "variable".
_CHANNEL_NAMES = {
    "band",
    "bands",
    "channel",
    "channels",
    "c",
    "color",
    "rgb",
    "variable",
    "wavelength",
}

# Lowercase names of xarray dimensions that are positions in space, and so never hold channels.
_SPATIAL_NAMES = {
    "x",
    "y",
    "z",
    "lon",
    "lat",
    "longitude",
    "latitude",
    "row",
    "col",
    "height",
    "width",
}

# Maximum length of a first axis that is suspected to hold bands. Multispectral satellites have up
# to about 20 bands, and few images are so small in height.
_MAX_LEADING_BANDS = 32

# Minimum ratio between the length of each other axis and that of a suspected axis of bands.
_MIN_SIDE_TO_BANDS = 2

# Minimum length of the second axis of a 2D array for it to be suspected of being an image's width.
# Time series with fewer channels are common, and images so narrow are not.
_MIN_IMAGE_WIDTH = 10

# Maximum ratio of height to width of a suspected grayscale image. A time series normally has many
# more steps than channels.
_MAX_ASPECT_RATIO = 4


def find_channel_dimension(dims: Sequence[Any]) -> int | None:
    """Return the channel axis that the names of a DataArray's dimensions indicate, or None.

    It is the dimension with a name such as "band", or else the last one. An array whose dimensions
    are all spatial has no channel axis.
    """
    names = [str(dim).lower() for dim in dims]
    for axis in reversed(range(len(names))):
        if names[axis] in _CHANNEL_NAMES:
            return axis
    if _SPATIAL_NAMES.issuperset(names):
        return None
    if names[-1] in _SPATIAL_NAMES:
        raise ValueError(
            f"The image has the dimensions {tuple(dims)}. By default the last one holds the "
            f"channels, but {dims[-1]!r} looks like a position in space. Pass the name of the "
            "dimension that holds the channels as channel_axis, or None if there is only one "
            "channel."
        )
    return len(names) - 1


def warn_if_last_axis_is_not_channels(shape: tuple[int, ...]) -> None:
    """Warn if an array of this shape looks like a grayscale image, or has its bands first."""
    confirm = f"If the last axis does hold the channels, pass channel_axis={len(shape) - 1}."
    if len(shape) == 2:
        if shape[1] >= _MIN_IMAGE_WIDTH and shape[0] <= _MAX_ASPECT_RATIO * shape[1]:
            warn(
                f"The array of shape {shape} was read as a series of {shape[0]} steps with "
                f"{shape[1]} channels. If it is a grayscale image, pass channel_axis=None. If it "
                f"is a series with its channels first, pass channel_axis=0. {confirm}"
            )
    elif shape[0] <= _MAX_LEADING_BANDS and _MIN_SIDE_TO_BANDS * shape[0] <= min(shape[1:]):
        warn(
            f"The array of shape {shape} was read as a grid of shape {shape[:-1]} with "
            f"{shape[-1]} channels. If its bands come first, as rasterio returns them, pass "
            f"channel_axis=0. If it is a volume with one channel, pass channel_axis=None. {confirm}"
        )
