"""Find the paper's cut constraints that a fractional cluster breaks, or mend it."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._core.graph import Graph, arcs, spread, to_sparse
from ..._core.jit import Bools, Floats, Ints
from ..flow import Network

# A constraint that is broken by less than this counts as kept. CBC's own tolerance is 1e-7.
VIOLATION = 3e-7

# Of the nodes behind one cut, only this many get a row in a round. More swell the LP.
_NODES_PER_CUT = 3


def _neighbours(ends: tuple[Ints, Ints], inside: Bools) -> Bools:
    found = np.zeros_like(inside)
    found[ends[1][inside[ends[0]]]] = True
    return found & ~inside


def violated_cuts(graph: Graph | None, amounts: Floats, center: int) -> list[tuple[int, Ints]]:
    """Pairs of a node and a minimal cut between it and `center` that holds less than it does."""
    above = np.flatnonzero(amounts > amounts[center] + VIOLATION).tolist()
    cuts = [(v, np.array([center])) for v in above]
    if graph is None:
        return cuts
    amounts = np.minimum(amounts, amounts[center])
    network, ends = Network(graph, amounts, center), arcs(graph)
    shortfall = amounts - network.gains()
    lacking = shortfall > VIOLATION
    for v in np.argsort(-shortfall, kind="stable")[: lacking.sum()]:
        if not lacking[v]:
            continue
        behind = network.behind_cut(v)
        border = _neighbours(ends, behind)
        near = np.zeros_like(border)
        near[spread(graph, [center], ~border)] = True
        cut = np.flatnonzero(border & _neighbours(ends, near))
        if border[center] or behind[center]:
            continue
        cut_off = np.flatnonzero(behind & lacking & (amounts > amounts[cut].sum() + VIOLATION))
        lacking[cut_off] = False
        largest = cut_off[np.argsort(-amounts[cut_off], kind="stable")]
        cuts += [(u, cut) for u in largest[:_NODES_PER_CUT]]
    return cuts


def mended(graph: Graph | None, amounts: Floats, costs: Floats, center: int) -> Floats:
    """A fractional cluster that breaks no cut, with the same opening as `amounts`.

    Each node that lacks flow gets a path to the center on which every node has at least
    its amount.
    """
    amounts = np.minimum(amounts, amounts[center])
    if graph is None:
        return amounts
    lacking = np.flatnonzero(amounts - Network(graph, amounts, center).gains() > VIOLATION)
    lengths = (costs * (amounts[center] - amounts))[graph.indices]
    previous = dijkstra(to_sparse(graph, lengths), indices=center, return_predecessors=True)[1]
    for start, amount in zip(lacking, amounts[lacking], strict=True):
        v = start
        while v >= 0:
            amounts[v] = max(amounts[v], amount)
            v = previous[v]
    return amounts
