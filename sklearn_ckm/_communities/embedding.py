"""Embed the nodes of a network, so that the nodes of one community lie close together.

Each node is described by its features and by its row of the adjacency matrix, both reduced to a
few dimensions. These descriptions are then smoothed over the graph by personalized PageRank, as in
APPNP (Gasteiger, Bojchevski and Günnemann 2019).
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from sklearn.preprocessing import normalize

from .._core.control import Control
from .._core.graph import Graph, to_weighted
from .._core.jit import Floats
from .._core.reduction import center_and_reduce, k_means, means_by_label, project_by_svd
from .triangles import triangle_fraction

# Number of dimensions to which a wider X is reduced.
_MAX_FEATURE_DIMENSIONS = 64

# The adjacency matrix is reduced to one dimension for each community, but to no fewer than this
# number, because its leading singular vectors often describe hubs and not communities.
_MIN_GRAPH_DIMENSIONS = 32

# Largest number of dimensions for the adjacency matrix, which limits the time of its SVD.
_MAX_GRAPH_DIMENSIONS = 128

# An axis of the features is weighted in proportion to its autocorrelation along the edges, so that
# features unrelated to the network do not hide its communities. The next three constants set the
# autocorrelation at which an axis gets full weight.

# Multiple of the autocorrelation that independent features would show by chance.
_FULL_WEIGHT_PER_CHANCE = 5.0

# Autocorrelation that is added per unit of triangle fraction. Dense circles of friends are clear
# from the graph alone, and need little help from the features.
_FULL_WEIGHT_PER_TRIANGLES = 0.4

# Autocorrelation at which an axis gets full weight in any network.
_ALWAYS_FULL_WEIGHT = 0.25

# Weight of an axis without autocorrelation, relative to full weight. It still breaks ties.
_MIN_AXIS_WEIGHT = 0.02

# Weight of the adjacency matrix relative to the features. At 1, hubs would hide the topics.
_GRAPH_WEIGHT = 0.25

# Restart probability of PageRank: the fraction of each step that returns to the node's own values.
_RESTART_PROBABILITY = 0.15

# Number of PageRank steps, which is enough for the embedding to settle.
_N_STEPS = 16

# Fraction of the way that each node is moved towards its k-means center. The center of a cluster is
# one of its nodes, and a single noisy node would be a poor center.
_SHRINKAGE = 0.3

# Largest number of k-means centers for that step, which limits its time.
_MAX_SHRINKAGE_CENTERS = 128

# The `smoothness` of the partition in a network without triangles. It is low because the edges of
# such networks, such as citations, often cross communities.
_MIN_SMOOTHNESS = 0.2

# The `smoothness` that is added per unit of triangle fraction. An edge in many triangles is good
# evidence that its ends belong together.
_SMOOTHNESS_PER_TRIANGLES = 1.8


class Embedding(NamedTuple):
    """The embedded nodes of a network, and what was learned about it on the way."""

    points: Floats  # one row per node
    triangles: float  # the network's triangle fraction
    smoothness: float  # the `smoothness` with which to partition the points


def _rms_radius(X: Floats) -> float:
    """Return the root mean squared distance of the samples from their mean, or 1 if it is 0."""
    return float(np.sqrt(X.var(axis=0).sum())) or 1.0


def _weight_by_autocorrelation(X: Floats, adjacency: sp.csr_array, triangles: float) -> Floats:
    """Rotate X, and scale each new axis by how similar neighbors are along it."""
    neighbor_covariance = X.T @ (normalize(adjacency, "l1") @ X)
    covariances, axes = np.linalg.eigh((neighbor_covariance + neighbor_covariance.T) / 2)
    X = X @ axes
    autocorrelation = covariances / (np.square(X).sum(axis=0) + 1e-12)
    by_chance = np.sqrt(X.shape[1] / adjacency.nnz)
    full_weight_at = min(
        _FULL_WEIGHT_PER_CHANCE * by_chance + _FULL_WEIGHT_PER_TRIANGLES * triangles,
        _ALWAYS_FULL_WEIGHT,
    )
    return X * np.clip(autocorrelation / full_weight_at, _MIN_AXIS_WEIGHT, 1)


def _add_self_loops(adjacency: sp.csr_array) -> sp.csr_array:
    """Give each node a loop with the mean weight of its edges, or with weight 1 if it has none."""
    mean_weights = adjacency.sum(axis=1) / np.diff(adjacency.indptr).clip(1)
    return adjacency + sp.diags_array(np.where(mean_weights > 0, mean_weights, 1), dtype=np.float32)


def _reduce_adjacency(adjacency: sp.csr_array, k: int, seed: int) -> Floats:
    """Return a few numbers per node that describe its neighborhood, enough for `k` communities."""
    n_dimensions = int(np.clip(k + 1, _MIN_GRAPH_DIMENSIONS, _MAX_GRAPH_DIMENSIONS))
    neighborhoods = project_by_svd(normalize(adjacency), n_dimensions, seed)
    # In a large network, a few dimensions capture little of the matrix, and the radius is small.
    # Dividing by its square root lets the graph keep some weight there.
    neighborhoods *= _GRAPH_WEIGHT / np.sqrt(_rms_radius(neighborhoods))
    return neighborhoods


def _propagate(values: np.ndarray, adjacency: sp.csr_array, control: Control) -> np.ndarray:
    """Smooth `values`, which has one row per node, by personalized PageRank."""
    transition = (1 - _RESTART_PROBABILITY) * normalize(adjacency, "l1")
    smoothed = values
    for step in range(_N_STEPS):
        smoothed = transition @ smoothed + _RESTART_PROBABILITY * values
        control.progress(f"embedding: step {step + 1} of {_N_STEPS}")
    return smoothed


def embed(X: Any, graph: Graph | None, k: int, seed: int, control: Control) -> Embedding:
    """Embed the nodes of `graph`, whose features are the rows of X.

    The columns are the leading k + 1 principal components, which is enough to separate up to `k`
    communities. Without edges, the points are the centered X and the smoothness is 0.
    """
    features = center_and_reduce(X, _MAX_FEATURE_DIMENSIONS, seed)
    features /= np.abs(features).max() or 1  # so that squares neither overflow nor vanish
    features /= _rms_radius(features)
    if graph is None or len(graph.indices) == 0:
        return Embedding(features, triangles=0.0, smoothness=0.0)

    triangles = triangle_fraction(graph, seed)
    adjacency = to_weighted(graph).astype(np.float32)
    features = _weight_by_autocorrelation(features, adjacency, triangles)
    adjacency = _add_self_loops(adjacency)
    values = np.hstack([features, _reduce_adjacency(adjacency, k, seed)], dtype=np.float32)
    smoothed = _propagate(values, adjacency, control)

    smoothed = smoothed - smoothed.mean(axis=0, dtype=np.float64)
    principal_axes = np.linalg.eigh(smoothed.T @ smoothed)[1][:, ::-1]
    smoothness = _MIN_SMOOTHNESS + _SMOOTHNESS_PER_TRIANGLES * triangles
    return Embedding(smoothed @ principal_axes[:, : k + 1], triangles, smoothness)


def project_to_sphere(points: Floats, k: int) -> Floats:
    """Return the components that separate `k` communities, with each node scaled to length 1."""
    return normalize(points[:, : k + 1])


def shrink_towards_centers(points: Floats, k: int, seed: int) -> Floats:
    """Return the points to partition: the nodes on the sphere, moved towards k-means centers."""
    points = project_to_sphere(points, k)
    labels = k_means(points, min(k, _MAX_SHRINKAGE_CENTERS), seed, n_init=3)
    return points + _SHRINKAGE * (means_by_label(points, labels)[labels] - points)
