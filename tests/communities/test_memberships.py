"""The strength with which a node belongs to a second community."""

import networkx as nx
import numpy as np
import pytest

from instances import adjacency_of, core_graph
from sklearn_ckm import ConnectedCommunities
from sklearn_ckm._communities.memberships import membership_strengths


def two_cliques():
    """Return the cliques of the nodes 0 to 11 and 12 to 23, with edges of weight 1."""
    network = nx.caveman_graph(2, 12)
    nx.set_edge_attributes(network, 1.0, "weight")
    return network


def strengths_in(network, labels):
    graph = core_graph(adjacency_of(network))
    return membership_strengths(graph, labels, labels.max() + 1).toarray()


def test_equal_members_have_the_strength_one():
    labels = np.arange(24) // 12
    assert strengths_in(two_cliques(), labels) == pytest.approx(np.eye(2)[labels])


def test_a_node_without_edges_has_the_strength_one_in_its_own_community():
    network = two_cliques()
    network.add_node(24)
    assert strengths_in(network, np.arange(25) // 12)[24] == pytest.approx([0, 0, 1])


def test_the_strength_rises_with_the_edges_into_a_community():
    network, strengths = two_cliques(), []
    for neighbor in range(12, 24):
        network.add_edge(0, neighbor)
        strengths.append(strengths_in(network, np.arange(24) // 12)[0, 1])
    assert strengths[0] == 0  # a single edge may be chance
    assert np.all(np.diff(strengths) > 0)
    assert strengths[-1] == pytest.approx(1, abs=0.1)


def test_edges_that_a_common_community_explains_are_no_evidence_for_another():
    """Node 0 has four edges into part 1. They count for less if their ends are in its clique."""
    labels, strengths = np.arange(24) // 12, []
    for joined_nodes in ([0], range(12)):
        network = two_cliques()
        network.add_edges_from((u, v) for u in joined_nodes for v in range(12, 16))
        strengths.append(strengths_in(network, labels)[0, 1])
    assert strengths[1] < 0.7 * strengths[0]


def test_heavy_edges_give_a_membership_that_as_many_light_edges_do_not():
    network = two_cliques()
    network.add_edges_from(((0, v) for v in range(12, 18)), weight=1.5)
    network.add_edges_from(((1, v) for v in range(18, 24)), weight=0.05)
    model = ConnectedCommunities(2, use_edge_weights=True, effort=0.1, random_state=0).fit(network)
    assert np.flatnonzero(model.memberships_.sum(axis=1) == 2).tolist() == [0]
