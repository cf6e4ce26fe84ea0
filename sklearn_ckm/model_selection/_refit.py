"""Fit any clusterer on a subset of the samples, and label the others from their neighbors.

The holdout score and the stability measure both refit an estimator on subsets. Everything in the
estimator that refers to samples must then be adapted to the subset: graphs, given centers, initial
labels, size limits, and fit parameters with one value for each sample.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.base import BaseEstimator, clone
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion
from sklearn.preprocessing import FunctionTransformer

from .._core.graph import (
    Graph,
    components,
    isolate,
    majority_label,
    nearest_source,
    restrict,
    to_weighted,
)
from .._core.jit import Bools, Ints
from .._estimators.clusterer import GraphClusterer
from .._inputs.assignment_rules import check_candidates
from .._inputs.geometry.reading import split_geometry
from .._inputs.graphs.connectivity import check_graph, find_graph, is_function
from .._inputs.graphs.ids import align_to_rows
from .._inputs.graphs.matrices import shape_of
from .._inputs.limits import make_limits
from .._inputs.rows import Rows, check_centers, check_init, geometry_of
from .._inputs.sklearn_bridge import take_rows
from .._inputs.table import rows_with_missing_values
from .._inputs.unused_parameters import internal_refit
from ..preprocessing import NeighborAverage
from ._steps import (
    all_steps,
    can_drop_samples,
    compute_step_input,
    first_step,
    is_pairwise,
    last_step,
    takes_sample_graph,
)
from ._targets import to_numeric_or_none

# The parameters that name samples which must be centers.
_CENTER_PARAMETERS = ("centers", "fixed_centers")

# Candidate centers are kept in every refit, like given centers, if they are at most this fraction
# of the samples. A few candidates may all be needed, and keeping many would leave little to score.
_MAX_KEPT_CANDIDATE_FRACTION = 0.5


class Refitter:
    """Fits clones of an estimator on subsets of X.

    Parameters
    ----------
    estimator : estimator
        Any clusterer, or a pipeline that ends in one. It is not modified.
    X : array-like of shape (n_samples, n_features)
        The data as the user gave it.
    connectivity : graph or None
        The graph over all samples. If None, it comes from the geometry of X.
    params : dict or None
        The parameters of the estimator's ``fit``, for all samples.
    seed : int
        The `random_state` for each step that has none.

    Attributes
    ----------
    rows : Rows
        The number of samples and their index.
    graph : Graph
        The graph in which the neighbors of a held-out sample vote on its label.
    is_given_center : ndarray of bool, of shape (n_samples,)
        The samples that the estimator names as centers. They must not be held out.
    """

    def __init__(self, estimator: Any, X: Any, connectivity: Any, params: Any, seed: int) -> None:
        if not hasattr(estimator, "fit_predict"):
            raise TypeError(
                f"{type(estimator).__name__} is not a clusterer, because it has no fit_predict "
                "method. Pass a clusterer, or a pipeline that ends in one."
            )
        params = dict(params or {})
        self.rows = Rows.of(X, shape_of(X)[0])
        self._X = _drop_unusable_geometry(estimator, X)
        self._is_pairwise = is_pairwise(estimator)
        table = to_numeric_or_none(X)

        self._dropped = self._find_dropped_samples(estimator, table, params)
        geometry = geometry_of(X)
        if geometry is not None:
            self._dropped |= ~geometry.is_known
        # A dropped sample must not connect other samples, except with islands="link", which
        # reconnects the graph across it.
        self._cut_off = self._dropped
        if getattr(last_step(estimator), "islands", None) == "link":
            self._cut_off = np.zeros(self.rows.n, bool)

        weighted = any(_uses_edge_weights(step) for step in all_steps(estimator))
        graph = find_graph(connectivity, X, table, self.rows, geometry, weighted=weighted)[0]
        if graph is None:
            raise ValueError(
                "connectivity is None, and X has no geometry. Pass the graph over the samples of X "
                "as connectivity."
            )
        self.graph = isolate(graph, self._cut_off)

        # Graphs reach the clones through set_params, so they are not passed on to fit.
        self._fit_params = {
            name: align_to_rows(value, name, self.rows.index)
            for name, value in params.items()
            if not name.endswith("connectivity")
        }
        self._template = clone(estimator)
        self.is_given_center = np.zeros(self.rows.n, bool)
        # For each of the template's steps, its graph over all samples, or None.
        self._step_graphs: list[Graph | None] = []
        for step, original in _pair_steps(self._template, estimator):
            given = _find_given_graph(original, estimator, params)
            if is_function(given) and given is not connectivity and takes_sample_graph(original):
                given = given(compute_step_input(original, estimator, self._X, params))
            step_graph = self._check_step_graph(original, given, connectivity, table)
            self._step_graphs.append(step_graph)
            if step_graph is not None:
                step.set_params(connectivity=None)  # so that clone does not copy it for each fold
            if step.get_params(deep=False).get("random_state", 0) is None:
                step.set_params(random_state=seed)
            if isinstance(step, GraphClusterer):
                self._check_sample_parameters(step, original)

    def fit_predict(self, held_out: Bools, *, use_types: bool = False) -> Ints:
        """Fit without the samples in the mask `held_out`, and return labels for all samples.

        Labels are numbered from 0. A sample gets -1 if the estimator drops it, or if it is held
        out and no path connects it to a cluster. With `use_types`, a clusterer that has `types_`
        contributes those instead of its labels.
        """
        train = np.flatnonzero(~held_out)
        X = _take_samples(self._X, train)
        if self._is_pairwise:
            X = X[:, train] if sp.issparse(X) else np.asarray(X)[:, train]
        params = {
            name: _take_samples(value, train) if self._has_value_per_sample(value) else value
            for name, value in self._fit_params.items()
        }
        model = self.clone_for(train)
        with internal_refit():
            train_labels = model.fit_predict(X, **params)
        if use_types and getattr(last_step(model), "types_", None) is not None:
            train_labels = last_step(model).types_
        if not can_drop_samples(model):
            train_labels = np.unique(train_labels, return_inverse=True)[1]

        labels = np.full(self.rows.n, -1)
        labels[train] = train_labels
        labels[held_out] = _vote_on_labels(self.graph, labels, np.flatnonzero(held_out))
        return labels

    def clone_for(self, train: Ints) -> Any:
        """Return an unfitted clone of the estimator that is adapted to the samples in `train`."""
        model = clone(self._template)
        train_graph = restrict(self.graph, train)
        for step, full_graph in zip(all_steps(model), self._step_graphs, strict=True):
            if full_graph is not None:
                graph = train_graph if full_graph is self.graph else restrict(full_graph, train)
                if not _uses_edge_weights(step):
                    graph = graph._replace(weights=None)
                step.set_params(connectivity=sp.csr_matrix(to_weighted(graph)))
            if not isinstance(step, GraphClusterer):
                continue
            for name, centers in _given_centers(step).items():
                step.set_params(**{name: np.searchsorted(train, centers)})
            for name in ("init", "candidate_centers"):
                if (values := getattr(step, name, None)) is not None:
                    step.set_params(**{name: values[train]})
            if _has_size_limits(step):
                self._scale_size_limits(step, train, train_graph)
        return model

    def _find_dropped_samples(self, estimator: Any, table: Any, params: dict[str, Any]) -> Bools:
        """Return a mask of the samples that a step with ``missing="drop"`` drops for their NaN."""
        dropped = np.zeros(self.rows.n, bool)
        metric = "precomputed" if self._is_pairwise else None
        if table is not None and not rows_with_missing_values(table, metric).any():
            return dropped
        for step in all_steps(estimator):
            if vars(step).get("missing") == "drop":
                # Earlier steps may remove a column with NaN, or fill it in.
                step_input = compute_step_input(step, estimator, self._X, params)
                if (step_table := to_numeric_or_none(step_input)) is not None:
                    dropped |= rows_with_missing_values(step_table, metric)
        return dropped

    def _check_step_graph(
        self, step: Any, given: Any, connectivity: Any, table: Any
    ) -> Graph | None:
        """Return the graph over all samples that `step` uses, or None if it uses none.

        `given` is the graph that the user gave to the step, and `connectivity` is the one that
        the user gave to the score.
        """
        if not takes_sample_graph(step):
            return None
        if given is None:
            # This package's steps can take their graph in fit, so they get the score's graph,
            # unless the user has already fitted them without any.
            was_fitted_without_graph = hasattr(step, "connectivity_") and step.connectivity_ is None
            return (
                self.graph if _takes_graph_in_fit(step) and not was_fitted_without_graph else None
            )
        if given is connectivity:
            return self.graph
        graph = check_graph(given, self.rows, table, weighted=_uses_edge_weights(step))
        return isolate(graph, self._cut_off)

    def _check_sample_parameters(self, step: Any, original: Any) -> None:
        """Validate the parameters of a template's `step` that refer to samples.

        This records the given centers, and replaces `init` and `candidate_centers` by arrays with
        one entry for each sample of X. `original` is the user's step, of which `step` is a clone.
        """
        for name, centers in _given_centers(step).items():
            self.is_given_center[check_centers(centers, name, self.rows)] = True
        if getattr(step, "init", None) is not None:
            step.set_params(init=check_init(step.init, self.rows))
        if getattr(step, "candidate_centers", None) is not None:
            is_candidate = check_candidates(step.candidate_centers, self.rows)
            step.set_params(candidate_centers=is_candidate)
            if is_candidate.mean() <= _MAX_KEPT_CANDIDATE_FRACTION:
                self.is_given_center |= is_candidate
        was_fitted_with_sizes = not getattr(original, "_counted_rows", True)
        if _has_size_limits(step) and was_fitted_with_sizes and self._sample_size is None:
            raise ValueError(
                "The estimator's size limits apply to the sample_size that it was fitted with, so "
                "the refits need it too. Pass it as params={'sample_size': ...} or, for a "
                "pipeline, as params={'step__sample_size': ...}."
            )

    @property
    def _sample_size(self) -> Any:
        """The `sample_size` among the fit parameters, or None."""
        sizes = (value for name, value in self._fit_params.items() if name.endswith("sample_size"))
        return next(sizes, None)

    def _scale_size_limits(self, step: Any, train: Ints, train_graph: Graph) -> None:
        """Multiply the size limits of `step` by the fraction of the total size that is in `train`.

        Where the sizes are integers, the minimum is rounded down and the maximum is rounded up.
        """
        limits = make_limits(
            step.min_cluster_size,
            step.max_cluster_size,
            np.ones(self.rows.n) if self._sample_size is None else self._sample_size,
            self.rows._replace(dropped=self._dropped),
            None if getattr(step, "centers", None) is None else train[step.centers],
        )
        # Sizes have one column for each quantity that is limited.
        train_size, total = limits.size[train], limits.size.sum(axis=0)
        fraction = np.divide(
            train_size.sum(axis=0), total, out=np.ones_like(total), where=total > 0
        )
        is_integer = (limits.size % 1 == 0).all(axis=0)

        min_size = limits.min_size * fraction
        rounded_down = np.where(min_size > 0, np.maximum(np.floor(min_size), 1), 0)
        min_size = np.where(is_integer, rounded_down, min_size)
        if step.islands == "separate":
            # A small component may have lost more than this fraction, and is still a cluster.
            component = components(train_graph)
            kept = np.unique(component[~self._dropped[train]])
            smallest = [np.bincount(component, column)[kept].min() for column in train_size.T]
            min_size = np.minimum(min_size, smallest)

        # The largest sample must still fit into a cluster.
        max_size = np.maximum(limits.max_size * fraction, train_size.max(axis=0))
        max_size = np.where(is_integer, np.ceil(max_size), max_size)

        for name, limit in [("min_cluster_size", min_size), ("max_cluster_size", max_size)]:
            if getattr(step, name) is not None:
                step.set_params(**{name: limit.item() if limit.size == 1 else limit})

    def _has_value_per_sample(self, value: Any) -> bool:
        """Return whether a fit parameter has one entry for each sample of X."""
        return not isinstance(value, Mapping) and shape_of(value)[:1] == (self.rows.n,)


def _vote_on_labels(graph: Graph, labels: Ints, samples: Ints) -> Ints:
    """Return, for each of `samples`, the most common label among its labeled neighbors.

    A sample without a labeled neighbor gets the label of the labeled sample that is the fewest
    edges away, or -1 if there is none in its component.
    """
    votes = majority_label(graph, labels, samples)
    if (votes < 0).any():
        nearest = nearest_source(graph, np.flatnonzero(labels >= 0))[samples]
        votes = np.where((votes < 0) & (nearest >= 0), labels[nearest], votes)
    return votes


def _pair_steps(template: Any, estimator: Any) -> list[tuple[Any, Any]]:
    """Pair each of ``all_steps(template)`` with the step of `estimator` that it was cloned from.

    They are matched by parameter name, because one step that occurs twice in `estimator` becomes
    two separate clones.
    """
    originals = estimator.get_params(deep=True)
    pairs = {id(template): (template, estimator)}
    for name, step in template.get_params(deep=True).items():
        if isinstance(step, BaseEstimator):
            pairs.setdefault(id(step), (step, originals[name]))
    return list(pairs.values())


def _find_given_graph(step: Any, estimator: Any, params: dict[str, Any]) -> Any:
    """Return the graph that `step` gets during ``estimator.fit(X, **params)``, or None.

    A fit parameter with the step's prefix comes first, then a routed `connectivity` without a
    prefix, and then the argument of the step's constructor.
    """
    nested = estimator.get_params(deep=True)
    names = [f"{name}__connectivity" for name, value in nested.items() if value is step]
    if _takes_graph_in_fit(step):
        names.append("connectivity")
    for name in names:
        if name in params:
            return params[name]
    return step.get_params(deep=False).get("connectivity")


def _drop_unusable_geometry(estimator: Any, X: Any) -> Any:
    """Return X, without its geometry if the first step of `estimator` accepts only numbers."""
    first = first_step(estimator)
    is_from_sklearn = type(first).__module__.startswith("sklearn.")
    can_select_columns = isinstance(first, ColumnTransformer | FunctionTransformer | FeatureUnion)
    return split_geometry(X)[0] if is_from_sklearn and not can_select_columns else X


def _take_samples(values: Any, samples: Ints) -> Any:
    """Return the rows `samples` of `values`, with a fresh index if it is a pandas object.

    All inputs are already in the same order, so the index must not be used to match them again.
    """
    subset = take_rows(values, samples)
    return subset.reset_index(drop=True) if hasattr(subset, "iloc") else subset


def _given_centers(step: Any) -> dict[str, Any]:
    """Return the non-empty values of the step's `centers` and `fixed_centers`, by name."""
    values = {name: getattr(step, name, None) for name in _CENTER_PARAMETERS}
    return {name: value for name, value in values.items() if value is not None and np.size(value)}


def _has_size_limits(step: Any) -> bool:
    """Return whether `step` has a minimum or a maximum cluster size."""
    names = ("min_cluster_size", "max_cluster_size")
    return any(getattr(step, name, None) is not None for name in names)


def _takes_graph_in_fit(step: Any) -> bool:
    """Return whether the ``fit`` method of `step` accepts a graph, as those of this package do."""
    return isinstance(step, GraphClusterer | NeighborAverage)


def _uses_edge_weights(step: Any) -> bool:
    """Return whether `step` has ``use_edge_weights=True``."""
    return bool(vars(step).get("use_edge_weights"))
