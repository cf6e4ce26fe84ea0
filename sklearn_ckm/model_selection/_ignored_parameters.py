"""Warn when a grid search varies a parameter that a score of ``labels_`` cannot respond to."""

from collections.abc import Iterable
from typing import Any

from .._estimators.communities import ConnectedCommunities
from .._estimators.regions import ConnectedRegions
from .._inputs import input_warnings
from ._steps import last_step

# The advice for the parameters that change only the overlap between communities.
_SCORE_MEMBERSHIPS = "Score memberships_, as with sklearn_ckm.metrics.overlapping_nmi."

# For each parameter: the estimator whose labels_ do not depend on it, and the advice to give.
_NO_EFFECT_ON_LABELS = {
    "n_types": (ConnectedRegions, "Use make_holdout_scorer, which scores types_."),
    "overlap": (ConnectedCommunities, _SCORE_MEMBERSHIPS),
    "threshold": (ConnectedCommunities, _SCORE_MEMBERSHIPS),
}


def warn_if_varied(estimator: Any, names: Iterable[str], first_values: dict[str, Any]) -> None:
    """Warn if one of the parameters in `names` differs from its value in `first_values`.

    A scorer sees one candidate at a time and never the grid. It therefore keeps the first value
    that it sees of each parameter in `first_values`, which this function updates. A second value
    shows that the grid varies the parameter.
    """
    clusterer = last_step(estimator)
    for name in names:
        estimator_class, advice = _NO_EFFECT_ON_LABELS[name]
        if isinstance(clusterer, estimator_class):
            value = getattr(clusterer, name)
            if first_values.setdefault(name, value) != value:
                input_warnings.warn_score_ignores_parameter(name, advice)
