"""Slow, plain second opinions. They share no code with the package."""

from itertools import combinations, product

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog


def as_networkx(adjacency, n):
    return nx.complete_graph(n) if adjacency is None else nx.from_scipy_sparse_array(adjacency)


def audit(model, distances, adjacency, *, weight=None, overlap=True, k=None):
    """Assert that a fitted model is valid, and return its cost. `distances[v, c]` is d(v, c)."""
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
    # The usual formulas for these two lose half or all of their digits near 0.
    noise = 1e-7 if model.metric in ("cosine", "correlation", "nan_euclidean") else 0
    cost = (members * distances[:, centers] * weight[:, None]).sum()
    assert np.isclose(model.inertia_, cost, rtol=1e-9, atol=noise * weight.sum())
    assert 0 <= model.lower_bound_ <= model.inertia_
    return cost


def brute_force(
    costs, adjacency, k, *, overlap, centers=None, fixed=(), size=None, limits=(0, np.inf), price=0
):
    """The optimum over all choices of connected sets; inf if there is none.

    `costs[v, c]` is what v pays at center c. `limits` broadcast to (k, m), for m sizes.
    """
    n = len(costs)
    graph = as_networkx(adjacency, n)
    size = np.reshape(np.ones(n) if size is None else size, (n, -1))
    min_size, max_size = (np.broadcast_to(side, (k, size.shape[1])) for side in limits)
    masks = np.arange(2**n)
    holds = (masks[:, None] >> np.arange(n)) & 1
    sets = {mask: np.flatnonzero(holds[mask]) for mask in masks[1:]}
    border = {
        m: nx.cut_size(graph, s, weight="weight")
        for m, s in sets.items()
        if nx.is_connected(graph.subgraph(s))
    }
    # best[j, mask]: the least cost of covering exactly `mask` with j of the centers so far.
    best = np.full((k + 1, 2**n), np.inf)
    best[0, 0] = 0
    for place, center in enumerate(range(n) if centers is None else centers):
        before, j = best.copy(), 0 if centers is None else place
        if center in fixed:
            best[:] = np.inf
        for mask, cut in border.items():
            load = holds[mask] @ size
            if holds[mask, center] and (min_size[j] <= load).all() and (load <= max_size[j]).all():
                others = masks if overlap else masks[masks & mask == 0]
                offers = before[:-1, others] + holds[mask] @ costs[:, center] + price * cut / 2
                np.minimum.at(best[1:], (slice(None), others | mask), offers)
    return best[k, -1]


def flow_lp(costs, adjacency, k, centers=None, fixed=()):
    """The value of the paper's flow LP, with the source's net outflow fixed."""
    n = len(costs)
    graph = as_networkx(adjacency, n).to_directed()
    candidates = list(range(n) if centers is None else centers)
    column = {("x", v, c): None for v in range(n) for c in candidates}
    commodities = [(v, c) for v in range(n) for c in candidates if v != c]
    column |= {(*pair, arc): None for pair in commodities for arc in graph.edges}
    column = {key: j for j, key in enumerate(column)}
    equal, at_most = [], []
    for (v, c), u in product(commodities, range(n)):
        inflow = {(v, c, arc): 1 for arc in graph.in_edges(u)}
        if u != c:
            outflow = {(v, c, arc): -1 for arc in graph.out_edges(u)}
            equal.append((inflow | outflow | ({("x", v, c): 1} if u == v else {}), 0))
        if u != v:
            at_most.append((inflow | {("x", u, c): -1}, 0))
    at_most += [({("x", v, c): -1 for c in candidates}, -1) for v in range(n)]
    at_most.append(({("x", c, c): 1 for c in candidates}, k))
    equal += [({("x", c, c): 1}, 1) for c in (fixed if centers is None else centers)]

    def system(rows):
        matrix = sp.dok_array((len(rows), len(column)))
        for i, (terms, _) in enumerate(rows):
            for key, value in terms.items():
                matrix[i, column[key]] = value
        return matrix.tocsr(), [right for _, right in rows]

    objective = [costs[key[1], key[2]] if key[0] == "x" else 0 for key in column]
    result = linprog(objective, *system(at_most), *system(equal))
    assert result.success
    return result.fun


def steiner_lp(graph, weight, terminals):
    """The value of the paper's LP for a node-weighted Steiner tree, as flows to one terminal."""
    n, (root, *others) = len(graph), np.flatnonzero(terminals)
    net = nx.incidence_matrix(graph.to_directed(), range(n), oriented=True)
    each, nodes = sp.eye_array(len(others)), sp.vstack([sp.eye_array(n)] * len(others))
    demands = np.concatenate([np.eye(n)[root] - np.eye(n)[t] for t in others])
    result = linprog(
        np.r_[weight, np.zeros(len(others) * net.shape[1])],
        sp.hstack([-nodes, sp.kron(each, net > 0)]),
        np.zeros(len(demands)),
        sp.hstack([0 * nodes, sp.kron(each, net)]),
        demands,
    )
    assert result.success
    return result.fun


def min_vertex_cut(graph, capacity, sources, sink):
    """The paper's sep: the least capacity that meets every path from `sources` to `sink`."""
    # Whole numbers, since NetworkX's flows are unreliable in floating point.
    network = nx.DiGraph()
    network.add_node("source")
    for v in graph:
        network.add_edge((v, "in"), (v, "out"), capacity=round(capacity[v] * 1e12))
        network.add_edges_from(((v, "out"), (u, "in")) for u in graph[v])
    network.add_edges_from(("source", (v, "in")) for v in sources)
    return nx.maximum_flow_value(network, "source", (sink, "out")) / 1e12


def subsets(items):
    items = list(items)
    return (chosen for size in range(len(items) + 1) for chosen in combinations(items, size))


def connected_sets(graph, holding):
    """All connected sets of nodes that contain the nodes `holding`."""
    for others in subsets(set(graph) - set(holding)):
        if nx.is_connected(graph.subgraph([*holding, *others])):
            yield [*holding, *others]
