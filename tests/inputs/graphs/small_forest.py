"""A random tree of 11 nodes and one isolated node, in every format that has ids."""

import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import scipy.sparse as sp

from instances import random_graph
from sklearn_ckm.graph import SampleGraph

N = 12
RNG = np.random.default_rng(0)
X = RNG.normal(size=(N, 2))
A = sp.csr_array(sp.block_diag([random_graph(RNG, N - 1, 0), [[0]]]))  # the last row is an island
EDGES = np.transpose(sp.triu(A).nonzero())
NAMES = [f"row {i}" for i in range(N)]
SHUFFLE = RNG.permutation(N)


def network(kind=nx.Graph, ids=range(N)):
    """Return the forest as a NetworkX graph whose nodes are in shuffled order."""
    graph = kind()
    graph.add_nodes_from(ids[i] for i in SHUFFLE)
    graph.add_edges_from((ids[v], ids[u], {"weight": 0}) for u, v in EDGES[::-1])
    return graph


def neighbors(ids=range(N)):
    return nx.to_dict_of_lists(network(ids=ids))


# For each format, a function from the ids to the graph.
LABELLED = {
    "Graph": lambda ids: network(ids=ids),
    "DiGraph": lambda ids: network(nx.DiGraph, ids),
    "MultiGraph": lambda ids: network(nx.MultiGraph, ids),
    "dict": neighbors,
    "dict of dicts": lambda ids: nx.to_dict_of_dicts(network(ids=ids)),
    "dict of weights": lambda ids: {
        ids[i]: dict(zip(ids, A.toarray()[i], strict=True)) for i in SHUFFLE
    },
    "W": lambda ids: libpysal.weights.W(neighbors(ids), silence_warnings=True),
    "libpysal Graph": lambda ids: libpysal.graph.Graph.from_dicts(neighbors(ids)),
    "DataFrame": lambda ids: pd.DataFrame(A.toarray(), ids, ids).iloc[SHUFFLE, ::-1],
    "DataFrame from CSV": lambda ids: pd.DataFrame(A.toarray(), ids, [str(i) for i in ids]).iloc[
        SHUFFLE
    ],
    "SampleGraph": lambda ids: SampleGraph(network(ids=ids)),
}
