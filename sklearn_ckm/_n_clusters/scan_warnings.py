"""The warnings with which ``n_clusters="auto"`` says that its choice should not be trusted."""

from sklearn.exceptions import ConvergenceWarning

from .._inputs.messages import warn


def warn_out_of_time(clusters: str) -> None:
    """Warn that `max_time` ended the scan. `clusters` is "regions" or "communities"."""
    warn(
        f"max_time ran out before n_clusters='auto' had finished comparing numbers of {clusters}, "
        "so n_clusters_ may be far from the best number. Raise max_time, or set n_clusters to an "
        "integer.",
        ConvergenceWarning,
    )


def warn_at_limit(clusters: str, limit: int) -> None:
    """Warn that the score was still rising at `limit`, the highest number that was scored."""
    warn(
        f"n_clusters='auto' tries at most {limit} {clusters} on this data, and the score was "
        f"still rising there. The data may have more {clusters}. Set n_clusters to an integer to "
        "ask for more.",
        ConvergenceWarning,
    )


def warn_no_clear_count(clusters: str) -> None:
    """Warn that very different numbers describe the data about equally well."""
    warn(
        f"n_clusters='auto' found no number of {clusters} that stands out: very different numbers "
        "describe the data about equally well, so n_clusters_ is largely arbitrary. Set n_clusters "
        "to the number that suits your purpose.",
        ConvergenceWarning,
    )


def warn_only_noise() -> None:
    """Warn that the data looks like correlated noise, so the lowest number of regions wins."""
    warn(
        "n_clusters='auto' found no number of regions that stands out. Neighboring samples are "
        "similar, but no more so than in correlated noise without any regions, so it chose the "
        "lowest number allowed. To divide the data anyway, set n_clusters to an integer.",
        ConvergenceWarning,
    )
