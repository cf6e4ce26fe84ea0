"""Draw random initial centers: as in k-means++, or by size if there are size limits."""

import numpy as np

from ...._core.clustering import Clustering
from ...._core.graph import argmin_by_group, indices_by_group
from ...._core.jit import Floats, Ints
from ...._core.problem import Problem
from ...._core.space import distance_block, paired_distances

# Maximum operations for drawing centers one at a time. Any further centers are drawn all at once.
_MAX_SEEDING_OPERATIONS = 4e8

# Operations per node for drawing one center, in addition to those of the node's distance to it.
_OPERATIONS_PER_DRAW = 10


def draw_weighted(rng: np.random.Generator, weights: Floats, size: int) -> Ints:
    """Draw `size` indices with replacement, in proportion to `weights` unless all are 0."""
    cumulative = np.cumsum(weights)
    if not cumulative[-1] > 0:
        return rng.integers(len(weights), size=size)
    return np.searchsorted(cumulative, (1 - rng.random(size)) * cumulative[-1])


def _sampling_keys(weights: Floats, rng: np.random.Generator) -> Floats:
    """Return random keys whose smallest entries are a weighted sample without replacement."""
    return rng.exponential(size=len(weights)) / (weights / (weights.max() or 1) + 1e-12)


def scalar_size(problem: Problem) -> Floats:
    """Return one size for each node: the sum of its size columns, each divided by its mean."""
    assert problem.limits is not None
    return (problem.limits.size / problem.limits.unit).sum(axis=1)


def allocate_clusters(problem: Problem, counts: Ints, fewest: Ints, most: Ints) -> Ints:
    """Return a number of clusters for each component, near to `counts` and with a total of k.

    The numbers are between `fewest` and `most` if that is possible, which on a coarse level it may
    not be. They are always enough for the fixed centers, at least 1, and at most the number of
    possible centers. Clusters are added where they are largest, and removed where smallest.
    """
    component, n_components = problem.component, len(counts)
    required = np.maximum(np.bincount(component[problem.fixed], minlength=n_components), 1)
    available = np.bincount(component[problem.candidates], minlength=n_components)
    fewest = np.clip(fewest, required, available)
    most = np.clip(most, fewest, available)
    counts = np.clip(counts, fewest, most)
    totals = np.bincount(component, scalar_size(problem))
    for _ in range(problem.k - counts.sum()):
        can_grow = counts < most if (counts < most).any() else counts < available
        counts[np.where(can_grow, totals / (counts + 1), -1).argmax()] += 1
    for _ in range(counts.sum() - problem.k):
        can_shrink = counts > fewest if (counts > fewest).any() else counts > required
        counts[np.where(can_shrink, totals / np.maximum(counts - 1, 1), np.inf).argmin()] -= 1
    return counts


def _seed_by_size(problem: Problem, rng: np.random.Generator) -> Ints:
    """Divide the centers among the components by size, and draw them in proportion to size."""
    fewest, most = problem.cluster_counts()
    counts = allocate_clusters(problem, fewest, fewest, most)
    keys = _sampling_keys(scalar_size(problem), rng)
    keys[~problem.is_candidate] = np.inf
    keys[problem.fixed] = -1
    components = indices_by_group(problem.component, len(counts))
    drawn = np.concatenate(
        [
            nodes[np.argsort(keys[nodes])[:count]]
            for nodes, count in zip(components, counts, strict=True)
        ]
    )
    return np.concatenate([problem.fixed, drawn[keys[drawn] >= 0]])


def _seed_by_cost(problem: Problem, rng: np.random.Generator) -> Ints:
    """Put one center in each component, and draw the others in proportion to the nodes' costs."""
    nodes, component = np.arange(problem.n), problem.component
    keys = rng.random(problem.n)
    keys[~problem.is_candidate] = np.inf
    keys[problem.fixed] = -1
    first = argmin_by_group(component, keys)  # a fixed center if the component has one
    centers = [*problem.fixed, *first[keys[first] >= 0]]
    costs = problem.weight * paired_distances(problem.space, nodes, first[component])
    costs[centers] = costs[~problem.is_candidate] = 0

    operations_per_center = problem.n * (problem.space.distance_work + _OPERATIONS_PER_DRAW)
    for j in range(min(problem.k, int(_MAX_SEEDING_OPERATIONS / operations_per_center))):
        if j == len(centers) and costs.any():
            centers.append(draw_weighted(rng, costs, 1)[0])
        elif j >= len(problem.fixed):
            continue  # either `costs` includes this center already, or all costs are 0
        new_costs = problem.weight * distance_block(problem.space, nodes, [centers[j]])[0]
        np.minimum(costs, new_costs, out=costs, where=component == component[centers[j]])
        # On a coarse level, a node's distance to itself can be positive. It must not be redrawn.
        costs[centers[j]] = 0

    keys = _sampling_keys(costs, rng)
    keys[centers] = keys[~problem.is_candidate] = np.inf
    return np.concatenate([centers, np.argsort(keys)[: problem.k - len(centers)]])


def seed_centers(problem: Problem, rng: np.random.Generator) -> Ints:
    """Return k distinct candidates: the fixed ones first, and at least one in each component."""
    if problem.centers is not None:
        return problem.centers
    if problem.limits is not None:
        return _seed_by_size(problem, rng)
    return _seed_by_cost(problem, rng)


def singleton_clusters(problem: Problem, centers: Ints) -> Clustering:
    """Return clusters that contain only their centers. `LocalSearch.load` grows them."""
    return Clustering.from_pairs(centers, centers, np.arange(len(centers)), problem.n)
