"""Load estimators that were pickled by an earlier release.

New constructor parameters get their defaults automatically. A new fitted attribute needs an entry
in `_LATER_ATTRIBUTES`, and its name in the `_later_attributes` of each class that has it.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._prediction.linked_clusters import NOT_STORED

# For each fitted attribute that an earlier release lacked, a function that computes it from the
# pickled state.
_LATER_ATTRIBUTES: dict[str, Callable[[dict[str, Any]], Any]] = {
    "n_clusters_": lambda state: len(state["cluster_centers_indices_"]),
    "edge_price_": lambda state: 0.0,
    "objective_": lambda state: state["inertia_"],
    "_counted_rows": lambda state: True,
    "_fill_values": lambda state: None,
    "_sample_ids": lambda state: None,
    # These cannot be recovered. `predict` asks for a new fit where it needs them.
    "_geometry": lambda state: NOT_STORED,
    "_cluster_means": lambda state: None,
    "_link_costs": lambda state: None,
    "n_clusters_proven_": lambda state: not isinstance(state["n_clusters"], str),
    "n_clusters_scores_": lambda state: None,
    # Release 0.3 did not store the regions' means, so use the centers, which are nearest to them.
    "_means": lambda state: state["clusterer_"].cluster_centers_,
    "_masses": lambda state: np.asarray(state["memberships_"].sum(axis=0), float),
}

# The attributes that `predict` needs to preprocess new samples.
_PREPROCESSING_ATTRIBUTES = "_row_signature", "_fill_values", "_whitening"


def migrate(kind: type, state: dict[str, Any], attributes: tuple[str, ...]) -> dict[str, Any]:
    """Return the pickled `state` of an estimator of class `kind`, in the current format.

    Missing parameters get their defaults. If the estimator is fitted, any of `attributes` that it
    lacks are computed.
    """
    parameters = inspect.signature(kind).parameters.values()
    state = {**{p.name: p.default for p in parameters if p.default is not p.empty}, **state}
    if "objective_" in state and "_counted_rows" not in state:
        # This is the clusterer_ of another estimator, fitted on transformed features. In release
        # 0.3 it had these attributes, which made it accept untransformed samples in `predict`.
        state = {
            name: value for name, value in state.items() if name not in _PREPROCESSING_ATTRIBUTES
        }
        if isinstance(state["n_clusters"], str):
            # Earlier releases copied "auto", "max" or "min" from the outer estimator.
            state["n_clusters"] = len(state["cluster_centers_indices_"])
        return state
    if "labels_" in state:
        state |= {name: _LATER_ATTRIBUTES[name](state) for name in attributes if name not in state}
    state.pop("_n_features_out", None)  # a property that is derived from n_clusters_
    return state
