"""Slow but simple reference solutions for the tests. They share no code with the package.

"The paper" is that of Eube et al. on connected k-median.
"""

from itertools import combinations, product

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog


def as_networkx(adjacency, n):
    """Return the NetworkX graph of `adjacency`, or the complete graph on `n` nodes for None."""
    return nx.complete_graph(n) if adjacency is None else nx.from_scipy_sparse_array(adjacency)


def audit(model, distances, adjacency, *, weight=None, overlap=True, k=None):
    """Assert that a fitted model is valid and reports its true cost, and return that cost.

    ``distances[v, c]`` is the distance from sample v to center c.
    """
    n = len(distances)
    graph = as_networkx(adjacency, n)
    weight = np.ones(n) if weight is None else weight
    members, centers = model.memberships_.toarray(), model.cluster_centers_indices_
    assert len(set(centers)) == members.shape[1] == (k or len(centers))
    assert set(np.unique(members)) <= {0, 1}
    assert members.sum(axis=1).min() >= 1
    assert overlap or members.sum() == n
    assert members[np.arange(n), model.labels_].all()
    assert list(model.labels_[centers]) == list(range(len(centers)))
    for column in members.T:
        assert nx.is_connected(graph.subgraph(np.flatnonzero(column)))
    # The usual formulas for these metrics lose half or all of their digits near 0.
    tolerance = 1e-7 if model.metric in ("cosine", "correlation", "nan_euclidean") else 0
    cost = (members * distances[:, centers] * weight[:, None]).sum()
    assert np.isclose(model.inertia_, cost, rtol=1e-9, atol=tolerance * weight.sum())
    assert 0 <= model.lower_bound_ <= model.inertia_
    return cost


def brute_force(
    costs,
    adjacency,
    k,
    *,
    overlap,
    centers=None,
    fixed=(),
    size=None,
    limits=(0, np.inf),
    edge_penalty=0,
):
    """Return the optimal objective over all choices of `k` connected sets, or inf if none is valid.

    This is a dynamic program over subsets of the samples, so it suits about ten samples.

    Parameters
    ----------
    costs : ndarray of shape (n, n)
        ``costs[v, c]`` is the cost of sample v in the cluster of center c.
    adjacency : sparse matrix or None
        The graph, whose values are the edge weights. None is the complete graph.
    k : int
        The number of clusters.
    overlap : bool
        Whether clusters may share samples.
    centers : array-like or None
        All centers, in the order of their size limits.
    fixed : array-like
        Samples that must be among the centers.
    size : array-like of shape (n,) or (n, m), or None
        What each sample counts toward the size limits; 1 by default.
    limits : pair
        The minimum and the maximum size. Each is broadcast to the shape (k, m).
    edge_penalty : float
        The penalty for cutting an edge of weight 1.
    """
    n = len(costs)
    graph = as_networkx(adjacency, n)
    size = np.reshape(np.ones(n) if size is None else size, (n, -1))
    min_size, max_size = (np.broadcast_to(limit, (k, size.shape[1])) for limit in limits)

    # A set of samples is a bit mask. contains[mask, v] is 1 if sample v is in the set.
    masks = np.arange(2**n)
    contains = (masks[:, None] >> np.arange(n)) & 1
    cut_of_connected_set = {}
    for mask in masks[1:]:
        nodes = np.flatnonzero(contains[mask])
        if nx.is_connected(graph.subgraph(nodes)):
            cut_of_connected_set[mask] = nx.cut_size(graph, nodes, weight="weight")

    # best[j, mask] is the lowest cost of covering exactly `mask` with j of the centers so far.
    best = np.full((k + 1, 2**n), np.inf)
    best[0, 0] = 0
    for position, center in enumerate(range(n) if centers is None else centers):
        without_center = best.copy()
        if center in fixed:
            best[:] = np.inf  # a solution that skips this center is invalid
        cluster = 0 if centers is None else position  # whose size limits apply
        for mask, cut in cut_of_connected_set.items():
            total = contains[mask] @ size
            fits = (min_size[cluster] <= total).all() and (total <= max_size[cluster]).all()
            if contains[mask, center] and fits:
                others = masks if overlap else masks[masks & mask == 0]
                # A cut edge leaves two clusters, so each is charged half of its penalty.
                totals = without_center[:-1, others] + contains[mask] @ costs[:, center]
                np.minimum.at(
                    best[1:], (slice(None), others | mask), totals + edge_penalty * cut / 2
                )
    return best[k, -1]


