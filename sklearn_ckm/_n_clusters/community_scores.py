"""Score each number of communities, by k-means on the embedding."""

import numpy as np
from scipy.stats import entropy
from sklearn.metrics.pairwise import euclidean_distances

from .._communities.edge_weights import triangle_share
from .._communities.embedding import directions
from .._core.control import Control
from .._core.graph import Graph, n_nodes, to_weighted
from .._core.jit import Floats, Ints
from .._core.reduction import k_means, means_by, sample_of

# The numbers that are tried first. Each further community needs a column of the embedding.
_COUNTS = 2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 29, 38, 49, 64

# k-means finds its centers on so many rows, which keeps all the tries within the time of a fit.
_SAMPLE_ROWS = 1200

# No number is tried that leaves fewer rows than this to a community of the mean size.
_FEWEST_ROWS = 4

# Modularity alone splits topics and joins small circles. The silhouette guards against the first,
# and a bonus for many communities, where edges lie in triangles, against the second.
_SILHOUETTE_POWER = 3
_BONUS_BY_TRIANGLES = 1.5

# In a random graph of the mean degree d, k-means reaches up to 1 + this / d times the modularity
# that theory gives for a large d.
_SPARSE_EXCESS = 1.0


def most_communities(graph: Graph) -> int:
    """The highest number that is scored."""
    return int(np.clip(n_nodes(graph) // _FEWEST_ROWS, 2, _COUNTS[-1]))


def _spread(labels: Ints) -> float:
    """The number of equal groups that has the entropy of `labels`. Specks hardly raise it."""
    return float(np.exp(entropy(np.bincount(labels))))


def _silhouette(points: Floats, labels: Ints) -> float:
    """The mean silhouette, with distances to the groups' means. A row that is alone counts 0."""
    rows = sample_of(len(points), 0)
    gaps = euclidean_distances(points[rows], means_by(points, labels))
    place = np.arange(len(rows)), labels[rows]
    own, gaps[place] = gaps[place], np.inf
    widths = 1 - own / np.maximum(gaps.min(axis=1), 1e-12)
    return float(np.mean(widths.clip(0) * (np.bincount(labels) > 1)[labels[rows]]))


class _Modularity:
    """Newman's modularity in one network, and what a random network of its degrees would reach."""

    def __init__(self, graph: Graph) -> None:
        adjacency, n = to_weighted(graph), n_nodes(graph)
        adjacency = adjacency / adjacency.sum()
        self.arcs, self.strength = adjacency.tocoo(), adjacency.sum(axis=1)
        squares = adjacency.multiply(adjacency).sum(axis=1)
        # Reichardt and Bornholdt's sqrt((1 - density) / d), for unequal degrees and weights.
        density = min(1 / squares.sum() / (n * (n - 1)), 1)
        self.chance = np.sqrt(squares).sum() * np.sqrt(1 - density)
        self.chance *= 1 + _SPARSE_EXCESS * n / adjacency.nnz

    def of(self, labels: Ints) -> tuple[float, float]:
        """The modularity of `labels`, and that of the best such groups in a random network."""
        expected = np.square(np.bincount(labels, self.strength)).sum()
        inside = self.arcs.data[labels[self.arcs.row] == labels[self.arcs.col]].sum()
        return inside - expected, self.chance * np.sqrt(max(1 - expected, 0)) + 1e-9


def community_scores(
    embedding: Floats, graph: Graph, allowed: range, seed: int, control: Control
) -> dict[int, float]:
    """Modularity * silhouette^3 * spread^(1.5 t) for some `allowed` k, which is 0 for k = 1.

    t is the share of triangles beyond the density. If no k has a higher modularity than a random
    network, each score is instead what it lacks to that, which is negative.
    """
    if len(graph.indices) == 0:
        return {allowed[0]: 0.0}
    modularity, density = _Modularity(graph), len(graph.indices) / n_nodes(graph) ** 2
    bonus = _BONUS_BY_TRIANGLES * max(triangle_share(graph, seed) - density, 0)
    scores, beyond_chance = {1: 0.0}, {1: 0.0}

    def score(counts: set[int]) -> None:
        for k in sorted(counts - set(scores)):
            if k in allowed and k <= most_communities(graph) and not control.expired:
                points = directions(embedding, k)
                labels = k_means(points, k, seed, n_init=1, most_rows=_SAMPLE_ROWS)
                found, chance = modularity.of(labels)
                silhouette = _silhouette(points, labels) if labels.max() == k - 1 else 0.0
                scores[k] = float(found * silhouette**_SILHOUETTE_POWER * _spread(labels) ** bonus)
                beyond_chance[k] = float(found - chance)
                control.progress(f"{k} communities score {scores[k]:.3g}")

    score({*_COUNTS, allowed[0], min(allowed[-1], most_communities(graph))})
    has_communities = max(beyond_chance.values()) > 0
    if has_communities:
        for step in (4, 2, 1):  # between the numbers so far, around the best
            best = max(scores, key=scores.__getitem__)
            score({best - step, best + step} if step <= best / 5 else set())
    chosen = scores if has_communities else beyond_chance
    return {k: chosen[k] for k in sorted(chosen) if k in allowed} or {allowed[0]: 0.0}
