"""Interpret the `connectivity` argument of `predict`."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._inputs.geometry.reading import split_geometry
from .._inputs.rows import Rows, geometry_of
from .crs import restore_geometry
from .geometry_links import link_by_geometry
from .links import read_links
from .sample_ids import align_links

# The training geometry of an estimator that was pickled before geometries were stored.
NOT_STORED = "not stored"


def both_have_geometry(estimator: Any, X: Any) -> bool:
    """Return whether `estimator` stored a training geometry, and X has a geometry too."""
    if estimator._geometry in (None, NOT_STORED):
        return False
    # An array from NeighborAverage carries its geometry as an attribute.
    is_attached = isinstance(X, np.ndarray) and getattr(X, "geometry", None) is not None
    return is_attached or split_geometry(X)[1] is not None


def _check_and_link_geometries(estimator: Any, X: Any) -> sp.csr_array:
    """Check that both geometries are usable, and return the links that they imply."""
    if estimator._geometry == NOT_STORED:
        raise ValueError(
            "connectivity='geometry' needs the geometry of the training data, which this model "
            "lacks because an earlier release of sklearn-ckm stored it. Fit it again, or pass the "
            "links as a matrix or as lists of neighbors."
        )
    if estimator._geometry is None:
        raise ValueError(
            "connectivity='geometry' needs the geometry of the training data, but the X that was "
            "given to fit had none. Fit on a GeoDataFrame, and let any pipeline pass its geometry "
            "through. Or pass the links as a matrix or as lists of neighbors."
        )
    geometry = geometry_of(X)
    if geometry is None:
        raise ValueError(
            "connectivity='geometry' needs the geometry of the new samples, but X has none. Pass a "
            "GeoDataFrame, or pass the links as a matrix or as lists of neighbors."
        )
    if estimator.missing == "raise" and not geometry.is_known.all():
        rows = Rows.of(X, len(geometry.values)).describe(np.flatnonzero(~geometry.is_known))
        raise ValueError(
            f"X has a missing or empty geometry, or NaN for coordinates, in {rows}. Drop such "
            "rows, or set missing='drop' to give them the label -1."
        )
    return link_by_geometry(restore_geometry(estimator._geometry), geometry, estimator.labels_)


def count_links(
    estimator: Any, X: Any, n_new: int, connectivity: Any, members: sp.csr_array
) -> sp.csr_array:
    """Return the number of links from each of the `n_new` samples of X to each cluster.

    `connectivity` is "geometry", a matrix or lists of neighbors. For the last two, `members` says
    which clusters hold each training sample.
    """
    if not isinstance(connectivity, str):
        ids = estimator._sample_ids
        links = align_links(connectivity, Rows.of(X, n_new).index, ids)
        return read_links(links, n_new, members.shape[0], ids) @ members
    if connectivity != "geometry":
        raise ValueError(
            "To predict, connectivity must be 'geometry', a matrix of links or lists of "
            f"neighbors; got {connectivity!r}."
        )
    return _check_and_link_geometries(estimator, X)
