"""An error calls the size limits impossible only if brute force finds no clustering either."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from instances import adjacency_of, random_graph
from oracles import brute_force
from sklearn_ckm import ConnectedKMedian

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_ckm.exceptions.InputWarning")


def compare_with_brute_force(seed, solver):
    """Fit a few samples under tight limits, and check the result or the error's claim."""
    rng = np.random.default_rng(seed)
    n, parts = rng.integers(4, 8), rng.integers(1, 4)
    X, graph = rng.normal(size=(n, 1)), random_graph(rng, n, rng.integers(3), parts)
    size = rng.choice([0, 1, 1, 2, 3.5], (n, rng.choice([1, 1, 2])))
    min_size = rng.choice([0.5, 1, 2, 3, 4], (1, size.shape[1]))
    max_size = min_size + rng.choice([0, 1, 2, 3, 50], min_size.shape)
    goal = ["max", "min", int(rng.integers(parts, n))][seed % 3]
    fixed = rng.permutation(n)[: rng.integers(2)]
    overlap, islands = bool(rng.integers(2)), rng.choice(["separate", "link"])
    model = ConnectedKMedian(n, overlap=overlap, islands=islands, solver="search", effort=0)
    used = model.fit(X, graph).connectivity_
    rules = {"overlap": overlap and goal != "max", "size": size, "limits": (min_size, max_size)}
    numbers = range(1, n + 1) if isinstance(goal, str) else [goal]
    valid = [k for k in numbers if brute_force(cdist(X, X), used, k, fixed=fixed, **rules) < np.inf]
    model.set_params(n_clusters=goal, min_cluster_size=min_size, max_cluster_size=max_size)
    model.set_params(solver=solver, fixed_centers=fixed, effort=0.01, random_state=0)
    try:
        model.fit(X, graph, sample_size=size)
    except ValueError as error:
        message = str(error)
    else:
        best = max(valid) if goal == "max" else min(valid)
        assert model.n_clusters_ == best or not model.n_clusters_proven_
        assert model.n_clusters_proven_ or solver == "search"
        return
    if "may exist" in message:
        assert solver == "search"
    else:
        assert "impossible" in message or "hold none" in message
        assert not valid


@pytest.mark.parametrize("seed", range(90))
def test_limits_are_called_impossible_only_with_a_proof(seed):
    compare_with_brute_force(seed, ["auto", "exact", "search"][seed // 30])


@pytest.mark.parametrize("goal", ["max", "min"])
def test_the_exact_solver_tries_every_number_without_the_subset_solver(goal, monkeypatch):
    monkeypatch.setattr("sklearn_ckm._solvers.subsets.MAX_SAMPLES", 0)
    model = ConnectedKMedian(
        goal, overlap=False, min_cluster_size=2, max_cluster_size=4, effort=0.01
    )
    graph = nx.star_graph(7)
    graph.add_edge(1, 2)  # on a tree, there would be a proof before any solver runs
    star = np.arange(8.0)[:, None], adjacency_of(graph)
    with pytest.raises(ValueError, match="may exist"):
        model.fit(*star)
    with pytest.raises(ValueError, match="impossible"):
        model.set_params(solver="exact").fit(*star)
