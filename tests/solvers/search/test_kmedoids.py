"""Ordinary k-medoids, which solves problems without a graph."""

from dataclasses import replace

import numpy as np
import pytest

from instances import random_instance
from sklearn_ckm._solvers.search.kmedoids import SwapParameters, SwapSearch

from .common import budget_for, new_context


@pytest.mark.parametrize("seed", range(6))
def test_a_descent_ends_where_no_swap_lowers_the_cost(seed):
    instance = random_instance(seed, sizes=(15, 25), plain=True)
    n_fixed = instance.k - 1 if seed % 2 else 0
    problem = replace(instance.problem(overlap=False), fixed=np.arange(n_fixed))
    search = SwapSearch(problem, np.arange(instance.k), new_context(), SwapParameters())
    search.descend(budget_for(search, np.inf))

    assert search.cost == pytest.approx(instance.costs[:, search.centers].min(axis=1).sum())
    assert list(search.centers[:n_fixed]) == list(problem.fixed)
    for j in range(n_fixed, instance.k):
        for v in range(problem.n):
            swapped = np.append(np.delete(search.centers, j), v)
            assert instance.costs[:, swapped].min(axis=1).sum() >= search.cost * (1 - 1e-9)
