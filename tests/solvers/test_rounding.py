"""Tests that each step of the LP rounding satisfies the lemmas of Eube et al. (2025)."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from instances import adjacency_of, core_graph, grid, random_graph, vector_problem
from oracles import as_networkx, connected_sets, flow_lp, min_vertex_cut, steiner_lp
from sklearn_ckm._core.clustering import cost, find_violation
from sklearn_ckm._core.control import Control
from sklearn_ckm._solvers.rounding import round_solution
from sklearn_ckm._solvers.rounding.bipartition import break_odd_cycles, choose_centers
from sklearn_ckm._solvers.rounding.half_open import HalfOpen, open_halfway
from sklearn_ckm._solvers.rounding.primal_dual import primal_dual_tree
from sklearn_ckm._solvers.rounding.reassign import reassign_to_successors
from sklearn_ckm._solvers.rounding.steiner import connect_terminals, klein_ravi_tree
from sklearn_ckm._solvers.rounding.successors import find_successors, potentials, replacement_costs
from sklearn_ckm._solvers.search import complete
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_fragments
from sklearn_ckm.rounding import rounding_steps

EPS = 1e-6


# Few random mixtures lead to closing a mostly open center. The last three seeds do.
SEEDS = [*range(60), 192, 280, 559]


def mixture(seed):
    """Return a problem with a feasible LP solution that is a convex combination of clusterings.

    The samples form more than k tight groups, so that the combined clusterings differ.
    """
    rng = np.random.default_rng(seed)
    n, k = int(rng.integers(7, 12)), int(rng.integers(2, 6))
    clump = np.arange(n) % (k + rng.integers(1, 3))
    X = 10 * rng.normal(size=(n, 2))[clump] + rng.choice([0, 0.01, 1]) * rng.normal(size=(n, 2))
    adjacency = None if seed % 10 == 0 else random_graph(rng, n, rng.choice([3, 15, 60]))
    graph, distances = as_networkx(adjacency, n), cdist(X, X)
    solution = np.zeros((n, n))
    for fraction in rng.dirichlet(np.full(rng.integers(2, 9), 5)):
        centers = rng.permutation(np.unique(clump))[:k]
        assigned = np.zeros((n, n))
        # Each clustering takes routes of its own, so that flows split.
        nx.set_edge_attributes(graph, {edge: rng.random() ** 4 for edge in graph.edges}, "length")
        for v in range(n):
            center = centers[distances[v, centers].argmin()]
            assigned[center, nx.shortest_path(graph, center, v, "length")] = 1
        solution += fraction * assigned
    return X, adjacency, solution, k, rng.choice([0.5, 1, 3], n)


def assert_connected(graph, centers, assignment, level):
    for center, row in zip(centers, assignment, strict=True):
        for v in np.flatnonzero(row):
            assert min_vertex_cut(graph, row, [v], center) >= min(level, row[v]) - EPS


def find_successors_of_mixture(seed):
    X, adjacency, solution, k, weight = mixture(seed)
    distances = cdist(X, X)
    half = open_halfway(core_graph(adjacency), distances, solution, k)
    center_distances, costs = (
        distances[np.ix_(half.centers, half.centers)],
        distances[half.centers] * weight,
    )
    return half, center_distances, costs, find_successors(half, center_distances, costs, weight, k)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_step_satisfies_the_lemmas_of_the_paper(seed):
    X, adjacency, solution, k, weight = mixture(seed)
    graph, distances = as_networkx(adjacency, len(X)), cdist(X, X)
    lp_cost = (solution * distances * weight).sum()
    half, center_distances, costs, successor = find_successors_of_mixture(seed)

    y, openings = half.assignment, half.center_assignment.diagonal()
    assert openings.min() >= 1 / 2 - EPS
    assert openings.sum() == pytest.approx(solution.trace())
    assert y.sum(axis=0).min() >= 1 - EPS
    assert_connected(graph, half.centers, y, 1 / (8 * k))
    assert (
        (y * distances[half.centers]).sum(0) <= 20 * k * (solution * distances).sum(0) + EPS
    ).all()
    assert (y @ weight) @ half.radius <= 4.5 * k * lp_cost + EPS

    assert (successor < 0).sum() + (successor >= 0).sum() / 2 <= k
    replacement, potential = (
        replacement_costs(half, center_distances, costs, weight, k),
        potentials(half, costs, weight, k),
    )
    for c, s in enumerate(successor):
        if openings[c] < 3 / 4 - EPS:
            assert s not in (-1, c)
            assert half.center_assignment[c, s] >= 1 / (16 * k) - EPS
            assert center_distances[c, s] <= 16 * half.radius[c] + EPS
        elif openings[c] < 1 - EPS:
            assert replacement[c].min() <= potential[c] / (1 - openings[c]) + EPS
    chosen = np.flatnonzero(half.mostly_open & (successor >= 0))
    assert (
        replacement[chosen, successor[chosen]].sum() <= 2 * potential[half.mostly_open].sum() + EPS
    )

    kept, successor = choose_centers(successor, half.mostly_open, center_distances)
    assert kept.sum() <= k
    assert kept[successor[~kept]].all()
    z = reassign_to_successors(half, kept, successor, k)
    assert z.sum(axis=0).min() >= 1 - EPS
    assert_connected(graph, half.centers[kept], z, 1 / (16 * k))
    assert (z * costs[kept]).sum() <= 196 * k * lp_cost + EPS


def test_mixtures_include_both_kinds_of_closed_center():
    steps = [find_successors_of_mixture(seed) for seed in SEEDS]
    assert sum((~half.mostly_open).any() for half, *_ in steps) >= 5
    assert sum((half.mostly_open & (successor >= 0)).any() for half, *_, successor in steps) >= 3


@pytest.mark.parametrize("seed", range(40))
def test_rounding_tolerates_noise_and_adding_centers_never_raises_the_cost(seed):
    X, adjacency, solution, k, weight = mixture(seed)
    noise = np.random.default_rng(seed).uniform(-1, 1, solution.shape)
    problem = vector_problem(X, adjacency, k, overlap=True, weight=weight)
    rounded = round_solution(problem, solution + noise * np.where(solution > 0, 1e-7, 1e-10))
    filled = complete(problem, rounded, Control())
    assert find_violation(problem, filled) is None
    assert cost(problem, filled) <= cost(problem, rounded) + 1e-9


def test_opening_is_shifted_through_an_environment():
    # Node 1 joins center 0. Only through it can the opening of node 2 reach that center.
    X = np.array([[0.0], [1], [1.5]])
    solution = np.array([[1, 0.7, 0.7], [0, 0, 0], [0, 0.3, 0.3]])
    half = open_halfway(core_graph(adjacency_of(nx.path_graph(3))), cdist(X, X), solution, 2)
    assert half.centers.tolist() == [0]
    assert half.assignment[0] == pytest.approx([1.3, 1, 1])


@pytest.mark.parametrize(("assigned", "home"), [(0.07, 0), (0.055, 1)])
def test_node_joins_an_environment_only_if_assigned_by_one_in_8k(assigned, home):
    # Node 2 is nearer to center 0 than to center 1, and k is 2. Node 3's opening can pass only
    # through node 2, so it shows which environment that joined.
    X = np.array([[0.0], [2.2], [1], [9]])
    solution = np.diag([1, 1, 0, 0.05])
    solution[:, 2], solution[:, 3] = [assigned, 0.95 - assigned, 0, 0.05], [0, 0.95, 0, 0.05]
    solution[1, 2] = 0.95
    star = core_graph(adjacency_of(nx.Graph([(0, 2), (1, 2), (2, 3)])))
    half = open_halfway(star, cdist(X, X), solution, 2)
    assert half.centers.tolist() == [0, 1]
    assert half.center_assignment.diagonal() == pytest.approx(
        [1 + 0.05 * (home == j) for j in (0, 1)]
    )


def test_node_is_a_terminal_of_the_center_with_its_largest_assignment():
    problem = vector_problem(
        np.array([[0.0], [10], [1], [9]]), adjacency_of(nx.complete_graph(4)), 2
    )
    assignment = np.array([[1, 0, 0.4, 0.5], [0, 1, 0.6, 0.5]])
    members = connect_terminals(problem, np.array([0, 1]), assignment).members
    assert members.toarray().T.tolist() == [[1, 0, 0, 0], [0, 1, 1, 1]]


def test_small_assignment_to_the_successor_is_scaled_up():
    # Six centers that are each 5/6 open spread the rest thinly, at 1/30, and k is 5.
    k, weight = 5, np.ones(6)
    y = np.where(np.eye(6), 5 / 6, 1 / 30)
    y[:, 0] = [5 / 6, 0.001, 0.04, 0.04, 0.04, 0.046]
    y[1] *= np.where(np.arange(6) == 1, 1, np.r_[1, np.full(5, 1e-3)])
    center_distances = np.where(np.eye(6), 0, 100.0)
    center_distances[0, 1] = center_distances[1, 0] = 1
    half = HalfOpen(np.arange(6), y, np.r_[0.1, np.full(5, 50)])
    successor = find_successors(half, center_distances, center_distances, weight, k)
    assert successor[:2].tolist() == [1, -1]  # the end of the path is kept open
    assert (successor >= 0).sum() == 2

    z = reassign_to_successors(half, np.arange(6) > 0, successor, k)
    assert z[0] - y[0] == pytest.approx(np.r_[1 / (16 * k), 1 - y[0, 1], y[1, 2:] * 12.5])


@pytest.mark.parametrize("length", [3, 5])
@pytest.mark.parametrize("turn_back", [False, True])
@pytest.mark.parametrize("open_center", [None, 1])
def test_odd_cycles_are_broken(length, turn_back, open_center):
    successor = np.r_[np.roll(np.arange(length), -1), 0]  # with a tail
    mostly_open = np.arange(length + 1) == open_center
    center = open_center or 0
    grandparent, parent = (center - 2) % length, (center - 1) % length
    center_distances = np.ones((length + 1, length + 1))
    center_distances[grandparent, parent] = 0.5 if turn_back else 2
    expected = successor.copy()
    expected[parent if turn_back else grandparent] = grandparent if turn_back else center
    assert break_odd_cycles(successor, mostly_open, center_distances).tolist() == expected.tolist()

    kept, final = choose_centers(successor, mostly_open, center_distances)
    assert kept.sum() <= (length + 1) / 2
    assert kept[final[~kept]].all()
    assert turn_back or kept[grandparent] == kept[parent]


def terminals_around_a_hub():
    """Return a graph and its node weights: a hub, five terminals, and four links between them."""
    graph = nx.star_graph(5)
    for i in range(1, 5):
        nx.add_path(graph, [i, 5 + i, i + 1])
    weight = np.r_[2.0, np.zeros(5), np.ones(4)]
    return graph, weight


def test_klein_ravi_prefers_a_hub_to_pairwise_shortest_paths():
    # The hub costs more than any link between two terminals, but it joins all five.
    graph, weight = terminals_around_a_hub()
    chosen = klein_ravi_tree(core_graph(adjacency_of(graph)), weight, weight == 0)
    assert np.flatnonzero(chosen).tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("seed", range(20))
def test_klein_ravi_tree_is_within_its_guarantee(seed):
    rng = np.random.default_rng(seed)
    adjacency, weight = random_graph(rng, 11, 7), rng.choice([0, 1.0, 2, 5], 11)
    terminals, graph = np.arange(11) < 4, nx.from_scipy_sparse_array(adjacency)
    chosen = klein_ravi_tree(core_graph(adjacency), weight, terminals)
    assert chosen[terminals].all()
    assert nx.is_connected(graph.subgraph(np.flatnonzero(chosen)))
    least = min(weight[nodes[4:]].sum() for nodes in connected_sets(graph, range(4)))
    assert weight[chosen & ~terminals].sum() <= 2 * np.log(4) * least


def planar_instance(seed, n=14):
    rng = np.random.default_rng(seed)
    adjacency = (
        make_connected_blobs(n, random_state=seed)[1] if seed % 2 else grid(2 + n // 10, n // 3)
    )
    n = adjacency.shape[0]
    terminals = rng.permutation(n) < n // 3
    return adjacency, np.where(terminals, 0, rng.exponential(size=n)), terminals


@pytest.mark.parametrize("seed", range(20))
def test_primal_dual_tree_is_minimal_and_near_the_lp_on_planar_graphs(seed):
    adjacency, weight, terminals = planar_instance(seed, 24)
    graph, chosen = nx.Graph(adjacency), primal_dual_tree(core_graph(adjacency), weight, terminals)
    tree = graph.subgraph(np.flatnonzero(chosen))
    assert nx.is_planar(graph)
    assert chosen[terminals].all()
    assert nx.is_connected(tree)
    assert set(np.flatnonzero(chosen & ~terminals)) <= set(nx.articulation_points(tree))
    # The guarantee is 6; these instances are far from the worst.
    assert weight[chosen].sum() <= 2 * steiner_lp(graph, weight, terminals) + EPS


def test_primal_dual_tree_prefers_a_hub_next_to_many_terminals():
    # The five duals add up to the hub's weight at time 0.4. Two of them reach a link's at 0.5.
    graph, weight = terminals_around_a_hub()
    chosen = primal_dual_tree(core_graph(adjacency_of(graph)), weight, weight == 0)
    assert np.flatnonzero(chosen).tolist() == [0, 1, 2, 3, 4, 5]


def test_the_cheaper_of_the_two_trees_is_kept():
    winners = set()
    for seed in range(40):
        adjacency, weight, terminals = planar_instance(seed, 40)
        graph, center = core_graph(adjacency), terminals.argmax()
        costs = [
            weight[grow(graph, weight, terminals)].sum()
            for grow in (klein_ravi_tree, primal_dual_tree)
        ]
        problem = vector_problem(weight[:, None], adjacency, 2, overlap=True)
        centers, assignment = (
            np.array([center, terminals.argmin()]),
            np.array([terminals, ~terminals]),
        )
        members = connect_terminals(problem, centers, assignment * 1.0).members
        assert (weight @ members)[0] == pytest.approx(min(costs))
        winners.add(np.sign(round(costs[0] - costs[1], 9)))
    assert winners == {-1, 0, 1}


def test_rounding_steps_goes_from_the_lp_optimum_to_connected_clusters():
    X = np.random.default_rng(1).normal(size=(20, 2))
    optimum, half, whole, trees = rounding_steps(X, grid(5, 4), 3)
    assert optimum.cost == pytest.approx(flow_lp(cdist(X, X), grid(5, 4), 3), rel=1e-6)
    assert half.memberships[half.centers].diagonal().min() >= 0.5 - EPS
    assert list(whole.centers) == list(trees.centers)
    assert count_fragments(grid(5, 4), trees.memberships) == len(trees.centers) <= 3
