"""Compare clusterers in a grid search by scoring the samples that they were fitted on."""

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
from ._ignored_parameters import warn_if_varied
from ._steps import can_drop_samples, is_pairwise

# Fraction of labels_ that `predict` must reproduce for X to count as the training data of another
# library's clusterer. It is below 1 because the last iteration of a fit can move a few samples.
_MIN_REPRODUCED_FRACTION = 0.95


class FullSample(BaseCrossValidator):
    """Cross-validator with a single split, which trains and tests on all samples.

    Ordinary cross-validation removes samples from X but not from the graph. With this splitter X
    stays whole. You can then pass the graph to the estimator's constructor, and the grid can
    include clusterers that take no graph, such as :class:`~sklearn.cluster.KMeans`.

    Use it with :func:`make_holdout_scorer`, which makes its own folds, or with
    :func:`make_cluster_scorer`. Read more in :doc:`/pipelines`.

    Examples
    --------
    >>> from sklearn_ckm.model_selection import FullSample
    >>> list(FullSample().split([[1.5], [2.5], [3.5]]))
    [(array([0, 1, 2]), array([0, 1, 2]))]
    """

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Ints, Ints]]:
        """Generate the indices of the single split.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data to split.
        y, groups : object, default=None
            Ignored. They are accepted for compatibility with scikit-learn.

        Yields
        ------
        train, test : ndarray of shape (n_samples,)
            The indices of all samples, in both arrays.
        """
        n_samples = shape_of(X)[0]
        yield np.arange(n_samples), np.arange(n_samples)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of splits.

        Parameters
        ----------
        X, y, groups : object, default=None
            Ignored. They are accepted for compatibility with scikit-learn.

        Returns
        -------
        n_splits : int
            Always 1.
        """
        return 1


def _was_fitted_on(clusterer: Any, X: Any) -> bool:
    """Return whether X is the training data of `clusterer`, as far as that can be checked."""
    labels = np.asarray(clusterer.labels_)
    if len(labels) != shape_of(X)[0]:
        return False
    if isinstance(clusterer, GraphClusterer):
        return clusterer._was_fitted_on(X)
    # Other clusterers do not remember their training data, but on it they reproduce their labels.
    if hasattr(clusterer, "predict"):
        is_reproduced = (clusterer.predict(X) == labels) | (labels == -1)
        return bool(is_reproduced.mean() > _MIN_REPRODUCED_FRACTION)
    if "random_state" not in clusterer.get_params():
        return np.array_equal(clone(clusterer).fit(X).labels_, labels)
    return True


def get_input_and_labels(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Return X as the final clusterer of a fitted pipeline saw it, and that step's ``labels_``.

    `estimator` can also be a clusterer by itself. A ValueError is raised if it is not fitted, or
    was fitted on other data.
    """
    while isinstance(estimator, Pipeline):
        if len(estimator) > 1:
            X = estimator[:-1].transform(X)
        estimator = estimator[-1]
    if not hasattr(estimator, "labels_"):
        raise ValueError(
            f"{type(estimator).__name__} has no labels_ to score. Fit it first, and make sure that "
            "the last step of a pipeline is a clusterer."
        )
    if not _was_fitted_on(estimator, X):
        raise ValueError(
            "This scorer scores the fitted labels_, but X is not the training data in its original "
            "order. In a grid search, pass cv=sklearn_ckm.model_selection.FullSample(). To use "
            "ordinary folds, choose a scorer that calls predict, such as "
            "scoring='adjusted_rand_score'."
        )
    return X, estimator.labels_


@dataclass(frozen=True)
class _ClusterScorer(UnweightedScorer):
    """The scorer that `make_cluster_scorer` returns. Pickled searches refer to these fields."""

    score_func: Callable[..., float]
    sign: int
    needs_y: bool
    kwargs: dict[str, Any]

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        first_values = vars(self).setdefault("_seen", {})  # not a field, so old pickles lack it
        warn_if_varied(estimator, ["n_types", "overlap", "threshold"], first_values)
        X, labels = get_input_and_labels(estimator, X)
        if self.needs_y and y is None:
            raise ValueError(
                "This score compares the clusters with true labels, but y is None. Pass the true "
                "labels to the search, as in search.fit(X, y)."
            )
        reference = y if self.needs_y else split_geometry(X)[0]
        if can_drop_samples(estimator) and (labels < 0).any():
            kept = np.flatnonzero(labels >= 0)
            reference, labels = take_rows(reference, kept), labels[kept]
            if not self.needs_y and is_pairwise(estimator):
                reference = np.asarray(reference)[:, kept]
        return self.sign * self.score_func(reference, labels, **self.kwargs)


def _expects_true_labels(score_func: Callable[..., float]) -> bool:
    """Return whether the name of the function's first argument suggests labels rather than X."""
    name = next(iter(inspect.signature(score_func).parameters), "").lower()
    return name.startswith(("label", "y")) or "true" in name or "truth" in name


def make_cluster_scorer(
    score_func: Callable[..., float],
    *,
    greater_is_better: bool = True,
    needs_y: bool | None = None,
    **kwargs: Any,
) -> Callable[..., float]:
    """Make a scorer that evaluates the fitted ``labels_`` of a clusterer.

    The scorers of scikit-learn call ``predict`` without the graph, so they can score other labels
    than the fit found. This scorer evaluates ``labels_`` instead. Use it in a grid search with
    ``cv=FullSample()``.

    Read more in :ref:`scoring_fitted_labels`.

    Parameters
    ----------
    score_func : callable
        Either ``score_func(X, labels)``, such as :func:`~sklearn.metrics.silhouette_score`,
        or ``score_func(y, labels)``, such as :func:`~sklearn.metrics.adjusted_rand_score`. For a
        pipeline, X is the input of the last step.
    greater_is_better : bool, default=True
        Set to False if `score_func` is a loss. The scorer then returns its negative.
    needs_y : bool, default=None
        Whether the first argument of `score_func` is the true labels rather than X. If None, it
        is taken to be the true labels if its name starts with "label" or "y", or contains "true"
        or "truth".
    **kwargs : dict
        Further arguments to pass to `score_func`.

    Returns
    -------
    scorer : callable
        A function ``scorer(estimator, X, y=None)``, to pass as `scoring`.

    Notes
    -----
    Samples that an estimator of this package dropped, and labeled -1, are not scored.

    The scorer raises an error if X is not the training data. This package's estimators recognize
    their training data. For other clusterers, it checks that ``predict`` reproduces ``labels_``.
    If there is no ``predict`` and the clusterer is deterministic, it checks that a new fit
    reproduces them. Otherwise it checks only the number of samples.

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
        needs_y = _expects_true_labels(score_func)
    return _ClusterScorer(score_func, 1 if greater_is_better else -1, needs_y, kwargs)
