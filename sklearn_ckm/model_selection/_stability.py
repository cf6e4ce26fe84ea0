"""Measure how stable each sample's label is when the estimator is refitted on subsamples."""

from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils import check_random_state, check_scalar

from .._core.control import Control
from .._core.jit import Bools, Floats, Ints
from .._core.parallel import in_parallel
from .._engine import draw_seed
from .._inputs.rows import encode_labels
from ._full_sample import get_input_and_labels
from ._refit import Refitter

# Number of refits in one round of K-fold splitting. Each refit holds out one fold, and so sees 80%
# of the samples: enough to find the same clusters, while uncertain borders can move.
_N_FOLDS = 5


def _match_clusters(labels: Ints, reference: Ints) -> Ints:
    """Return, for each cluster in `labels`, the matching cluster in `reference`, or -1.

    The matching is one to one and greedy: the pairs that share the most samples come first.
    """
    contingency = sp.coo_array((np.ones(len(labels)), (labels, reference)))
    contingency.sum_duplicates()
    match = np.full(contingency.shape[0], -1)
    taken = set()
    for entry in np.argsort(-contingency.data, kind="stable"):
        cluster, reference_cluster = contingency.row[entry], contingency.col[entry]
        if match[cluster] < 0 and reference_cluster not in taken:
            match[cluster] = reference_cluster
            taken.add(reference_cluster)
    return match


def _refit_and_compare(
    refitter: Refitter, reference: Ints, held_out: Bools, control: Control
) -> Floats:
    """Refit without the samples in `held_out`, and compare the result with `reference`.

    The returned array has 1 for each sample whose cluster matches its reference cluster, 0 for
    each other sample in a cluster, and NaN for each sample that the refit did not label.
    """
    labels = refitter.fit_predict(held_out)
    is_labeled = labels >= 0
    match = _match_clusters(labels[is_labeled], reference[is_labeled])
    agreement = np.where(is_labeled, match[labels] == reference, np.nan)
    control.report(f"{np.nanmean(agreement):.1%} of the samples keep their cluster")
    return agreement


def membership_stability(
    estimator: Any,
    X: Any,
    connectivity: Any = None,
    *,
    n_runs: int = 20,
    params: dict[str, Any] | None = None,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: int = 0,
) -> Floats:
    """Compute, for each sample, the fraction of refits that put it in the same cluster.

    Use this to see which parts of a clustering are uncertain. Each refit sees a random 80% of the
    samples, and each other sample takes the most common label among its neighbors. The refit's
    clusters are then matched one to one with the original clusters, starting with the pairs that
    share the most samples.

    Read more in :ref:`label_stability`.

    Parameters
    ----------
    estimator : estimator
        Any clusterer, or a pipeline that ends in one, as in :func:`holdout_score`. If it is
        already fitted on X, the refits are compared with its ``labels_``. Otherwise they are
        compared with the labels of a clone that is fitted on all of X.
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The samples. With ``metric="precomputed"``, the square matrix of their distances.
    connectivity : graph, default=None
        The graph over the samples, in any form that the estimators accept. If None, X must be a
        GeoDataFrame, and the graph comes from its geometry.
    n_runs : int, default=20
        The number of refits. Higher values give a more precise result and take longer.
    params : dict, default=None
        Parameters to pass to the estimator's ``fit``. Those that have one value for each sample
        are subsampled together with X.
    n_jobs : int, default=None
        The number of refits to run in parallel. They run in threads unless
        :class:`joblib.parallel_config` selects another backend. The result does not depend on it.
    random_state : int, RandomState instance or None, default=None
        Controls the subsamples, and seeds each step whose own `random_state` is None. Pass an int
        for reproducible results.
    verbose : int, default=0
        If 1, print a line for each refit.

    Returns
    -------
    stability : ndarray of shape (n_samples,)
        Values from 0 to 1, where 1 means that all refits agree. Refits that do not label a sample
        are not counted for it, and a sample that no refit labels gets 1. To draw the values, pass
        them as `shade` to :meth:`sklearn_ckm.plot.ClusterDisplay.plot`.

    Examples
    --------
    >>> from sklearn_ckm import ConnectedKMedian
    >>> from sklearn_ckm.datasets import make_connected_blobs
    >>> from sklearn_ckm.model_selection import membership_stability
    >>> X, graph, _ = make_connected_blobs(100, n_clusters=3, random_state=0)
    >>> model = ConnectedKMedian(3, overlap=False, random_state=0)
    >>> stability = membership_stability(model, X, graph, n_runs=5, random_state=0)
    >>> stability.shape, float(stability.max())
    ((100,), 1.0)
    """
    check_scalar(n_runs, "n_runs", Integral, min_val=1)
    rng = check_random_state(random_state)
    refitter = Refitter(estimator, X, connectivity, params, draw_seed(rng))
    n_samples = refitter.rows.n
    try:
        reference = encode_labels(get_input_and_labels(estimator, X)[1], "labels_")
    except ValueError:  # the estimator is not fitted on X
        # Adding 1 turns the label -1 of dropped samples into a valid index.
        reference = refitter.fit_predict(np.zeros(n_samples, bool)) + 1

    # Each round of _N_FOLDS refits holds out every sample exactly once.
    held_out: list[Bools] = []
    while len(held_out) < n_runs:
        fold = rng.permutation(n_samples) % _N_FOLDS
        held_out += [(fold == i) & ~refitter.is_given_center for i in range(_N_FOLDS)]
    jobs = [(refitter, reference, mask) for mask in held_out[:n_runs]]
    control = Control(verbose=verbose, n_jobs=n_jobs)
    agreement = np.array(in_parallel(_refit_and_compare, jobs, control, "refit"))

    n_labeled = (~np.isnan(agreement)).sum(axis=0)
    return np.where(n_labeled > 0, np.nansum(agreement, axis=0) / np.maximum(n_labeled, 1), 1.0)
