"""Find the paper's cut constraints that a fractional cluster breaks, or mend it."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._core.graph import Graph, arcs, spread, to_sparse
from ..._core.jit import Bools, Floats, Ints
from ..flow import Network
from ..search.tune import T

# A constraint that is broken by less than this counts as kept. CBC's own tolerance is 1e-7.
VIOLATION = 3e-7


def _neighbours(ends: tuple[Ints, Ints], inside: Bools) -> Bools:
    found = np.zeros_like(inside)
    found[ends[1][inside[ends[0]]]] = True
    return found & ~inside


def violated_cuts(graph: Graph | None, amounts: Floats, center: int) -> list[tuple[int, Ints]]:
    """Pairs of a node and a minimal cut between it and `center` that holds less than it does."""
    cuts = [(v, np.array([center])) for v in np.flatnonzero(amounts > amounts[center] + VIOLATION)]
    if graph is None or cuts:
        return cuts
    network, ends = Network(graph, amounts, center), arcs(graph)
    shortfall = amounts - network.gains()
    for v in np.argsort(-shortfall)[: np.count_nonzero(shortfall > VIOLATION)]:
        if shortfall[v] <= VIOLATION:
            continue
        border = _neighbours(ends, network.behind_cut(v))
        if border[center]:
            continue
        near = np.zeros_like(border)
        near[spread(graph, [center], ~border)] = True
        cut = border & _neighbours(ends, near)
        cut_off = np.flatnonzero(~near & ~cut & (amounts > amounts[cut].sum() + VIOLATION))
        cut_off = cut_off[shortfall[cut_off] > VIOLATION]
        behind = network.behind_cut(v)
        cut_off = cut_off[behind[cut_off]]
        shortfall[cut_off] = 0
        cuts += [(u, np.flatnonzero(cut)) for u in cut_off[np.argsort(-amounts[cut_off])][: T.get("many", 1)]]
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
    for v, amount in zip(lacking, amounts[lacking], strict=True):
        while v >= 0:
            amounts[v] = max(amounts[v], amount)
            v = previous[v]
    return amounts
