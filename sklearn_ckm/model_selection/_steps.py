"""Inspect a clusterer that may be wrapped in a pipeline or in nested pipelines."""

from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.cluster import FeatureAgglomeration
from sklearn.utils import get_tags

from .._estimators.clusterer import GraphClusterer

# The values that stand in a pipeline for a step that does nothing.
_SKIPPED = (None, "passthrough")


def all_steps(estimator: Any) -> list[Any]:
    """Return `estimator` and every estimator nested in it, each once."""
    parameters = estimator.get_params(deep=True).values()
    steps = [estimator, *(value for value in parameters if isinstance(value, BaseEstimator))]
    return list({id(step): step for step in steps}.values())


def first_step(estimator: Any) -> Any:
    """Return the step that receives X: a pipeline's first step, or else `estimator` itself."""
    while hasattr(estimator, "steps"):
        estimator = next(step for _, step in estimator.steps if step not in _SKIPPED)
    return estimator


def last_step(estimator: Any) -> Any:
    """Return the step that clusters: a pipeline's last step, or else `estimator` itself."""
    while hasattr(estimator, "steps"):
        estimator = estimator.steps[-1][1]
    return estimator


def is_pairwise(estimator: Any) -> bool:
    """Return whether `estimator` takes a square X of precomputed distances or affinities."""
    first = first_step(estimator)
    params = first.get_params(deep=False)
    if any(params.get(name) == "precomputed" for name in ("metric", "affinity")):
        return True
    return isinstance(first, BaseEstimator) and get_tags(first).input_tags.pairwise


def can_drop_samples(estimator: Any) -> bool:
    """Return whether the label -1 means that `estimator` dropped the sample.

    It does in this package's estimators. In other clusterers, such as DBSCAN, -1 marks noise, and
    the scores treat noise as one more cluster.
    """
    return isinstance(last_step(estimator), GraphClusterer)


def takes_sample_graph(step: Any) -> bool:
    """Return whether `step` has a `connectivity` parameter that is a graph over the samples."""
    if isinstance(step, FeatureAgglomeration):  # its graph joins features
        return False
    return "connectivity" in step.get_params(deep=False)


def compute_step_input(step: Any, estimator: Any, X: Any, params: dict[str, Any]) -> Any:
    """Return the input that `step` receives during ``estimator.fit(X, **params)``.

    If `estimator` is a pipeline, clones of the steps that come before `step` are fitted on X.
    """
    for name, current in getattr(estimator, "steps", []):
        if current in _SKIPPED:
            continue
        prefix = f"{name}__"
        step_params = {
            key.removeprefix(prefix): value
            for key, value in params.items()
            if key.startswith(prefix)
        }
        if any(nested is step for nested in all_steps(current)):
            return compute_step_input(step, current, X, step_params)
        X = clone(current).fit_transform(X, **step_params)
    return X
