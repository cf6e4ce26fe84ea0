"""The one kernel behind the search's everyday moves.

Numba compiles a kernel together with all that it calls. These moves call each other, so one
entry for all takes a third of the time that one for each would.
"""

from ...._core.jit import Ints, kernel
from ..state.layout import State
from ..state.record import record
from .anneal import sweep
from .cooling import cool
from .flood import flood
from .medoid import recenter
from .relocate import split, sprout
from .trials import run_trials

RECORD, FLOOD, SWEEP, RECENTER, SPROUT, SPLIT, COOL, TRIALS = range(8)


@kernel
def perform(state: State, task: int, items: Ints, temperature: float, extent: int) -> None:
    """Do `task`. `items` are nodes or clusters, and `extent` says how far to go."""
    if task == RECORD:
        record(state)
    elif task == FLOOD:
        flood(state, items, extent)
    elif task == SWEEP:
        sweep(state, items, temperature)
    elif task == RECENTER:
        for i in range(len(items)):
            recenter(state, items[i], extent)
    elif task == SPROUT:
        sprout(state, items[0], items[1], extent)
    elif task == SPLIT:
        split(state, items[0], items[1])
    elif task == COOL:
        cool(state, items, temperature, extent)
    else:
        run_trials(state, items, temperature, extent)
