"""The `State` struct that all kernels of the local search receive, and its allocation.

Kernels allocate no memory, so the state also holds every work array that they need.
Below, n is the number of nodes, k the number of clusters and m the number of size columns.
"""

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
from .parameters import MoveParameters
from .rule_costs import RuleCosts, new_rule_costs

# Number of entries in the cache of assignment costs, over all nodes. Each takes 16 bytes.
_CACHE_ENTRIES = 4_000_000

# Minimum number of cache entries for each node, which is enough for the clusters around it.
_MIN_CACHE_SLOTS = 4

# Maximum number of cache entries for each node. A node is seldom offered to more clusters.
_MAX_CACHE_SLOTS = 32


class Checkpoint(Struct):
    """A saved copy of the clustering. The fields mean the same as in `State`."""

    solution: Ints
    cluster_size: Floats
    excess: float = np.inf
    objective: float = np.inf


class Scratch(Struct):
    """Work arrays. Unless noted, they have n + 1 entries, the last for a tree's virtual root."""

    # Each traversal of the graph takes a new stamp, so that `seen` never has to be cleared.
    stamp: int = 0
    seen: Ints  # the stamp of the last traversal that reached the node
    heap: Heap
    members: Ints  # the result of `list_members`
    region: Ints  # the nodes that are swept after a perturbation
    best_offer: Ints  # the closest cluster that `grow_regions` has found for an unassigned node

    # Used by `find_branch`, in which a "front" is one of several breadth-first searches.
    branch: Ints  # the result
    queue: Ints
    front_parent: Ints  # for each front: its parent in a union-find forest
    n_pending: Ints  # for each front: the number of its nodes that are still in the queue

    # The tree that `plan_paths` or `recombine` grows.
    order: Ints  # its nodes, with parents before children
    parent: Ints

    # Used by `plan_paths` and `follow_paths`.
    first_child: Ints  # the first child whose subtree promises a gain, or -1
    next_sibling: Ints
    gain: Floats  # the estimated gain of the node's subtree, without its losing parts
    path: Ints  # the nodes from the root to the current node
    subtree_delta: Floats  # the true delta of the moves made in the node's subtree
    undo_log: Ints  # 2n x 3: the node, source and target of each move
    log_start: Ints  # the length of the log before the node was moved

    # Used by `recombine`.
    position: Ints  # where the node's subtree attaches to the path between the two centers
    first_at_position: Ints  # the head of the linked list of the nodes with a position
    next_at_position: Ints
    was_in_second: Bools  # whether the node began in the second of the two clusters

    # Used by `update_center`.
    candidates: Ints
    scores: Floats
    mean: Floats  # one entry for each feature; all 0 between calls

    # These have one entry for each size column.
    leaving_size: Floats  # the total size of the nodes that leave a cluster
    joining_size: Floats  # the total size of the nodes that join a cluster
    size_change: Floats  # the net size that passes between two clusters
    initial_size: Floats  # a cluster's size before `recombine` changed it


