"""Compare clusterers in a grid search, on the rows that they were fitted on."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import BaseCrossValidator
from sklearn.pipeline import Pipeline

from .._core.jit import Ints
from .._estimators.clusterer import GraphClusterer
from .._inputs.geometry.reading import split_geometry
from .._inputs.graphs.matrices import shape_of
from .._inputs.sklearn_bridge import UnweightedScorer, take_rows
from ._refit import leaves_rows_out, takes_distances
from ._unseen import check_unseen


class FullSample(BaseCrossValidator):
    """One split, with every row on both sides.

    The graph then stays whole, so it can be given to the constructor, and a grid can
    swap in clusterers that take none. Score with :func:`make_holdout_scorer` or
    :func:`make_cluster_scorer`.

    Examples
    --------
    >>> from sklearn_ckm.model_selection import FullSample
    >>> list(FullSample().split([[1.5], [2.5], [3.5]]))
    [(array([0, 1, 2]), array([0, 1, 2]))]
    """

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Ints, Ints]]:
        """Yield the one split.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y, groups : object, default=None
            Ignored.

        Yields
        ------
        train, test : ndarray of shape (n_samples,)
            All row numbers, twice.
        """
        n = shape_of(X)[0]
        yield np.arange(n), np.arange(n)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of splits.

        Parameters
        ----------
        X, y, groups : object, default=None
            Ignored.

        Returns
        -------
        n_splits : int
            Always 1.
        """
        return 1


def _was_fitted_on(model: Any, X: Any) -> bool:
    labels = np.asarray(model.labels_)
    if len(labels) != shape_of(X)[0]:
        return False
    if isinstance(model, GraphClusterer):
        return model._was_fitted_on(X)
    # Other clusterers keep no rows, but on the right ones they give their labels again.
    if hasattr(model, "predict"):
        return bool(((model.predict(X) == labels) | (labels == -1)).mean() > 0.95)
    if "random_state" not in model.get_params():
        return np.array_equal(clone(model).fit(X).labels_, labels)
    return True


def fitted_labels(estimator: Any, X: Any) -> tuple[Any, Any]:
    """X as a fitted clusterer or a pipeline's last step saw it, and that step's labels."""
    while isinstance(estimator, Pipeline):
        X = estimator[:-1].transform(X) if len(estimator) > 1 else X
        estimator = estimator[-1]
    if not hasattr(estimator, "labels_"):
        raise ValueError(
            f"{type(estimator).__name__} has no labels_ to score. Fit it first, and end the "
            "pipeline with a clusterer."
        )
    if not _was_fitted_on(estimator, X):
        raise ValueError(
            "This scorer scores labels_, but X is not the rows that were fitted, in their "
            "order. Use cv=sklearn_ckm.model_selection.FullSample(); with folds, use a "
            "scorer that calls predict, such as scoring='adjusted_rand_score'."
        )
    return X, estimator.labels_


@dataclass(frozen=True)
class _ClusterScorer(UnweightedScorer):
    score_func: Callable[..., float]
    sign: int
    needs_y: bool
    kwargs: dict[str, Any]

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        check_unseen(
            estimator, vars(self).setdefault("_seen", {}), "n_types", "overlap", "threshold"
        )
        X, labels = fitted_labels(estimator, X)
        if self.needs_y and y is None:
            raise ValueError("This score compares with true labels. Pass them as y: fit(X, y).")
        reference = y if self.needs_y else split_geometry(X)[0]
        if leaves_rows_out(estimator) and (labels < 0).any():
            kept = np.flatnonzero(labels >= 0)
            reference, labels = take_rows(reference, kept), labels[kept]
            if not self.needs_y and takes_distances(estimator):
                reference = np.asarray(reference)[:, kept]
        return self.sign * self.score_func(reference, labels, **self.kwargs)


def make_cluster_scorer(
    score_func: Callable[..., float],
    *,
    greater_is_better: bool = True,
    needs_y: bool | None = None,
    **kwargs: Any,
) -> Callable[..., float]:
    """Make a scorer of a clusterer's fitted ``labels_``.

    scikit-learn's own scorers call ``predict``, which ignores the graph. This one sees X
    as the pipeline's last step saw it, and refuses rows that were not the fitted ones.
    To tell, it has other libraries' clusterers predict, or fits them again if they cannot
    and are deterministic; for the remaining ones it checks the number of rows. Rows that an
    estimator of this package has left out are not scored.

    Parameters
    ----------
    score_func : callable
        Either ``score_func(X, labels)``, such as :func:`~sklearn.metrics.silhouette_score`,
        or ``score_func(y, labels)``, such as :func:`~sklearn.metrics.adjusted_rand_score`.
    greater_is_better : bool, default=True
        If False, the score's sign is flipped.
    needs_y : bool, default=None
        Whether the first argument is the true labels. By default it is if its name starts
        with "label" or "y", or has "true" or "truth" in it.
    **kwargs : dict
        Passed to `score_func`.

    Returns
    -------
    scorer : callable
        A function ``scorer(estimator, X, y=None)``, to pass as `scoring`.

    Examples
    --------
    >>> from sklearn.cluster import KMeans
    >>> from sklearn_ckm.metrics import kmedian_cost
    >>> from sklearn_ckm.model_selection import make_cluster_scorer
    >>> X = [[0], [1], [9], [11]]
    >>> scorer = make_cluster_scorer(kmedian_cost, greater_is_better=False)
    >>> scorer(KMeans(2, random_state=0).fit(X), X)
    -3.0
    """
    if not callable(score_func):
        raise TypeError(
            f"score_func must be a function, such as sklearn.metrics.silhouette_score; "
            f"got {score_func!r}."
        )
    if needs_y is None:
        first = next(iter(inspect.signature(score_func).parameters), "").lower()
        needs_y = first.startswith(("label", "y")) or "true" in first or "truth" in first
    return _ClusterScorer(score_func, 1 if greater_is_better else -1, needs_y, kwargs)