def flow_lp(costs, adjacency, k, centers=None, fixed=()):
    """Return the optimal value of the paper's flow LP.

    The variable ("x", v, c) is the fraction of sample v that is assigned to center c. That amount
    must flow from v to c, where (v, c, arc) is the flow on an arc. At most ("x", u, c) of it may
    pass through any other node u. The amount is measured as the net outflow of v, so that flow in a
    cycle through v does not count. The arguments are those of `brute_force`.
    """
    n = len(costs)
    graph = as_networkx(adjacency, n).to_directed()
    candidates = list(range(n) if centers is None else centers)
    commodities = [(v, c) for v in range(n) for c in candidates if v != c]
    variables = [("x", v, c) for v in range(n) for c in candidates]
    variables += [(v, c, arc) for v, c in commodities for arc in graph.edges]
    column = {variable: j for j, variable in enumerate(variables)}

    # A constraint is a pair of its coefficients by variable and its right-hand side.
    equalities, upper_bounds = [], []
    for (v, c), u in product(commodities, range(n)):
        inflow = {(v, c, arc): 1 for arc in graph.in_edges(u)}
        if u != c:  # flow is conserved
            outflow = {(v, c, arc): -1 for arc in graph.out_edges(u)}
            supply = {("x", v, c): 1} if u == v else {}
            equalities.append((inflow | outflow | supply, 0))
        if u != v:  # flow passes only through members of the cluster
            upper_bounds.append((inflow | {("x", u, c): -1}, 0))
    for v in range(n):  # each sample is assigned in full
        upper_bounds.append(({("x", v, c): -1 for c in candidates}, -1))
    upper_bounds.append(({("x", c, c): 1 for c in candidates}, k))  # at most k centers are open
    for c in fixed if centers is None else centers:
        equalities.append(({("x", c, c): 1}, 1))

    def to_matrix_form(constraints):
        matrix = sp.dok_array((len(constraints), len(variables)))
        for i, (coefficients, _) in enumerate(constraints):
            for variable, coefficient in coefficients.items():
                matrix[i, column[variable]] = coefficient
        return matrix.tocsr(), [right_side for _, right_side in constraints]

    objective = [costs[variable[1:]] if variable[0] == "x" else 0 for variable in variables]
    result = linprog(objective, *to_matrix_form(upper_bounds), *to_matrix_form(equalities))
    assert result.success
    return result.fun


def steiner_lp(graph, weight, terminals):
    """Return the optimal value of the paper's LP for a node-weighted Steiner tree.

    The variables are the fraction of each node that is bought, followed by one flow for each
    terminal but the first. That flow carries one unit to the first terminal, and its inflow at a
    node is at most the fraction bought. `terminals` is a boolean mask.
    """
    n = len(graph)
    root, *others = np.flatnonzero(terminals)
    incidence = nx.incidence_matrix(graph.to_directed(), range(n), oriented=True)
    per_terminal = sp.eye_array(len(others))
    bought = sp.vstack([sp.eye_array(n)] * len(others))
    net_inflows = np.concatenate([np.eye(n)[root] - np.eye(n)[terminal] for terminal in others])
    result = linprog(
        np.r_[weight, np.zeros(len(others) * incidence.shape[1])],
        A_ub=sp.hstack([-bought, sp.kron(per_terminal, incidence > 0)]),
        b_ub=np.zeros(len(net_inflows)),
        A_eq=sp.hstack([0 * bought, sp.kron(per_terminal, incidence)]),
        b_eq=net_inflows,
    )
    assert result.success
    return result.fun


def min_vertex_cut(graph, capacity, sources, sink):
    """Return the lowest total capacity of a set of nodes that separates `sources` from `sink`.

    The paper calls this sep. The set may contain the sources or the sink themselves.
    """
    # Capacities are scaled to integers, because NetworkX's flows are unreliable in floating point.
    network = nx.DiGraph()
    network.add_node("source")
    for v in graph:
        network.add_edge((v, "in"), (v, "out"), capacity=round(capacity[v] * 1e12))
        network.add_edges_from(((v, "out"), (u, "in")) for u in graph[v])
    network.add_edges_from(("source", (v, "in")) for v in sources)
    return nx.maximum_flow_value(network, "source", (sink, "out")) / 1e12


def subsets(items):
    """Return an iterator over all subsets of `items`, as tuples, from the smallest up."""
    items = list(items)
    return (chosen for size in range(len(items) + 1) for chosen in combinations(items, size))


def connected_sets(graph, holding):
    """Yield each connected set of nodes that contains all the nodes in `holding`, as a list."""
    for others in subsets(set(graph) - set(holding)):
        if nx.is_connected(graph.subgraph([*holding, *others])):
            yield [*holding, *others]
