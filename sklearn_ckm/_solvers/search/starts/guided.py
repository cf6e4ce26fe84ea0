"""A Lagrangian heuristic: start from the clusters that the lower bound found promising."""

from typing import NamedTuple

import numpy as np

from ...._core.clustering import Clustering
from ...._core.graph import fragments
from ...._core.jit import Floats
from ...._core.problem import Problem
from .seeds import draw

# A cluster's odds fall with this power of the share of its nodes that are still free.
_CHOOSINESS = 6


class Guide(NamedTuple):
    """How much each node was wanted as a center, and many clusters around the most wanted."""

    demand: Floats
    clusters: Clustering


def guided(problem: Problem, guide: Guide, rng: np.random.Generator) -> Clustering | None:
    """Parts of k of the guide's clusters that overlap little; None if those make no start."""
    centers, members = guide.clusters.centers, guide.clusters.members.T.tocsr()
    label, chosen = np.full(problem.n, -1), problem.fixed.tolist()
    for j in range(problem.k):
        if j >= len(chosen):
            free = members @ (label < 0) / members.sum(axis=1)
            odds = (guide.demand[centers] + 1e-9) * (free + 1e-3) ** _CHOOSINESS
            odds[np.isin(centers, chosen)] = 0
            if not odds.any():
                return None
            chosen.append(centers[draw(rng, odds, 1)[0]])
        nodes = members[np.flatnonzero(centers == chosen[j])].indices
        label[nodes[label[nodes] < 0]] = j
    if problem.graph is None or not problem.reaches_all(np.array(chosen)):
        return None
    label[chosen] = np.arange(problem.k)
    piece = fragments(problem.graph, label)
    kept = np.flatnonzero(np.isin(piece, piece[chosen]))
    return Clustering.from_pairs(chosen, kept, label[kept], problem.n)
