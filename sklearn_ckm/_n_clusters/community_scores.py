"""Score each number of communities for ``ConnectedCommunities(n_clusters="auto")``.

For each candidate k, the embedded nodes are grouped quickly, and the groups get the score

    modularity * silhouette^3 * m^(1.5 t)

Here m is the effective number of groups, and t is the amount by which the network's triangle
fraction exceeds its density. Modularity alone splits large topics and joins small circles of
friends. The silhouette counters the first fault, and the last factor counters the second.
"""

import numpy as np
from scipy.stats import entropy
from sklearn.metrics.pairwise import euclidean_distances

from .._communities.edge_weights import triangle_share
from .._communities.embedding import project_to_sphere
from .._core.control import Control
from .._core.graph import Graph, n_nodes
from .._core.jit import Floats, Ints
from .._core.reduction import k_means, means_by, sample_of
from .modularity import Modularity

# The numbers of communities that are scored first. Each is about 1.3 times the one before.
_FIRST_CANDIDATES = 2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 29, 38, 49, 64

# Number of nodes on which k-means is fitted. It keeps the whole scan within the time of one fit.
_N_KMEANS_NODES = 1200

# Smallest mean number of nodes in a community for which a candidate is scored.
_MIN_MEAN_SIZE = 4

# Exponent of the silhouette in the score. Higher values favor well-separated communities.
_SILHOUETTE_EXPONENT = 3

# Exponent of the effective number of groups in the score, per unit of triangle fraction. Higher
# values favor many small communities in networks that have many triangles.
_COUNT_EXPONENT_PER_TRIANGLES = 1.5

# The scan is refined only in steps of at most this fraction of the best k. Larger steps would land
# next to the first candidates.
_MAX_RELATIVE_STEP = 0.2


def most_communities(graph: Graph) -> int:
    """Return the highest number of communities that is scored."""
    return int(np.clip(n_nodes(graph) // _MIN_MEAN_SIZE, 2, _FIRST_CANDIDATES[-1]))


def _effective_count(labels: Ints) -> float:
    """Return the number of equal groups with the entropy of `labels`. Tiny groups add little."""
    return float(np.exp(entropy(np.bincount(labels))))


def _silhouette(points: Floats, labels: Ints) -> float:
    """Return the mean silhouette of a sample of the points, from distances to the groups' means.

    A point counts as 0 if it is alone in its group, or nearer to the mean of another group.
    """
    sample = sample_of(len(points), 0)
    distances = euclidean_distances(points[sample], means_by(points, labels))
    own_entries = np.arange(len(sample)), labels[sample]
    to_own_group = distances[own_entries]
    distances[own_entries] = np.inf
    silhouettes = 1 - to_own_group / np.maximum(distances.min(axis=1), 1e-12)
    is_alone = np.bincount(labels)[labels[sample]] == 1
    return float(np.where(is_alone, 0, silhouettes.clip(0)).mean())


def community_scores(
    embedding: Floats, graph: Graph, allowed: range, seed: int, control: Control
) -> dict[int, float]:
    """Return the scores of some of the `allowed` numbers of communities. That of k = 1 is 0.

    If no k has a higher modularity than a random network would, each score is instead the
    difference between the two, which is negative.
    """
    if len(graph.indices) == 0:
        return {allowed[0]: 0.0}
    modularity, density = Modularity(graph), len(graph.indices) / n_nodes(graph) ** 2
    exponent = _COUNT_EXPONENT_PER_TRIANGLES * max(triangle_share(graph, seed) - density, 0)
    scores, above_chance = {1: 0.0}, {1: 0.0}

    def score(candidates: set[int]) -> None:
        for k in sorted(candidates - set(scores)):
            if k in allowed and k <= most_communities(graph) and not control.expired:
                points = project_to_sphere(embedding, k)
                labels = k_means(points, k, seed, n_init=1, most_rows=_N_KMEANS_NODES)
                found, by_chance = modularity.evaluate(labels)
                silhouette = _silhouette(points, labels) if labels.max() == k - 1 else 0.0
                bonus = _effective_count(labels) ** exponent
                scores[k] = found * silhouette**_SILHOUETTE_EXPONENT * bonus
                above_chance[k] = found - by_chance
                control.progress(f"{k} communities score {scores[k]:.3g}")

    score({*_FIRST_CANDIDATES, allowed[0], min(allowed[-1], most_communities(graph))})
    has_communities = max(above_chance.values()) > 0
    if has_communities:
        for step in (4, 2, 1):
            best = max(scores, key=scores.__getitem__)
            if step <= _MAX_RELATIVE_STEP * best:
                score({best - step, best + step})
    chosen = scores if has_communities else above_chance
    return {k: chosen[k] for k in sorted(chosen) if k in allowed} or {allowed[0]: 0.0}
