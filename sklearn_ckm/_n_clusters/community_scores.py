"""Score each number of communities for ``ConnectedCommunities(n_clusters="auto")``.

For each candidate k, the embedded nodes are grouped quickly, and the groups get the score

    modularity * silhouette^3 * m^(1.5 t)

Here m is the effective number of groups, and t is the amount by which the network's triangle
fraction exceeds its density. Modularity alone splits large topics and joins small circles of
friends. The silhouette counters the first fault, and the last factor counters the second.

Candidates up to 64 are grouped by k-means. The scan goes on above that only while the score or
the modularity keeps rising. There it merges neighboring nodes by Ward's criterion instead,
because k-means with hundreds of centers is slow, and usually splits some communities and joins
others.
"""

import math

import numpy as np
from scipy.stats import entropy
from sklearn.metrics.pairwise import euclidean_distances

from .._communities.embedding import Embedding, project_to_sphere
from .._core.control import Control
from .._core.graph import Graph, n_nodes
from .._core.jit import Floats, Ints
from .._core.merging import make_level, merge_nodes
from .._core.reduction import k_means, means_by_label, subsample_indices
from .modularity import Modularity
from .scan_warnings import warn_at_limit, warn_no_clear_count, warn_out_of_time

# The numbers of communities that are scored first. Each is about `_GROWTH` times the one before.
_FIRST_CANDIDATES = 2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 29, 38, 49, 64

# Ratio between one candidate and the next. The score's peak is wider than that.
_GROWTH = 1.3

# Largest number of communities that is ever scored, which limits the time of the scan.
_MAX_COMMUNITIES = 4096

# Groups are fragments of communities if they are more numerous than the groups with the highest
# modularity, and have less than this fraction of it. Real communities keep most edges inside.
_MIN_MODULARITY_FRACTION = 0.7

# A best number below this one is trusted even so. The circles of a small network are often nested,
# which lowers their modularity.
_MIN_FRAGMENTS = 20

# Largest number of distances between nodes and group means for a silhouette: 32 MB.
_MAX_DISTANCES = 4_000_000

# Largest number of nodes for a silhouette. Its standard error is then below 0.005.
_N_SILHOUETTE_NODES = 10_000

# Number of nodes on which k-means is fitted. It keeps the whole scan within the time of one fit.
_N_KMEANS_NODES = 1200

# Smallest mean number of nodes in a community among the first candidates.
_MIN_MEAN_SIZE = 4

# Exponent of the silhouette in the score. Higher values favor well-separated communities.
_SILHOUETTE_EXPONENT = 3

# Exponent of the effective number of groups in the score, per unit of triangle fraction. Higher
# values favor many small communities in networks that have many triangles.
_COUNT_EXPONENT_PER_TRIANGLES = 1.5

# The scan is refined only in steps of at most this fraction of the best k. Larger steps would land
# next to the first candidates.
_MAX_RELATIVE_STEP = 0.2


