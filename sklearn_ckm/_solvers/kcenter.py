"""A partition by way of connected k-center.

The method is that of Drexler et al., "Connected k-Center and k-Diameter Clustering"
(arXiv 2211.02176). In a metric its radius is within O(log^2 k) of the best, so with
equal weights its k-median cost is within O(n log^2 k), as Eube et al. observe.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._core.clustering import Clustering, assign_nearest
from .._core.control import Control
from .._core.graph import first_of_each, from_sparse, nearest_source, split_by, spread, to_sparse
from .._core.jit import Ints
from .._core.problem import Problem
from .._core.space import block, pairs

# The search for the radius ends within this share of the smallest that works.
RADIUS_PRECISION = 1e-3


def solve(problem: Problem, control: Control) -> Clustering:
    """A partition into at most k connected clusters of small radius."""
    radius, centers, balls = smallest_cover(problem, control)
    control.report(f"k-center: {len(centers)} clusters of radius {radius:.6g} cover the rows")
    if problem.graph is None:
        return assign_nearest(problem, centers)

    adjacency = to_sparse(problem.graph)
    owner = np.full(problem.n, -1)
    for layer in layers(problem, centers, radius):
        for group in layer:
            for root, nodes in _merged(centers[group], [balls[j] for j in group], problem.n):
                if owner[root] < 0:
                    owner[root] = root
                _share_out(adjacency, nodes, owner)
    if problem.centers is None:
        return Clustering.from_labels(*np.unique(owner, return_inverse=True))

    label = np.full(problem.n, -1)
    label[centers] = np.arange(problem.k)
    roots, cluster = np.unique(owner, return_inverse=True)
    for nodes in split_by(cluster, len(roots)):
        _share_out(adjacency, nodes, label)
    return Clustering.from_labels(centers, label)


def _cover(problem: Problem, radius: float) -> tuple[float, Ints, list[Ints]] | None:
    """At most k connected balls that cover all nodes, and the radius that they use."""
    covered = np.zeros(problem.n, bool)
    centers, balls, used = [], [], 0.0
    for j in range(problem.k):
        if problem.centers is None and covered.all():
            break
        center = covered.argmin() if problem.centers is None else problem.centers[j]
        gaps = problem.distances(np.array([center]))[0]
        near = gaps <= radius
        ball = near.nonzero()[0] if problem.graph is None else spread(problem.graph, [center], near)
        covered[ball] = True
        centers.append(center)
        balls.append(ball.copy())
        used = max(used, gaps[ball].max())
    return (used, np.array(centers), balls) if covered.all() else None


def smallest_cover(problem: Problem, control: Control) -> tuple[float, Ints, list[Ints]]:
    """A cover by overlapping balls: its radius, its centers and their nodes.

    In a metric, every radius from twice the optimum up needs at most k balls. So a
    radius that fails is below that, although success is not monotone.
    """
    exact = _cover(problem, 0.0)
    if exact is not None:
        return exact
    anchors = problem.candidates[
        first_of_each(problem.component[problem.candidates], problem.candidates)
    ]
    widest = pairs(problem.space, np.arange(problem.n), anchors[problem.component]).max()
    best, failed = _cover(problem, widest), 0.0
    assert best is not None  # one ball covers each component
    while best[0] > failed * (1 + RADIUS_PRECISION) and not control.expired:
        radius = (failed + best[0]) / 2
        if not failed < radius < best[0]:
            break
        cover = _cover(problem, radius)
        best, failed = (best, radius) if cover is None else (cover, failed)
    return best


def layers(problem: Problem, centers: Ints, radius: float) -> Iterator[list[Ints]]:
    """Groups of places in `centers`, by layer. A layer's groups are over 2r apart."""
    left = np.ones(len(centers), bool)
    while left.any():
        free, layer = left.copy(), []
        while free.any():
            group = ring = np.array([free.argmax()])
            while True:
                free[ring] = False
                others = np.flatnonzero(free)
                gaps = block(problem.space, centers[others], centers[ring])
                ring = others[(gaps <= 2 * radius).any(axis=0)]
                if len(ring) < 2 * len(group):
                    break
                group = np.concatenate([group, ring])
            free[ring] = left[group] = False
            layer.append(group)
        yield layer


def _merged(centers: Ints, balls: list[Ints], n: int) -> Iterator[tuple[int, Ints]]:
    """The unions of the balls that overlap, each with one of its centers."""
    members = Clustering.from_sets(centers, balls, n).members
    count, union = connected_components(members.T @ members, directed=False)
    for places in split_by(union, count):
        yield centers[places[0]], np.unique(np.concatenate([balls[j] for j in places]))


def _share_out(adjacency: sp.csr_array, nodes: Ints, owner: Ints) -> None:
    """Give each of the connected `nodes` the owner of the nearest one that has an owner."""
    graph = from_sparse(adjacency[nodes][:, nodes])
    source = nearest_source(graph, np.flatnonzero(owner[nodes] >= 0))
    owner[nodes] = owner[nodes[source]]
