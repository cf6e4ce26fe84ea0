"""The single kernel through which Python runs the common moves of the local search.

Numba compiles each kernel together with everything that it calls. These moves call each other, so
one shared kernel compiles in a third of the time that a kernel for each move would take.
"""

from ...._core.jit import Ints, kernel
from ..state.checkpoints import keep_if_best
from ..state.layout import State
from .annealing import anneal
from .medoid import update_center
from .perturbation import perturb
from .region_growing import grow_regions
from .relocate import open_cluster, split_cluster
from .sweep import sweep

# The tasks of `run_task`.
KEEP_IF_BEST, GROW, SWEEP, UPDATE_CENTERS, OPEN, SPLIT, ANNEAL, PERTURB = range(8)


@kernel
def run_task(state: State, task: int, items: Ints, temperature: float, amount: int) -> None:
    """Run one task. The meaning of `items` and `amount` depends on the task.

    ==============  =======================  ==================================
    task            items                    amount
    ==============  =======================  ==================================
    KEEP_IF_BEST    unused                   unused
    GROW            nodes to grow from       maximum number of nodes to assign
    SWEEP           nodes                    unused
    UPDATE_CENTERS  clusters                 sample factor
    OPEN            a cluster and its site   maximum number of nodes to explore
    SPLIT           a cluster and its site   unused
    ANNEAL          nodes                    operation count at which to stop
    PERTURB         sites for new centers    operation count at which to stop
    ==============  =======================  ==================================

    Only SWEEP and ANNEAL use `temperature`.
    """
    if task == KEEP_IF_BEST:
        keep_if_best(state)
    elif task == GROW:
        grow_regions(state, items, amount)
    elif task == SWEEP:
        sweep(state, items, temperature)
    elif task == UPDATE_CENTERS:
        for i in range(len(items)):
            update_center(state, items[i], amount)
    elif task == OPEN:
        open_cluster(state, items[0], items[1], amount)
    elif task == SPLIT:
        split_cluster(state, items[0], items[1])
    elif task == ANNEAL:
        anneal(state, items, temperature, amount)
    else:
        perturb(state, items, amount)
