"""What each solver takes. The rest is refused by name, before any work is done."""

from collections.abc import Collection

# The stated limits of "lp" and "exact".
MAX_LP_ROWS = 1200
MAX_LP_ROWS_WITH_CENTERS = 2000

_LIMITS = "min_cluster_size or max_cluster_size"

# By solver: the rules that it cannot keep to, and what to do instead.
_REFUSED = {
    "lp": {
        "smoothness": "Use solver='search', with certify=True for a bound, or set smoothness=0",
        "overlap=False": "It rounds to overlapping clusters, so it needs overlap=True. For a "
        "partition, use solver='search', 'kcenter' or 'exact'",
        _LIMITS: "Use solver='search' or 'exact'",
    },
    "kcenter": {
        "smoothness": "Use solver='search', or set smoothness=0",
        _LIMITS: "Use solver='search' or 'exact'",
        "fixed_centers": "Use another solver, or give all the centers as centers",
    },
    "exact": {
        "smoothness": "Use solver='search', with certify=True for a bound, or set smoothness=0",
    },
}


def check_solver(solver: str, n: int, n_centers: int | None, rules: Collection[str]) -> None:
    """Refuse `rules`, named as the user sets them, and sizes that `solver` cannot take."""
    for name, remedy in _REFUSED.get(solver, {}).items():
        if any(rule in name for rule in rules):
            raise ValueError(f"solver={solver!r} cannot keep to {name}. {remedy}.")
    fits = n <= MAX_LP_ROWS or (
        n_centers is not None and n <= MAX_LP_ROWS_WITH_CENTERS and n * n_centers <= MAX_LP_ROWS**2
    )
    if solver in ("lp", "exact") and not fits:
        raise ValueError(
            f"solver={solver!r} takes at most {MAX_LP_ROWS:,} rows, or "
            f"{MAX_LP_ROWS_WITH_CENTERS:,} with given centers and n k up to {MAX_LP_ROWS**2:,}; X "
            f"has {n:,}. Use solver='search', with certify=True for a lower bound."
        )
