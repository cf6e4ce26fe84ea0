"""The private and undocumented names of scikit-learn that the package needs.

``tests/core/test_bridges.py`` fails if a new scikit-learn changes them.
"""

from typing import Any

from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.metrics.pairwise import PAIRWISE_BOOLEAN_FUNCTIONS
from sklearn.utils import _safe_indexing
from sklearn.utils._param_validation import Interval, StrOptions, validate_parameter_constraints
from sklearn.utils.extmath import row_norms

__all__ = [
    "PAIRWISE_BOOLEAN_FUNCTIONS",
    "ColumnForEachCluster",
    "Interval",
    "StrOptions",
    "UnweightedScorer",
    "check_params",
    "row_norms",
    "take_rows",
]


def check_params(estimator: Any, constraints: dict[str, Any]) -> None:
    """Raise scikit-learn's usual error for a parameter that breaks its `constraints`."""
    params = estimator.get_params(deep=False)
    validate_parameter_constraints(constraints, params, type(estimator).__name__)


def take_rows(table: Any, rows: Any) -> Any:
    """Those `rows` of any kind of table, in the same kind."""
    return _safe_indexing(table.tocsr() if hasattr(table, "tocsr") else table, rows)


class ColumnForEachCluster(ClassNamePrefixFeaturesOutMixin):
    """Names the output of a transformer that has a column for each of its `n_clusters_`."""

    n_clusters_: int

    @property
    def _n_features_out(self) -> int:
        return self.n_clusters_


class UnweightedScorer:
    """Base class of scorers that take no weights."""

    def _accept_sample_weight(self) -> bool:
        """Asked by a grid search that is given `sample_weight` and several scorers."""
        return False
