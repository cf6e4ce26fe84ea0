"""All that the search's kernels see, and how it is set up for a problem."""

import numpy as np
from numpy.typing import NDArray

from ...._core.graph import Graph
from ...._core.heap import Heap, new_heap
from ...._core.jit import Bools, Floats, Ints
from ...._core.problem import Limits, Problem
from ...._core.random import Stream, new_stream
from ...._core.space import TABLE, Space
from ...._core.struct import Struct
from ..tuning import TUNING, Tuning


class Saved(Struct):
    """A copy of a clustering."""

    seats: Ints
    load: Floats
    excess: float = np.inf
    objective: float = np.inf


class Scratch(Struct):
    """Work space. Arrays have an entry for each node, and one for a root."""

    stamp: int = 0  # the number of the present search through the graph
    seen: Ints  # the stamp of the last search that reached the node
    members: Ints  # the result of `gather`
    branch: Ints  # the result of `find_branch`
    region: Ints  # the nodes that a trial anneals
    heap: Heap
    # What `find_branch` works with; `reach` calls it, so it has arrays of its own.
    merged: Ints
    pending: Ints
    queue: Ints
    order: Ints
    parent: Ints
    child: Ints
    sibling: Ints
    log_start: Ints
    log: Ints  # rows of (node, source, target), to take changes back
    value: Floats
    middle: Floats  # by feature
    moved: Floats  # 2 x m: the sizes that leave one cluster, and that join another


class State(Struct):
    """A clustering in progress. Between moves, every cluster is connected.

    A node's memberships are a linked list of seats. Seat v is node v's first, so that
    ``cluster[:n]`` are labels. The last seat heads the list of unused ones.
    """

    # The problem.
    indptr: NDArray[np.uint32]  # unsigned, which spares each use the test for a negative index
    indices: NDArray[np.uint32]
    arc_price: Floats
    space: Space
    weight: Floats
    size: Floats  # n x m
    floor: Floats  # k x m
    ceiling: Floats
    size_unit: Floats
    n_fixed: int
    connected: bool  # if not, the graph only suggests moves
    overlap: bool
    limited: bool
    priced: bool

    # The clustering. The next four are views of `seats`.
    center: Ints  # by cluster; -1 while it is closed
    cluster: Ints  # by seat; -1 if it is unused, or while its node waits for `flood`
    next_seat: Ints  # by seat; -1 at the end of a list
    holder: Ints  # by seat: its node
    seats: Ints
    load: Floats  # k x m: the sums of `size`
    objective: float = 0.0  # kept up by every change
    excess: float = 0.0  # as of the last `recount`
    best: Saved
    before_trial: Saved

    # What the search has learnt.
    pressure: Floats  # k x m: the price of being outside the limits
    growth: float = 1.0  # the factor by which a sweep raises the pressure outside the limits
    easing: float = 0.0  # the share by which a sweep lowers the pressure within the limits
    changed: Bools  # by cluster: whether its center needs a new look
    regret: Floats  # by cluster: what relocating it has cost of late
    sleep: Ints  # by node: the sweeps for which it is skipped
    memo: Floats  # by node: pairs of a center and what the node pays there
    memo_mask: int
    spent: Ints  # the work of each of `cool`'s activities
    patience: float
    turn: int = 0  # the cluster that reached out last
    thrift: float = 1.0  # scales the shares of those other than sweeping
    debts: Ints  # the work that is owed to each of `balance`'s moves

    tuning: Tuning
    stream: Stream
    scratch: Scratch
    distance_work: int
    work: int = 0
    next_record: int = 0


def _new_scratch(n: int, width: int, m: int) -> Scratch:
    names = "seen members branch region merged pending order parent child sibling log_start"
    return Scratch(
        **{name: np.full(n + 1, -1, np.int64) for name in names.split()},  # type: ignore[arg-type]
        heap=new_heap(n),
        queue=np.zeros(2 * n + 1, np.int64),
        log=np.zeros((2 * n, 3), np.int64),
        value=np.zeros(n + 1),
        middle=np.zeros(width),
        moved=np.zeros((2, m)),
    )


def _n_seats(problem: Problem, limits: Limits, n_memberships: int) -> int:
    """Room for a start's shared seats, for bridges, and for filling clusters up to the floor."""
    n, k = problem.n, problem.k
    if not problem.overlap:
        return n + 1
    filling = k * min(n, (limits.floor / limits.unit).max())
    return int(n + 1 + 2 * max(0, n_memberships - n) + n // 2 + 8 * k + 2 * filling)


def new_state(
    problem: Problem, graph: Graph, n_memberships: int, rng: np.random.Generator
) -> State:
    """A state in which no node has a cluster yet, with room for `n_memberships` and more."""
    n, k = problem.n, problem.k
    limits = problem.limits or Limits(np.zeros((1, 1)), np.zeros((1, 1)), np.full((1, 1), np.inf))
    m = limits.size.shape[1]
    floor, ceiling = (np.broadcast_to(side, (k, m)) for side in limits.interval)
    n_seats = _n_seats(problem, limits, n_memberships)
    seats = np.full(k + n_seats * (3 if problem.overlap else 1), -1, np.int64)
    center, cluster, next_seat, holder = np.split(seats, k + n_seats * np.arange(3))
    if not problem.overlap:
        next_seat, holder = np.full(n_seats, -1, np.int64), np.empty(n_seats, np.int64)
    holder[:] = np.arange(n_seats)
    slots = 1 << (min(k, TUNING.memo_slots, max(4, TUNING.memo_cells // n)) - 1).bit_length()
    return State(
        indptr=graph.indptr.astype(np.uint32),
        indices=graph.indices.astype(np.uint32),
        arc_price=np.zeros(0) if problem.arc_price is None else problem.arc_price,
        space=problem.space,
        weight=problem.weight,
        size=limits.size,
        floor=floor,
        ceiling=ceiling,
        size_unit=limits.unit,
        n_fixed=len(problem.fixed),
        connected=problem.graph is not None,
        overlap=problem.overlap,
        limited=problem.limits is not None,
        priced=problem.arc_price is not None,
        center=center,
        cluster=cluster,
        next_seat=next_seat,
        holder=holder,
        seats=seats,
        load=np.zeros((k, m)),
        best=Saved(seats=np.empty_like(seats), load=np.zeros((k, m))),
        before_trial=Saved(seats=np.empty_like(seats), load=np.zeros((k, m))),
        pressure=np.zeros((k, m)),
        changed=np.ones(k, bool),
        regret=np.zeros(k),
        sleep=np.zeros(n, np.int64),
        memo=np.full((0 if problem.space.kind == TABLE else n, 2 * slots), -1.0),
        memo_mask=slots - 1,
        spent=np.zeros(3, np.int64),
        debts=np.zeros(3, np.int64),
        patience=TUNING.patience * (TUNING.thrift if n > TUNING.large_rows else 1),
        growth=TUNING.pressure_growth,
        tuning=TUNING,
        stream=new_stream(rng),
        scratch=_new_scratch(n, problem.space.width, m),
        distance_work=int(problem.space.effort),
    )
