"""Warn about parameters that the user set, but that can have no effect in this fit.

Such a parameter shows that the user expects another problem than the one that is solved. For
example, ``overlap=False`` without a graph usually means that a pipeline has lost the geometry.

Two kinds of parameters never raise this warning:

- those that control how the fit runs, which are `n_jobs`, `max_time`, `random_state` and `verbose`;
- precautions that this X happens not to need, such as ``missing="fill"`` without NaN,
  ``islands="link"`` on a connected graph, or a limit that is met anyway.
"""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import scipy.sparse as sp

from .fit_data import FitData
from .messages import format_number, warn

# A context variable, so that a refit in one thread does not silence a user's fit in another.
_is_refit: ContextVar[bool] = ContextVar("is_refit", default=False)


@contextmanager
def internal_refit() -> Iterator[None]:
    """Silence these warnings for fits whose arguments the package chose, as in `holdout_score`."""
    token = _is_refit.set(True)
    try:
        yield
    finally:
        _is_refit.reset(token)


def _changed_parameters(estimator: Any, names: tuple[str, ...]) -> list[str]:
    """Return "name=value" for each of `names` that the estimator has, and not at its default."""
    signature = inspect.signature(type(estimator).__init__).parameters
    defaults = {name: p.default for name, p in signature.items() if p.default is not p.empty}
    return [
        f"{name}={getattr(estimator, name)!r}"
        for name in names
        if name in defaults and getattr(estimator, name) != defaults[name]
    ]


def _warn_if_graph_is_needed(estimator: Any, data: FitData) -> None:
    """Warn about the parameters that only matter with a graph, in a fit that has none."""
    # A positive smoothness without a graph is an error, which explains itself.
    if getattr(estimator, "smoothness", 0) > 0:
        return
    names: tuple[str, ...] = ("use_edge_weights", "islands", "cycles")
    # Even without a graph, clusters could share samples in order to reach a minimum size.
    if not data.limits.min_size.any():
        names = ("overlap", *names)
    unused = _changed_parameters(estimator, names)
    if unused:
        warn(
            f"{type(estimator).__name__} got no graph, so {' and '.join(unused)} "
            f"{'has' if len(unused) == 1 else 'have'} no effect, and a cluster can be scattered "
            "over the map or network. Pass the graph as connectivity. In a pipeline, a "
            "ColumnTransformer or a scaler drops the geometry of a GeoDataFrame, so set "
            "connectivity=sklearn_ckm.graph.from_geometry(gdf). To cluster without a graph, leave "
            f"out {' and '.join(unused)}."
        )


def _largest_possible_distance(X: Any, metric: Any) -> float:
    """Return the distance across the bounding box of X, or inf if that is no upper bound."""
    if sp.issparse(X) or metric not in ("euclidean", "l2", "manhattan", "cityblock", "l1"):
        return np.inf
    extent = np.nan_to_num(np.fmax.reduce(X, axis=0) - np.fmin.reduce(X, axis=0))
    return float(np.hypot.reduce(extent) if metric in ("euclidean", "l2") else extent.sum())


def _warn_if_max_distance_in_wrong_unit(data: FitData) -> None:
    """Warn about a `max_distance` that limits nothing, and seems to be a distance on the map."""
    limit, metric = data.request.max_distance, data.request.metric
    if limit is None or np.isinf(limit):
        return
    if metric == "haversine" and limit >= np.pi:
        warn(
            f"max_distance={format_number(limit)} has no effect, since metric='haversine' measures "
            "angles in radians, which are at most pi. Divide a distance in kilometers by the "
            "Earth's radius, 6371."
        )
    elif data.geometry is not None and limit >= _largest_possible_distance(data.X, metric):
        warn(
            f"max_distance={format_number(limit)} has no effect, since no two rows of X are that "
            "far apart. It is measured between the features, and the geometry only gives the "
            "graph. To limit the distance on the map, use the coordinates as the features, in the "
            "unit of max_distance."
        )


def _explain_unused(estimator: Any, data: FitData) -> Iterator[str]:
    """Yield a message for each parameter that another parameter or argument makes ineffective."""
    request = data.request
    weights = None if data.graph is None else data.graph.weights
    if weights is not None and getattr(estimator, "smoothness", None) == 0:
        yield (
            "use_edge_weights=True has no effect with smoothness=0, since the weights only scale "
            "the penalty on edges between clusters. Set smoothness, for example to 1. If the "
            "weights are distances, such as road lengths, pass their shortest paths as X with "
            "metric='precomputed' instead."
        )
    elif weights is not None and data.rows.edge_values is not None and (weights == 1).all():
        yield (
            "use_edge_weights=True has no effect, since the graph has no weights other than 1. "
            "Pass a graph with weights. If it comes from as_adjacency, call that with "
            "use_edge_weights=True too."
        )
    has_limits = request.min_cluster_size is not None or request.max_cluster_size is not None
    if not data.counts_rows and not has_limits:
        yield (
            "sample_size has no effect, since it is only used by min_cluster_size and "
            "max_cluster_size, and neither is set. Set one of them. To weight the samples in the "
            "cost, pass sample_weight instead."
        )
    if request.candidate_centers is not None and len(data.fixed) == data.k:
        given = "fixed_centers" if request.centers is None else "centers"
        yield (
            f"candidate_centers has no effect, since {given} already names all {data.k} centers. "
            "To choose further centers among the candidates, pass the given ones as fixed_centers "
            "and set n_clusters to the total."
        )
    if not getattr(estimator, "overlap", True):
        for setting in _changed_parameters(estimator, ("threshold",)):
            yield (
                f"{setting} has no effect with overlap=False, since it decides which samples join "
                "further communities. Set overlap=True, or leave out threshold."
            )
    solver = getattr(estimator, "solver", None)
    # With max_time, the "lp" solver starts with a search, even at effort=0.
    has_no_search = solver == "kcenter" or (solver == "lp" and estimator.max_time is None)
    if has_no_search and estimator.effort == 0 and estimator.n_init > 1:
        yield (
            f"n_init={estimator.n_init} has no effect, since it repeats the local search, which "
            f"solver={solver!r} skips at effort=0. Raise effort, or leave out n_init."
        )


def warn_if_parameters_unused(estimator: Any, data: FitData) -> None:
    """Warn about each parameter or argument of `fit` that has no effect on this `data`."""
    if _is_refit.get():
        return
    # Only the k-median estimators, which have a metric, are also meant to be used without a graph.
    # The others always warn if they get none.
    if data.graph is None and hasattr(estimator, "metric"):
        _warn_if_graph_is_needed(estimator, data)
    _warn_if_max_distance_in_wrong_unit(data)
    for message in _explain_unused(estimator, data):
        warn(message)
