"""Centers to start from, as in k-means++, and the connected parts of given labels."""

import numpy as np

from ...._core.clustering import Clustering
from ...._core.graph import first_of_each, fragments, split_by
from ...._core.jit import Floats, Ints
from ...._core.problem import Problem
from ...._core.space import block, medoid, pairs

# Seeding, and the medoids of given labels, each take at most about this much work.
_ALLOWANCE = 4e8

# The work for each node of drawing a center, beside that of its distance.
_DRAWING_WORK = 10


def draw(rng: np.random.Generator, odds: Floats, size: int) -> Ints:
    """Positions drawn, with replacement, in proportion to `odds`."""
    cumulative = np.cumsum(odds)
    if not cumulative[-1] > 0:
        return rng.integers(len(odds), size=size)
    return np.searchsorted(cumulative, (1 - rng.random(size)) * cumulative[-1])


def _clocks(odds: Floats, rng: np.random.Generator) -> Floats:
    """Numbers whose lowest are a draw without replacement, in proportion to `odds`."""
    return rng.exponential(size=len(odds)) / (odds / (odds.max() or 1) + 1e-12)


def _seed_by_size(problem: Problem, size: Floats, rng: np.random.Generator) -> Ints:
    """Share the centers among the components as the size limits demand."""
    count, most = problem.cluster_counts()
    totals = np.bincount(problem.component, size)
    for _ in range(problem.k - count.sum()):
        count[np.where(count < most, totals / (count + 1), -1).argmax()] += 1
    clock = _clocks(size, rng)
    clock[problem.fixed] = -1
    parts = split_by(problem.component, len(count))
    drawn = np.concatenate([p[np.argsort(clock[p])[:c]] for p, c in zip(parts, count, strict=True)])
    return np.r_[problem.fixed, drawn[clock[drawn] >= 0]]


def seed_centers(problem: Problem, rng: np.random.Generator) -> Ints:
    """The fixed centers, one in each other component, and more where the cost is high."""
    if problem.centers is not None:
        return problem.centers
    if problem.limits is not None:
        return _seed_by_size(problem, (problem.limits.size / problem.limits.unit).sum(axis=1), rng)
    nodes, component, lot = np.arange(problem.n), problem.component, rng.random(problem.n)
    lot[problem.fixed] = -1
    first = first_of_each(component, lot)
    centers = [*problem.fixed, *first[lot[first] >= 0]]
    paid = problem.weight * pairs(problem.space, nodes, first[component])
    paid[centers] = 0
    # As in k-means++, while that is affordable, and then the rest at once.
    for j in range(
        min(
            problem.k, int(_ALLOWANCE / (problem.n * (problem.space.distance_work + _DRAWING_WORK)))
        )
    ):
        if j == len(centers) and paid.any():
            centers.append(draw(rng, paid, 1)[0])
        elif j >= len(problem.fixed):
            continue
        offer = problem.weight * block(problem.space, nodes, [centers[j]])[0]
        np.minimum(paid, offer, out=paid, where=component == component[centers[j]])
        paid[centers[j]] = 0  # which a piece of a coarser level does not pay at itself
    clock = _clocks(paid, rng)
    clock[centers] = np.inf
    return np.concatenate([centers, np.argsort(clock)[: problem.k - len(centers)]])


def bare(problem: Problem, centers: Ints) -> Clustering:
    """Clusters that hold only their centers, for `LocalSearch.adopt` to grow."""
    return Clustering.from_pairs(centers, centers, np.arange(len(centers)), problem.n)


def _pieces(problem: Problem, labels: Ints) -> Ints:
    if problem.graph is None:
        return np.unique(labels, return_inverse=True)[1]
    return fragments(problem.graph, labels)


def connected_parts(problem: Problem, labels: Ints) -> Clustering:
    """At most k connected parts of anyone's clusters, with their medoids.

    Each fixed center takes the piece that it is in. Each other component's largest piece
    comes next, then each other label's, the large before the small.
    """
    piece, fixed = _pieces(problem, labels), problem.fixed
    later = np.delete(fixed, np.unique(piece[fixed], return_index=True)[1])
    if len(later):
        piece[later] = problem.n + np.arange(len(later))
        piece = _pieces(problem, piece)
    sizes, first = np.bincount(piece), np.unique(piece, return_index=True)[1]
    rank = -sizes
    rank[piece[fixed]] = -problem.n - 1
    needed = np.setdiff1d(first_of_each(problem.component[first], rank), piece[fixed])
    wanted = np.setdiff1d(first_of_each(labels[first], rank), np.r_[needed, piece[fixed]])
    free = np.r_[needed, wanted[np.argsort(rank[wanted], kind="stable")]][: problem.k - len(fixed)]
    order, stops = np.argsort(piece, kind="stable"), np.cumsum(sizes)
    sets = [order[stops[p] - sizes[p] : stops[p]] for p in np.r_[piece[fixed], np.sort(free)]]
    stride = 1 + int((sizes[free] ** 2.0).sum() * problem.space.distance_work / _ALLOWANCE)
    medoids = [medoid(problem.space, problem.weight, s, s[::stride])[0] for s in sets[len(fixed) :]]
    return Clustering.from_sets([*fixed, *medoids], sets, problem.n)
