"""The state of the search: all that its kernels see, and how it is set up for a problem."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._core.graph import Graph
from ...._core.heap import Heap, new_heap
from ...._core.jit import Bools, Floats, Ints
from ...._core.problem import Problem, SizeLimits
from ...._core.random import Stream, new_stream
from ...._core.space import TABLE, Space
from ...._core.struct import Struct, dtype_of
from ..tuning import TUNING, Tuning


class Saved(Struct):
    """A copy of a clustering."""

    solution: Ints
    load: Floats
    excess: float = np.inf
    objective: float = np.inf


class Scratch(Struct):
    """Work space. Most arrays have an entry for each node, and one for a root."""

    stamp: int = 0  # the number of the present search through the graph
    seen: Ints  # the stamp of the last search that reached the node
    heap: Heap
    members: Ints  # the result of `gather`
    region: Ints  # the nodes that adapt to a perturbation
    offer: Ints  # the cluster that `grow_regions` has found for a waiting node

    # Of `find_branch`.
    branch: Ints  # its result
    queue: Ints
    front_parent: Ints  # by front: a union-find forest
    pending: Ints  # by front: its nodes that are not expanded yet

    # The tree that `plan` or `recombine` grows.
    order: Ints  # its nodes, parents first
    parent: Ints
    # Of `plan` and `follow`.
    child: Ints  # the first that seems to pay
    sibling: Ints
    gain: Floats  # the estimate for the node's subtree, without the parts that lose
    path: Ints  # from the root to the present node
    subtree_delta: Floats
    log: Ints  # rows of (node, source, target), to take moves back
    log_start: Ints  # the length of the log before the node moved
    # Of `recombine`.
    step: Ints  # where the node hangs on the path between the two centers
    first_at_step: Ints
    next_at_step: Ints
    was_in_second: Bools

    # Of `recenter`.
    candidates: Ints
    scores: Floats
    mean: Floats  # by feature

    # By size: what leaves a cluster, what joins another, their difference, and an earlier load.
    leaving: Floats
    joining: Floats
    net: Floats
    first_load: Floats


class State(Struct):
    """A clustering in progress. Between moves, every cluster is connected.

    A node's memberships are a linked list. Membership v is node v's first, so that
    ``cluster[:n]`` are labels. The last one heads the list of unused ones.
    """

    # The problem.
    indptr: NDArray[np.uint32]  # unsigned, which spares each use the test for a negative index
    indices: NDArray[np.uint32]
    arc_penalty: Floats
    space: Space
    weight: Floats
    size: Floats  # n x m
    min_size: Floats  # k x m
    max_size: Floats
    size_unit: Floats
    n_fixed: int
    connected: bool  # if not, the graph only suggests moves
    overlap: bool
    limited: bool
    priced: bool  # whether edges have prices

    # The clustering. The next four are views of `solution`.
    center: Ints  # by cluster; -1 while it is closed
    cluster: Ints  # by membership; -1 if it is unused, or while its node waits for `grow_regions`
    next_membership: Ints  # by membership; -1 at the end of a list
    node: Ints  # by membership: its node
    solution: Ints
    load: Floats  # k x m: the sums of `size`
    objective: float = 0.0  # kept up by every change
    excess: float = 0.0  # as of the last `recount`
    best: Saved
    before_perturbation: Saved

    # What the search has learnt.
    penalty_weight: Floats  # k x m: what being outside the limits costs
    growth: float = 1.0  # the factor by which a sweep raises the weight outside the limits
    easing: float = 0.0  # the share by which a sweep lowers the weight within the limits
    changed: Bools  # by cluster: whether its center needs a new look
    regret: Floats  # by cluster: what relocating it has cost of late
    sleep: Ints  # by node: the sweeps for which it is skipped
    branch_loss: Floats  # by node: what the branch that hung on it would have lost of late
    unit: float = 0.0  # of temperature
    memo: Floats  # by node: pairs of a center and what the node pays there
    memo_mask: int
    spent: Ints  # the work of each of `cool`'s activities
    search_limit: float
    turn: int = 0  # the cluster that reached out last
    large_share: float = 1.0  # scales the shares of those other than sweeping
    owed_work: Ints  # the work that is owed to each of `balance`'s moves

    tuning: Tuning
    stream: Stream
    scratch: Scratch
    distance_work: int
    work: int = 0
    next_record: int = 0


def _new_scratch(n: int, width: int, m: int) -> Scratch:
    lengths = {"log": (2 * n, 3), "mean": width}
    lengths |= dict.fromkeys(["leaving", "joining", "net", "first_load"], m)
    # Zeros take no memory until they are written, and most of these are not at a million nodes.
    arrays: dict[str, Any] = {
        name: np.zeros(lengths.get(name, n + 1), dtype_of(kind))
        for name, kind in Scratch.__annotations__.items()
        if name not in ("stamp", "heap")
    }
    return Scratch(heap=new_heap(n), **arrays)


def _capacity(problem: Problem, limits: SizeLimits, n_memberships: int) -> int:
    """Room for the memberships of a start, of shared paths, and of filling up to the floor."""
    n, k = problem.n, problem.k
    if not problem.overlap:
        return n + 1
    filling = k * min(n, (limits.min_size / limits.unit).max())
    return int(n + 1 + 2 * max(0, n_memberships - n) + n // 2 + 8 * k + 2 * filling)


def new_state(
    problem: Problem, graph: Graph, n_memberships: int, rng: np.random.Generator
) -> State:
    """A state in which no node has a cluster yet, with room for `n_memberships` and more."""
    n, k = problem.n, problem.k
    limits = problem.limits or SizeLimits(
        np.zeros((1, 1)), np.zeros((1, 1)), np.full((1, 1), np.inf)
    )
    m = limits.size.shape[1]
    min_size, max_size = (np.broadcast_to(side, (k, m)) for side in limits.interval)
    capacity = _capacity(problem, limits, n_memberships)
    solution = np.full(k + capacity * (3 if problem.overlap else 1), -1, np.int64)
    center, cluster, next_membership, node = np.split(solution, k + capacity * np.arange(3))
    if not problem.overlap:
        next_membership, node = np.full(capacity, -1, np.int64), np.empty(capacity, np.int64)
    node[:] = np.arange(capacity)
    slots = 1 << (min(k, TUNING.few_clusters, max(4, TUNING.memo_cells // n)) - 1).bit_length()
    degrees = np.diff(graph.indptr)
    degree = min(degrees @ degrees / max(degrees.sum(), 1), TUNING.least_reach)
    return State(
        indptr=graph.indptr.astype(np.uint32),
        indices=graph.indices.astype(np.uint32),
        arc_penalty=np.zeros(0) if problem.arc_penalty is None else problem.arc_penalty,
        space=problem.space,
        weight=problem.weight,
        size=limits.size,
        min_size=min_size,
        max_size=max_size,
        size_unit=limits.unit,
        n_fixed=len(problem.fixed),
        connected=problem.graph is not None,
        overlap=problem.overlap,
        limited=problem.limits is not None,
        priced=problem.arc_penalty is not None,
        center=center,
        cluster=cluster,
        next_membership=next_membership,
        node=node,
        solution=solution,
        load=np.zeros((k, m)),
        best=Saved(solution=np.empty_like(solution), load=np.zeros((k, m))),
        before_perturbation=Saved(solution=np.empty_like(solution), load=np.zeros((k, m))),
        penalty_weight=np.zeros((k, m)),
        changed=np.ones(k, bool),
        regret=np.zeros(k),
        sleep=np.zeros(n, np.int64),
        branch_loss=np.zeros(n),
        memo=np.full((0 if problem.space.kind == TABLE else n, 2 * slots), -1.0),
        memo_mask=slots - 1,
        spent=np.zeros(3, np.int64),
        owed_work=np.zeros(3, np.int64),
        search_limit=TUNING.search_limit
        * degree
        * (TUNING.large_share if n > TUNING.large_rows else 1),
        growth=TUNING.penalty_growth,
        tuning=TUNING,
        stream=new_stream(rng),
        scratch=_new_scratch(n, problem.space.width, m),
        distance_work=int(problem.space.distance_work),
    )
