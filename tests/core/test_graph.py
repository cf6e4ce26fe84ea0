"""Operations on the validated graph."""

import networkx as nx
import numpy as np
import pytest

from instances import core_graph, random_graph
from sklearn_ckm import ConnectedRegions
from sklearn_ckm._core.graph import connected_pieces, from_edges


@pytest.mark.parametrize("seed", range(6))
def test_fragments_are_the_components_within_each_label(seed):
    rng = np.random.default_rng(seed)
    adjacency, labels = random_graph(rng, 60, 30), rng.integers(2, size=60)
    within_labels = nx.Graph(adjacency.toarray() * (labels[:, None] == labels))
    piece = connected_pieces(core_graph(adjacency), labels)
    found = [set(np.flatnonzero(piece == j)) for j in range(piece.max() + 1)]
    assert found == sorted(nx.connected_components(within_labels), key=min)


def test_sizes_past_the_limit_are_refused_before_memory_is_taken():
    with pytest.raises(ValueError, match=r"10,000,000,000 rows.*100,000,000 rows.*tiles"):
        ConnectedRegions().fit(np.broadcast_to(1.0, (10**10, 3)))
    with pytest.raises(ValueError, match="a graph of 3,000,000,000 entries"):
        from_edges(*np.broadcast_to(0, (2, 3 * 10**9)), 5)
