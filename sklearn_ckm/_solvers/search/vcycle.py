"""V-cycles, the multilevel scheme for problems with an edge penalty.

One cycle merges neighboring nodes level by level until about 2 k groups are left. It takes those as
clusters and goes back through the levels. On each level it anneals the borders and merges some
clusters, so that k are left on the finest. Later cycles merge only within the clusters of the best
partition so far.

The cycles minimize the squared distances to the cluster means plus the edge penalty. For the metric
"sqeuclidean", that differs from the true objective only in using means instead of medoids. For
other metrics it is an approximation, which the local search then improves.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.graph import connected_pieces
from ..._core.jit import Floats, Ints, as_ints
from ..._core.landmarks import is_own_embedding, landmark_embedding, representatives
from ..._core.merging import (
    Hierarchy,
    Level,
    build_hierarchy,
    contract_level,
    group_means,
    make_level,
    merge_nodes,
    normalize_weights,
)
from ..._core.parallel import BLOCK_ROWS, in_blocks
from ..._core.problem import Problem
from ..._core.random import new_stream
from ..._core.space import SQEUCLIDEAN, Space, dense_space, paired_distances
from .moves.borders import ACTIVE, DEFERRED, BorderState, sweep_borders


@dataclass(frozen=True)
class CycleParameters:
    """The number of V-cycles, and the annealing on each of their levels."""

    # Maximum number of clusters on the coarsest level, as a multiple of k. With extra clusters, the
    # improved borders of the finer levels decide which ones merge.
    max_surplus: float = 2.0
    # Number of clusters that are added to those, so that a small k also leaves a choice.
    extra_clusters: int = 2
    # Maximum number of cycles after the first one, at ``effort=1``.
    max_extra_cycles: float = 4.0
    # Large problems get fewer: this number divided by the operations of one distance for each node.
    extra_cycle_operations: float = 4e6
    # Number of annealing sweeps on each level, at ``effort=1``. It grows with the effort's root.
    sweeps_per_level: int = 20
    # Starting temperature, as a multiple of the mean penalty of an edge on the level.
    initial_temperature: float = 0.4
    # Maximum number of sweeps at temperature 0 after annealing. They stop when no node moves.
    max_greedy_sweeps: int = 6
    # A node whose best delta exceeds this multiple of the temperature is skipped until a neighbor
    # moves. Such a move would be accepted less than once in 400 tries.
    max_delta: float = 6.0
    # Fraction of `max_time` for the cycles, if the local search follows them.
    time_fraction: float = 0.5
    # Fraction of its usual budget that the local search gets if it only refines the cycles' result.
    refinement_fraction: float = 0.5


def applies_to(problem: Problem) -> bool:
    """Return whether `problem` has an edge penalty, and no size limits or rules about centers.

    The cycles measure each cluster from its mean, so they know nothing of its center.
    """
    has_center_rules = len(problem.fixed) > 0 or problem.rules.is_active
    return problem.arc_penalty is not None and problem.limits is None and not has_center_rules


def is_exact_for(problem: Problem) -> bool:
    """Return whether the cycles work on the problem's own distances instead of an approximation."""
    return problem.space.kind == SQEUCLIDEAN and is_own_embedding(problem.space)


