"""The one kernel behind the search's everyday moves.

Numba compiles a kernel together with all that it calls. These moves call each other, so one
entry for all takes a third of the time that one for each would.
"""

from ...._core.jit import Ints, kernel
from ..state.layout import State
from ..state.record import record
from .anneal import sweep
from .cooling import cool
from .growing import grow_regions
from .medoid import recenter
from .perturbation import perturb
from .relocate import open_cluster, split

RECORD, GROW, SWEEP, RECENTER, OPEN, SPLIT, COOL, PERTURB = range(8)


@kernel
def perform(state: State, task: int, items: Ints, temperature: float, extent: int) -> None:
    """Do `task`. `items` are nodes or clusters, and `extent` says how far to go."""
    if task == RECORD:
        record(state)
    elif task == GROW:
        grow_regions(state, items, extent)
    elif task == SWEEP:
        sweep(state, items, temperature)
    elif task == RECENTER:
        for i in range(len(items)):
            recenter(state, items[i], extent)
    elif task == OPEN:
        open_cluster(state, items[0], items[1], extent)
    elif task == SPLIT:
        split(state, items[0], items[1])
    elif task == COOL:
        cool(state, items, temperature, extent)
    else:
        perturb(state, items, extent)
