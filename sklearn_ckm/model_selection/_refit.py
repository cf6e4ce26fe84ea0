"""Fit any clusterer on a part of the rows, and label the others by their neighbors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.base import BaseEstimator, clone
from sklearn.cluster import FeatureAgglomeration
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags

from .._core.graph import (
    Graph,
    components,
    isolate,
    majority,
    nearest_source,
    restrict,
    to_weighted,
)
from .._core.jit import Bools, Ints
from .._estimators.clusterer import GraphClusterer
from .._inputs.geometry.reading import split_geometry
from .._inputs.graphs.connectivity import check_graph, find_graph, is_function
from .._inputs.graphs.ids import in_row_order
from .._inputs.graphs.matrices import shape_of
from .._inputs.limits import make_limits
from .._inputs.rows import Rows, check_centers, check_init, places_of
from .._inputs.sklearn_bridge import take_rows
from .._inputs.table import rows_with_gaps
from ..preprocessing import NeighborAverage


def _steps(estimator: Any) -> list[Any]:
    """`estimator` and all estimators inside it, each once."""
    inner = estimator.get_params(deep=True).values()
    steps = [estimator, *(value for value in inner if isinstance(value, BaseEstimator))]
    return list({id(step): step for step in steps}.values())


def _first_step(estimator: Any) -> Any:
    while hasattr(estimator, "steps"):
        estimator = next(step for _, step in estimator.steps if step not in (None, "passthrough"))
    return estimator


def last_step(estimator: Any) -> Any:
    """The clusterer itself, or the one that a pipeline ends in."""
    while hasattr(estimator, "steps"):
        estimator = estimator.steps[-1][1]
    return estimator


def takes_distances(estimator: Any) -> bool:
    """Whether X has a column for each row, as precomputed distances or affinities do."""
    first = _first_step(estimator)
    params = first.get_params(deep=False)
    named = any(params.get(name) == "precomputed" for name in ("metric", "affinity"))
    return named or (isinstance(first, BaseEstimator) and get_tags(first).input_tags.pairwise)


def leaves_rows_out(estimator: Any) -> bool:
    """Whether the label -1 of a clusterer, or of a pipeline's last step, means no cluster."""
    return isinstance(last_step(estimator), GraphClusterer)


def _input_of(step: Any, estimator: Any, X: Any, params: dict[str, Any]) -> Any:
    """What `step` gets when `estimator`, which may be a pipeline, is fitted on all of X."""
    for name, earlier in getattr(estimator, "steps", []):
        own = {
            key.partition("__")[2]: v for key, v in params.items() if key.startswith(f"{name}__")
        }
        if earlier in (None, "passthrough"):
            continue
        if any(inner is step for inner in _steps(earlier)):
            return _input_of(step, earlier, X, own)
        X = clone(earlier).fit_transform(X, **own)
    return X


def _for_first_step(estimator: Any, X: Any) -> Any:
    """X, without its geometry if `estimator` starts with a step that takes only numbers."""
    first = _first_step(estimator)
    is_theirs = type(first).__module__.startswith("sklearn.")
    selects = isinstance(first, ColumnTransformer | FunctionTransformer | FeatureUnion)
    return split_geometry(X)[0] if is_theirs and not selects else X


def _vote(graph: Graph, label: Ints, asking: Ints) -> None:
    """Give the rows `asking` the most common among their neighbors' labels, or the nearest."""
    votes = majority(graph, label, asking)
    if (votes < 0).any():
        source = nearest_source(graph, np.flatnonzero(label >= 0))[asking]
        votes = np.where((votes < 0) & (source >= 0), label[source], votes)
    label[asking] = votes


