"""Each move of the search keeps the clustering valid, and predicts its own effect."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from instances import adjacency_of, grid, random_graph, random_instance, vector_problem
from sklearn_ckm._core.clustering import Clustering, find_violation, score
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.graph import arcs
from sklearn_ckm._core.jit import kernel
from sklearn_ckm._core.landmarks import landmark_embedding, representatives
from sklearn_ckm._core.merging import make_level, merge_nodes, normalize_weights
from sklearn_ckm._core.problem import SizeLimits
from sklearn_ckm._core.space import SQEUCLIDEAN, table_space, vector_space
from sklearn_ckm._solvers.search.moves.balance import exchange, move_center, recombine
from sklearn_ckm._solvers.search.moves.branch import find_branch
from sklearn_ckm._solvers.search.moves.reach import reach, take
from sklearn_ckm._solvers.search.starts.seeds import bare, seed_centers
from sklearn_ckm._solvers.search.state.evaluation import delta
from sklearn_ckm._solvers.search.strategy.allowance import WorkCounter
from sklearn_ckm._solvers.search.strategy.levels import by_means, by_table
from sklearn_ckm._solvers.search.strategy.local_search import LocalSearch
from sklearn_ckm._solvers.search.strategy.unconstrained import Swapper
from sklearn_ckm._solvers.search.tuning import TUNING

BRANCH, SINGLE, TAKE, REACH, EXCHANGE, RECOMBINE, MOVE_CENTER = range(7)


@kernel
def attempt(state, move, v, j):
    """Make a move at any delta, and return the price that it predicts."""
    own = state.cluster[v]
    if move == BRANCH:
        return float(find_branch(state, v, own, np.inf))
    if move == SINGLE:
        return delta(state, v, own, -1.0) + delta(state, v, j, 1.0)
    if move == TAKE:
        return take(state, 0, v, j, np.inf)[0]
    if move == REACH:
        return reach(state, j, len(state.weight))
    if move == EXCHANGE:
        return exchange(state, v, j, np.inf)
    return recombine(state, own, j, np.inf) if move == RECOMBINE else move_center(state, j, np.inf)


def search_for(problem, seed=0):
    rng = np.random.default_rng(seed)
    return LocalSearch(problem, bare(problem, seed_centers(problem, rng)), rng, WorkCounter())


def lasting(search, work):
    return search.counter.budget(work, Control())


def ruled_search(seed, overlap):
    """A search with, by turns, a price on each edge and limits on two sizes."""
    instance, rng = random_instance(seed, sizes=(15, 50), plain=True), np.random.default_rng(seed)
    problem, scale = instance.problem(overlap), instance.costs.mean()
    start = search_for(problem, seed).clustering()
    if seed % 2 and problem.graph is not None:
        prices = (1 + sum(arcs(problem.graph)) % 3) * scale / 4
        problem = replace(problem, arc_penalty=prices)
    if seed % 3:
        size = rng.integers(4, size=(problem.n, 2)) * 1.0
        mean = size.sum(axis=0, keepdims=True) / problem.k
        problem = replace(problem, limits=SizeLimits(size, 0.9 * mean, 1.1 * mean))
    search = LocalSearch(problem, start, rng, WorkCounter())
    search.state.penalty_weight[:] = rng.random(search.state.penalty_weight.shape) * scale
    return search, scale


def penalized(search, clustering=None):
    """The objective and the penalty, by the judge. The search's own clustering must be valid."""
    problem, limits = search.problem, search.problem.limits
    if clustering is None:
        clustering = search.clustering()
        assert find_violation(replace(problem, limits=None), clustering) is None
        noise = 1e-9 * problem.space.dense.max()
        assert search.state.objective == pytest.approx(score(problem, clustering)[1], abs=noise)
        assert limits is None or search.state.load == pytest.approx(clustering.loads(limits.size))
    excess = 0 if limits is None else limits.excess(clustering.loads(limits.size)) / limits.unit
    penalty = search.state.penalty_weight * excess * (1 + TUNING.convexity * excess)
    return score(problem, clustering).objective + penalty.sum()


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_moves_predict_their_price(seed, overlap):
    search, scale = ruled_search(seed, overlap)
    problem, rng, (heads, tails) = search.problem, search.rng, arcs(search.graph)
    balancing = problem.limits is not None and not overlap and problem.graph is not None
    for move in [TAKE, REACH, *[EXCHANGE, RECOMBINE, MOVE_CENTER] * balancing] * 8:
        outside = search.clustering().members[heads, search.labels[tails]] == 0
        for e in rng.permutation(np.flatnonzero(outside))[:1]:
            before, v, j = penalized(search), heads[e], search.labels[tails[e]]
            if not overlap:
                moved = np.where(search.nodes == v, j, search.labels)
                expected = penalized(search, Clustering.from_labels(search.centers, moved)) - before
                assert attempt(search.state, SINGLE, v, j) == pytest.approx(
                    expected, abs=1e-7 * scale
                )
            predicted = attempt(search.state, move, v, j)
            predicted = 0 if np.isinf(predicted) else predicted
            assert penalized(search) - before == pytest.approx(predicted, abs=1e-7 * scale)
            assert move != REACH or predicted <= 0


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_every_activity_keeps_the_books(seed, overlap):
    search, scale = ruled_search(seed, overlap)
    first, search.state.unit = search.best().score, scale
    for activity in [
        lambda: search.sweep(3 * scale, 3),
        lambda: search.recenter(1, lasting(search, 1)),
        lambda: search.cool(1, lasting(search, 3e5)),
        lambda: search.perturb(lasting(search, 3e5)),
    ]:
        activity()
        penalized(search)
    assert search.best().score <= first
    before = penalized(search)
    search.sweep(0.0, 3)
    assert search.problem.limits is not None or penalized(search) <= before + 1e-9 * scale


