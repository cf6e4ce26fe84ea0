"""Coarsen a graph by merging neighboring groups of nodes, the cheapest first.

Groups a and b with the masses w and the means m are merged in the order of

    (w_a w_b / (w_a + w_b)) |m_a - m_b|^2 / border(a, b)

That is Ward's loss over the weight of the edges between them, and so the price of an edge at which
the merge pays (Koepfler, López and Morel 1994). That order keeps groups compact. Where an
`edge_price` is given, the order is that of the change in the objective instead:

    Ward's loss - edge_price * border(a, b)

In a graph without weights each border counts as 1, so both are Ward's order.
"""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from .control import Control
from .graph import Graph, components, first_of_each, nearest_source
from .jit import Floats, Ints, inline_reduction, kernel
from .parallel import BLOCK_ROWS, in_blocks
from .struct import Struct

# Among equal rows, this share of the squared range counts as their distance: small groups go first.
_TIE = 1e-14

# A round offers a merge to this share of the groups that have yet to go, for so many groups. Small
# layers can afford many rounds, which keep closer to the greedy order.
_GROUPS, _ROUND_SHARE = (300, 3000, 30_000), (0.25, 0.4, 0.7)

# A round takes a pass over the layer, so it offers a merge to at least this share of all groups.
_FEWEST_OFFERS = 0.04

# A layer is kept if it has at most this share of the nodes of the one before.
_SHRINKAGE = 0.4


class Level(Struct, frozen=True):
    """A graph, whose neighbor lists need not be sorted, with a mean and a mass for each node."""

    indptr: Ints
    indices: Ints
    border: Floats  # by arc; empty if the graph has no weights
    points: Floats
    mass: Floats


def normalize_weights(weight: Floats) -> Floats:
    """Weights that are all positive, so that every group has a mean."""
    return weight / weight.mean() + 1e-6


def make_level(graph: Graph, points: Floats, mass: Floats) -> Level:
    """The finest layer. Each `mass` must be positive."""
    border = np.zeros(0) if graph.weights is None else graph.weights
    return Level(
        indptr=graph.indptr, indices=graph.indices, border=border, points=points, mass=mass
    )


@inline_reduction
def squared_gap(first: Floats, i: int, second: Floats, j: int) -> float:
    """The squared distance between ``first[i]`` and ``second[j]``."""
    total = 0.0
    for f in range(first.shape[1]):
        total += (first[i, f] - second[j, f]) * (first[i, f] - second[j, f])
    return total


class _Round(Struct):
    """Work space, by node of the layer that is merged or by group. Smaller layers use its start."""

    tie: float
    edge_price: float  # negative if it is not given
    part: Ints  # or empty. Nodes of different parts stay apart.
    price: Floats  # that of the node's cheapest merge
    arc: Ints  # the arc of that merge, or -1
    mass: Floats  # of the group so far, at the node that the others have joined
    group: Ints
    first: Ints  # by group: the start of a linked list of its members
    following: Ints
    n_arcs: Ints  # by group: those of its members, and after `_link_groups` its own


def _new_round(n: int, tie: float, edge_price: float | None, part: Ints | None) -> _Round:
    arc, group, first, following, n_arcs = (np.empty(n, np.int64) for _ in range(5))
    return _Round(
        tie=tie,
        edge_price=-1 if edge_price is None else edge_price,
        part=np.zeros(0, np.int64) if part is None else part.copy(),
        price=np.empty(n),
        arc=arc,
        mass=np.empty(n),
        group=group,
        first=first,
        following=following,
        n_arcs=n_arcs,
    )


@inline_reduction
def _price(layer: Level, work: _Round, v: int, u: int, mass: float, arc: int) -> float:
    """That of merging `v` along `arc` with a group of this `mass` at `u`."""
    loss = (squared_gap(layer.points, v, layer.points, u) + work.tie) * (layer.mass[v] * mass)
    loss /= layer.mass[v] + mass
    border = layer.border[arc] if len(layer.border) else 1.0
    return loss / border if work.edge_price < 0 else loss - work.edge_price * border