class State(Struct):
    """A problem and its current clustering. Between moves, every cluster is connected.

    A membership is a pair of a node and a cluster that contains it. The memberships of a node form
    a linked list, which has more than one entry only if clusters overlap. Membership v is the first
    of node v, so ``cluster[:n]`` are the labels. The last membership is the head of the list of
    unused ones.
    """

    # The problem. The graph's arrays are unsigned, which saves Numba's test for negative indices.
    indptr: NDArray[np.uint32]
    indices: NDArray[np.uint32]
    arc_penalty: Floats
    space: Space
    weight: Floats
    node_size: Floats  # n x m
    min_size: Floats  # k x m
    max_size: Floats  # k x m
    size_unit: Floats  # the average size of a node, for each size column
    n_fixed: int  # the first `n_fixed` clusters keep their centers
    requires_connectivity: bool  # if False, the graph only serves to propose moves
    overlap: bool
    has_size_limits: bool
    has_edge_penalty: bool
    rules: RuleCosts
    reads_table: bool  # whether a cost is just a weight times an entry of the table of distances

    # The clustering. With overlap, the next four arrays are views of `solution`. Without it, the
    # third and fourth never change, and are left out of `solution`.
    center: Ints  # for each cluster; -1 while the cluster is closed
    cluster: Ints  # for each membership; -1 if it is unused or its node is unassigned
    next_membership: Ints  # for each membership; -1 at the end of a list
    node: Ints  # for each membership
    solution: Ints
    cluster_size: Floats  # k x m: the sums of `node_size`
    objective: float = 0.0  # updated by every move
    excess: float = 0.0  # the total violation of the constraints at the last `recompute_totals`
    best: Checkpoint
    before_perturbation: Checkpoint

    # The adaptive penalty for violating the size limits.
    penalty_weight: Floats  # k x m
    penalty_growth: float = 1.0  # the factor by which a sweep raises a violating cluster's weight
    penalty_decay: float = 0.0  # the fraction by which a sweep lowers the other weights

    # What the moves remember between calls.
    temperature_unit: float = 0.0
    is_changed: Bools  # for each cluster: whether it has changed since its center was updated
    relocation_loss: Floats  # for each cluster: the moving average of the deltas of relocating it
    sweeps_to_skip: Ints  # for each node
    branch_loss: Floats  # for each node: the recent extra cost of moving the branch that it carries
    cost_cache: Floats  # for each node: pairs of a key and the node's cost at that key's center
    cache_mask: int  # cluster j uses the pair number ``j & cache_mask``
    cache_key_stride: int  # the key is ``center + j * cache_key_stride``
    branch_search_arcs: float  # the typical number of arcs that `find_branch` may inspect

    # How the operations are divided among the moves.
    operations_by_move: Ints  # those spent so far on each of the three moves of `anneal`
    operations_owed: Ints  # those still due to each of the three moves of `balance`
    last_extended: int = 0  # the cluster that made the last path move
    move_ratio_factor: float = 1.0  # scales the operations of all moves other than sweeps

    parameters: MoveParameters
    stream: Stream
    scratch: Scratch
    operations_per_distance: int
    operations: int = 0  # the total so far
    next_best_check: int = 0  # `keep_if_promising` does nothing until `operations` reaches this


def _new_scratch(n_nodes: int, n_features: int, n_size_columns: int) -> Scratch:
    """Allocate the work arrays."""
    shapes: dict[str, Any] = {"undo_log": (2 * n_nodes, 3), "mean": n_features}
    for name in ("leaving_size", "joining_size", "size_change", "initial_size"):
        shapes[name] = n_size_columns
    # Arrays of zeros take no memory until they are written to, and in a very large problem most of
    # these never are.
    arrays: dict[str, Any] = {
        name: np.zeros(shapes.get(name, n_nodes + 1), dtype_of(annotation))
        for name, annotation in Scratch.__annotations__.items()
        if name not in ("stamp", "heap")
    }
    return Scratch(heap=new_heap(n_nodes), **arrays)


def _membership_capacity(problem: Problem, limits: SizeLimits, n_memberships: int) -> int:
    """Return how many memberships to allocate, for a start that has `n_memberships`."""
    n, k = problem.n, problem.k
    if not problem.overlap:
        return n + 1
    shared_in_start = max(0, n_memberships - n)
    for_paths = n // 2 + 8 * k
    for_min_size = k * min(n, (limits.min_size / limits.unit).max())
    return int(n + 1 + 2 * shared_in_start + for_paths + 2 * for_min_size)


