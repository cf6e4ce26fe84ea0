"""V-cycles under edge prices: merge neighbors, and anneal the borders on each layer back down.

They lower the squared distances to the clusters' means plus the price of the borders, which for
the metric "sqeuclidean" is nearly the objective, and for the others stands in for it.
"""

from functools import partial
from itertools import takewhile

import numpy as np

from ...._core.clustering import Clustering
from ...._core.control import Control
from ...._core.graph import fragments
from ...._core.jit import Floats, Ints, as_ints
from ...._core.landmarks import is_own_embedding, landmark_embedding, representatives
from ...._core.merging import (
    Hierarchy,
    Level,
    contract_level,
    group_means,
    make_level,
    merge_nodes,
    normalize_weights,
)
from ...._core.parallel import BLOCK_ROWS, in_blocks
from ...._core.problem import Problem
from ...._core.random import new_stream
from ...._core.space import SQEUCLIDEAN, dense_space, pairs
from ..moves.borders import AWAKE, ON_SEAM, Clusters, sweep_borders
from ..tuning import TUNING


def applies_to(problem: Problem) -> bool:
    """Whether borders have a price, and nothing but that and connectivity constrains them."""
    is_free = problem.limits is None and len(problem.fixed) == 0
    return is_free and problem.arc_penalty is not None


def is_exact(problem: Problem) -> bool:
    """Whether the cycles work on the problem's own squared distances."""
    return problem.space.kind == SQEUCLIDEAN and is_own_embedding(problem.space)


