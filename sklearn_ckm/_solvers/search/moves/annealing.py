"""Simulated annealing at one temperature, alternating sweeps, center updates and path moves."""

from ...._core.jit import Ints, compact
from ...._core.random import random_index
from ..state.layout import State
from ..state.operations import count_visit
from .medoid import update_center
from .paths import extend_cluster, path_node_limit
from .sweep import sweep

# The positions of the three moves in `State.operations_by_move`.
_SWEEP, _CENTER, _PATH = range(3)


@compact
def anneal(state: State, nodes: Ints, temperature: float, stop_at: int) -> None:
    """Anneal until ``state.operations`` reaches `stop_at`.

    Each step makes a move that has had less than its part of the operations so far.
    """
    parameters, spent, k = state.parameters.annealing, state.operations_by_move, len(state.center)
    max_nodes = path_node_limit(state, state.parameters.paths.annealing_extent)
    center_ratio = state.move_ratio_factor * parameters.center_ratio
    if state.has_edge_penalty:
        path_ratio = state.move_ratio_factor * parameters.path_ratio_with_edge_penalty
    else:
        path_ratio = state.move_ratio_factor * parameters.path_ratio
    while state.operations < stop_at:
        start = state.operations
        j = random_index(state.stream, k)
        count_visit(state)
        if spent[_CENTER] < center_ratio * spent[_SWEEP] and state.is_changed[j]:
            move = _CENTER
            update_center(state, j, 1)
        elif spent[_PATH] < path_ratio * spent[_SWEEP]:
            move = _PATH
            state.last_extended = (state.last_extended + 1) % k
            extend_cluster(state, state.last_extended, max_nodes)
        else:
            move = _SWEEP
            sweep(state, nodes, temperature)
        spent[move] += state.operations - start
