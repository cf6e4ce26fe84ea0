"""Find a partition by solving connected k-center, which minimizes the largest distance.

The method is from Drexler et al., "Connected k-Center and k-Diameter Clustering" (arXiv
2211.02176). It covers the graph with overlapping connected balls, and then makes them disjoint.
If the distances are a metric, the radius is within a factor of O(log^2 k) of the optimum. With
equal weights, the k-median cost is therefore within O(n log^2 k), as Eube et al. observe.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._core.clustering import Clustering, assign_nearest
from .._core.control import Control
from .._core.graph import (
    argmin_by_group,
    from_sparse,
    indices_by_group,
    nearest_source,
    reachable_nodes,
    to_sparse,
)
from .._core.jit import Ints
from .._core.problem import Problem
from .._core.space import distance_block, paired_distances

# The relative precision of the bisection for the radius. It weakens the guarantee by this fraction.
RADIUS_PRECISION = 1e-3


class Cover(NamedTuple):
    """Connected balls that may overlap and together contain every node."""

    radius: float  # the largest distance from a node to the center of a ball that contains it
    centers: Ints
    balls: list[Ints]  # the nodes of each ball


def solve(problem: Problem, control: Control) -> Clustering:
    """Return a partition into at most k connected clusters of small radius."""
    radius, centers, balls = smallest_cover(problem, control)
    control.report(f"k-center: {len(centers)} clusters of radius {radius:.6g} cover all samples")
    if problem.graph is None:
        return assign_nearest(problem, centers)

    # The balls of a group are merged. The result is divided among the clusters of earlier layers
    # that it overlaps, and one new cluster if its own center is still unassigned.
    adjacency = to_sparse(problem.graph)
    center_of = np.full(problem.n, -1)
    for layer in group_in_layers(problem, centers, radius):
        for group in layer:
            group_balls = [balls[j] for j in group]
            for center, nodes in _merge_overlapping(centers[group], group_balls, problem.n):
                if center_of[center] < 0:
                    center_of[center] = center
                _propagate_labels(adjacency, nodes, center_of)
    used_centers, clusters = np.unique(center_of, return_inverse=True)
    if problem.centers is None:
        return Clustering.from_labels(used_centers, clusters)

    # Every given center needs its own cluster, so each merged cluster is split among those in it.
    labels = np.full(problem.n, -1)
    labels[centers] = np.arange(problem.k)
    for nodes in indices_by_group(clusters, len(used_centers)):
        _propagate_labels(adjacency, nodes, labels)
    return Clustering.from_labels(centers, labels)


def _greedy_cover(problem: Problem, radius: float) -> Cover | None:
    """Return a cover by at most k balls of at most `radius`, or None if this method finds none.

    Unless the centers are given, each ball is centered at the first node that is still uncovered.
    """
    is_covered = np.zeros(problem.n, bool)
    centers, balls, largest_distance = [], [], 0.0
    for j in range(problem.k):
        if problem.centers is None and is_covered.all():
            break
        center = is_covered.argmin() if problem.centers is None else problem.centers[j]
        distances = problem.distances(np.array([center]))[0]
        if problem.graph is None:
            ball = np.flatnonzero(distances <= radius)
        else:
            ball = reachable_nodes(problem.graph, [center], distances <= radius).copy()
        is_covered[ball] = True
        centers.append(center)
        balls.append(ball)
        largest_distance = max(largest_distance, distances[ball].max())
    return Cover(largest_distance, np.array(centers), balls) if is_covered.all() else None


def smallest_cover(problem: Problem, control: Control) -> Cover:
    """Return a cover by at most k balls with a small radius, which is found by bisection.

    The greedy cover can fail at one radius and succeed at a smaller one. In a metric, however, it
    succeeds at every radius from twice the optimum upward, so any radius that fails is below that.
    """
    best = _greedy_cover(problem, 0.0)
    if best is not None:
        return best
    candidates = problem.candidates
    first_centers = candidates[argmin_by_group(problem.component[candidates], candidates)]
    distances = paired_distances(
        problem.space, np.arange(problem.n), first_centers[problem.component]
    )
    best = _greedy_cover(problem, distances.max())
    assert best is not None  # at this radius, one ball covers a whole component
    failed_radius = 0.0
    while best.radius > failed_radius * (1 + RADIUS_PRECISION) and not control.expired:
        radius = (failed_radius + best.radius) / 2
        if not failed_radius < radius < best.radius:  # no float lies between them
            break
        cover = _greedy_cover(problem, radius)
        if cover is None:
            failed_radius = radius
        else:
            best = cover
    return best


def group_in_layers(problem: Problem, centers: Ints, radius: float) -> Iterator[list[Ints]]:
    """Yield layers, each a list of groups of indices into `centers`.

    Two groups of one layer are more than ``2 * radius`` apart, so their balls do not overlap. A
    group absorbs the ring of centers around it for as long as that at least triples its size. Its
    last ring is left to later layers.
    """
    is_ungrouped = np.ones(len(centers), bool)
    while is_ungrouped.any():
        is_available, layer = is_ungrouped.copy(), []
        while is_available.any():
            group = ring = np.array([is_available.argmax()])
            while True:
                is_available[ring] = False
                others = np.flatnonzero(is_available)
                distances = distance_block(problem.space, centers[others], centers[ring])
                ring = others[(distances <= 2 * radius).any(axis=0)]
                if len(ring) < 2 * len(group):
                    break
                group = np.concatenate([group, ring])
            is_available[ring] = False
            is_ungrouped[group] = False
            layer.append(group)
        yield layer


def _merge_overlapping(centers: Ints, balls: list[Ints], n: int) -> Iterator[tuple[int, Ints]]:
    """Yield the first center and all nodes of each union of overlapping balls."""
    members = Clustering.from_sets(centers, balls, n).members
    n_unions, union = connected_components(members.T @ members, directed=False)
    for indices in indices_by_group(union, n_unions):
        yield centers[indices[0]], np.unique(np.concatenate([balls[j] for j in indices]))


def _propagate_labels(adjacency: sp.csr_array, nodes: Ints, labels: Ints) -> None:
    """Give each of the connected `nodes` the label of the nearest of them that is not -1."""
    subgraph = from_sparse(adjacency[nodes][:, nodes])
    source = nearest_source(subgraph, np.flatnonzero(labels[nodes] >= 0))
    labels[nodes] = labels[nodes[source]]