@pytest.mark.parametrize("seed", range(12))
def test_a_branch_is_what_loses_its_way_to_the_center(seed):
    rng = np.random.default_rng(seed)
    hubs = adjacency_of(
        nx.barabasi_albert_graph(150, 2, seed=seed, initial_graph=nx.star_graph(40))
    )
    adjacency = hubs if seed % 2 else random_graph(rng, 150, 40)
    search = search_for(vector_problem(rng.normal(size=(150, 2)), adjacency, 2), seed)
    graph = nx.from_scipy_sparse_array(adjacency)
    for v, j in enumerate(search.labels):
        cluster, center = set(np.flatnonzero(search.labels == j)), search.centers[j]
        staying = (
            cluster
            if v == center
            else nx.node_connected_component(graph.subgraph(cluster - {v}), center)
        )
        length = int(attempt(search.state, BRANCH, v, j))
        assert sorted(search.state.scratch.branch[:length]) == sorted(cluster - staying)


@pytest.mark.parametrize("sparse", [False, True])
def test_full_care_finds_the_exact_medoid(sparse):
    rng = np.random.default_rng(0)
    X = (
        sp.random_array((100, 300), density=0.02, random_state=0).toarray()
        if sparse
        else rng.exponential(size=(100, 3))
    )
    weight = rng.random(100)
    search = search_for(vector_problem(X, grid(10, 10), 1, weight=weight))
    search.recenter(100, lasting(search, 1))
    assert search.centers[0] == (weight @ cdist(X, X)).argmin()


@pytest.mark.parametrize("value", [0.1, 1 / 3, 0.7, 37.3])
def test_a_new_center_among_equal_rows_takes_linear_work(value):
    X = np.full((3600, 3), value)
    X[0] = 9
    problem = replace(vector_problem(X, grid(60, 60), 1), space=vector_space(SQEUCLIDEAN, X))
    search = search_for(problem)
    before = search.state.work
    search.recenter(1, lasting(search, 1))
    assert search.state.work - before < 300 * len(X)


@pytest.mark.parametrize("seed", range(6))
def test_swaps_end_where_no_swap_pays(seed):
    instance, counter = random_instance(seed, sizes=(15, 25), plain=True), WorkCounter()
    problem = replace(instance.problem(False), fixed=np.arange(seed % 2 * (instance.k - 1)))
    swapper = Swapper(problem, np.arange(instance.k), np.random.default_rng(0), counter)
    swapper.descend(counter.budget(np.inf, Control()))
    assert swapper.cost == pytest.approx(instance.costs[:, swapper.centers].min(axis=1).sum())
    assert list(swapper.centers[: len(problem.fixed)]) == list(problem.fixed)
    for j in range(len(problem.fixed), instance.k):
        for v in range(len(instance.weight)):
            swapped = np.r_[np.delete(swapper.centers, j), v]
            assert instance.costs[:, swapped].min(axis=1).sum() >= swapper.cost * (1 - 1e-9)


@pytest.mark.parametrize("contract", [by_means, by_table])
def test_a_coarse_partition_lifts_to_a_valid_one_with_its_borders_and_sizes(contract):
    rng = np.random.default_rng(0)
    X, weight = rng.normal(size=(400, 2)), rng.random(400)
    limits = SizeLimits(rng.random((400, 2)), np.full((1, 2), 60.0), np.full((1, 2), 70.0))
    problem = vector_problem(X, grid(20, 20), 3, weight=weight, limits=limits)
    problem = replace(problem, arc_penalty=np.full(len(problem.graph.indices), 0.5))
    group = merge_nodes(make_level(problem.graph, X, normalize_weights(weight)), 60, Control())
    level = contract(problem, group, representatives(X, weight, group))
    coarse = search_for(level.problem).clustering()
    lifted = level.lift(coarse)
    assert find_violation(replace(problem, limits=None), lifted) is None
    assert (level.lower(lifted).members != coarse.members).nnz == 0
    assert coarse.loads(level.problem.limits.size) == pytest.approx(lifted.loads(limits.size))
    # The table's costs are exact; the means' are not, so only their borders are compared.
    small, large = (
        p if contract is by_table else replace(p, weight=0 * p.weight)
        for p in (level.problem, problem)
    )
    assert score(small, coarse).objective == pytest.approx(score(large, lifted).objective)


def test_a_sketch_of_euclidean_distances_keeps_them_up_to_scale():
    X = np.random.default_rng(0).normal(size=(200, 5))
    points = landmark_embedding(table_space(cdist(X, X)), 200)
    assert cdist(points, points) / cdist(points, points).max() == pytest.approx(
        cdist(X, X) / cdist(X, X).max()
    )


@pytest.mark.parametrize(
    ("centers", "sets", "overlap", "expected"),
    [
        ([0, 3], [[0, 1], [1, 2, 3]], True, None),
        ([0, 3], [[0, 1], [1, 2, 3]], False, "overlap"),
        ([0, 3], [[0], [2, 3]], True, "no cluster"),
        ([0, 1], [[0, 1], [2, 3]], True, "lacks its center"),
        ([0, 0], [[0, 1], [0, 1, 2, 3]], True, "distinct"),
        ([0, 1], [[0, 3], [1, 2]], False, "not connected"),
        ([0, 1], [[0, 2], [1, 2, 3]], True, "not connected"),
    ],
)
def test_the_judge_finds_each_fault(centers, sets, overlap, expected):
    problem = vector_problem(np.eye(4), grid(1, 4), 2, overlap=overlap)
    found = find_violation(problem, Clustering.from_sets(centers, sets, 4))
    assert found is None if expected is None else expected in found
