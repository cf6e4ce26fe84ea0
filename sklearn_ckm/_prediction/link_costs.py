"""Weigh how many of a new node's links lead into each community.

In a network, the links often say more about a node than its features do. They are modeled as in a
degree-corrected planted partition (Karrer and Newman, 2011): a link of a member stays inside its
community with the probability seen in the fit, and ends at a node in proportion to that node's
degree. The cost of a community is twice the negative log-likelihood of the links, which is the
unit of a squared Mahalanobis distance, so the two can be added.
"""

import numpy as np

from .._core.graph import Graph, arcs
from .._core.jit import Floats, Ints


def fit_link_costs(graph: Graph | None, labels: Ints) -> Floats:
    """Return the cost of a link for each community, if it ends inside it and if it ends outside.

    The result has the shape (2, n_clusters). It is 0 if there is no graph, or only one community.
    """
    n_clusters = labels.max() + 1
    if graph is None or n_clusters == 1:
        return np.zeros((2, n_clusters))
    heads, tails = (labels[end] for end in arcs(graph))
    # One added link, half inside and half outside, keeps each probability strictly within (0, 1).
    volume = np.bincount(heads, minlength=n_clusters) + 1
    inside = (np.bincount(heads[heads == tails], minlength=n_clusters) + 0.5) / volume
    return -2 * np.log([inside / volume, (1 - inside) / (volume.sum() - volume)])


def total_link_costs(link_costs: Floats, n_links: Floats) -> Floats:
    """Return each community's cost for each new node, given its number of links to each."""
    inside_cost, outside_cost = link_costs
    return n_links * inside_cost + (n_links.sum(axis=1, keepdims=True) - n_links) * outside_cost