def anneal_borders(
    level: Level,
    labels: Ints,
    edge_penalty: float,
    temperatures: Floats,
    rng: np.random.Generator,
    control: Control,
    parameters: CycleParameters,
) -> Ints:
    """Return `labels` after one sweep at each of `temperatures`, and some greedy sweeps.

    The resulting clusters may be disconnected.
    """
    n, labels = len(labels), labels.copy()
    status = np.full(n, ACTIVE, np.int8)
    means, weight = group_means(level.points, level.weight, labels)

    def new_state() -> BorderState:
        return BorderState(
            labels=labels,
            status=status,
            means=means.copy(),
            weight=weight.copy(),
            contact=np.zeros(len(weight)),
            stream=new_stream(rng),
            edge_penalty=edge_penalty,
            max_delta=parameters.max_delta,
        )

    # Each block updates its own copy of the means and does not see the other blocks' moves. That
    # makes the result independent of the number of threads.
    block_states = [new_state() for _ in range(0, n, BLOCK_ROWS)]
    deferred_state = new_state()

    def sweep_block(temperature: float, start: int, stop: int) -> int:
        state = block_states[start // BLOCK_ROWS]
        return sweep_borders(level, state, start, stop, ACTIVE, temperature)

    for temperature in np.append(temperatures, np.zeros(parameters.max_greedy_sweeps)).tolist():
        if control.expired:
            break
        n_moves = sum(in_blocks(partial(sweep_block, temperature), n, control))
        if len(block_states) > 1:
            n_moves += sweep_borders(level, deferred_state, 0, n, DEFERRED, temperature)
        control.progress(f"annealing the borders of {n} groups: {n_moves} moves")
        if n_moves == 0 and temperature == 0:
            break
    return labels


class _Cycles:
    """The steps of a V-cycle, and the data that all cycles on one problem share."""

    def __init__(
        self,
        problem: Problem,
        effort: float,
        rng: np.random.Generator,
        control: Control,
        parameters: CycleParameters,
    ) -> None:
        assert problem.graph is not None
        self.problem, self.rng, self.control, self.parameters = problem, rng, control, parameters
        self.n_sweeps = round(parameters.sweeps_per_level * np.sqrt(effort))
        graph = problem.graph._replace(weights=problem.arc_penalty)
        points = landmark_embedding(problem.space, problem.n)
        self.finest = make_level(graph, points, normalize_weights(problem.weight))
        # The weights were normalized to mean 1, so divide the edge penalty by the same factor.
        self.edge_penalty = 1 / problem.weight.mean()

    def calibrate_edge_penalty(self, labels: Ints) -> None:
        """Convert the edge penalty from the metric's unit to squared distances in the embedding.

        The factor is the ratio of what the partition `labels` saves under the two, compared with
        one cluster for each component.
        """
        problem, points = self.problem, self.finest.points
        if is_exact_for(problem):
            return
        nodes, component = np.arange(problem.n), problem.component
        component_center = representatives(points, problem.weight, component)[component]
        cluster_center = representatives(points, problem.weight, labels)[labels]

        def compute_saving(space: Space) -> float:
            savings = paired_distances(space, nodes, component_center) - paired_distances(
                space, nodes, cluster_center
            )
            return float(problem.weight @ savings)

        squared_saving = compute_saving(dense_space(SQEUCLIDEAN, points))
        true_saving = compute_saving(problem.space)
        if squared_saving > 0 and true_saving > 0:
            self.edge_penalty *= squared_saving / true_saving

    def coarsen(
        self, surplus: float, *, within: Ints | None = None, edge_penalty: float | None = None
    ) -> Hierarchy:
        """Return the levels down to a few more than `surplus` times k groups.

        No group spans two clusters of the labels `within`. See `merge_nodes` for `edge_penalty`.
        """
        n_groups = int(surplus * self.problem.k) + self.parameters.extra_clusters
        return build_hierarchy(
            self.finest, n_groups, self.control, within, edge_penalty=edge_penalty
        )

    def _refine_level(self, level: Level, labels: Ints, n_clusters: int, n_sweeps: int) -> Ints:
        """Anneal the borders, and merge the resulting connected pieces into `n_clusters`."""
        initial = 0.0
        if len(level.edge_weight) > 0:
            mean_edge_weight = float(level.edge_weight[:BLOCK_ROWS].mean())
            initial = self.parameters.initial_temperature * self.edge_penalty * mean_edge_weight
        temperatures = np.linspace(initial, 0, n_sweeps, endpoint=False)
        annealed = anneal_borders(
            level, labels, self.edge_penalty, temperatures, self.rng, self.control, self.parameters
        )
        piece = connected_pieces(level, annealed)
        if piece.max() + 1 < self.problem.k:
            # Several blocks have emptied a cluster between them, so discard the annealing.
            piece = labels
        if piece.max() + 1 <= n_clusters:
            return piece
        pieces = contract_level(level, piece, self.control)
        return merge_nodes(pieces, n_clusters, self.control, edge_penalty=self.edge_penalty)[piece]

    def refine(self, hierarchy: Hierarchy) -> Ints:
        """Return k connected clusters on the finest level, starting from the coarsest nodes.

        The number of clusters falls by the same factor on each level.
        """
        k, n_levels = self.problem.k, len(hierarchy.levels)
        n_coarsest = len(hierarchy.levels[-1].weight)
        labels = np.arange(n_coarsest)
        for depth in reversed(range(n_levels)):
            n_clusters = round(k * (n_coarsest / k) ** (depth / n_levels))
            labels = self._refine_level(hierarchy.levels[depth], labels, n_clusters, self.n_sweeps)
            if depth > 0:
                labels = labels[hierarchy.groups[depth - 1]]
        # The last merges have created new clusters, whose borders have not been annealed yet.
        return self._refine_level(self.finest, labels, k, self.n_sweeps // 2)

    def objective(self, labels: Ints) -> float:
        """Return the squared distances to the means plus the edge penalty, minus a constant."""
        clusters = contract_level(self.finest, labels, self.control)
        offsets = clusters.points - self.finest.points[0]
        explained = clusters.weight @ (offsets**2).sum(axis=1)
        return float(self.edge_penalty * clusters.edge_weight.sum() / 2 - explained)


def solve(
    problem: Problem,
    start: Clustering | None,
    effort: float,
    rng: np.random.Generator,
    control: Control,
    parameters: CycleParameters,
) -> Clustering:
    """Run several V-cycles, beginning with the partition `start` if given, and return the best."""
    cycles = _Cycles(problem, effort, rng, control, parameters)
    affordable = parameters.extra_cycle_operations / (problem.n * problem.space.distance_work)
    n_cycles = round(effort * min(parameters.max_extra_cycles, affordable))
    if start is None:
        hierarchy = cycles.coarsen(parameters.max_surplus)
        cycles.calibrate_edge_penalty(hierarchy.labels())
        best = cycles.refine(hierarchy)
        del hierarchy  # frees its memory before the next cycle builds another
    else:
        best = as_ints(start.members.indices)
        cycles.calibrate_edge_penalty(best)
        n_cycles += 1

    best_objective = cycles.objective(best) if n_cycles > 0 else np.inf
    for cycle in range(n_cycles):
        if control.expired:
            break
        surplus = parameters.max_surplus ** rng.random()
        if cycle == 0 and start is None and n_cycles > 1:
            # Start over once with the other order of merges, which suits graphs with hubs.
            labels = cycles.refine(cycles.coarsen(surplus, edge_penalty=cycles.edge_penalty))
        else:
            labels = cycles.refine(cycles.coarsen(surplus, within=best))
        objective = cycles.objective(labels)
        if objective < best_objective:
            best, best_objective = labels, objective
        control.progress(f"cycle {cycle + 1} of {n_cycles} done")
    return Clustering.from_labels(representatives(cycles.finest.points, problem.weight, best), best)
