"""The values that each constructor parameter accepts, for scikit-learn's parameter validation.

A parameter accepts the same values in every estimator that has it, except for `n_clusters`.
"""

from numbers import Integral, Real
from typing import Any

import numpy as np

from .._inputs.sklearn_bridge import Interval, StrOptions

_POSITIVE_INTEGER = Interval(Integral, 1, None, closed="left")

# The accepted values of each parameter, in the notation of scikit-learn.
_CONSTRAINTS: dict[str, Any] = {
    "overlap": ["boolean"],
    "smoothness": [Interval(Real, 0, 1e100, closed="both")],
    "threshold": [Interval(Real, 0, np.inf, closed="both")],
    "standardize": ["boolean"],
    "n_types": [_POSITIVE_INTEGER, None],
    "metric": [str, callable],
    "connectivity": "no_validation",
    "use_edge_weights": ["boolean"],
    "missing": [StrOptions({"raise", "fill", "drop"})],
    "islands": [StrOptions({"separate", "link", "drop"})],
    "cycles": [StrOptions({"raise", "mst"})],
    "centers": ["array-like", None],
    "fixed_centers": ["array-like", None],
    "candidate_centers": ["array-like", None],
    "max_distance": [Interval(Real, 0, None, closed="both"), None],
    "move_cost": [Interval(Real, 0, 1e100, closed="both")],
    "init": ["array-like", None],
    "min_cluster_size": [Interval(Real, 0, None, closed="left"), "array-like", dict, None],
    "max_cluster_size": [Interval(Real, 0, None, closed="right"), "array-like", dict, None],
    "solver": [StrOptions({"auto", "search", "lp", "kcenter", "exact"})],
    "effort": [Interval(Real, 0, None, closed="left")],
    "certify": ["boolean"],
    "n_init": [_POSITIVE_INTEGER],
    "max_time": [Interval(Real, 0, None, closed="both"), None],
    "n_jobs": [Integral, None],
    "random_state": ["random_state"],
    "verbose": ["verbose"],
}


def constraints_of(constructor: Any, *, goals: set[str] | None = None) -> dict[str, Any]:
    """Return the `_parameter_constraints` for the parameters of a `constructor`.

    `goals` are the strings that `n_clusters` accepts besides a number, such as "auto".
    """
    own = {name: _CONSTRAINTS[name] for name in constructor.__kwdefaults__}
    return {
        "n_clusters": [_POSITIVE_INTEGER, StrOptions(goals)] if goals else [_POSITIVE_INTEGER],
        **own,
    }
