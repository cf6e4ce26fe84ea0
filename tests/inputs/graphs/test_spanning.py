"""Components need a center each, unless they are linked by a minimum spanning tree."""

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from instances import random_graph
from oracles import audit

from .small_forest import A, N, X

# The forest has an isolated node on purpose, and random features that fit any order.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_ckm.exceptions.InputWarning")


def test_components_get_a_center_each_or_the_shortest_links(model):
    forest = random_graph(np.random.default_rng(0), N, 0, 5)
    with pytest.raises(ValueError, match=r"5 connected components.*at least 5.*islands='link'"):
        model.fit(X, forest)
    with pytest.raises(ValueError, match="none of the centers"):
        model.set_params(centers=[0, 1]).fit(X, A)
    audit(model.set_params(centers=None, n_clusters=5).fit(X, forest), cdist(X, X), forest)

    linked = model.set_params(n_clusters=2, islands="link").fit(X, forest).connectivity_
    audit(model, cdist(X, X), linked)
    cheapest = minimum_spanning_tree(np.where(forest.toarray(), 1e-7, cdist(X, X))).toarray() > 0
    assert np.array_equal(linked.toarray(), cheapest | cheapest.T)