@kernel
def _find_cheapest(layer: Level, work: _Round, start: int, stop: int) -> None:
    for v in range(start, stop):
        least, arc = np.inf, -1
        for e in range(layer.indptr[v], layer.indptr[v + 1]):
            u = layer.indices[e]
            if len(work.part) == 0 or work.part[u] == work.part[v]:
                price = _price(layer, work, v, u, layer.mass[u], e)
                arc = e if price < least else arc
                least = min(price, least)
        work.price[v], work.arc[v], work.mass[v], work.group[v] = least, arc, layer.mass[v], v


@kernel
def _join(layer: Level, work: _Round, limit: float, most: int) -> int:
    """Let up to `most` nodes join their cheapest neighbor's group, at a price up to `limit`.

    Then number the groups, and return how many there are.
    """
    n, group, mass, count = len(layer.mass), work.group, work.mass, 0
    for v in range(n):
        if work.price[v] <= limit and most > 0:
            a = group[layer.indices[work.arc[v]]]
            has_grown = mass[a] > layer.mass[a]
            if not has_grown or _price(layer, work, v, a, mass[a], work.arc[v]) <= limit:
                group[v], work.price[a], most = a, np.inf, most - 1
                mass[a] += mass[v]
    number = work.following
    for v in range(n):
        if group[v] == v:
            number[v] = count
            if len(work.part):
                work.part[count] = work.part[v]
            count += 1
    for v in range(n):
        group[v] = number[group[v]]
    return count


@kernel
def _list_members(layer: Level, work: _Round) -> None:
    for v in range(len(layer.mass) - 1, -1, -1):
        a = work.group[v]
        work.following[v], work.first[a] = work.first[a], v
        work.n_arcs[a] += layer.indptr[v + 1] - layer.indptr[v]


@kernel
def _link_groups(layer: Level, work: _Round, start: int, place: Ints, block: Level) -> int:
    """Fill in a `block` of groups from `start` on, and return its number of arcs.

    Its points and masses, and `place`, which has an entry for each group, start as zeros.
    """
    count = 0
    for i in range(len(block.mass)):
        v, before = work.first[start + i], count
        while v >= 0:
            block.mass[i] += layer.mass[v]
            share = layer.mass[v] / block.mass[i]
            for f in range(layer.points.shape[1]):
                block.points[i, f] += (layer.points[v, f] - block.points[i, f]) * share
            for e in range(layer.indptr[v], layer.indptr[v + 1]):
                b = work.group[layer.indices[e]]
                if b != start + i:
                    if place[b] <= before:
                        block.indices[count], block.border[count] = b, 0.0
                        count += 1
                        place[b] = count
                    block.border[place[b] - 1] += layer.border[e] if len(layer.border) else 0.0
            v = work.following[v]
        work.n_arcs[start + i] = count - before
    return count


def _contracted(layer: Level, work: _Round, n: int, control: Control) -> Level:
    """The layer of the `n` groups in ``work.group``."""
    work.first[:n], work.n_arcs[:n] = -1, 0
    _list_members(layer, work)
    points, mass = np.zeros((n, layer.points.shape[1])), np.zeros(n)

    def arcs_of_block(start: int, stop: int) -> tuple[Ints, Floats]:
        room = work.n_arcs[start:stop].sum()
        block = Level(
            indptr=work.n_arcs,  # unused
            indices=np.empty(room, np.int64),
            border=np.empty(room),
            points=points[start:stop],
            mass=mass[start:stop],
        )
        count = _link_groups(layer, work, start, np.zeros(n, np.int64), block)
        return block.indices[:count], block.border[: count if len(layer.border) else 0]

    indices, border = map(np.concatenate, zip(*in_blocks(arcs_of_block, n, control), strict=True))
    indptr = np.concatenate([[0], work.n_arcs[:n].cumsum()])
    return Level(indptr=indptr, indices=indices, border=border, points=points, mass=mass)


def group_means(points: Floats, mass: Floats, group: Ints) -> tuple[Floats, Floats]:
    """The mean and the mass of each group. `points` may be sparse."""
    total = np.bincount(group, mass).astype(np.float64)
    shares = sp.csc_array((mass / total[group], group, np.arange(len(group) + 1)))
    return shares @ points, total


