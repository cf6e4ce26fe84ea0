"""The only module that uses private or undocumented names of scikit-learn.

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
    """Raise scikit-learn's usual error if a parameter does not satisfy `constraints`."""
    params = estimator.get_params(deep=False)
    validate_parameter_constraints(constraints, params, type(estimator).__name__)


def take_rows(table: Any, rows: Any) -> Any:
    """Select `rows` from an array, a DataFrame or a sparse matrix, and keep its type."""
    return _safe_indexing(table.tocsr() if hasattr(table, "tocsr") else table, rows)


class ColumnForEachCluster(ClassNamePrefixFeaturesOutMixin):
    """Provide `get_feature_names_out` for a transformer that has a column for each cluster."""

    n_clusters_: int

    @property
    def _n_features_out(self) -> int:
        return self.n_clusters_


class UnweightedScorer:
    """Base class of scorers that do not accept `sample_weight`."""

    def _accept_sample_weight(self) -> bool:
        """Answer a grid search, which asks this if it gets `sample_weight` and several scorers."""
        return False
