"""Every number that tunes the search, and why it is what it is.

None affects whether an answer is valid. Work is in units of about a nanosecond. Temperatures are
multiples of the typical delta of a move across a border; see `LocalSearch.measure_unit`.
``benchmarks/run.py ablation`` measures what a change to one of them is worth.
"""

import numpy as np

from ..._core.jit import Floats
from ..._core.struct import Struct


class Tuning(Struct):
    """The search's settings. Kernels read them too."""

    # How much work a search gets at effort 1.

    # The work for so many rows, with power laws between and in proportion beyond. Small inputs
    # should feel instant, while nobody expects that of 20,000 rows.
    rows: Floats = np.array([1, 30, 60, 100, 600, 1000, 3000, 20_000, 1e5, 1e6])
    work: Floats = np.array([1e6, 1e7, 2.2e7, 5e7, 1.1e8, 1.4e8, 2.3e8, 1e9, 1.2e9, 5.5e9])
    # The least that a search gets, whatever the effort: setting up takes as long.
    least_work: float = 3e6
    # The work doubles at this many clusters, whose borders are longer, and at most once more for
    # distances that take this much work each.
    doubling_clusters: float = 300.0
    doubling_distance: float = 60.0
    # Size limits block most moves, so they multiply the work, but add at most `most_limited_work`.
    limited_work: float = 20.0
    most_limited_work: float = 1.5e9
    # Edge prices make each move take longer.
    priced_work: float = 1.4
    # The work for overlap, relative to that for the partition that it starts from.
    overlap_work: float = 0.45
    # The work of a call from Python, of setting up a step in NumPy, and of each item in it.
    call_work: float = 4000.0
    setup_work: float = 2e5
    item_work: float = 40.0
    # The work after which a kernel returns to Python, where Ctrl-C and the clock are seen.
    slice_work: float = 5e7

    # Levels.

    # With less work than this for each node, centers are better found on a coarser problem.
    # Past `scant_rows`, the need grows with this power of the size, since borders move slowly.
    scant_work: float = 40000.0
    scant_rows: int = 3000
    scant_power: float = 0.8
    # A coarser problem has this share of the nodes, but at least `coarsest`, and so many for each
    # cluster. With fewer, it could not place the clusters.
    shrinkage: float = 0.3
    coarsest: int = 300
    nodes_per_cluster: int = 9
    # It decides where the clusters lie, so it gets `coarse_work`, but within these shares.
    coarse_work: float = 1.2e9
    least_coarse_share: float = 0.4
    most_coarse_share: float = 0.75
    # It is worth having if it keeps at most this share of the nodes. As a table of costs, it has at
    # most `most_tabulated_groups` nodes (32 MB).
    most_kept: float = 0.75
    most_tabulated_groups: int = 2000

    # Starts, and the search from the best of them.

    # A start needs this much work for each node to show where it will end. More work buys more
    # starts, up to `most_starts`, and then longer ones.
    start_work: float = 33000.0
    most_starts: int = 40
    # The share of the work for the starts.
    starts_share: float = 0.27
    # A start is annealed briefly from this temperature before and after it is perturbed, each time
    # for this share of its work.
    start_temperature: float = 0.7
    settling_share: float = 0.12
    # The best start is annealed from `hot`, since interlaced borders untangle only near the melting
    # point, and then perturbed.
    hot: float = 1.2
    # This share of that goes to perturbations, and more below `small_rows`, where the choice of
    # centers decides the most.
    perturbing: float = 0.17
    small_rows: float = 400.0
    # A good clustering, from a coarser level, improves at this temperature without melting.
    warm: float = 0.4
    # Overlap starts cooler, since `warm` would melt the thin paths that the partition has found.
    overlap_temperature: float = 0.2

    # V-cycles, under edge prices.

    # A cycle starts from up to `surplus` times k clusters, so that better borders decide which of
    # them merge. `spare_clusters` more give a small k some choice too.
    surplus: float = 2.0
    spare_clusters: int = 2
    # There are `most_cycles` later ones, or as many as fit in `cycle_work` for all rows' distances.
    most_cycles: float = 4.0
    cycle_work: float = 4e6
    # A layer is annealed in so many sweeps, from this many prices of its mean edge. Up to
    # `border_quench` sweeps at 0 follow. A node sleeps while its best delta is `border_hopeless`
    # temperatures.
    border_sweeps: int = 20
    border_hot: float = 0.4
    border_quench: int = 6
    border_hopeless: float = 6.0
    # Where the work is too scant for more starts, the other moves then refine for this share of it.
    refining: float = 0.5

    # Annealing.

    # Below this, nearly no uphill move is taken. Under size limits without edge prices, the last
    # small gains along the borders need `limited_cold`.
    cold: float = 0.1
    limited_cold: float = 0.03
    # The temperature falls in this many steps, and `quench` sweeps at 0 follow.
    stages: int = 30
    quench: int = 2
    # The work for centers and for `reach`, relative to that for sweeps. Under edge prices, the thin
    # paths of `reach` seldom pay.
    centering: float = 0.8
    reaching: float = 2.0
    priced_reaching: float = 0.05
    # Above this many nodes, moves other than sweeps wait for memory, so a partition gets only this
    # share of them and of `search_limit`, and overlap is not perturbed.
    large_rows: int = 50_000
    large_share: float = 0.2
    # A move whose delta is this many temperatures is refused without drawing a number.
    hopeless: float = 10.0
    # A node that could not leave its cluster sits out this many sweeps, unless a neighbor moves.
    rest: int = 6
    # To see what hangs on a node, a move looks at the edges of this many nodes, divided by a
    # uniform number. They are nodes at the end of a random edge, so that hubs count.
    search_limit: float = 28.0

    # Reaching.

    # How many nodes a cluster looks at, in clusters of mean size, plus `least_reach`: while
    # annealing, and in a perturbation.
    cooling_reach: float = 6.0
    perturbing_reach: float = 0.6
    least_reach: int = 60
    # A node whose move would have cut off a branch counts this many times that loss in later plans,
    # so that they try other paths. Each plan keeps the share `loss_decay` of it. The loss of a
    # branch too large to look at is taken to be `unknown_loss` temperature units.
    loss_weight: float = 1.5
    loss_decay: float = 0.8
    unknown_loss: float = 20.0

    # Perturbations.

    # The cluster to close is the most promising among this share of all.
    rival_share: float = 0.13
    # It opens at the best of this many sites or, under edge prices, in `blind_share` of the cases
    # at any one.
    sites: int = 9
    blind_share: float = 0.5
    # Under edge prices or size limits, single nodes cannot start a cluster or absorb one. This
    # share of the perturbations then merges the cluster whole, and this share splits another.
    whole_share: float = 0.6
    # A site is judged by at least this many nodes around it. As many more than have moved then
    # adapt, in `adapting_sweeps` cold sweeps.
    least_region: int = 9
    adapting_sweeps: int = 3
    # The temperature at which a worse outcome is accepted.
    accepting_temperature: float = 0.35

    # Centers.

    # The candidates for a center are this many random members if the distances are in a table, and
    # otherwise the `finalists` members nearest to the mean. They are scored on a sample of the
    # members, which starts at `finalists` rows and grows by `sample_growth` while the worse half is
    # dropped. The last `finalists` candidates are scored on all members.
    sample_growth: int = 3
    table_candidates: int = 300
    finalists: int = 4
    # The last search for centers has this many times as many of both.
    final_sample_factor: int = 8
    # Keeps Weiszfeld's step from sticking to the present center.
    damping: float = 3.0

    # Size limits.

    # The penalty's quadratic term, relative to its linear one.
    convexity: float = 0.25
    # A sweep multiplies the penalty weight of a cluster outside the limits by `penalty_growth`, or
    # by `urgent_growth` when only the limits count. It lowers the others' by the share
    # `easing` / k, so that all are inside about equally often whatever k is.
    penalty_growth: float = 1.1
    urgent_growth: float = 1.4
    easing: float = 0.15
    # A cluster whose penalty is k^3 times this many temperatures is stuck. Among many clusters a
    # shortfall can still travel.
    frozen: float = 2e4
    # The work for meeting the limits whatever the cost, relative to a search that has not met them.
    # Its second half runs at `rescue_temperature`, in cut edges: valid plans may not be compact.
    rescue_work: float = 6.0
    rescue_temperature: float = 3.0
    # The share of an annealing that goes to `balance`, and within that the work for each of its
    # moves, relative to that for sweeps.
    balancing: float = 0.5
    exchanging: float = 0.3
    recombining: float = 0.5
    moving_centers: float = 0.2
    # The partner of an exchange is at most this many edges away.
    exchange_steps: int = 6

    # The number of regions.

    # The work for finding it, relative to a search's, and the share of that for one attempt at
    # another number. When a step of one fails, the next attempt is longer by `attempt_growth`.
    count_work: float = 3.0
    attempt_share: float = 0.04
    attempt_growth: float = 1.3
    # The first step adds this share of the regions. As the work runs out, the same share of them is
    # given up, since the last few of hundreds are seldom found.
    count_step: float = 0.005
    # The temperature, in cut edges.
    count_temperature: float = 0.5
    # Sizes count for between this share and all, so that a new attempt changes other regions.
    count_noise: float = 0.8

    # Swaps of centers, without the graph.

    # Swaps get this many passes over all candidates, and one more for each so many clusters.
    # Beyond `tabulated_rows`, they get the work of a search with a graph.
    swap_passes: float = 9.0
    clusters_per_pass: float = 5.0
    # Making a swap takes as long as this many tries.
    swap_tries: float = 6.0
    # Annealing tries only the most promising candidates: this many for each center.
    candidates_per_center: int = 15
    # It cools to `swap_cold` from `swap_least_hot` times that, times a random factor of up to
    # `swap_hot` + `few_centers_hot` / k, since few centers have higher barriers.
    swap_least_hot: float = 1.7
    swap_cold: float = 0.03
    swap_hot: float = 8.0
    few_centers_hot: float = 100.0

    # Memory and caches.

    # Each node remembers its cost at some centers, in at most this many numbers for all nodes.
    memo_cells: int = 4_000_000
    # Up to this many clusters, a scan of all memberships lists one quicker than a walk through it.
    few_clusters: int = 32
    # The search holds all n^2 distances only up to this many rows (200 MB). A table that
    # outgrows the processor's cache, past `cached_rows`, is quicker only for dear distances.
    tabulated_rows: int = 5000
    cached_rows: int = 600


TUNING = Tuning()
