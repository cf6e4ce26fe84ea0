"""A Lagrangian heuristic, which starts from the clusters that the lower bound found promising."""

from typing import NamedTuple

import numpy as np

from ...._core.clustering import Clustering
from ...._core.graph import connected_pieces
from ...._core.jit import Floats
from ...._core.problem import Problem
from .seeds import draw_weighted

# A cluster's probability is proportional to this power of the fraction of its nodes that no chosen
# cluster contains. A high power makes the chosen clusters nearly disjoint.
_UNCOVERED_EXPONENT = 6


class Guide(NamedTuple):
    """Hints from the computation of the lower bound."""

    demand: Floats  # for each node: how much the bound used it as a center
    clusters: Clustering  # many overlapping clusters, around the nodes of highest demand


def guided_start(problem: Problem, guide: Guide, rng: np.random.Generator) -> Clustering | None:
    """Draw k of the guide's clusters that overlap little, and make them disjoint and connected.

    The result may leave nodes unassigned. Return None if the problem has no graph, the guide has
    too few clusters, or a component is left without a center.
    """
    centers, members = guide.clusters.centers, guide.clusters.members.T.tocsr()
    labels, chosen = np.full(problem.n, -1), problem.fixed.tolist()
    for j in range(problem.k):
        if j >= len(chosen):
            uncovered = members @ (labels < 0) / members.sum(axis=1)
            # The small terms keep every cluster possible.
            weights = (guide.demand[centers] + 1e-9) * (uncovered + 1e-3) ** _UNCOVERED_EXPONENT
            weights[np.isin(centers, chosen)] = 0
            if not weights.any():
                return None
            chosen.append(centers[draw_weighted(rng, weights, 1)[0]])
        nodes = members[np.flatnonzero(centers == chosen[j])].indices
        labels[nodes[labels[nodes] < 0]] = j
    if problem.graph is None or not problem.covers_all_components(np.array(chosen)):
        return None

    # Keep only the connected piece of each cluster that contains its center.
    labels[chosen] = np.arange(problem.k)
    piece = connected_pieces(problem.graph, labels)
    kept = np.flatnonzero(np.isin(piece, piece[chosen]))
    return Clustering.from_pairs(chosen, kept, labels[kept], problem.n)
