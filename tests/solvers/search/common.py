"""Helpers that the tests of the search share."""

import numpy as np

from sklearn_ckm._core.control import Control
from sklearn_ckm._solvers.search.local_search import LocalSearch, SearchContext
from sklearn_ckm._solvers.search.starts.seeds import seed_centers, singleton_clusters


def new_context(seed=0):
    return SearchContext(np.random.default_rng(seed))


def random_search(problem, seed=0):
    """Return a local search whose clusters were grown from random centers."""
    context = new_context(seed)
    start = singleton_clusters(problem, seed_centers(problem, context.rng))
    return LocalSearch(problem, start, context)


def budget_for(search, operations):
    return search.counter.budget(operations, Control())
