"""Simulated annealing at one temperature, which mixes sweeps, new centers and `reach`."""

from ...._core.jit import Ints, helper
from ...._core.random import below
from ..state.layout import State
from ..state.work import visit
from .anneal import sweep
from .medoid import recenter
from .reach import reach, reach_limit

_SWEEPING, _CENTERING, _REACHING = range(3)


@helper
def cool(state: State, nodes: Ints, temperature: float, until: int) -> None:
    """Anneal up to the work `until`. Each step goes to the activity that has had too little."""
    tuning, spent, k = state.tuning, state.spent, len(state.center)
    limit = reach_limit(state, tuning.cooling_reach)
    reaching = state.large_share * (tuning.priced_reaching if state.priced else tuning.reaching)
    centering = state.large_share * tuning.centering
    while state.work < until:
        start, j = state.work, below(state.stream, k)
        visit(state)
        if spent[_CENTERING] < centering * spent[_SWEEPING] and state.changed[j]:
            activity = _CENTERING
            recenter(state, j, 1)
        elif spent[_REACHING] < reaching * spent[_SWEEPING]:
            activity = _REACHING
            state.turn = (state.turn + 1) % k
            reach(state, state.turn, limit)
        else:
            activity = _SWEEPING
            sweep(state, nodes, temperature)
        spent[activity] += state.work - start
