"""Save clusterings, return to them, and keep the incumbent: the best one so far."""

from ...._core.jit import helper
from .evaluation import any_outside, recount
from .layout import Saved, State
from .work import scan


@helper
def copy_state(state: State, saved: Saved, back: bool) -> None:
    """Copy the clustering to `saved` or, if `back`, from it."""
    source, target = (saved.solution, state.solution) if back else (state.solution, saved.solution)
    for i in scan(state, len(source)):
        target[i] = source[i]
    for j in scan(state, len(state.load)):
        for column in range(state.load.shape[1]):
            load = saved.load[j, column] if back else state.load[j, column]
            saved.load[j, column] = state.load[j, column] = load
        state.changed[j] &= not back
    if back:
        state.excess, state.objective = saved.excess, saved.objective
    else:
        saved.excess, saved.objective = state.excess, state.objective


@helper
def beats(state: State, saved: Saved, slack: float) -> bool:
    """Whether the clustering is nearer to the limits than `saved`, or as near and cheaper."""
    if state.excess != saved.excess:
        return state.excess < saved.excess
    return state.objective < saved.objective + slack


@helper
def record(state: State) -> None:
    """Recount, and keep the clustering in ``state.best`` if it is better."""
    start = state.work
    recount(state)
    if beats(state, state.best, 0.0):
        copy_state(state, state.best, False)
    state.next_record = state.work + 2 * (state.work - start)  # so at most a third of the work


@helper
def notice(state: State) -> None:
    """`record`, if that looks worthwhile. The search meets tight limits only in passing."""
    promising = state.best.excess > 0 or state.objective < state.best.objective * (1 - 1e-12)
    if promising and state.work >= state.next_record and not any_outside(state):
        record(state)
