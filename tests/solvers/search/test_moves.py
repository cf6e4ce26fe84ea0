"""Each move of the local search keeps the clustering valid, and predicts its own delta."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from instances import adjacency_of, grid, random_graph, random_instance, vector_problem
from sklearn_ckm._core.clustering import Clustering, find_violation, score
from sklearn_ckm._core.graph import arcs
from sklearn_ckm._core.jit import kernel
from sklearn_ckm._core.problem import SizeLimits
from sklearn_ckm._core.space import SQEUCLIDEAN, vector_space
from sklearn_ckm._solvers.search.local_search import LocalSearch
from sklearn_ckm._solvers.search.moves.balance import change_center, exchange_nodes, recombine
from sklearn_ckm._solvers.search.moves.branch import find_branch
from sklearn_ckm._solvers.search.moves.paths import add_node, extend_cluster
from sklearn_ckm._solvers.search.state.evaluation import JOIN, LEAVE, node_delta

from .common import budget_for, new_context, random_search

BRANCH_LENGTH, NODE_DELTA, ADD_NODE, EXTEND, EXCHANGE, RECOMBINE, CHANGE_CENTER = range(7)


@kernel
def run_move(state, move, v, j):
    """Make a move of node `v` or cluster `j` whatever its delta, and return the predicted delta.

    BRANCH_LENGTH and NODE_DELTA only compute their value, and change nothing.
    """
    own = state.cluster[v]
    if move == BRANCH_LENGTH:
        return float(find_branch(state, v, own, np.inf))
    if move == NODE_DELTA:
        return node_delta(state, v, own, LEAVE) + node_delta(state, v, j, JOIN)
    if move == ADD_NODE:
        return add_node(state, 0, v, j, np.inf)[0]
    if move == EXTEND:
        return extend_cluster(state, j, len(state.weight))
    if move == EXCHANGE:
        return exchange_nodes(state, v, j, np.inf)
    if move == RECOMBINE:
        return recombine(state, own, j, np.inf)
    return change_center(state, j, np.inf)


def constrained_search(seed, overlap):
    """Return a search and its typical cost. By seed, it has edge penalties and two size limits."""
    instance, context = random_instance(seed, sizes=(15, 50), plain=True), new_context(seed)
    problem, scale = instance.problem(overlap), instance.costs.mean()
    start = random_search(problem, seed).clustering()
    if seed % 2 and problem.graph is not None:
        penalties = (1 + sum(arcs(problem.graph)) % 3) * scale / 4
        problem = replace(problem, arc_penalty=penalties)
    if seed % 3:
        size = context.rng.integers(4, size=(problem.n, 2)).astype(float)
        mean = size.sum(axis=0, keepdims=True) / problem.k
        problem = replace(problem, limits=SizeLimits(size, 0.9 * mean, 1.1 * mean))
    search = LocalSearch(problem, start, context)
    search.state.penalty_weight[:] = context.rng.random(search.state.penalty_weight.shape) * scale
    return search, scale


def check_state(search):
    """Assert that the current clustering is valid, and that the state's totals agree with it."""
    problem, state, clustering = search.problem, search.state, search.clustering()
    assert find_violation(replace(problem, limits=None), clustering) is None
    tolerance = 1e-9 * problem.space.dense.max()
    assert state.objective == pytest.approx(score(problem, clustering).objective, abs=tolerance)
    if problem.limits is not None:
        assert state.cluster_size == pytest.approx(clustering.cluster_sizes(problem.limits.size))