def _n_cache_slots(problem: Problem) -> int:
    """Return the number of assignment costs to cache for each node, which is a power of two."""
    affordable = max(_MIN_CACHE_SLOTS, _CACHE_ENTRIES // problem.n)
    return 1 << (min(problem.k, _MAX_CACHE_SLOTS, affordable) - 1).bit_length()


def _branch_search_arcs(graph: Graph, parameters: MoveParameters) -> float:
    """Return the typical number of arcs that one connectivity test may inspect."""
    degrees = np.diff(graph.indptr)
    # A traversal meets nodes at the ends of edges, so each degree is weighted by itself.
    typical_degree = degrees @ degrees / max(degrees.sum(), 1)
    typical_degree = min(typical_degree, parameters.sweeps.max_typical_degree)
    n_arcs = float(parameters.sweeps.branch_search_nodes * typical_degree)
    if len(degrees) > parameters.annealing.large_n_nodes:
        n_arcs *= parameters.annealing.large_problem_factor
    return n_arcs


def new_state(
    problem: Problem,
    graph: Graph,
    n_memberships: int,
    rng: np.random.Generator,
    parameters: MoveParameters,
) -> State:
    """Return a state in which all clusters are closed and all nodes are unassigned.

    `graph` is the problem's graph or, if it has none, a graph that proposes moves.
    `n_memberships` is the number of memberships of the clustering that will be loaded.
    """
    n, k = problem.n, problem.k
    limits = problem.limits
    if limits is None:
        limits = SizeLimits(np.zeros((1, 1)), np.zeros((1, 1)), np.full((1, 1), np.inf))
    m = limits.size.shape[1]
    min_size, max_size = (np.broadcast_to(bound, (k, m)) for bound in limits.interval)

    capacity = _membership_capacity(problem, limits, n_memberships)
    if problem.overlap:
        solution = np.full(k + 3 * capacity, -1, np.int64)
        center, cluster, next_membership, node = np.split(solution, k + capacity * np.arange(3))
    else:
        solution = np.full(k + capacity, -1, np.int64)
        center, cluster = solution[:k], solution[k:]
        next_membership, node = np.full(capacity, -1, np.int64), np.empty(capacity, np.int64)
    node[:] = np.arange(capacity)

    n_slots = _n_cache_slots(problem)
    has_move_cost = problem.rules.home is not None
    reads_table = problem.space.kind == TABLE and problem.rules.are_costs_plain
    n_cached_nodes = 0 if reads_table else n
    return State(
        indptr=graph.indptr.astype(np.uint32),
        indices=graph.indices.astype(np.uint32),
        arc_penalty=np.zeros(0) if problem.arc_penalty is None else problem.arc_penalty,
        space=problem.space,
        weight=problem.weight,
        node_size=limits.size,
        min_size=min_size,
        max_size=max_size,
        size_unit=limits.unit,
        n_fixed=len(problem.fixed),
        requires_connectivity=problem.graph is not None,
        overlap=problem.overlap,
        has_size_limits=problem.limits is not None,
        has_edge_penalty=problem.arc_penalty is not None,
        rules=new_rule_costs(problem),
        reads_table=reads_table,
        center=center,
        cluster=cluster,
        next_membership=next_membership,
        node=node,
        solution=solution,
        cluster_size=np.zeros((k, m)),
        best=Checkpoint(solution=np.empty_like(solution), cluster_size=np.zeros((k, m))),
        before_perturbation=Checkpoint(
            solution=np.empty_like(solution), cluster_size=np.zeros((k, m))
        ),
        penalty_weight=np.zeros((k, m)),
        penalty_growth=parameters.size_penalty.growth,
        is_changed=np.ones(k, bool),
        relocation_loss=np.zeros(k),
        sweeps_to_skip=np.zeros(n, np.int64),
        branch_loss=np.zeros(n),
        cost_cache=np.full((n_cached_nodes, 2 * n_slots), -1.0),
        cache_mask=n_slots - 1,
        cache_key_stride=n if has_move_cost else 0,  # only the cost of moving depends on j itself
        branch_search_arcs=_branch_search_arcs(graph, parameters),
        operations_by_move=np.zeros(3, np.int64),
        operations_owed=np.zeros(3, np.int64),
        parameters=parameters,
        stream=new_stream(rng),
        scratch=_new_scratch(n, problem.space.width, m),
        operations_per_distance=int(problem.space.distance_work),
    )
