"""Convert an image to a table of pixels, and convert their labels back to the image's form.

xarray objects are recognized by their attributes, so that xarray is never imported.
"""

import math
from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.graph import check_size
from .._core.jit import Bools, Ints
from .._inputs.guesses.axes import find_channel_dimension, warn_if_last_axis_is_not_channels


def _is_data_array(array: Any) -> bool:
    """Return whether `array` is an xarray DataArray."""
    return hasattr(array, "dims") and hasattr(array, "coords")


def check_image(image: Any) -> Any:
    """Return `image` as a non-empty array of real numbers. A DataArray is returned as it is."""
    if hasattr(image, "data_vars"):
        raise TypeError(
            "image is an xarray Dataset. Pass one of its variables, or use all of them as channels "
            "with dataset.to_dataarray()."
        )
    if sp.issparse(image):
        raise TypeError("image is a sparse matrix. Convert it with image.toarray().")
    type_name = type(image).__name__
    if hasattr(image, "iloc"):
        # The nullable numbers of pandas would otherwise be converted to Python objects.
        dtypes = image.dtypes if image.ndim == 2 else [image.dtype]
        if all(dtype.kind in "biuf" for dtype in dtypes):
            image = image.to_numpy(np.float64, na_value=np.nan)
    if not (_is_data_array(image) or np.ma.isMaskedArray(image)):
        image = np.asarray(image)
    if image.dtype.kind not in "biuf" or image.ndim == 0:
        raise TypeError(
            f"image must be an array of real numbers; got {type_name} with dtype {image.dtype} and "
            f"shape {image.shape}. Read a file into an array first, and leave out any columns of "
            "text or dates."
        )
    if image.size == 0:
        raise ValueError(f"image has the shape {image.shape}, so it has no pixels to segment.")
    return image


def find_channel_axis(image: Any, channel_axis: Any, *, is_table: bool) -> int | None:
    """Return the non-negative position of the channel axis, or None if there is none.

    `is_table` says that the image was a DataFrame, whose columns are certainly its channels.
    """
    if channel_axis is None:
        return None
    dims = image.dims if _is_data_array(image) else ()
    if isinstance(channel_axis, bool) or not isinstance(channel_axis, Integral):
        if channel_axis not in dims:
            names = f", one of the dimension names {dims}," if dims else ""
            raise ValueError(
                f"channel_axis must be an integer{names} or None; got {channel_axis!r}."
            )
        axis: int | None = dims.index(channel_axis)
    elif channel_axis == -1 and image.ndim == 1:
        axis = None  # a series with one channel, rather than a single pixel
    elif channel_axis == -1 and dims:
        axis = find_channel_dimension(dims)
    elif -image.ndim <= int(channel_axis) < image.ndim:
        axis = int(channel_axis) % image.ndim
    else:
        raise ValueError(
            f"channel_axis={channel_axis} is out of range for an image of shape {image.shape}. "
            "Pass the axis that holds the channels, or None if there is only one channel."
        )
    if axis is not None and image.ndim == 1:
        raise ValueError(
            "The image has only one axis, so that axis cannot hold the channels. Pass "
            "channel_axis=None."
        )
    # xarray calls dimensions dim_0, dim_1 and so on if the user has not named them.
    has_names = is_table or (dims and not str(dims[-1]).startswith("dim_"))
    if channel_axis == -1 and axis is not None and not has_names:
        warn_if_last_axis_is_not_channels(image.shape)
    return axis


def _select_one_channel(image: Any, axis: int | None) -> Any:
    """Return a DataArray like `image`, without the dimension and coordinates of its channels."""
    if axis is None:
        return image
    dim = image.dims[axis]
    along_channels = [name for name, values in image.coords.items() if dim in values.dims]
    return image.drop_vars(along_channels).isel({dim: 0})


def _read_mask(mask: Any, image: Any, axis: int | None, shape: tuple[int, ...]) -> Bools:
    """Return `mask` as a boolean array of the given `shape`, which is that of the pixel grid."""
    if _is_data_array(mask) and _is_data_array(image):
        grid = _select_one_channel(image, axis)
        if set(mask.dims) != set(grid.dims):
            raise ValueError(
                f"mask has the dimensions {mask.dims}, but the image without its channels has "
                f"{grid.dims}. Give the mask those dimensions, in any order."
            )
        mask = mask.transpose(*grid.dims)
        for dim in grid.dims:
            both_have_labels = dim in mask.indexes and dim in grid.indexes
            if both_have_labels and not mask.indexes[dim].equals(grid.indexes[dim]):
                raise ValueError(
                    f"mask and image have different coordinates along {dim!r}. Align them first, "
                    "as with mask.reindex_like(image, method='nearest')."
                )
    values = np.asarray(mask.filled(0) if np.ma.isMaskedArray(mask) else mask)
    if values.shape != shape:
        advice = "Pass one value for each pixel, and check that channel_axis is right."
        if values.shape == shape[::-1]:
            advice = "If its axes are swapped, pass mask.T."
        raise ValueError(
            f"mask has the shape {values.shape}, but the image without its channel axis has the "
            f"shape {shape}. {advice}"
        )
    if values.dtype.kind not in "biuf" or np.isnan(values).any():
        raise ValueError(
            "mask must be True for the pixels to segment and False for the others, but it "
            "contains NaN or values that are not numbers. Pass a comparison, such as mask > 0."
        )
    return values != 0


def extract_pixels(image: Any, axis: int | None, mask: Any) -> tuple[Any, Bools]:
    """Return a new array with a row for each valid pixel, and a mask that says where they are.

    A pixel is valid if `mask` includes it and none of its channels is NaN or masked. The rows are
    in C order, and have one column for each channel.
    """
    shape = tuple(length for i, length in enumerate(image.shape) if i != axis)
    check_size(math.prod(shape))  # before a lazy DataArray is loaded
    is_valid = np.ones(shape, bool) if mask is None else _read_mask(mask, image, axis, shape)

    values = np.asanyarray(image)
    values = values[..., None] if axis is None else np.moveaxis(values, axis, -1)
    if np.ma.is_masked(values):
        is_valid &= ~np.ma.getmaskarray(values).any(axis=-1)
    values = np.asarray(values)
    if values.dtype.kind == "f":
        is_valid &= ~np.isnan(values).any(axis=-1)
    if not is_valid.any():
        raise ValueError(
            "No pixel is left to segment: each is outside the mask, or is NaN or masked in some "
            "channel. Check that mask is True for the pixels to segment, and remove any channel "
            "that is entirely missing."
        )
    return values[is_valid], is_valid


def arrange_labels(pixel_labels: Ints, is_valid: Bools, image: Any, axis: int | None) -> Any:
    """Return the valid pixels' labels on the grid, with -1 elsewhere, in the form of `image`."""
    labels = np.full(is_valid.shape, -1, np.int64)
    labels[is_valid] = pixel_labels
    if not _is_data_array(image):
        return labels
    # The image's attributes, such as its units and its no-data value, do not apply to labels.
    grid = _select_one_channel(image, axis)
    return type(image)(labels, coords=grid.coords, dims=grid.dims, name="label")
