"""List the nodes that each possible center can cover under a maximum distance.

A center *covers* a node if a path joins them on which no node is out of reach of the center. A
connected cluster can only hold nodes that its center covers. So the centers of any valid clustering
are a solution of the set cover problem on these lists, and with overlap the converse holds too.

The lists of all candidates could take quadratic memory. On large inputs only a subset of the
candidates, called the *sites*, is listed: enough to cover each node several times.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .jit import Bools, Floats, Ints, as_ints, kernel
from .problem import Problem
from .space import SQEUCLIDEAN, TABLE, Space, distance, distance_block, paired_distances
from .struct import Struct

# The lists have about this many entries, plus `_ENTRIES_PER_NODE` for each node. That lists every
# candidate on up to 1,000 nodes, and takes less time than the search itself on larger inputs.
_BASE_ENTRIES = 10**6
_ENTRIES_PER_NODE = 20

# A node is listed at most this many times as often as planned, which bounds the memory. Only nodes
# in the middle of high-dimensional data get that far.
_MAX_DEPTH_FACTOR = 4

# Operations for listing one node, apart from its distance: a step of a breadth-first search.
_WORK_PER_NODE = 40

# Operations after which the kernel returns to Python, so that Ctrl-C is seen.
_SLICE_WORK = 5e7

# Operations, or about a second, after which a search for the causes of a failure stops. Further
# uncoverable nodes would only add to the error message, and further separated ones to a bound.
_DIAGNOSIS_WORK = 1e9

# Relative margin on the triangle inequality. It exceeds the rounding error of any distance.
_TRIANGLE_MARGIN = 1e-6


class Coverage(NamedTuple):
    """The nodes that each site covers.

    Attributes
    ----------
    sites : ndarray of shape (n_sites,)
        The candidates that were listed.
    distances : csr_array of shape (n_sites, n)
        Has a stored entry, which may be 0, with the distance of each node that a site covers.
    is_complete : bool
        Whether every candidate is a site, and no node was omitted from a list.
    uncoverable : ndarray of int
        Nodes that no candidate covers. If there are many, only some of them may be here.
    """

    sites: Ints
    distances: sp.csr_array
    is_complete: bool
    uncoverable: Ints


class _Lists(Struct):
    """The lists while they are being built."""

    space: Space
    radius: float
    forbidden: Bools  # empty if no pair is forbidden
    indptr: Ints  # of the graph; empty if there is none
    indices: Ints
    max_depth: int
    depth: Ints  # for each node, the number of sites that cover it
    seen_from: Ints  # for each node, the last site whose search has looked at it
    queue: Ints
    n_sites: int = 0
    sites: Ints
    starts: Ints  # the entries of site i are those from starts[i] to starts[i + 1]
    nodes: NDArray[np.int32]
    distances: Floats
    work: float = 0.0  # the operations so far


@kernel
def _add_sites(lists: _Lists, candidates: Ints, enough_depth: int, work_limit: float) -> int:
    """List each of `candidates` that is itself covered by fewer than `enough_depth` sites.

    Stops once ``lists.work`` exceeds `work_limit`, and returns the number of candidates handled.
    """
    queue, has_graph = lists.queue, len(lists.indptr) > 0
    for i in range(len(candidates)):
        site = candidates[i]
        if lists.work > work_limit:
            return i
        if lists.depth[site] >= enough_depth:
            continue
        queue[0], length, head = site, 1, 0
        lists.seen_from[site] = site
        if not has_graph:
            length = len(queue)
            for v in range(length):
                queue[v] = v
        n_entries = lists.starts[lists.n_sites]
        while head < length:
            v = queue[head]
            head += 1
            d = distance(lists.space, v, site)
            if d > lists.radius or (len(lists.forbidden) > 0 and lists.forbidden[site, v]):
                continue
            lists.depth[v] += 1
            if lists.depth[v] <= lists.max_depth:
                lists.nodes[n_entries], lists.distances[n_entries] = v, d
                n_entries += 1
            if has_graph:
                for e in range(lists.indptr[v], lists.indptr[v + 1]):
                    u = lists.indices[e]
                    if lists.seen_from[u] != site:
                        lists.seen_from[u], queue[length] = site, u
                        length += 1
        lists.work += length * (lists.space.distance_work + _WORK_PER_NODE)
        lists.sites[lists.n_sites] = site
        lists.n_sites += 1
        lists.starts[lists.n_sites] = n_entries
    return len(candidates)


def _add_all(lists: _Lists, candidates: Ints, enough_depth: int) -> None:
    """Call `_add_sites` until it has handled all `candidates`."""
    candidates = as_ints(candidates)
    while len(candidates):
        n_done = _add_sites(lists, candidates, enough_depth, lists.work + _SLICE_WORK)
        candidates = candidates[n_done:]


def _cover_remaining_nodes(problem: Problem, lists: _Lists) -> Ints:
    """Add sites for the nodes that none covers yet, and return those for which there is none."""
    unlisted = np.setdiff1d(problem.candidates, lists.sites[: lists.n_sites])
    uncoverable: list[int] = []
    for v in np.flatnonzero(lists.depth == 0):
        if lists.depth[v] == 0 and len(unlisted):
            if uncoverable and lists.work > _DIAGNOSIS_WORK:
                break
            distances = paired_distances(problem.space, np.full(len(unlisted), v), unlisted)
            lists.work += len(unlisted) * problem.space.distance_work
            near = np.flatnonzero(~problem.rules.is_out_of_reach(v, unlisted, distances))
            tried = []
            for i in near[np.argsort(distances[near], kind="stable")]:
                _add_all(lists, unlisted[i : i + 1], problem.n + 1)
                tried.append(i)
                if lists.depth[v] > 0:
                    break
            unlisted = np.delete(unlisted, tried)
        if lists.depth[v] == 0:
            uncoverable.append(int(v))
    return np.array(uncoverable, np.int64)


def list_coverage(
    problem: Problem, required: Ints, rng: np.random.Generator, depth: int | None = None
) -> Coverage:
    """List the nodes that each site covers.

    The first sites are the distinct candidates `required`, in that order. The other candidates are
    visited in random order, and are skipped where `depth` sites already cover the area. By default,
    `depth` is as high as time and memory allow.
    """
    n, graph, forbidden = problem.n, problem.graph, problem.rules.forbidden
    n_candidates = len(problem.candidates)
    depth = depth or _BASE_ENTRIES // n + _ENTRIES_PER_NODE
    max_depth = min(_MAX_DEPTH_FACTOR * depth, n_candidates)
    no_graph = np.zeros(0, np.int64)
    lists = _Lists(
        space=problem.space,
        radius=problem.rules.radius,
        forbidden=np.zeros((0, 0), bool) if forbidden is None else forbidden,
        indptr=no_graph if graph is None else graph.indptr,
        indices=no_graph if graph is None else graph.indices,
        max_depth=max_depth,
        depth=np.zeros(n, np.int64),
        seen_from=np.full(n, -1, np.int64),
        queue=np.empty(n, np.int64),
        sites=np.empty(n_candidates, np.int64),
        starts=np.zeros(n_candidates + 1, np.int64),
        # Most of these two is never written, and so takes no memory.
        nodes=np.empty(n * max_depth, np.int32),
        distances=np.empty(n * max_depth),
    )
    _add_all(lists, required, n + 1)
    _add_all(lists, rng.permutation(np.setdiff1d(problem.candidates, required)), depth)
    uncoverable = _cover_remaining_nodes(problem, lists)

    starts = lists.starts[: lists.n_sites + 1]
    entries = lists.distances[: starts[-1]], lists.nodes[: starts[-1]], starts
    return Coverage(
        sites=lists.sites[: lists.n_sites],
        distances=sp.csr_array(entries, shape=(lists.n_sites, n)),
        is_complete=lists.n_sites == n_candidates and bool(lists.depth.max() <= max_depth),
        uncoverable=uncoverable,
    )


def find_uncoverable_nodes(problem: Problem) -> Ints:
    """Return nodes that no candidate covers. The result is empty only if there are none."""
    if len(problem.candidates) == problem.n:  # every node covers itself
        return np.zeros(0, np.int64)
    return list_coverage(problem, problem.fixed, np.random.default_rng(0), depth=1).uncoverable


def _find_distant_nodes(problem: Problem) -> Ints:
    """Return nodes that are too far from the fixed centers, and from each other, to share a center.

    This rests on the triangle inequality, so it finds none in a table of distances.
    """
    space, radius = problem.space, problem.rules.radius
    if space.kind == TABLE:
        return np.zeros(0, np.int64)
    # Two nodes within a distance r of one center are within 2r of each other, and (2r)^2 is 4r^2.
    separation = (4 if space.kind == SQEUCLIDEAN else 2) * radius * (1 + _TRIANGLE_MARGIN)
    # Sweeping across the data from one end leaves less room unused than a random order.
    end = problem.distances(np.array([0])).argmax()
    remaining = np.argsort(problem.distances(np.array([end]))[0], kind="stable")
    for center in problem.fixed:
        remaining = remaining[distance_block(space, remaining, [center])[0] > radius]
    distant, work = [], 0.0
    while len(remaining) and work < _DIAGNOSIS_WORK:
        distant.append(remaining[0])
        work += len(remaining) * space.distance_work
        remaining = remaining[distance_block(space, remaining, remaining[:1])[0] > separation]
    return np.sort(np.array(distant, np.int64))


def find_separated_nodes(problem: Problem) -> Ints:
    """Return nodes of which no two are covered by the same candidate, and none by a fixed center.

    Each of them needs a center of its own in addition to the fixed ones, which proves a lower bound
    on the number of clusters. The nodes with the fewest options are chosen first. If the input is
    too large to list every candidate, only the distances between the nodes are used.
    """
    coverage = list_coverage(problem, problem.fixed, np.random.default_rng(0))
    if not coverage.is_complete:
        return _find_distant_nodes(problem)
    by_node = coverage.distances.tocsc()
    is_used = np.arange(len(coverage.sites)) < len(problem.fixed)
    separated = []
    for v in np.argsort(np.diff(by_node.indptr), kind="stable"):
        options = by_node.indices[by_node.indptr[v] : by_node.indptr[v + 1]]
        if not is_used[options].any():
            is_used[options] = True
            separated.append(v)
    return np.sort(np.array(separated, np.int64))
