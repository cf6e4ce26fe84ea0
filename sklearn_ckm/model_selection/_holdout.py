"""Score a clustering without true labels, by how well it predicts held-out samples.

The score is a cross-validated R²: 1 - SSE / SST. SSE sums the squared differences between each
held-out sample and the training mean of the cluster that its neighbors vote for. SST sums the
squared differences between the same samples and the mean of all samples.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils import check_random_state, check_scalar

from .._core.control import Control
from .._core.jit import Bools, Floats, Ints
from .._core.parallel import in_parallel
from .._engine import draw_seed
from .._estimators.communities import ConnectedCommunities
from .._inputs import input_warnings
from .._inputs.sklearn_bridge import UnweightedScorer
from .._inputs.table import is_constant
from ._ignored_parameters import warn_if_varied
from ._refit import Refitter
from ._steps import is_pairwise
from ._targets import select_targets, standardize_targets, warn_if_unbalanced


def _make_folds(cv: Any, X: Any, n_samples: int, rng: np.random.RandomState) -> list[Bools]:
    """Return one boolean mask for each fold, which is True for the held-out samples."""
    if hasattr(cv, "split"):
        folds = [~np.isin(np.arange(n_samples), train) for train, _ in cv.split(X)]
        if not any(fold.any() for fold in folds):
            raise ValueError(
                "This cv holds out no samples. Give the holdout score a number of folds, such as "
                "cv=5. FullSample() is meant for the cv argument of the grid search."
            )
        return folds
    check_scalar(cv, "cv", Integral, min_val=2, max_val=n_samples)
    fold_of_sample = rng.permutation(n_samples) % cv
    return [fold_of_sample == fold for fold in range(cv)]


def _center_targets(targets: Any) -> tuple[Any, Floats | None]:
    """Return `targets` with their column means subtracted, and a mask of the observed values.

    NaN is replaced by 0. The mask has 1.0 for each value that was not NaN, and is None if there
    was no NaN. Sparse targets are not centered, because that would make them dense.
    """
    if sp.issparse(targets):
        if np.isnan(targets.data).any():
            raise ValueError(
                "The holdout score does not support NaN in a sparse X. Fill in the missing values, "
                "or convert X to a dense array."
            )
        return sp.csr_array(targets), None
    observed = ~np.isnan(targets)
    mean = np.nansum(targets, axis=0) / np.maximum(observed.sum(axis=0), 1)
    centered = np.where(observed, targets - mean, 0)
    return centered, None if observed.all() else observed.astype(float)


def _sum_squared_errors(
    targets: Any, observed: Floats | None, labels: Ints, train: Bools, test: Bools
) -> float:
    """Return the sum of squared errors of predicting the `test` samples by cluster means.

    The means are taken over the `train` samples. A sample with the label -1 is predicted by the
    mean of all training samples. `targets` and `observed` come from `_center_targets`.
    """
    train_samples, test_samples = np.flatnonzero(train), np.flatnonzero(test)
    # One group for each cluster, and a last group of all training samples for the label -1.
    last_group = labels.max() + 1
    shape = (last_group + 1, len(labels))
    clustered = train_samples[labels[train_samples] >= 0]
    groups = np.r_[labels[clustered], np.full(len(train_samples), last_group)]
    members = np.r_[clustered, train_samples]
    train_indicator = sp.csr_array((np.ones(len(groups)), (groups, members)), shape)
    test_groups = np.where(labels[test_samples] >= 0, labels[test_samples], last_group)
    group_sizes = train_indicator.sum(axis=1)

    if not sp.issparse(targets):
        counts = group_sizes[:, None] if observed is None else train_indicator @ observed
        means = train_indicator @ targets / np.maximum(counts, 1)
        squared_errors = (targets[test_samples] - means[test_groups]) ** 2
        if observed is not None:
            squared_errors *= observed[test_samples]
        return float(squared_errors.sum())

    # The errors themselves would be dense, so expand (x - m)² to x² + m² - 2 x m.
    means = sp.diags_array(1 / np.maximum(group_sizes, 1)) @ train_indicator @ targets
    test_indicator = sp.csr_array((np.ones(len(test_samples)), (test_groups, test_samples)), shape)
    squared_values = targets[test_samples].power(2).sum()
    squared_means = test_indicator.sum(axis=1) @ means.power(2).sum(axis=1)
    products = means.multiply(test_indicator @ targets).sum()
    return float(squared_values + squared_means - 2 * products)


def _label_fold(refitter: Refitter, held_out: Bools, control: Control) -> Ints:
    """Return labels for all samples from a fit without those in `held_out`."""
    labels = refitter.fit_predict(held_out, use_types=True)
    control.report(f"labeled {held_out.sum()} held-out samples")
    return labels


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
    columns: Any = None,
    standardize: bool = False,
) -> float:
    """Measure how well a clustering predicts held-out samples from their graph neighbors.

    This score needs no true labels, and is comparable between different clusterers. For each
    fold, a clone of `estimator` is fitted on the other samples. Each held-out sample then takes
    the most common label among its neighbors, and the mean of that cluster is the prediction of
    its features. Those features are not used in the fit or in the vote.

    Read more in :ref:`holdout_score`.

    Parameters
    ----------
    estimator : estimator
        Any clusterer, or a pipeline that ends in one. It does not need to be fitted.
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The samples. Precomputed distances are not supported, because they have no features to
        predict.
    connectivity : graph, default=None
        The graph over the samples, in any form that the estimators accept. If None, X must be a
        GeoDataFrame, and the graph comes from its geometry.
    cv : int or cross-validation splitter, default=5
        The number of random folds, or an object whose ``split(X)`` method generates the folds.
        With more folds, each fit sees more of the data, and the score takes longer.
    params : dict, default=None
        Parameters to pass to the estimator's ``fit``. Those that have one value for each sample
        are split together with X.
    n_jobs : int, default=None
        The number of folds to fit in parallel. They run in threads unless
        :class:`joblib.parallel_config` selects another backend. The result does not depend on it.
    random_state : int, RandomState instance or None, default=None
        Controls the folds, and seeds each step whose own `random_state` is None. Pass an int for
        reproducible results.
    verbose : int, default=0
        If 1, print a line for each fold.
    columns : str, int, array-like, slice or callable, default=None
        The columns of X that the score predicts. If None, it predicts all of them, even those that
        a pipeline drops. Select them as in :class:`~sklearn.compose.ColumnTransformer`: by name,
        by integer position, with a boolean mask or a slice, or with a function of X. The
        estimator always receives the whole of X.
    standardize : bool, default=False
        If True, scale each predicted column to variance 1, so that all have the same weight in
        the score. If False, a column's weight is its variance, and a warning is raised if one
        column has nearly all of it. Set it to True if the columns have different units. It does
        not change the X that the estimator receives.

    Returns
    -------
    score : float
        The R² of the predictions. Higher is better, and the maximum is 1. Clusters that carry no
        information score about 0 or below.

    See Also
    --------
    make_holdout_scorer : Use this score in a grid search.

    Notes
    -----
    - Categorical and text columns are one-hot encoded. With `standardize`, the one-hot columns of
      each have a total variance of 1.
    - Each step that has a graph gets that graph restricted to the training samples. Steps from
      this package that have no graph of their own get `connectivity` in the same way.
    - A graph that comes from a function or from a geometry is built once, on all samples.
    - Samples named in `centers` or `fixed_centers` are never held out. Neither are
      `candidate_centers`, unless they are more than half of the samples.
    - Size limits are scaled down in proportion to the training samples' total size.
    - If the clusterer has `n_types`, its `types_` are scored instead of its labels.
    - The noise label -1 of a clusterer such as DBSCAN counts as one more cluster. A sample that
      one of this package's estimators drops is predicted by the mean of all training samples.

    Examples
    --------
    >>> from sklearn_ckm import ConnectedKMedian
    >>> from sklearn_ckm.datasets import make_connected_blobs
    >>> from sklearn_ckm.model_selection import holdout_score
    >>> X, graph, _ = make_connected_blobs(200, n_clusters=3, random_state=0)
    >>> holdout_score(ConnectedKMedian(3, overlap=False), X, graph, random_state=0) > 0.7
    True
    """
    if hasattr(estimator, "get_params") and is_pairwise(estimator):
        raise ValueError(
            "holdout_score predicts the features of X, but with metric='precomputed' X holds "
            "distances. Pass the features as X, and give the metric by name or as a function."
        )
    check_scalar(standardize, "standardize", (bool, np.bool_))
    targets = select_targets(X, columns)
    n_samples = targets.values.shape[0]
    rng = check_random_state(random_state)
    if is_constant(targets.values):
        input_warnings.warn_nothing_to_predict()
        return 0.0
    if standardize:
        targets = standardize_targets(targets)
    else:
        warn_if_unbalanced(targets)
    warn_if_varied(estimator, ["threshold"], {"threshold": ConnectedCommunities().threshold})

    folds = _make_folds(cv, X, n_samples, rng)
    refitter = Refitter(estimator, X, connectivity, params, draw_seed(rng))
    values, observed = _center_targets(targets.values)
    folds = [fold & ~refitter.is_given_center for fold in folds]
    jobs = [(refitter, fold) for fold in folds]
    fold_labels = in_parallel(_label_fold, jobs, Control(verbose=verbose, n_jobs=n_jobs), "fold")

    # The baseline predicts each held-out sample by the mean of a single cluster of all samples.
    one_cluster, all_samples = np.zeros(n_samples, int), np.ones(n_samples, bool)
    error = baseline_error = 0.0
    for labels, fold in zip(fold_labels, folds, strict=True):
        error += _sum_squared_errors(values, observed, labels, ~fold, fold)
        baseline_error += _sum_squared_errors(values, observed, one_cluster, all_samples, fold)
    return 1 - error / baseline_error if baseline_error > 0 else 0.0


@dataclass(frozen=True, repr=False)
class _HoldoutScorer(UnweightedScorer):
    """The scorer that `make_holdout_scorer` returns. Pickled searches refer to these fields."""

    connectivity: Any
    options: dict[str, Any]  # keyword arguments of holdout_score; old pickles have fewer

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        first_values = vars(self).setdefault("_seen", {})  # not a field, so old pickles lack it
        warn_if_varied(estimator, ["overlap"], first_values)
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
    columns: Any = None,
    standardize: bool = False,
) -> Callable[..., float]:
    """Make a scorer that computes :func:`holdout_score`, for use in a grid search.

    The scorer makes its own folds, so give the grid search ``cv=FullSample()``.

    Read more in :ref:`holdout_score`.

    Parameters
    ----------
    connectivity : graph, default=None
        The graph over all samples. If None, the X of the search must be a GeoDataFrame, and the
        graph comes from its geometry.
    cv : int or cross-validation splitter, default=5
        The number of random folds, or an object whose ``split(X)`` method generates the folds.
    params : dict, default=None
        Parameters to pass to the estimator's ``fit`` in each fold.
    n_jobs : int, default=None
        The number of folds to fit in parallel. The result does not depend on it.
    random_state : int, RandomState instance or None, default=None
        Controls the folds, and seeds each step whose own `random_state` is None. A seed is drawn
        once when the scorer is made, so all candidates are scored on the same folds even if this
        is None.
    verbose : int, default=0
        If 1, print a line for each fold.
    columns : str, int, array-like, slice or callable, default=None
        The names or positions of the columns to predict, as in :func:`holdout_score`. If None, the
        score predicts every column of the X given to the search, even those that a pipeline drops.
    standardize : bool, default=False
        If True, give all predicted columns the same weight by scaling each to variance 1. If
        False, a column's weight is its variance. Set it to True if the columns have different
        units, even if the pipeline scales them.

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
    check_scalar(standardize, "standardize", (bool, np.bool_))
    if isinstance(columns, Iterator):  # it is read once for each candidate
        columns = list(columns)
    if not isinstance(random_state, Integral):
        random_state = draw_seed(random_state)
    options = {
        "cv": cv,
        "params": params,
        "n_jobs": n_jobs,
        "random_state": random_state,
        "verbose": verbose,
        "columns": columns,
        "standardize": standardize,
    }
    return _HoldoutScorer(connectivity, options)