class _Annealer:
    """A partition of one layer, whose blocks of nodes are swept at once."""

    def __init__(
        self, layer: Level, label: Ints, price: float, rng: np.random.Generator, control: Control
    ) -> None:
        self.layer, self.label, self.price, self.rng = layer, label, price, rng
        self.control, self.state = control, np.full(len(label), AWAKE, np.int8)
        self.means, self.mass = group_means(layer.points, layer.mass, label)

    def _clusters(self, means: Floats, mass: Floats) -> Clusters:
        return Clusters(
            label=self.label,
            state=self.state,
            means=means,
            mass=mass,
            contact=np.zeros(len(mass)),
            stream=new_stream(self.rng),
            price=self.price,
            hopeless=TUNING.border_hopeless,
        )

    def anneal(self, temperatures: Floats) -> None:
        """Sweep once at each temperature, and then take the moves that pay."""
        n = len(self.label)
        # Each block keeps its own means, and learns of the others' moves only at the next call.
        blocks = [
            self._clusters(self.means.copy(), self.mass.copy()) for _ in range(0, n, BLOCK_ROWS)
        ]
        seams = self._clusters(self.means, self.mass)

        def sweep_block(temperature: float, start: int, stop: int) -> int:
            clusters = blocks[start // BLOCK_ROWS]
            return sweep_borders(self.layer, clusters, start, stop, AWAKE, temperature)

        for temperature in [*map(float, temperatures), *[0.0] * TUNING.border_quench]:
            if self.control.expired:
                return
            moves = sum(in_blocks(partial(sweep_block, temperature), n, self.control))
            if len(blocks) > 1:
                moves += sweep_borders(self.layer, seams, 0, n, ON_SEAM, temperature)
            self.control.progress(f"annealing the borders of {n} groups: {moves} moves")
            if moves == temperature == 0:
                return


class Cycles:
    """Improves partitions of a problem that `applies_to` accepts."""

    def __init__(self, problem: Problem, rng: np.random.Generator, control: Control) -> None:
        assert problem.graph is not None
        self.problem, self.rng, self.control = problem, rng, control
        graph, points = (
            problem.graph._replace(weights=problem.arc_penalty),
            landmark_embedding(problem.space, problem.n),
        )
        self.finest = make_level(graph, points, normalize_weights(problem.weight))
        # That of a unit of border, since the masses have a mean of 1.
        self.price = 1 / problem.weight.mean()

    def _match_price_to_squares(self, label: Ints) -> None:
        """Scale the price by what `label` saves in the sketch's squares over what in cost."""
        problem, points, nodes = self.problem, self.finest.points, np.arange(self.problem.n)
        if problem.space.kind == SQEUCLIDEAN and points is problem.space.dense:
            return
        far, near = (
            representatives(points, problem.weight, g)[g] for g in (problem.component, label)
        )
        squares, cost = (
            problem.weight @ (pairs(space, nodes, far) - pairs(space, nodes, near))
            for space in (dense_space(SQEUCLIDEAN, points), problem.space)
        )
        self.price *= squares / cost if min(squares, cost) > 0 else 1

    def _refined(self, layer: Level, label: Ints, count: int, sweeps: int) -> Ints:
        """`label` after annealing, with its connected pieces merged into `count` clusters."""
        hot = (
            TUNING.border_hot * self.price * float(layer.border[:BLOCK_ROWS].mean())
            if len(layer.border)
            else 0.0
        )
        annealer = _Annealer(layer, label.copy(), self.price, self.rng, self.control)
        annealer.anneal(np.linspace(hot, 0, sweeps, endpoint=False))
        piece = fragments(layer, annealer.label)
        if piece.max() < self.problem.k - 1:  # blocks that ran at once have emptied a cluster
            piece = label
        if piece.max() < count:
            return piece
        return merge_nodes(
            contract_level(layer, piece, self.control),
            count,
            self.control,
            edge_price=self.price,
        )[piece]

    def _descend(self, hierarchy: Hierarchy, sweeps: int) -> Ints:
        """From the coarsest layer's nodes as clusters to k on the finest, with fewer on each."""
        k, top, count = self.problem.k, len(hierarchy.groups), len(hierarchy.layers[-1].mass)
        label = np.arange(count)
        for level in range(top, -1, -1):
            left = round(k * (count / k) ** (level / (top + 1)))
            label = self._refined(hierarchy.layers[level], label, left, sweeps)
            label = label[hierarchy.groups[level - 1]] if level else label
        return self._refined(self.finest, label, k, sweeps // 2)

    def _objective(self, label: Ints) -> float:
        """The price of the borders less the squares that the means explain: lower is better."""
        clusters = contract_level(self.finest, label, self.control)
        offsets = clusters.points - self.finest.points[0]
        return float(
            self.price * clusters.border.sum() / 2 - clusters.mass @ (offsets**2).sum(axis=1)
        )

    def _merged_into(
        self, surplus: float, part: Ints | None, edge_price: float | None
    ) -> Hierarchy:
        """The layers down to `surplus` times k groups, and a few more."""
        count = int(surplus * self.problem.k) + TUNING.spare_clusters
        return Hierarchy.of(self.finest, count, self.control, part, edge_price=edge_price)

    def _first(self, sweeps: int) -> Ints:
        hierarchy = self._merged_into(TUNING.surplus, None, None)
        self._match_price_to_squares(hierarchy.labels())
        return self._descend(hierarchy, sweeps)

    def run(self, start: Clustering | None, effort: float) -> Clustering:
        """The best partition of some cycles, of which most split the best so far and merge it."""
        problem, sweeps = self.problem, round(TUNING.border_sweeps * np.sqrt(effort))
        affordable = TUNING.cycle_work / (problem.n * problem.space.distance_work)
        cycles = round(effort * min(TUNING.most_cycles, affordable))
        if start is None:
            best = self._first(sweeps)
        else:
            best, cycles = as_ints(start.members.indices), cycles + 1
            self._match_price_to_squares(best)
        lowest = self._objective(best) if cycles else 0.0
        for cycle in takewhile(lambda _: not self.control.expired, range(cycles)):
            # The second starts afresh in the other order of merges, which suits networks with hubs.
            way = (
                (None, self.price) if cycle == 0 and start is None and cycles > 1 else (best, None)
            )
            label = self._descend(
                self._merged_into(TUNING.surplus ** self.rng.random(), *way), sweeps
            )
            if (objective := self._objective(label)) < lowest:
                best, lowest = label, objective
            self.control.progress(f"cycle {cycle + 1} of {cycles} done")
        return Clustering.from_labels(
            representatives(self.finest.points, problem.weight, best), best
        )
