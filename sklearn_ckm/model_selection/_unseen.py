"""Notice a grid over a parameter that a score of ``labels_`` cannot see."""

from typing import Any

from .._estimators.communities import ConnectedCommunities
from .._estimators.regions import ConnectedRegions
from .._inputs import input_warnings
from ._refit import last_step

_BY_MEMBERSHIPS = "Score memberships_, as with sklearn_ckm.metrics.overlapping_nmi."

# By parameter: the estimator whose labels do not depend on it, and what to score instead.
_UNSEEN = {
    "n_types": (ConnectedRegions, "Use make_holdout_scorer, which scores types_."),
    "overlap": (ConnectedCommunities, _BY_MEMBERSHIPS),
    "threshold": (ConnectedCommunities, _BY_MEMBERSHIPS),
}


def check_unseen(estimator: Any, expected: dict[str, Any], *names: str) -> None:
    """Warn if one of the parameters `names` is not as `expected`, which learns those that it lacks.

    A scorer sees one candidate at a time, so a second value is its only sign of a grid.
    """
    step = last_step(estimator)
    for name in names:
        kind, remedy = _UNSEEN[name]
        if (
            isinstance(step, kind)
            and expected.setdefault(name, vars(step)[name]) != vars(step)[name]
        ):
            input_warnings.unseen_parameter(name, remedy)
