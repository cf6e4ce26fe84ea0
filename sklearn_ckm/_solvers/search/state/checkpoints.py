"""Save and restore the clustering, and keep the best one found so far in ``state.best``."""

from ...._core.jit import compact, helper
from .evaluation import recompute_totals, violates_size_limits
from .layout import Checkpoint, State
from .operations import counted_range

# After checking for a new best clustering, the search runs for this multiple of the check's
# operations before it checks again. Checks thus take at most a third of the budget.
_PAUSE_BETWEEN_CHECKS = 2


@helper
def save_checkpoint(state: State, checkpoint: Checkpoint) -> None:
    """Copy the current clustering to `checkpoint`."""
    for i in counted_range(state, len(state.solution)):
        checkpoint.solution[i] = state.solution[i]
    for j in counted_range(state, len(state.center)):
        for column in range(len(state.size_unit)):
            checkpoint.cluster_size[j, column] = state.cluster_size[j, column]
    checkpoint.excess = state.excess
    checkpoint.objective = state.objective


@helper
def restore_checkpoint(state: State, checkpoint: Checkpoint) -> None:
    """Replace the current clustering by that of `checkpoint`."""
    for i in counted_range(state, len(state.solution)):
        state.solution[i] = checkpoint.solution[i]
    for j in counted_range(state, len(state.center)):
        state.is_changed[j] = False
        for column in range(len(state.size_unit)):
            state.cluster_size[j, column] = checkpoint.cluster_size[j, column]
    state.excess = checkpoint.excess
    state.objective = checkpoint.objective


@helper
def is_better_than(state: State, checkpoint: Checkpoint, tolerance: float) -> bool:
    """Return whether the current clustering is better than that of `checkpoint`.

    The smaller violation of the size limits wins. If the violations are equal, the current
    objective must be below the saved one plus `tolerance`.
    """
    if state.excess != checkpoint.excess:
        return state.excess < checkpoint.excess
    return state.objective < checkpoint.objective + tolerance


@compact
def keep_if_best(state: State) -> None:
    """Recompute the totals, and save the clustering in ``state.best`` if it is better."""
    start = state.operations
    recompute_totals(state)
    if is_better_than(state, state.best, 0.0):
        save_checkpoint(state, state.best)
    state.next_best_check = state.operations + _PAUSE_BETWEEN_CHECKS * (state.operations - start)


@helper
def keep_if_promising(state: State) -> None:
    """Call `keep_if_best` if the clustering satisfies the size limits and seems to be the best.

    Moves call this after each change, because annealing satisfies tight limits only briefly.
    """
    seems_best = state.best.excess > 0 or state.objective < state.best.objective * (1 - 1e-12)
    is_due = state.operations >= state.next_best_check
    if seems_best and is_due and not violates_size_limits(state):
        keep_if_best(state)
