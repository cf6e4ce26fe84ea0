"""Link new samples to clusters through the geometries of the new and the training samples.

Each new sample is linked on its own, so its label does not depend on the other new samples.
"""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from .._core.jit import Bools, Floats, Ints
from .._inputs.geometry.delaunay import MAX_FACING_ANGLE
from .._inputs.geometry.reading import SampleGeometry
from .crs import convert_to_crs_of

# Maximum number of training locations to which a new point is linked. Three points can surround
# it, and further ones often lie behind them.
_N_NEIGHBORS = 3

# A new point is at a training location if its distance is at most this fraction of the distance to
# the second nearest. This allows for the rounding in a conversion to another CRS and back.
_SAME_LOCATION_FRACTION = 1e-4


def _count_by_cluster(pairs: tuple[Ints, Ints], labels: Ints, n_rows: int) -> sp.csr_array:
    """Count the pairs (row, training sample) of each row in each cluster, ignoring label -1."""
    rows, clusters = pairs[0], labels[pairs[1]]
    rows, clusters = rows[clusters >= 0], clusters[clusters >= 0]
    return sp.csr_array((np.ones(len(rows)), (rows, clusters)), shape=(n_rows, labels.max() + 1))


def _is_hidden(points: Floats, neighbors: Floats) -> Bools:
    """Return whether a nearer neighbor lies between each point and each of its sorted neighbors.

    `neighbors` has the shape (n_points, n_neighbors, n_axes). The rule is that of `from_geometry`.
    """
    is_hidden = np.zeros(neighbors.shape[:2], bool)
    for nearer, farther in zip(*np.triu_indices(neighbors.shape[1], 1), strict=True):
        to_point = points - neighbors[:, nearer]
        to_farther = neighbors[:, farther] - neighbors[:, nearer]
        lengths = np.linalg.norm(to_point, axis=1) * np.linalg.norm(to_farther, axis=1)
        dot = (to_point * to_farther).sum(axis=1)
        is_hidden[:, farther] |= dot < np.cos(MAX_FACING_ANGLE) * lengths
    return is_hidden


def _find_nearest_locations(
    locations: Floats, points: Floats, n_neighbors: int
) -> tuple[Floats, Ints]:
    """Return each point's distances to its nearest `locations`, and their positions."""
    ranks = list(range(1, min(n_neighbors, len(locations)) + 1))
    return KDTree(locations, balanced_tree=False).query(points, ranks)


def _link_points(training: SampleGeometry, new_points: Floats, labels: Ints) -> sp.csr_array:
    """Link each new point to the training point that it is at, or else to the nearest ones."""
    n_axes = min(training.values.shape[1], new_points.shape[1])  # Heights count if both have them.
    points = training.to_cartesian(new_points[:, :n_axes])
    coordinates = training.to_cartesian(training.values[:, :n_axes])
    locations, location = np.unique(coordinates, axis=0, return_inverse=True)
    clusters_at = _count_by_cluster(
        (location.ravel(), np.arange(len(labels))), labels, len(locations)
    )

    distances, nearest = _find_nearest_locations(locations, points, n_neighbors=2)
    is_at_location = distances[:, 0] <= _SAME_LOCATION_FRACTION * distances[:, -1]
    same, others = np.flatnonzero(is_at_location), np.flatnonzero(~is_at_location)

    clustered = np.flatnonzero(np.diff(clusters_at.indptr))
    neighbors = clustered[
        _find_nearest_locations(locations[clustered], points[others], _N_NEIGHBORS)[1]
    ]
    row, rank = np.nonzero(~_is_hidden(points[others], locations[neighbors]))

    heads, tails = np.r_[same, others[row]], np.r_[nearest[same, 0], neighbors[row, rank]]
    links = sp.csr_array((np.ones(len(heads)), (heads, tails)), (len(points), len(locations)))
    return links @ clusters_at


def _link_known(training: SampleGeometry, new: SampleGeometry, labels: Ints) -> sp.csr_array:
    """Choose the rule that suits the two kinds of geometry, neither of which has missing values."""
    if training.are_points and new.are_points:
        return _link_points(training, new.values, labels)
    # Imported late, because it needs Shapely.
    from . import shape_links  # noqa: PLC0415

    n_new = len(new.values)
    if not training.are_points:
        return _count_by_cluster(
            shape_links.link_to_shapes(training, new, labels >= 0), labels, n_new
        )
    inside = _count_by_cluster(shape_links.find_points_inside(training, new), labels, n_new)
    around = _link_points(training, shape_links.centroids(new), labels)
    is_empty = np.diff(inside.indptr) == 0
    return sp.csr_array(inside + around.multiply(is_empty[:, None]))


def link_by_geometry(training: SampleGeometry, new: SampleGeometry, labels: Ints) -> sp.csr_array:
    """Return the number of links from each new sample to each cluster.

    `labels` are those of the training samples. A new sample has no links if its geometry is
    missing, or if it lies at a training sample with the label -1.
    """
    known = np.flatnonzero(new.is_known)
    if len(known) == 0:
        return sp.csr_array((len(new.values), labels.max() + 1))
    converted = convert_to_crs_of(training, new.take(known))
    links = _link_known(training.take(training.is_known), converted, labels[training.is_known])
    to_all_samples = sp.eye_array(len(new.values), format="csc")[:, known]
    return sp.csr_array(to_all_samples @ links)
