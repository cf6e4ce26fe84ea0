"""Centers and clusters to start from."""

import numpy as np

from ..._core.clustering import Clustering
from ..._core.graph import first_of_each, fragments, split_by
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from ..._core.space import block, medoid, pairs

# Seeding, and the medoids of given labels, each take at most about this much work.
_ALLOWANCE = 4e8


def draw(rng: np.random.Generator, odds: Floats, size: int) -> Ints:
    """Positions drawn, with replacement, in proportion to `odds`."""
    cumulative = np.cumsum(odds)
    if not cumulative[-1] > 0:
        return rng.integers(len(odds), size=size)
    return np.searchsorted(cumulative, (1 - rng.random(size)) * cumulative[-1])


def _seed_by_size(problem: Problem, size: Floats, rng: np.random.Generator) -> Ints:
    """Share the centers among the components as the size limits demand."""
    count, most = problem.cluster_counts()
    totals = np.bincount(problem.component, size)
    for _ in range(problem.k - count.sum()):
        count[np.where(count < most, totals / (count + 1), -1).argmax()] += 1
    clock = rng.exponential(size=problem.n) / (size / (size.max() or 1) + 1e-12)
    parts = split_by(problem.component, len(count))
    return np.concatenate([p[np.argsort(clock[p])[:c]] for p, c in zip(parts, count, strict=True)])


def seed_centers(problem: Problem, rng: np.random.Generator) -> Ints:
    """One center in each component, and the rest where the cost is high (k-means++)."""
    if problem.centers is not None:
        return problem.centers
    if problem.limits is not None:
        return _seed_by_size(problem, problem.limits.size, rng)
    nodes, component = np.arange(problem.n), problem.component
    centers = list(first_of_each(component, rng.random(problem.n)))
    paid = problem.weight * pairs(problem.space, nodes, np.array(centers)[component])
    affordable = _ALLOWANCE / (problem.n * (problem.space.effort + 10))
    while len(centers) < min(problem.k, affordable) and paid.any():
        centers.append(draw(rng, paid, 1)[0])
        offer = problem.weight * block(problem.space, nodes, centers[-1:])[0]
        np.minimum(paid, offer, out=paid, where=component == component[centers[-1]])
    # The rest at once: the lowest of exponential clocks are a draw without replacement.
    clock = rng.exponential(size=problem.n) / (paid / (paid.max() or 1) + 1e-12)
    clock[centers] = np.inf
    return np.concatenate([centers, np.argsort(clock)[: problem.k - len(centers)]])


def bare(problem: Problem, centers: Ints) -> Clustering:
    """Clusters that hold only their centers, for `Walker.adopt` to flood."""
    return Clustering.from_pairs(centers, centers, np.arange(len(centers)), problem.n)


def _pieces(problem: Problem, labels: Ints) -> Ints:
    if problem.graph is None:
        return np.unique(labels, return_inverse=True)[1]
    return fragments(problem.graph, labels)


def connected_parts(problem: Problem, labels: Ints) -> Clustering:
    """At most k connected parts of anyone's clusters, with their medoids.

    Each component's largest piece comes first, then each label's, the large before
    the small. With given centers, each takes the piece that it is in.
    """
    piece = _pieces(problem, labels)
    if problem.centers is not None:
        later = np.delete(problem.centers, np.unique(piece[problem.centers], return_index=True)[1])
        piece[later] = problem.n + np.arange(len(later))
        piece = _pieces(problem, piece)
        parts = split_by(piece, piece.max() + 1)
        return Clustering.from_sets(
            problem.centers, [parts[p] for p in piece[problem.centers]], problem.n
        )

    sizes, first = np.bincount(piece), np.unique(piece, return_index=True)[1]
    needed = first_of_each(problem.component[first], -sizes)
    wanted = np.setdiff1d(first_of_each(labels[first], -sizes), needed)
    kept = np.r_[needed, wanted[np.argsort(-sizes[wanted], kind="stable")]][: problem.k]
    order, stops = np.argsort(piece, kind="stable"), np.cumsum(sizes)
    sets = [order[stops[p] - sizes[p] : stops[p]] for p in np.sort(kept)]
    stride = 1 + int(sum(float(len(s)) ** 2 for s in sets) * problem.space.effort / _ALLOWANCE)
    centers = [medoid(problem.space, problem.weight, nodes, nodes[::stride])[0] for nodes in sets]
    return Clustering.from_sets(centers, sets, problem.n)