def highest_first_candidate(graph: Graph) -> int:
    """Return the highest of the first candidates, for which the embedding needs columns."""
    return int(np.clip(n_nodes(graph) // _MIN_MEAN_SIZE, 2, _FIRST_CANDIDATES[-1]))


def _effective_count(labels: Ints) -> float:
    """Return the number of equal groups with the entropy of `labels`. Tiny groups add little."""
    return float(np.exp(entropy(np.bincount(labels))))


def _silhouette(points: Floats, labels: Ints) -> float:
    """Return the mean silhouette of a sample of the points, from distances to the groups' means.

    A point counts as 0 if it is alone in its group, or nearer to the mean of another group.
    """
    n_sampled = min(_N_SILHOUETTE_NODES, _MAX_DISTANCES // (labels.max() + 1))
    sample = subsample_indices(len(points), 0, n_sampled)
    distances = euclidean_distances(points[sample], means_by_label(points, labels))
    own_entries = np.arange(len(sample)), labels[sample]
    to_own_group = distances[own_entries]
    distances[own_entries] = np.inf
    silhouettes = 1 - to_own_group / np.maximum(distances.min(axis=1), 1e-12)
    is_alone = np.bincount(labels)[labels[sample]] == 1
    return float(np.where(is_alone, 0, silhouettes.clip(0)).mean())


def _best_k(scores: dict[int, float]) -> int:
    """Return the number with the highest score."""
    return max(scores, key=scores.__getitem__)


def _guess_from_spectrum(embedding: Embedding) -> int:
    """Return the k after whose k - 1 principal components the variance drops by the most."""
    variances = embedding.points.var(axis=0)
    return int(np.argmax(variances - np.append(variances[1:], variances[-1]))) + 2


class _Scan:
    """Scores numbers of communities in one network, and keeps the results."""

    def __init__(
        self, embedding: Embedding, graph: Graph, allowed: range, seed: int, control: Control
    ) -> None:
        self.embedding, self.graph, self.seed, self.control = embedding, graph, seed, control
        limit = int(np.clip(n_nodes(graph) // 2, 2, _MAX_COMMUNITIES))
        self.candidates = range(allowed.start, min(allowed.stop, limit + 1))
        self.modularity = Modularity(graph)
        density = len(graph.indices) / n_nodes(graph) ** 2
        excess_triangles = max(embedding.triangles - density, 0)
        self.count_exponent = _COUNT_EXPONENT_PER_TRIANGLES * excess_triangles
        self.scores = {1: 0.0}
        self.modularities = {1: 0.0}
        self.above_chance = {1: 0.0}  # the modularity minus that of a random network
        self.ran_out_of_time = False

    def score(self, k: int) -> None:
        """Group the nodes into `k` communities, and record the score."""
        points = project_to_sphere(self.embedding.points, k)
        if k <= _FIRST_CANDIDATES[-1]:
            labels = k_means(points, k, self.seed, n_init=1, max_samples=_N_KMEANS_NODES)
        else:
            level = make_level(self.graph._replace(weights=None), points, np.ones(len(points)))
            labels = merge_nodes(level, k, self.control)
        modularity, by_chance = self.modularity.evaluate(labels)
        silhouette = _silhouette(points, labels) if labels.max() == k - 1 else 0.0
        bonus = _effective_count(labels) ** self.count_exponent
        self.scores[k] = modularity * silhouette**_SILHOUETTE_EXPONENT * bonus
        self.modularities[k] = modularity
        self.above_chance[k] = modularity - by_chance
        self.control.progress(f"{k} communities score {self.scores[k]:.3g}")

    def score_while_time_remains(self, *numbers: int) -> None:
        """Score those of `numbers` that are candidates and have no score yet, lowest first."""
        for k in sorted(set(numbers) - set(self.scores)):
            if k in self.candidates:
                if self.control.expired:
                    self.ran_out_of_time = True
                    return
                self.score(k)

    def are_fragments(self, k: int) -> bool:
        """Return whether the `k` groups are pieces of larger ones, judged by their modularity."""
        best = _best_k(self.modularities)
        limit = _MIN_MODULARITY_FRACTION * self.modularities[best]
        return k > best and self.modularities[k] < limit

    def is_still_rising(self) -> bool:
        """Return whether a number above all those scored so far might be the best."""
        last = max(self.scores)
        is_best = last in (_best_k(self.scores), _best_k(self.modularities))
        return is_best and not self.are_fragments(last)

    def extend(self) -> None:
        """Score ever higher numbers, until the scores stop rising or the candidates end."""
        highest = self.candidates[-1]
        while max(self.scores) < highest and self.is_still_rising() and not self.ran_out_of_time:
            self.score_while_time_remains(min(math.ceil(_GROWTH * max(self.scores)), highest))

    def refine(self) -> None:
        """Score numbers on both sides of the best one, in steps that halve down to 1."""
        step = 4 if _best_k(self.scores) <= _FIRST_CANDIDATES[-1] else _MAX_COMMUNITIES
        while step >= 1:
            best = _best_k(self.scores)
            if step <= _MAX_RELATIVE_STEP * best:
                self.score_while_time_remains(best - step, best + step)
            step //= 2

    def beats_chance(self) -> bool:
        """Return whether any number has a higher modularity than a random network would."""
        return max(self.above_chance.values()) > 0


def community_scores(
    embedding: Embedding, graph: Graph, allowed: range, seed: int, control: Control
) -> dict[int, float]:
    """Return the scores of some of the `allowed` numbers of communities. k = 1 scores 0.

    There are two exceptions to the formula:

    - If no k has a higher modularity than a random network would, each score is the difference
      between the two, which is negative.
    - If the formula favors fragments, as it does in a lattice with many triangles, no number stands
      out. Each score is then the modularity alone, and a warning says so.

    It also warns if the scan was cut short.
    """
    if len(graph.indices) == 0:
        return {allowed[0]: 0.0}
    scan = _Scan(embedding, graph, allowed, seed, control)
    if not scan.candidates:
        return {allowed[0]: 0.0}
    lowest, highest = scan.candidates[0], scan.candidates[-1]
    first_limit = min(highest, highest_first_candidate(graph))
    first_candidates = [k for k in _FIRST_CANDIDATES if k < first_limit]
    scan.score_while_time_remains(lowest, *first_candidates, first_limit)
    scan.extend()
    if scan.beats_chance():
        scan.refine()

    if scan.ran_out_of_time:
        warn_out_of_time("communities")
        guess = int(np.clip(_guess_from_spectrum(embedding), lowest, highest))
        if guess not in scan.scores:
            scan.score(guess)

    scores, best = scan.scores, _best_k(scan.scores)
    if not scan.beats_chance():
        scores = scan.above_chance
    elif best >= _MIN_FRAGMENTS and scan.are_fragments(best):
        warn_no_clear_count("communities")
        scores = scan.modularities
    elif best == _MAX_COMMUNITIES < allowed[-1]:
        warn_at_limit("communities", _MAX_COMMUNITIES)
    return {k: scores[k] for k in sorted(scores) if k in allowed}
