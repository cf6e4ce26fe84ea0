"""Tuning parameters of the local search, in one record for each kind of move.

The records are structs, so that kernels can read them. No value affects whether a result is valid.
``benchmarks/run.py ablation`` measures the effect of changing one.

Temperatures are multiples of the temperature unit, which is the typical change in the objective
when one node crosses a border. See `LocalSearch.calibrate_temperature`.
"""

from ...._core.struct import Struct


class AnnealingParameters(Struct, frozen=True):
    """The cooling schedule, and how the operation budget is divided among the moves."""

    # Temperature at which annealing ends. Below it, almost no uphill move is accepted.
    final_temperature: float = 0.1
    # Final temperature when there are size limits and no edge penalty. The last improvements along
    # the borders are then small, and need a lower temperature.
    final_temperature_with_limits: float = 0.03
    # Number of steps in which the temperature falls. Each step returns to Python.
    n_stages: int = 30
    # Number of sweeps at temperature 0 after annealing, which take the remaining downhill moves.
    n_greedy_sweeps: int = 2
    # Number of sweeps at temperature 0 after the last update of the centers.
    n_final_sweeps: int = 3
    # The same number with overlap, where a sweep tries only one of a shared node's possible moves.
    n_final_sweeps_with_overlap: int = 30
    # Operations spent on updating centers, as a multiple of those spent on sweeps.
    center_ratio: float = 0.8
    # Operations spent on path moves, as a multiple of those spent on sweeps.
    path_ratio: float = 2.0
    # The same ratio under an edge penalty, which makes thin paths too expensive to be of much use.
    path_ratio_with_edge_penalty: float = 0.05
    # Number of nodes above which a problem counts as large. Moves other than sweeps then spend most
    # of their time on cache misses, so they are used less and overlapping clusters not perturbed.
    large_n_nodes: int = 50_000
    # Factor on the ratios above (for partitions) and on `branch_search_nodes` in a large problem.
    large_problem_factor: float = 0.2


class SweepParameters(Struct, frozen=True):
    """Moves of single nodes across a border."""

    # A move whose delta exceeds this multiple of the temperature is rejected without drawing a
    # random number. It would be accepted less than once in 20,000 tries.
    max_delta: float = 10.0
    # Number of sweeps that skip a node after its move failed for reasons of connectivity, unless a
    # neighbor moves. Repeating the connectivity test at once would give the same answer.
    n_skipped_sweeps: int = 6
    # Size of the connectivity test, in nodes whose edges it may inspect. The limit is divided by a
    # uniform random number for each test, so that long tests are rare but possible.
    branch_search_nodes: float = 28.0
    # Cap on the degree that converts `branch_search_nodes` to edges, so that a few hubs do not make
    # every test slow.
    max_typical_degree: int = 60


class PathParameters(Struct, frozen=True):
    """Moves that extend a cluster along paths."""

    # Number of nodes that a path move explores during annealing, in clusters of average size.
    annealing_extent: float = 6.0
    # The same number in a perturbation, which is smaller because most perturbations are undone.
    perturbation_extent: float = 0.6
    # Number of nodes that are added to both extents, so that small clusters see far enough.
    extra_nodes: int = 60
    # Maximum number of nodes that one move explores, so that the kernel soon returns to Python.
    max_nodes: int = 50_000
    # Factor on the remembered loss of a node whose move would have cut off a branch. A value above
    # 1 makes later moves try other paths.
    loss_weight: float = 1.5
    # Fraction of the remembered loss that remains after each use, since the borders keep changing.
    loss_decay: float = 0.8
    # Loss that is assumed for a branch that was too large to inspect, in temperature units.
    unknown_loss: float = 20.0


