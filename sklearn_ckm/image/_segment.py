"""`segment`, which fits a clusterer on the grid graph of an array."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._core.jit import Bools
from .._inputs.columns import column_names
from .._inputs.islands import MIN_FRACTION_OF_CLUSTER
from .._inputs.messages import format_count, warn
from ..model_selection._steps import all_steps, is_pairwise, last_step, takes_sample_graph
from ..preprocessing import NeighborAverage
from ._grid import build_grid_graph, find_pieces
from ._reading import arrange_labels, check_image, extract_pixels, find_channel_axis


def segment(estimator: Any, image: Any, *, channel_axis: Any = -1, mask: Any = None) -> Any:
    """Segment an image, a raster, a volume or a time series, and return labels in its shape.

    Each pixel is a sample, and its channels are the features. The estimator is fitted on the grid
    graph, which joins each pixel to its two neighbors along each axis.

    Read more in :doc:`/rasters`.

    Parameters
    ----------
    estimator : estimator
        Any clusterer, or a pipeline that ends in one. It is fitted in place. Each step that has a
        `connectivity` parameter uses the grid graph for this fit, in place of its own. A clusterer
        without one, such as :class:`~sklearn.cluster.KMeans`, sees only the pixels' values.
    image : array-like, masked array or xarray.DataArray
        An array with any number of axes, such as (height, width, channels) for a photograph or
        (steps, channels) for a time series. A pixel is left out if any of its channels is NaN or
        masked.
    channel_axis : int, str or None, default=-1
        The axis that holds the channels. Pass 0 for a raster with its bands first, and None for a
        grayscale image or any other array with a single channel. For a DataArray, it can be the
        name of a dimension.

        The default means the last axis, except in these cases:

        - A one-dimensional array is a series with a single channel.
        - A DataArray with a dimension named like "band" or "channel" has its channels there.
        - A DataArray whose dimensions all have names like "x" or "lat" has a single channel.

        The default also warns if the shape suggests a grayscale image, or bands on the first axis.
        To confirm the last axis, give its non-negative number.
    mask : array-like of bool, default=None
        True for the pixels to segment, as in scikit-image. This is the opposite of the mask of a
        NumPy masked array. It has the shape of `image` without the channel axis.

    Returns
    -------
    labels : ndarray or xarray.DataArray
        The segment of each pixel, in the shape of `image` without the channel axis. Pixels that
        were left out have the label -1. If `image` is a DataArray, so is the result, and it has
        the same coordinates.

    Notes
    -----
    The estimator's samples are the pixels that are not left out, in C order. Attributes such as
    ``labels_`` and ``cluster_centers_indices_``, and parameters such as `centers`, use that order.

    Pixels that are left out can split the grid into separate pieces:

    - In a series, the gaps are always bridged, so a missing value does not force a change point.
    - Otherwise, the estimator's `islands` parameter decides. With "separate", each piece gets at
      least one segment of its own. With "link", pieces are joined where they face each other
      across a gap. With "drop", small pieces get the label -1.
    - For another library's clusterer with a `connectivity` parameter, the pieces are joined.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_ckm import ConnectedRegions
    >>> from sklearn_ckm.image import segment
    >>> image = np.zeros((3, 6, 3))
    >>> image[:, 4:] = [1.0, 0.5, 0.0]
    >>> image[0, 0] = np.nan
    >>> segment(ConnectedRegions(2, random_state=0), image)
    array([[-1,  0,  0,  0,  1,  1],
           [ 0,  0,  0,  0,  1,  1],
           [ 0,  0,  0,  0,  1,  1]])
    """
    _check_estimator(estimator)
    is_table = column_names(image) is not None
    image = check_image(image)
    axis = find_channel_axis(image, channel_axis, is_table=is_table)
    pixels, is_valid = extract_pixels(image, axis, mask)

    clusterer = last_step(estimator)
    piece_sizes = np.array([len(pixels)])
    if not is_valid.all() and not _links_pieces(clusterer, is_valid):
        piece_sizes = np.bincount(find_pieces(is_valid))
    try:
        with _grid_connectivity(estimator, is_valid):
            labels = estimator.fit_predict(pixels)
    except ValueError as error:
        if len(piece_sizes) > 1:
            error.add_note(
                f"Masked or NaN pixels split the image into {len(piece_sizes)} separate pieces. "
                "These are the components of the graph, and its valid pixels are the rows of X."
            )
        raise
    if len(piece_sizes) > 1 and clusterer.islands == "separate":
        _warn_if_pieces_decide(piece_sizes, clusterer.n_clusters_, has_mask=mask is not None)
    return arrange_labels(labels, is_valid, image, axis)


def _check_estimator(estimator: Any) -> None:
    """Raise an error unless `estimator` is a clusterer that takes a table of features."""
    if isinstance(estimator, type) or not hasattr(estimator, "fit_predict"):
        raise TypeError(
            "The first argument of segment must be a clusterer, such as ConnectedRegions(8), or a "
            f"pipeline that ends in one; got {type(estimator).__name__}."
        )
    if is_pairwise(estimator):
        raise ValueError(
            "segment passes the pixels' values to the estimator, which expects precomputed "
            "distances instead. Give its metric by name or as a function."
        )


def _links_pieces(step: Any, is_valid: Bools) -> bool:
    """Return whether `step` should get a graph in which the pieces of the grid are joined."""
    if sum(length > 1 for length in is_valid.shape) <= 1:  # a series
        return True
    if isinstance(step, NeighborAverage):
        return False
    # AgglomerativeClustering would join the pieces itself, but in quadratic time and memory.
    return bool(getattr(step, "islands", "link") == "link")


@contextmanager
def _grid_connectivity(estimator: Any, is_valid: Bools) -> Iterator[None]:
    """Set the `connectivity` of every step to the grid graph, and restore it afterward."""
    steps = [step for step in all_steps(estimator) if takes_sample_graph(step)]
    originals = [step.get_params(deep=False)["connectivity"] for step in steps]
    links = [_links_pieces(step, is_valid) for step in steps]
    graphs = {link: build_grid_graph(is_valid, link_pieces=link) for link in set(links)}
    try:
        for step, link in zip(steps, links, strict=True):
            step.set_params(connectivity=graphs[link])
        yield
    finally:
        for step, original in zip(steps, originals, strict=True):
            step.set_params(connectivity=original)


def _warn_if_pieces_decide(piece_sizes: Any, n_segments: int, *, has_mask: bool) -> None:
    """Warn if tiny pieces use up segments, or if missing values alone determine the segments."""
    # A piece is tiny below the size at which islands="drop" leaves a component out.
    min_size = MIN_FRACTION_OF_CLUSTER * piece_sizes.sum() / n_segments
    n_tiny = np.count_nonzero(piece_sizes < min_size)
    if n_tiny:
        warn(
            f"Masked or NaN pixels cut off {format_count(int(n_tiny), 'tiny piece')} of the image. "
            f"Each such piece takes one of the {n_segments} segments for itself. Set "
            "islands='link' on the estimator to let segments cross the gaps, or islands='drop' to "
            "label the tiny pieces -1."
        )
    elif len(piece_sizes) == n_segments and not has_mask:
        warn(
            f"Missing values split the image into {n_segments} pieces, so the {n_segments} "
            "segments are exactly those pieces, whatever the pixels' values are. Ask for more "
            "segments, or set islands='link' on the estimator to let them cross the gaps."
        )
