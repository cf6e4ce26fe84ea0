"""Say how sure each row's label is."""

from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils import check_random_state, check_scalar

from .._core.control import Control
from .._core.jit import Bools, Floats, Ints
from .._core.parallel import in_parallel
from .._inputs.rows import encode_labels
from ._full_sample import fitted_labels
from ._refit import Refitter
from ._targets import as_numbers

# Each refit leaves out one row in this many.
_PARTS = 5


def _agreement(refitter: Refitter, reference: Ints, held_out: Bools, control: Control) -> Floats:
    """1 where a refit puts a row in a cluster that stands for its own, 0 where not, or NaN."""
    label = refitter.labels(held_out)
    # A row that was cut off from all training rows has no cluster to agree with.
    reached = label >= 0
    shared = sp.coo_array((np.ones(reached.sum()), (label[reached], reference[reached])))
    shared.sum_duplicates()
    counterpart, taken = np.full(shared.shape[0], -1), set()
    for e in np.argsort(-shared.data, kind="stable"):
        if counterpart[shared.row[e]] < 0 and shared.col[e] not in taken:
            counterpart[shared.row[e]] = shared.col[e]
            taken.add(shared.col[e])
    agrees = np.where(reached, counterpart[label] == reference, np.nan)
    control.report(f"{np.nanmean(agrees):.1%} of the rows agree")
    return agrees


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
    """Compute, for each row, the share of refits on subsamples that agree with its label.

    Each refit sees four fifths of the rows, and the others take the label that their
    neighbors vote for. Its clusters are paired with the labels one to one, the largest
    overlaps first.

    Parameters
    ----------
    estimator : estimator
        Any clusterer, or a pipeline that ends in one, as in :func:`holdout_score`. If it is
        fitted on X, its ``labels_`` are judged; otherwise those of a clone fitted on all rows.
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The rows; with ``metric="precomputed"``, their distances.
    connectivity : graph, default=None
        The graph over the rows, in any form that the estimators take. A GeoDataFrame needs none.
    n_runs : int, default=20
        The number of refits.
    params : dict, default=None
        Passed to the estimator's ``fit``. Values with one entry for each row are split too.
    n_jobs : int, default=None
        How many refits run at once, in threads unless :class:`joblib.parallel_config` says
        otherwise. It does not change the result.
    random_state : int, RandomState instance or None, default=None
        Draws the subsamples, and seeds the steps that have no seed.
    verbose : int, default=0
        1 prints a line for each refit.

    Returns
    -------
    stability : ndarray of shape (n_samples,)
        From 0 to 1, and 1 for a row that every refit leaves out.
        :class:`~sklearn_ckm.plot.ClusterDisplay` takes it as `shade`.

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
    try:
        table = as_numbers(X)
    except ValueError:  # only the pipeline can make numbers of it
        table = None
    refitter = Refitter(estimator, X, table, connectivity, params, int(rng.randint(2**31 - 1)))
    n = refitter.rows.n
    try:
        reference = encode_labels(fitted_labels(estimator, X)[1], "labels_")
    except ValueError:
        reference = refitter.labels(np.zeros(n, bool)) + 1
    # The runs come in rounds, in each of which every row is left out once.
    parts = [rng.permutation(n) % _PARTS for _ in range(0, n_runs, _PARTS)]
    held_out = [(parts[i // _PARTS] == i % _PARTS) & ~refitter.pinned for i in range(n_runs)]
    jobs = [(refitter, reference, rows) for rows in held_out]
    agreement = np.array(
        in_parallel(_agreement, jobs, Control(verbose=verbose, n_jobs=n_jobs), "refit")
    )
    counted = (~np.isnan(agreement)).sum(axis=0)
    return np.where(counted > 0, np.nansum(agreement, axis=0) / np.maximum(counted, 1), 1.0)
