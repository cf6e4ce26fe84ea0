"""Every number that tunes the search, and why it is what it is.

They were set on maps, networks and images with k and the columns varied; none affects whether
an answer is valid. Work is in units of about a nanosecond. Temperatures are multiples of
`Walker.stakes`, the typical price of a move across a border.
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
    work: Floats = np.array([1e6, 1e7, 2.4e7, 6e7, 8e7, 1.4e8, 2.3e8, 1.1e9, 1.45e9, 6.5e9])
    # The least that a search gets, whatever the effort: setting up takes as long.
    least_work: float = 3e6
    # The work doubles at this many clusters, whose borders are longer, and at distances this dear.
    doubling_clusters: float = 300.0
    doubling_distance: float = 60.0
    dearest_distance: float = 105.0
    # Limits block most moves, so they multiply the work, but add at most `most_limited_work`.
    limited_work: float = 20.0
    most_limited_work: float = 1.5e9
    # Prices make each move dearer.
    priced_work: float = 1.4
    # The work for overlap, relative to that for the partition that it starts from.
    overlap_work: float = 0.3
    # The work of a call from Python, and of Python's own for each node and edge that it handles.
    call_work: float = 4000.0
    step_work: float = 3e4  # a few lines of NumPy
    setup_work: float = 2e5
    item_work: float = 40.0
    # Merging neighbours, and building a level, each take this many passes over the problem.
    level_passes: int = 7
    # The work after which a kernel returns to Python, where Ctrl-C and the clock are seen.
    slice_work: float = 5e7

    # Levels.

    # With less work than this for each node, centers are better found on a coarser problem.
    # Past `scant_rows`, the need grows with this power of the size, since borders move slowly.
    scant_work: float = 40000.0
    scant_rows: int = 3000
    scant_power: float = 0.8
    # A coarser problem has this share of the nodes, and is pointless below `coarsest` nodes
    # or `nodes_per_cluster`.
    shrinkage: float = 0.3
    coarsest: int = 200
    nodes_per_cluster: int = 8
    # It decides where the clusters lie, so it gets `coarse_work`, but within these shares.
    coarse_work: float = 1.2e9
    least_coarse_share: float = 0.4
    most_coarse_share: float = 0.75
    # A table of costs between pieces is worth it if they are at most this share of the nodes,
    # and is held only up to `most_pieces` (32 MB).
    piece_share: float = 0.75
    most_pieces: int = 2000
    # The heat that mends the borders of a lifted clustering without melting it.
    refining_heat: float = 0.45

    # The population.

    # A start needs this much work for each node to show where it will end.
    start_work: float = 33000.0
    # More work buys more starts, up to this many, and then longer ones.
    most_starts: int = 40
    # The share of the work for the starts, and that for the last annealing of the winner.
    starts_share: float = 0.35
    finish_share: float = 0.55
    # A start's first cooling: its share of the work, and its heat.
    settling_share: float = 0.1
    settling_heat: float = 0.85
    # The share of the rest for its trials, and the heat at which it then anneals.
    trials_share: float = 0.8
    start_heat: float = 0.7
    # A recombination gets `child_work` times a start's work. This share of either is spent among
    # pieces, and the child is annealed too mildly to forget its parents.
    pieces_share: float = 0.28
    child_heat: float = 0.4
    child_work: float = 1.0
    # The winner is annealed hot, since interlaced borders untangle only near the melting point.
    # This share then goes to trials, and more around `small_rows`, where centers decide the most.
    final_heat: float = 1.2
    final_trials: float = 0.14
    small_rows: float = 300.0
    # This share of the starts is from merged neighbours, with so many pieces for each cluster.
    pieces_per_cluster: int = 10
    merged_share: float = 0.4
    # Swaps without the graph are tried if this many passes over them fit in the work,
    # and may take this share of it.
    swap_passes: float = 60.0
    swap_share: float = 0.9
    # Overlap starts from a good partition, which more heat would melt. It ends colder, since
    # a needless shared seat is cheap to take.
    overlap_heat: float = 0.15
    overlap_cold: float = 0.03
    # On a graph with hubs, this share of its work finds medoids to link up instead.
    linking_share: float = 0.2
    # The share of the work that may go to exact medoids at the end, and else the care.
    medoid_share: float = 0.1
    final_care: int = 8

    # Annealing.

    # Below this, nearly no uphill move is taken.
    cold: float = 0.1
    # The temperature falls in this many steps, and `quench` sweeps at 0 follow; at the end of
    # overlap `sharing_quench`, since a shared node is offered only one of its moves in a sweep.
    stages: int = 30
    quench: int = 2
    sharing_quench: int = 30
    # The work for centers and for `reach`, relative to that for sweeps. Under prices, the thin
    # paths of `reach` seldom pay.
    centering: float = 0.85
    reaching: float = 1.3
    priced_reaching: float = 0.05
    # Above this many nodes, a partition gets only this share of both, which wait for memory, and
    # overlap makes no trials, each of which would take a good part of a second.
    large_rows: int = 50_000
    thrift: float = 0.2
    # A move that costs this many temperatures is refused without drawing a number.
    hopeless: float = 10.0
    # A node that could not leave its cluster sits out this many sweeps, unless a neighbour moves.
    rest: int = 6
    # With overlap a look can miss a border, so a node that finds none sleeps only this often.
    drowsiness: float = 0.1
    # A move looks at this many edges, divided by a uniform number, to see what hangs on a node.
    # Above `large_rows`, it has the share `thrift` of that.
    patience: float = 350.0
    # Nodes of higher degree are expanded late, since other fronts often reach them first.
    hub_degree: int = 32
    # How far a cluster reaches, in clusters of mean size, plus `least_reach` nodes.
    cooling_reach: float = 6.0
    trial_reach: float = 0.6
    least_reach: int = 60
    most_reach: int = 300_000
    # Above this toll, a reach has this share of the patience, and so builds bridges of shared
    # nodes even where taking a whole branch is cheaper at first.
    bridging_toll: float = 0.4
    bridging_patience: float = 0.02

    # Trials.

    # The share that reheat a region of up to `reheat_region` nodes, now and then by a factor
    # of 1 / `rarest_heat`. The others relocate a cluster.
    reheat_share: float = 0.03
    reheat_region: int = 130
    reheat_sweeps: int = 30
    rarest_heat: float = 0.005
    # The cluster to close is the most promising among this share of all.
    rival_share: float = 0.13
    # It opens at the best of this many sites, each judged by a reach of this share of a mean
    # cluster, plus `least_glance` nodes.
    sites: int = 7
    glance: float = 0.6
    least_glance: int = 10
    # This share of the relocations only moves the center, to the best of so many members. That
    # frees a cluster whose members have come to suit a poor center.
    nudge_share: float = 0.33
    nudge_picks: int = 4
    # Under prices or limits single nodes cannot start a cluster or absorb one, so this share
    # of the trials merges the cluster whole, and this share splits another.
    merge_share: float = 0.5
    split_share: float = 0.7
    # The surroundings then adapt, in this many sweeps from this heat.
    least_region: int = 8
    trial_sweeps: int = 3
    trial_heat: float = 0.11
    # The temperature at which a worse outcome is accepted.
    trial_slack: float = 0.35

    # Centers.

    # At a care of 1: the members that run in a table, those that reach the race's last round,
    # and those that judge its first.
    table_runners: int = 300
    finalists: int = 4
    judges: int = 4
    # Keeps Weiszfeld's step from sticking to the present center.
    damping: float = 3.0

    # Size limits.

    # The penalty's quadratic term, relative to its linear one.
    convexity: float = 0.25
    # A sweep multiplies the pressure on a cluster outside the limits by this, and lowers that on
    # the others by `easing` / k, so that about as often all are inside whatever k is.
    pressure_growth: float = 1.1
    easing: float = 0.15
    # A cluster whose penalty is k^3 times this many temperatures is stuck. Among many clusters a
    # shortfall can still travel.
    frozen: float = 2e4
    # The share of the last annealing that keeps within the limits, under this pressure. Where
    # there is next to no slack, a walk that leaves them does not find back.
    locked_share: float = 0.4
    locked_pressure: float = 1e7
    # The share of the work for meeting the limits whatever the cost, if the search has not.
    # Its second half runs at `rescue_heat`, in cut edges: valid plans may be far from compact.
    rescue_work: float = 6.0
    rescue_heat: float = 3.0
    # The sweeps after a trial in which to get back within the limits.
    trial_repair: int = 30
    # After a cooling, that may take this share of its work, in this many steps.
    repair_work: float = 1.0
    repair_steps: int = 100
    # The share of an annealing that goes to `balance`, and within that the work for each of its
    # moves, relative to that for sweeps.
    balancing: float = 0.5
    exchanging: float = 0.3
    recombining: float = 0.5
    wandering: float = 0.2
    # The partner of an exchange is at most this many edges away.
    exchange_steps: int = 6
    # A recount is followed by this many times its work without one.
    record_pause: int = 2

    # The number of regions.

    # The work for it, relative to a search's, and the share of that for one attempt at another
    # number. When a step of one fails, the next attempt is longer by `attempt_growth`.
    count_work: float = 3.0
    attempt_share: float = 0.04
    attempt_growth: float = 1.3
    # With no cost to spoil, pressure may rise faster than `pressure_growth`.
    urgent_growth: float = 1.4
    # The first step adds this share of the regions.
    first_step: float = 0.005
    # The last few of hundreds are seldom found. As the work runs out, this share is given up.
    count_slack: float = 0.005
    # The temperature, in cut edges.
    count_heat: float = 0.5
    # Sizes count for between this share and all, so that a new attempt changes other regions.
    count_noise: float = 0.8

    # Without the graph.

    # Annealing gets `wanted_swap_passes` over all candidates if that is quick, and has no use for
    # more than `most_swap_passes`. Up to `swap_rows`, descent gets `least_swap_passes` in any case.
    wanted_swap_passes: float = 80.0
    most_swap_passes: float = 1500.0
    least_swap_passes: float = 4.0
    swap_rows: int = 12_000
    # Making a swap takes as long as this many tries.
    swap_tries: float = 6.0
    # A cooling lasts at most this many passes, and ends at this temperature. It starts at up to
    # `swap_heat` + `few_centers_heat` / k times that, since few centers have higher barriers.
    cooling_passes: float = 20.0
    swap_cold: float = 0.03
    swap_heat: float = 8.0
    few_centers_heat: float = 100.0
    # Where a pass is too long, each center tries this many of the members nearest to it.
    alternatives: int = 20

    # Memory and caches.

    # Each node remembers its cost at this many centers, if all that fits in `memo_cells`.
    memo_slots: int = 32
    memo_cells: int = 4_000_000
    # Up to this many clusters, a scan of all seats lists one quicker than a walk through it.
    scanned_clusters: int = 40
    # The search holds all n^2 distances only up to this many rows (200 MB). A table that
    # outgrows the processor's cache, past `cached_rows`, is quicker only than `dear_distance`.
    tabulated_rows: int = 5000
    cached_rows: int = 600
    dear_distance: float = 40.0


TUNING = Tuning()
