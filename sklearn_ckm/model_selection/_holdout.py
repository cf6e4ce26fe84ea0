"""Score a clustering without labels, by how well it predicts rows that it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils import check_random_state, check_scalar

from .._core.control import Control
from .._core.jit import Bools, Ints
from .._core.parallel import in_parallel
from .._estimators.communities import ConnectedCommunities
from .._inputs import input_warnings
from .._inputs.sklearn_bridge import UnweightedScorer
from .._inputs.table import is_constant
from ._refit import Refitter, takes_distances
from ._targets import as_numbers
from ._unseen import check_unseen


def _folds(cv: Any, X: Any, n: int, rng: np.random.RandomState) -> list[Bools]:
    """Which rows each fold holds out."""
    if hasattr(cv, "split"):
        folds = [~np.isin(np.arange(n), train) for train, _ in cv.split(X)]
        if not any(fold.any() for fold in folds):
            raise ValueError(
                "This cv holds out no rows. Give the score a number of folds, such as cv=5; "
                "FullSample is the cv of the grid search around it."
            )
        return folds
    check_scalar(cv, "cv", Integral, min_val=2, max_val=n)
    fold = rng.permutation(n) % cv
    return [fold == i for i in range(cv)]


def _centered(table: Any) -> tuple[Any, Any]:
    """`table` around its mean if it is dense, with 0 for NaN, and which values are known."""
    if sp.issparse(table):
        if np.isnan(table.data).any():
            raise ValueError("A sparse X must not hold NaN. Fill it in, or make X dense.")
        return sp.csr_array(table), None
    known = ~np.isnan(table)
    mean = np.nansum(table, axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, table - mean, 0), None if known.all() else known.astype(float)


def _squared_errors(table: Any, known: Any, label: Ints, train: Bools, test: Bools) -> float:
    """The sum of squares of the `test` rows around their clusters' means over `train`.

    A row of label -1 is compared with the mean of all.
    """
    k, rows, tested = label.max() + 2, np.flatnonzero(train), np.flatnonzero(test)
    members = rows[label[rows] >= 0]
    ends = np.r_[label[members], np.full(len(rows), k - 1)], np.r_[members, rows]
    fitted = sp.csr_array((np.ones(len(ends[0])), ends), shape=(k, len(label)))
    if not sp.issparse(table):
        counts = fitted.sum(axis=1)[:, None] if known is None else fitted @ known
        errors = table[tested] - (fitted @ table / np.maximum(counts, 1))[label[tested]]
        return float((errors**2 * (1 if known is None else known[tested])).sum())
    # By sums over each cluster, since a row of errors would be dense.
    means = sp.diags_array(1 / np.maximum(fitted.sum(axis=1), 1)) @ fitted @ table
    asked = sp.csr_array((np.ones(len(tested)), (label[tested] % k, tested)), shape=fitted.shape)
    squares = table[tested].power(2).sum() + asked.sum(axis=1) @ means.power(2).sum(axis=1)
    return float(squares - 2 * means.multiply(asked @ table).sum())


def _fold_labels(refitter: Refitter, held_out: Bools, control: Control) -> Ints:
    label = refitter.labels(held_out, by_type=True)
    control.report(f"labelled {held_out.sum()} held-out rows")
    return label


def holdout_score(
    estimator: Any,
    X: Any,
    connectivity: Any = None,
    *,
    cv: Any = 5,
    params: dict[str, Any] | None = None,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: int = 0,
) -> float:
    """Measure how well a clustering predicts unseen rows from their place in the graph alone.

    Each fold of rows is held out, and a clone of `estimator` is fitted on the rest. A held-out
    row takes the label that its training neighbors vote for, and is predicted by that
    cluster's mean. Its own features reach neither the fit nor the vote.

    Parameters
    ----------
    estimator : estimator
        Any clusterer, or a pipeline that ends in one. Noise is a label like any other, and a
        row that our estimators leave out is predicted by the mean of all. Each
        step with a graph gets it contracted to the fold, and so do this package's steps that
        have none yet. A function or a geometry gives its graph once, for all rows. With
        `n_types`, the types are scored. Given centers are never held out, and size limits shrink
        with the fold.
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The rows. It is they that are predicted, whatever a pipeline makes of them, so a column
        counts by its variance. Categories are one-hot encoded. Precomputed distances are refused.
    connectivity : graph, default=None
        The graph over the rows, in any form that the estimators take. A GeoDataFrame needs none.
    cv : int or splitter, default=5
        The number of random folds, or an object whose ``split(X)`` gives them.
    params : dict, default=None
        Passed to the estimator's ``fit``. Values with one entry for each row are split too.
    n_jobs : int, default=None
        How many folds are fitted at once, in threads unless :class:`joblib.parallel_config`
        says otherwise. It does not change the result.
    random_state : int, RandomState instance or None, default=None
        Draws the folds, and seeds the steps that have no seed.
    verbose : int, default=0
        1 prints a line for each fold.

    Returns
    -------
    score : float
        The R² of the predictions: at most 1, and about 0 or less if the clusters say nothing.

    Examples
    --------
    >>> from sklearn_ckm import ConnectedKMedian
    >>> from sklearn_ckm.datasets import make_connected_blobs
    >>> from sklearn_ckm.model_selection import holdout_score
    >>> X, graph, _ = make_connected_blobs(200, n_clusters=3, random_state=0)
    >>> holdout_score(ConnectedKMedian(3, overlap=False), X, graph, random_state=0) > 0.7
    True
    """
    if hasattr(estimator, "get_params") and takes_distances(estimator):
        raise ValueError(
            "holdout_score predicts features, and with metric='precomputed' X has none. Pass the "
            "features as X, with the metric by name or as a function."
        )
    table, rng = as_numbers(X), check_random_state(random_state)
    if is_constant(table):
        input_warnings.nothing_to_predict()
        return 0.0
    check_unseen(estimator, {"threshold": ConnectedCommunities().threshold}, "threshold")
    folds = _folds(cv, X, table.shape[0], rng)
    refitter = Refitter(estimator, X, table, connectivity, params, int(rng.randint(2**31 - 1)))
    table, known = _centered(table)
    folds = [fold & ~refitter.pinned for fold in folds]
    jobs = [(refitter, fold) for fold in folds]
    labels = in_parallel(_fold_labels, jobs, Control(verbose=verbose, n_jobs=n_jobs), "fold")
    errors = total = 0.0
    for label, fold in zip(labels, folds, strict=True):
        errors += _squared_errors(table, known, label, ~fold, fold)
        total += _squared_errors(table, known, np.zeros_like(label), np.ones_like(fold), fold)
    return 1 - errors / total if total > 0 else 0.0


@dataclass(frozen=True, repr=False)
class _HoldoutScorer(UnweightedScorer):
    connectivity: Any
    options: dict[str, Any]

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        check_unseen(estimator, vars(self).setdefault("_seen", {}), "overlap")
        return holdout_score(estimator, X, self.connectivity, **self.options)

    def __repr__(self) -> str:
        return f"make_holdout_scorer(..., cv={self.options['cv']!r})"


def make_holdout_scorer(
    connectivity: Any = None,
    *,
    cv: Any = 5,
    params: dict[str, Any] | None = None,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: int = 0,
) -> Callable[..., float]:
    """Make a scorer of :func:`holdout_score`, for a grid search with ``cv=FullSample()``.

    Parameters
    ----------
    connectivity : graph, default=None
        The graph over all rows. A GeoDataFrame needs none.
    cv, params, n_jobs, verbose : object
        As in :func:`holdout_score`.
    random_state : int, RandomState instance or None, default=None
        The folds are drawn once, so all candidates are scored on the same ones even with None.

    Returns
    -------
    scorer : callable
        A function ``scorer(estimator, X, y=None)``, to pass as `scoring`.

    Examples
    --------
    >>> from sklearn.cluster import KMeans
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sklearn_ckm.datasets import make_connected_blobs
    >>> from sklearn_ckm.model_selection import FullSample, make_holdout_scorer
    >>> X, graph, _ = make_connected_blobs(200, n_clusters=3, random_state=0)
    >>> scoring = make_holdout_scorer(graph, random_state=0)
    >>> search = GridSearchCV(KMeans(), {"n_clusters": [1, 3]}, scoring=scoring, cv=FullSample())
    >>> search.fit(X).best_params_
    {'n_clusters': 3}
    """
    if not isinstance(random_state, Integral):
        random_state = int(check_random_state(random_state).randint(2**31 - 1))
    options = {"cv": cv, "params": params, "n_jobs": n_jobs, "verbose": verbose}
    return _HoldoutScorer(connectivity, {**options, "random_state": random_state})
