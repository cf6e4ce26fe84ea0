"""Each move of the search keeps the clustering valid, and predicts its own effect."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from instances import adjacency_of, grid, random_graph, random_instance, vector_problem
from sklearn_ckm._core.clustering import Clustering, fault, score
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.jit import kernel
from sklearn_ckm._core.pace import Pace
from sklearn_ckm._solvers.search.branch import find_branch, new_fronts
from sklearn_ckm._solvers.search.coarsen import coarsen
from sklearn_ckm._solvers.search.start import bare, seed_centers
from sklearn_ckm._solvers.search.swap import Swapper
from sklearn_ckm._solvers.search.walker import Walker


def walker_for(problem, seed=0):
    rng = np.random.default_rng(seed)
    return Walker(problem, bare(problem, seed_centers(problem, rng)), rng, Control())


def checked_cost(walker):
    clustering = walker.clustering()
    assert fault(walker.problem, clustering) is None
    assert walker.state.load == pytest.approx(clustering.members.sum(axis=0))
    cost = score(walker.problem, clustering).cost
    assert walker.score().cost == pytest.approx(cost)
    return cost


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_moves_predict_their_change(seed, overlap):
    instance = random_instance(seed, sizes=(15, 60), plain=True)
    walker = walker_for(instance.problem(overlap), seed)
    rng, n, k = walker.rng, walker.problem.n, walker.problem.k
    noise = 1e-9 * instance.costs.max()
    for _ in range(10):
        j, temperature = rng.integers(k), rng.choice([0, 0.3, 3]) * instance.costs.mean()
        for move, arguments in [
            (walker.sweep, lambda t=temperature: (walker.nodes, np.full(3, t))),
            (walker.reach, lambda j=j: (j, walker.members(j), n, walker.toll())),
            (walker.recenter, tuple),
        ]:
            before = checked_cost(walker)
            predicted = move(*arguments())
            assert checked_cost(walker) - before == pytest.approx(predicted, abs=noise)
            assert predicted <= noise or (move == walker.sweep and temperature > 0)

        saved = walker.save()
        if instance.centers is None and walker.close(j):
            closed = walker.score().cost
            predicted = walker.open(j, rng.choice(np.setdiff1d(walker.nodes, walker.centers)), n)
            assert checked_cost(walker) - closed == pytest.approx(predicted, abs=noise)
        walker.restore(saved)
        assert checked_cost(walker) == pytest.approx(saved.score.cost)


def branch_length(state, fronts, v):
    return find_branch(state, fronts, v, state.cluster[v], np.inf)


@pytest.fixture(scope="module")
def compiled_branch_length():
    return kernel(branch_length)


@pytest.mark.parametrize("seed", range(12))
def test_a_branch_is_what_loses_its_way_to_the_center(seed, compiled_branch_length):
    rng = np.random.default_rng(seed)
    hubs = adjacency_of(
        nx.barabasi_albert_graph(150, 2, seed=seed, initial_graph=nx.star_graph(40))
    )
    adjacency = hubs if seed % 2 else random_graph(rng, 150, 40)
    walker = walker_for(vector_problem(rng.normal(size=(150, 2)), adjacency, 2), seed)
    graph, fronts = nx.from_scipy_sparse_array(adjacency), new_fronts(150)
    for v, j in enumerate(walker.labels):
        cluster, center = set(walker.members(j)), walker.centers[j]
        staying = (
            cluster
            if v == center
            else nx.node_connected_component(graph.subgraph(cluster - {v}), center)
        )
        length = compiled_branch_length(walker.state, fronts, v)
        assert sorted(fronts.branch[:length]) == sorted(cluster - staying)


@pytest.mark.parametrize("sparse", [False, True])
def test_full_care_finds_the_exact_medoid(sparse):
    rng = np.random.default_rng(0)
    X = (
        sp.random_array((100, 300), density=0.02, random_state=0).toarray()
        if sparse
        else rng.exponential(size=(100, 3))
    )
    weight = rng.random(100)
    walker = walker_for(vector_problem(X, grid(10, 10), 1, weight=weight))
    walker.recenter(care=100)
    assert walker.centers[0] == (weight @ cdist(X, X)).argmin()


@pytest.mark.parametrize("seed", range(6))
def test_swaps_end_where_no_swap_pays(seed):
    instance = random_instance(seed, sizes=(15, 25), plain=True)
    centers = np.arange(instance.k)
    swapper = Swapper(instance.problem(False), centers, np.random.default_rng(0))
    swapper.descend(Pace(lambda: swapper.work, np.inf, Control()))
    assert swapper.cost == pytest.approx(instance.costs[:, swapper.centers].min(axis=1).sum())
    for j in range(instance.k):
        for v in range(len(instance.weight)):
            swapped = np.r_[np.delete(swapper.centers, j), v]
            assert instance.costs[:, swapped].min(axis=1).sum() >= swapper.cost * (1 - 1e-9)


@pytest.mark.parametrize("centers", [None, np.array([5, 200, 399])])
def test_a_coarse_partition_lifts_to_a_valid_one(centers):
    rng = np.random.default_rng(0)
    problem = vector_problem(rng.normal(size=(400, 2)), grid(20, 20), 3, centers=centers)
    start = walker_for(problem).clustering()
    level = coarsen(problem, start.members.indices, rng)
    assert level.problem.weight.sum() == 400
    assert fault(level.problem, level.lower(start)) is None
    assert fault(problem, level.lift(walker_for(level.problem, 1).clustering(), problem)) is None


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
    found = fault(problem, Clustering.from_sets(centers, sets, 4))
    assert found is None if expected is None else expected in found