class Refitter:
    """An estimator whose graphs, rows and limits can be carried over to any part of X."""

    def __init__(
        self, estimator: Any, X: Any, table: Any, connectivity: Any, params: Any, seed: int
    ) -> None:
        if not hasattr(estimator, "fit_predict"):
            raise TypeError(
                f"{type(estimator).__name__} is no clusterer: it has no fit_predict. Pass one, or "
                "a pipeline that ends in one."
            )
        self.X, self.rows = _for_first_step(estimator, X), Rows.of(X, shape_of(X)[0])
        self.pairwise = takes_distances(estimator)
        self._weighted = any(vars(step).get("use_edge_weights") for step in _steps(estimator))
        # Rows that a step drops must not carry a path, nor take in a held-out neighbor.
        self._dropped = np.zeros(self.rows.n, bool)
        if table is not None and any(vars(s).get("missing") == "drop" for s in _steps(estimator)):
            self._dropped = rows_with_gaps(table, "precomputed" if self.pairwise else None)
        if (geometry := places_of(X)) is not None:
            self._dropped |= ~geometry.is_known
        graph = find_graph(connectivity, X, table, self.rows, geometry, weighted=self._weighted)[0]
        if graph is None:
            raise ValueError("connectivity is None. Pass the graph over the rows of X.")
        self.graph = isolate(graph, self._dropped)  # on which the neighbors vote
        given = dict(params or {})
        # Each step gets its part of the graph, so one for `fit` only says which graph that is.
        self._fit_graphs = {
            name: given.pop(name) for name in list(given) if name.endswith("connectivity")
        }
        self.params = {
            name: in_row_order(value, name, self.rows.index) for name, value in given.items()
        }
        self.template = clone(estimator)
        self.pinned = np.zeros(self.rows.n, bool)  # the given centers, which every part needs
        self._graphs: list[Any] = []
        for step, original in zip(_steps(self.template), self._originals(estimator), strict=True):
            own = self._given_graph(estimator, original)
            if is_function(own) and own is not connectivity and _uses_graph(original):
                own = own(_input_of(original, estimator, self.X, params or {}))
            self._graphs.append(self._graph_of(original, own, connectivity, table))
            self._detach(step, original, seed)

    def _given_graph(self, estimator: Any, step: Any) -> Any:
        """The graph that `step` gets in `fit`, by its own name or by routing, or else its own."""
        inner = estimator.get_params(deep=True).items()
        names = [f"{name}__connectivity" for name, value in inner if value is step]
        names += ["connectivity"] * isinstance(step, GraphClusterer | NeighborAverage)
        given = [self._fit_graphs[name] for name in names if name in self._fit_graphs]
        return given[0] if given else step.get_params(deep=False).get("connectivity")

    def _originals(self, estimator: Any) -> list[Any]:
        """The steps that the template's are clones of. One may stand in several places."""
        originals, seen, found = estimator.get_params(deep=True), set(), [estimator]
        for name, step in self.template.get_params(deep=True).items():
            if isinstance(step, BaseEstimator) and id(step) not in seen:
                seen.add(id(step))
                found.append(originals[name])
        return found

    def _graph_of(self, step: Any, own: Any, connectivity: Any, table: Any) -> Any:
        """The whole graph that `step` uses, or None."""
        if not _uses_graph(step):
            return None
        if own is None:
            # Ours take their graph in `fit` too, unless they were fitted without one.
            ours = isinstance(step, GraphClusterer | NeighborAverage)
            return self.graph if ours and getattr(step, "connectivity_", 0) is not None else None
        if own is connectivity:
            return self.graph
        weighted = bool(vars(step).get("use_edge_weights"))
        return isolate(check_graph(own, self.rows, table, weighted=weighted), self._dropped)

    def _detach(self, step: Any, original: Any, seed: int) -> None:
        """Seed a step of the template, and put its rows in a plain form."""
        params = step.get_params(deep=False)
        if self._graphs[-1] is not None:
            step.set_params(connectivity=None)
        if params.get("random_state", 0) is None:
            step.set_params(random_state=seed)
        if not isinstance(step, GraphClusterer):
            return
        for name in ("centers", "fixed_centers"):
            if params.get(name) is not None and np.size(params[name]):
                self.pinned[check_centers(params[name], name, self.rows)] = True
        if params.get("init") is not None:
            step.set_params(init=check_init(params["init"], self.rows))
        if (
            _is_limited(step)
            and self._size is None
            and not getattr(original, "_counted_rows", True)
        ):
            raise ValueError(
                "The size limits are on a sample_size, which the folds need too. Pass it as "
                "params={'sample_size': ...} or, in a pipeline, params={'step__sample_size': ...}."
            )

    @property
    def _size(self) -> Any:
        return next((v for name, v in self.params.items() if name.endswith("sample_size")), None)

    def _scale_limits(self, step: Any, train: Ints, graph: Graph) -> None:
        """Shrink the limits as much as the sizes shrink, and round them outwards."""
        sides = step.min_cluster_size, step.max_cluster_size
        size = np.ones(self.rows.n) if self._size is None else self._size
        centers = None if step.centers is None else train[step.centers]
        limits = make_limits(*sides, size, self.rows._replace(dropped=self._dropped), centers)
        size, totals = limits.size[train], limits.size.sum(axis=0)
        share = np.divide(size.sum(axis=0), totals, out=np.ones_like(totals), where=totals > 0)
        min_size, max_size = (
            limits.min_size * share,
            np.maximum(limits.max_size * share, size.max(axis=0)),
        )
        whole = (limits.size % 1 == 0).all(axis=0)
        min_size = np.where(whole, np.maximum(np.floor(min_size), min_size > 0), min_size)
        if step.islands == "separate":  # an island may have lost more than its share
            part = components(graph)
            islands = np.unique(part[~self._dropped[train]])
            min_size = np.minimum(min_size, [np.bincount(part, s)[islands].min() for s in size.T])
        for name, side in [
            ("min", min_size),
            ("max", np.where(whole, np.ceil(max_size), max_size)),
        ]:
            if getattr(step, f"{name}_cluster_size") is not None:
                step.set_params(**{f"{name}_cluster_size": side.item() if side.size == 1 else side})

    def _carry_over(self, train: Ints) -> Any:
        """A clone of the estimator for the rows `train`."""
        model, folded = clone(self.template), restrict(self.graph, train)
        for step, whole in zip(_steps(model), self._graphs, strict=True):
            if whole is not None:
                part = folded if whole is self.graph else restrict(whole, train)
                part = part if vars(step).get("use_edge_weights") else part._replace(weights=None)
                step.set_params(connectivity=sp.csr_matrix(to_weighted(part)))
            if not isinstance(step, GraphClusterer):
                continue
            for name in ("centers", "fixed_centers"):
                if getattr(step, name, None) is not None and np.size(getattr(step, name)):
                    step.set_params(**{name: np.searchsorted(train, getattr(step, name))})
            if (init := getattr(step, "init", None)) is not None:
                step.set_params(init=init[train])
            if _is_limited(step):
                self._scale_limits(step, train, folded)
        return model

    def labels(self, held_out: Bools, *, by_type: bool = False) -> Ints:
        """Labels from 0 for all rows, from a fit that has not seen those `held_out`.

        A row that is left out gets -1, as does a held-out one that no path joins to a cluster.
        With `by_type`, they are the regions' types if those were asked for.
        """
        train = np.flatnonzero(~held_out)
        X = _renumbered(take_rows(self.X, train))
        if self.pairwise:
            X = X[:, train] if sp.issparse(X) else np.asarray(X)[:, train]
        params = {
            name: _renumbered(take_rows(value, train)) if self._is_by_row(value) else value
            for name, value in self.params.items()
        }
        label = np.full(self.rows.n, -1)
        model = self._carry_over(train)
        found = model.fit_predict(X, **params)
        if by_type and getattr(last_step(model), "types_", None) is not None:
            found = last_step(model).types_
        is_ours = leaves_rows_out(self.template)
        label[train] = found if is_ours else np.unique(found, return_inverse=True)[1]
        _vote(self.graph, label, np.flatnonzero(held_out))
        return label

    def _is_by_row(self, value: Any) -> bool:
        return not isinstance(value, Mapping) and shape_of(value)[:1] == (self.rows.n,)


def _uses_graph(step: Any) -> bool:
    """Whether `step` takes a graph over the rows."""
    has_one = "connectivity" in step.get_params(deep=False)
    return has_one and not isinstance(step, FeatureAgglomeration)


def _is_limited(step: Any) -> bool:
    return any(getattr(step, f"{side}_cluster_size", None) is not None for side in ("min", "max"))


def _renumbered(table: Any) -> Any:
    """`table` without its index, since all that it could be matched to is in order already."""
    return table.reset_index(drop=True) if hasattr(table, "iloc") else table