class PerturbationParameters(Struct, frozen=True):
    """Moves that close a cluster and reopen it elsewhere."""

    # Fraction of the operation budget for perturbations in a large problem. The rest is annealing.
    budget_fraction: float = 0.17
    # Number of nodes at which annealing's fraction is halved in favor of perturbations. In small
    # problems, the choice of centers matters more than the borders.
    small_n_nodes: float = 400.0
    # Fraction of the clusters that are drawn as candidates for closing. More would be too greedy.
    candidate_fraction: float = 0.13
    # Number of random sites among which the new center is chosen by its estimated saving.
    n_sites: int = 9
    # Probability of taking the first site under an edge penalty, which the estimate ignores.
    random_site_probability: float = 0.5
    # Probability of closing by a merge, and also of opening by a split, under an edge penalty or
    # size limits. Moves of single nodes can then neither start a cluster nor absorb one.
    merge_split_probability: float = 0.6
    # Minimum number of nodes around a site that are used to estimate its saving, and that are swept
    # afterward. It matters when clusters are tiny.
    min_region_nodes: int = 9
    # Number of sweeps at the final temperature that let the surroundings adapt to the change.
    n_sweeps: int = 3
    # Maximum number of further sweeps while a cluster violates the size limits.
    max_repair_sweeps: int = 30
    # Temperature at which a worse outcome is accepted, so that the search can leave local optima.
    temperature: float = 0.35


class MedoidParameters(Struct, frozen=True):
    """The search for a cluster's best center, by successive halving."""

    # Number of random members that are candidates when the distances are in a table. There is no
    # mean to rank them by, but each distance is cheap.
    n_table_candidates: int = 300
    # Number of candidates that are scored on all members. It is also the number of candidates that
    # are taken near the mean, and the number of members in the first sample.
    n_finalists: int = 4
    # Factor by which the sample of members grows each time that half the candidates are dropped.
    sample_growth: int = 3
    # Factor on the candidates and the first sample in the last update, whose centers are returned.
    final_sample_factor: int = 8
    # The last update finds exact medoids if that takes at most this fraction of the budget.
    exact_budget_fraction: float = 0.12
    # Weiszfeld's step divides each weight by 1 + damping * distance / mean distance. The 1 keeps
    # the current center, whose distance is 0, from getting all the weight.
    damping: float = 3.0


class SizePenaltyParameters(Struct, frozen=True):
    """The penalty for violating the size limits, whose weight adapts for each cluster."""

    # Coefficient of the quadratic term, with violations measured in nodes of average size. It makes
    # a surplus spread through clusters that are already full.
    convexity: float = 0.25
    # Factor by which each sweep raises the weight of a cluster that violates the limits.
    growth: float = 1.1
    # The same factor when meeting the limits is the only remaining goal.
    urgent_growth: float = 1.4
    # Each sweep lowers the other clusters' weights by this fraction divided by k. The division
    # makes all clusters satisfy the limits at once about equally often for any k.
    decay: float = 0.15
    # A weight is reset when the cluster's penalty exceeds this multiple of the temperature times
    # k^3, because the cluster is then stuck. With many clusters, a surplus needs longer to travel.
    reset_threshold: float = 2e4


class BalanceParameters(Struct, frozen=True):
    """The additional moves for partitions with size limits."""

    # Fraction of the annealing budget that goes to these moves and the sweeps between them.
    budget_fraction: float = 0.5
    # Operations spent on exchanges of two nodes, as a multiple of those spent on sweeps.
    exchange_ratio: float = 0.3
    # Operations spent on recombinations of two clusters, as a multiple of those spent on sweeps.
    recombination_ratio: float = 0.5
    # Operations spent on random changes of center, as a multiple of those spent on sweeps.
    center_ratio: float = 0.2
    # Maximum length, in edges, of the random walk that finds the partner of an exchange. Short
    # walks stay near the shared border.
    max_exchange_steps: int = 6


class MoveParameters(Struct, frozen=True):
    """The records that one local search needs."""

    annealing: AnnealingParameters = AnnealingParameters()
    sweeps: SweepParameters = SweepParameters()
    paths: PathParameters = PathParameters()
    perturbation: PerturbationParameters = PerturbationParameters()
    medoid: MedoidParameters = MedoidParameters()
    size_penalty: SizePenaltyParameters = SizePenaltyParameters()
    balancing: BalanceParameters = BalanceParameters()