def penalized_objective(search, clustering=None):
    """Compute the objective plus the size penalty from scratch, by default for the state."""
    problem, limits = search.problem, search.problem.limits
    if clustering is None:
        check_state(search)
        clustering = search.clustering()
    objective = score(problem, clustering).objective
    if limits is None:
        return objective
    violation = limits.excess(clustering.cluster_sizes(limits.size)) / limits.unit
    convexity = search.parameters.size_penalty.convexity
    return objective + (search.state.penalty_weight * violation * (1 + convexity * violation)).sum()


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_moves_predict_their_delta(seed, overlap):
    search, scale = constrained_search(seed, overlap)
    problem, (heads, tails) = search.problem, arcs(search.graph)
    moves = [ADD_NODE, EXTEND]
    if problem.limits is not None and not overlap and problem.graph is not None:
        moves += [EXCHANGE, RECOMBINE, CHANGE_CENTER]
    for move in moves * 8:
        crosses_border = search.clustering().members[heads, search.labels[tails]] == 0
        if not crosses_border.any():
            continue
        arc = search.rng.choice(np.flatnonzero(crosses_border))
        before, v, j = penalized_objective(search), heads[arc], search.labels[tails[arc]]
        if not overlap:
            labels = np.where(search.nodes == v, j, search.labels)
            after = penalized_objective(search, Clustering.from_labels(search.centers, labels))
            predicted = run_move(search.state, NODE_DELTA, v, j)
            assert predicted == pytest.approx(after - before, abs=1e-7 * scale)
        predicted = run_move(search.state, move, v, j)
        if np.isinf(predicted):  # the move was impossible
            predicted = 0
        assert penalized_objective(search) - before == pytest.approx(predicted, abs=1e-7 * scale)
        if move == EXTEND:
            assert predicted <= 0


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_every_step_keeps_the_state_consistent(seed, overlap):
    search, scale = constrained_search(seed, overlap)
    initial_score = search.return_to_best().score
    search.state.temperature_unit = scale
    search.sweep(3 * scale, n_sweeps=3)
    check_state(search)
    search.update_centers(budget_for(search, 1))
    check_state(search)
    search.anneal(1, budget_for(search, 3e5))
    check_state(search)
    search.perturb(budget_for(search, 3e5))
    check_state(search)
    assert search.return_to_best().score <= initial_score

    before = penalized_objective(search)
    search.sweep(0.0, n_sweeps=3)
    if search.problem.limits is None:  # otherwise, the sweeps change the penalty weights
        assert penalized_objective(search) <= before + 1e-9 * scale


@pytest.mark.parametrize("seed", range(12))
def test_a_branch_is_the_nodes_that_would_be_cut_off_from_the_center(seed):
    rng = np.random.default_rng(seed)
    with_hubs = nx.barabasi_albert_graph(150, 2, seed=seed, initial_graph=nx.star_graph(40))
    adjacency = adjacency_of(with_hubs) if seed % 2 else random_graph(rng, 150, 40)
    search = random_search(vector_problem(rng.normal(size=(150, 2)), adjacency, 2), seed)
    graph = nx.from_scipy_sparse_array(adjacency)
    for v, j in enumerate(search.labels):
        cluster, center = set(np.flatnonzero(search.labels == j)), search.centers[j]
        expected = set()
        if v != center:
            expected = cluster - nx.node_connected_component(graph.subgraph(cluster - {v}), center)
        length = int(run_move(search.state, BRANCH_LENGTH, v, j))
        assert sorted(search.state.scratch.branch[:length]) == sorted(expected)


@pytest.mark.parametrize("sparse", [False, True])
def test_a_large_sample_factor_finds_the_exact_medoid(sparse):
    rng = np.random.default_rng(0)
    if sparse:
        X = sp.random_array((100, 300), density=0.02, random_state=0).toarray()
    else:
        X = rng.exponential(size=(100, 3))
    weight = rng.random(100)
    search = random_search(vector_problem(X, grid(10, 10), 1, weight=weight))
    search.update_centers(budget_for(search, 1), sample_factor=100)
    assert search.centers[0] == (weight @ cdist(X, X)).argmin()


@pytest.mark.parametrize("value", [0.1, 1 / 3, 0.7, 37.3])
def test_updating_a_center_among_equal_samples_takes_linear_time(value):
    X = np.full((3600, 3), value)
    X[0] = 9
    problem = replace(vector_problem(X, grid(60, 60), 1), space=vector_space(SQEUCLIDEAN, X))
    search = random_search(problem)
    before = search.state.operations
    search.update_centers(budget_for(search, 1))
    assert search.state.operations - before < 300 * len(X)
