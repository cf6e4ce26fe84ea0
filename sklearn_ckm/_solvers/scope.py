"""The parameters and input sizes that each solver supports. Anything else is refused by name."""

from collections.abc import Collection

# The largest number of samples for "lp" and "exact", which store a cost for every pair of a sample
# and a candidate center. Its square is also the largest number of pairs.
MAX_LP_SAMPLES = 1200

# The largest number of samples for those solvers if all centers are given.
MAX_LP_SAMPLES_WITH_CENTERS = 2000

# The remedies that the errors below suggest.
_WITHOUT_SMOOTHNESS = (
    "Use solver='search', with certify=True for a lower bound, or set smoothness=0"
)
_WITH_SIZE_LIMITS = "Use solver='search' or solver='exact'"
_WITH_ASSIGNMENT_RULES = (
    "Use solver='search', with certify=True for a lower bound, or solver='exact'"
)

# For each solver, the parameters that it does not support, and what the user can do instead.
_UNSUPPORTED = {
    "lp": {
        "smoothness": _WITHOUT_SMOOTHNESS,
        "overlap=False": "Its clusters may overlap, so it needs overlap=True. For a partition, use "
        "solver='search', 'kcenter' or 'exact'",
        "min_cluster_size": _WITH_SIZE_LIMITS,
        "max_cluster_size": _WITH_SIZE_LIMITS,
        "max_distance": _WITH_ASSIGNMENT_RULES,
        "inf in X": _WITH_ASSIGNMENT_RULES,
        "move_cost": _WITH_ASSIGNMENT_RULES,
    },
    "kcenter": {
        "smoothness": _WITHOUT_SMOOTHNESS,
        "min_cluster_size": _WITH_SIZE_LIMITS,
        "max_cluster_size": _WITH_SIZE_LIMITS,
        "max_distance": _WITH_ASSIGNMENT_RULES,
        "inf in X": _WITH_ASSIGNMENT_RULES,
        "move_cost": _WITH_ASSIGNMENT_RULES,
        "candidate_centers": _WITH_ASSIGNMENT_RULES,
        "fixed_centers": "Use another solver, or pass all of the centers as centers",
    },
    "exact": {"smoothness": _WITHOUT_SMOOTHNESS},
}


def check_solver(
    solver: str, n_samples: int, n_centers: int | None, rules: Collection[str]
) -> None:
    """Raise a ValueError if `solver` does not support one of the `rules` or the size of the input.

    `rules` names the parameters that are in use. `n_centers` is None unless all centers are given.
    """
    for name, remedy in _UNSUPPORTED.get(solver, {}).items():
        if name in rules:
            raise ValueError(f"solver={solver!r} does not support {name}. {remedy}.")
    if solver not in ("lp", "exact") or n_samples <= MAX_LP_SAMPLES:
        return
    max_pairs = MAX_LP_SAMPLES**2
    if (
        n_centers is None
        or n_samples > MAX_LP_SAMPLES_WITH_CENTERS
        or n_samples * n_centers > max_pairs
    ):
        raise ValueError(
            f"X has {n_samples:,} samples, but solver={solver!r} supports at most "
            f"{MAX_LP_SAMPLES:,}. If centers is given, it supports "
            f"{MAX_LP_SAMPLES_WITH_CENTERS:,}, as long as n_samples * n_clusters is at most "
            f"{max_pairs:,}. Use solver='search', with certify=True for a lower bound."
        )
