"""Explain how to flatten an image or a raster that was passed as X."""

import math
from collections.abc import Iterable
from typing import Any


def count_matrix_nodes(arguments: Iterable[Any]) -> int | None:
    """Return the size of the first square matrix among `arguments`, or None if there is none."""
    for argument in arguments:
        shape = getattr(argument, "shape", ())
        if isinstance(shape, tuple) and len(shape) == 2 and shape[0] == shape[1]:
            return int(shape[0])
    return None


def _find_channel_axis(X: Any, n_nodes: int | None) -> int | None:
    """Return 0 or -1 for the axis of X that holds the channels, or None if it has none.

    The channel axis is the one that leaves a pixel for each of the graph's `n_nodes`. Failing
    that, it is the one that xarray calls "band", or the shorter of the first and the last.
    """
    shape = X.shape
    shorter_first = (0, -1) if shape[0] < shape[-1] else (-1, 0)
    for axis in shorter_first:
        if math.prod(shape) == (n_nodes or 0) * shape[axis]:
            return axis
    if math.prod(shape) == n_nodes:
        return None
    if tuple(getattr(X, "dims", ()))[:1] == ("band",):
        return 0
    return shorter_first[0]


def image_shape_error(X: Any, n_nodes: int | None) -> ValueError:
    """Return the error for an X with more than two axes. `n_nodes` is the graph's, if known."""
    shape = tuple(X.shape)
    array = "X" if hasattr(X, "reshape") else "numpy.asarray(X)"
    axis = _find_channel_axis(X, n_nodes)
    if axis is None:
        advice = f"For a volume with one value in each voxel, pass {array}.reshape(-1, 1)."
    elif axis == 0:
        advice = (
            f"For a raster with its bands first, as rasterio reads it, pass "
            f"{array}.reshape({shape[0]}, -1).T."
        )
    else:
        advice = f"For an image with its channels last, pass {array}.reshape(-1, {shape[-1]})."
    if axis is not None and math.prod(shape) != (n_nodes or 0) * shape[axis]:
        advice += (
            " If the channels are on another axis, move it to the end with numpy.moveaxis and "
            f"flatten the others. If there are no channels, pass {array}.reshape(-1, 1)."
        )
    return ValueError(
        f"X has the shape {shape}, but needs a row for each pixel and a column for each channel. "
        f"{advice} Or call sklearn_ckm.image.segment(estimator, X, channel_axis={axis}), which "
        "also builds the graph."
    )