def contract_level(layer: Level, group: Ints, control: Control) -> Level:
    """The layer whose nodes are the groups."""
    work = _new_round(len(group), 0.0, None, None)
    work.group[:] = group
    return _contracted(layer, work, int(group.max()) + 1, control)


def next_price(layer: Level) -> float:
    """The edge price at which the cheapest merge of two nodes pays; 0 if no two touch."""
    work = _new_round(len(layer.mass), 0.0, None, None)
    _find_cheapest(layer, work, 0, len(layer.mass))
    return float(work.price.min()) if len(layer.indices) else 0.0


def _squared_range(points: Floats) -> float:
    """About the largest squared distance along an axis, from a sample if that varies; else 1."""
    sample = points[:: len(points) // BLOCK_ROWS + 1]
    return float((np.abs(sample - points[0]).max() or np.abs(points - points[0]).max()) ** 2 or 1)


def _grown_from_the_heaviest(layer: Level, count: int) -> Ints:
    """`count` connected groups, or one for each component, in one quick pass."""
    graph, rank = Graph(layer.indptr, layer.indices), -layer.mass
    needed = first_of_each(components(graph), rank)
    rank[needed] = -np.inf
    seeds = np.argpartition(rank, max(count, len(needed)) - 1)[: max(count, len(needed))]
    return np.unique(nearest_source(graph, seeds), return_inverse=True)[1]


def _rounds(
    layer: Level, count: int, part: Ints | None, edge_price: float | None, control: Control
) -> Iterator[tuple[Ints, Level]]:
    """Merge down to `count` groups, or as few as can be. Yields each round's groups and layer."""
    work = _new_round(
        len(layer.mass),
        _TIE * _squared_range(layer.points),
        edge_price,
        part,
    )
    while (n := len(layer.mass)) > count:
        if n > BLOCK_ROWS and control.expired:
            if part is None:
                group = _grown_from_the_heaviest(layer, count)
                yield group, contract_level(layer, group, control)
            return
        in_blocks(partial(_find_cheapest, layer, work), n, control)
        prices = work.price[:n][work.arc[:n] >= 0]
        if len(prices) == 0:
            return
        left = min(n - count, len(prices))
        offers = 1 + int(max(np.interp(n, _GROUPS, _ROUND_SHARE) * (left - 1), _FEWEST_OFFERS * n))
        offers = min(offers, 2 * left - 1, len(prices))  # often both ends offer the same merge
        prices.partition(offers - 1)
        n_groups = _join(layer, work, float(prices[offers - 1]), min(offers, left))
        layer = _contracted(layer, work, n_groups, control)
        control.progress(f"merging: {len(layer.mass)} groups")
        yield work.group[:n].copy(), layer


def _composed(n: int, groups: Sequence[Ints]) -> Ints:
    """Where each of `n` nodes ends after the steps `groups`."""
    return reduce(lambda coarse, fine: coarse[fine], reversed(groups)) if groups else np.arange(n)


def merge_nodes(
    layer: Level,
    count: int,
    control: Control,
    part: Ints | None = None,
    *,
    edge_price: float | None = None,
) -> Ints:
    """Each node's group, of `count` connected ones or as few as can be, each within one `part`."""
    return _composed(
        len(layer.mass), [group for group, _ in _rounds(layer, count, part, edge_price, control)]
    )


class Hierarchy(NamedTuple):
    """Ever coarser layers. ``groups[i]`` has the node of layer i + 1 for each node of layer i."""

    layers: list[Level]
    groups: list[Ints]

    @classmethod
    def of(
        cls,
        layer: Level,
        count: int,
        control: Control,
        part: Ints | None = None,
        *,
        edge_price: float | None = None,
    ) -> Self:
        """Merge down to `count` groups or as few as can be, each within one `part`."""
        layers, groups, steps = [layer], [], []
        for group, coarser in _rounds(layer, count, part, edge_price, control):
            steps.append(group)
            if len(coarser.mass) <= max(_SHRINKAGE * len(layers[-1].mass), count):
                groups.append(_composed(len(layers[-1].mass), steps))
                layers.append(coarser)
                steps = []
        return cls(layers, groups)

    def labels(self) -> Ints:
        """The node of the coarsest layer for each of the finest."""
        return _composed(len(self.layers[0].mass), self.groups)
