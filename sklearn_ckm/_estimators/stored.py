"""Bring the state of an estimator that an earlier release pickled up to date."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

# For each attribute that an earlier release did not have: what it would have been.
_LATER_ATTRIBUTES: dict[str, Callable[[dict[str, Any]], Any]] = {
    "n_clusters_": lambda state: len(state["cluster_centers_indices_"]),
    "edge_price_": lambda state: 0.0,
    "objective_": lambda state: state["inertia_"],
    "_counted_rows": lambda state: True,
    "_fill_values": lambda state: None,
    "n_clusters_proven_": lambda state: not isinstance(state["n_clusters"], str),
    "n_clusters_scores_": lambda state: None,
    # Release 0.3 kept no means of the regions. Their centers are the rows nearest to them.
    "_means": lambda state: state["clusterer_"].cluster_centers_,
    "_masses": lambda state: np.asarray(state["memberships_"].sum(axis=0), float),
}

_ABOUT_ROWS = "_row_signature", "_fill_values", "_whitening"


def migrate(kind: type, state: dict[str, Any], attributes: tuple[str, ...]) -> dict[str, Any]:
    """`state`, with missing parameters at their defaults and, if fitted, its `attributes`."""
    parameters = inspect.signature(kind).parameters.values()
    state = {**{p.name: p.default for p in parameters if p.default is not p.empty}, **state}
    if "objective_" in state and "_counted_rows" not in state:
        # The clusterer_ of another estimator. Release 0.3 let it take rows of X for prepared ones.
        state = {name: value for name, value in state.items() if name not in _ABOUT_ROWS}
        # Release 0.4 copied "auto", "max" or "min" from the outer estimator.
        return state | {"n_clusters": len(state["cluster_centers_indices_"])}
    if "labels_" in state:
        state |= {name: _LATER_ATTRIBUTES[name](state) for name in attributes if name not in state}
    if "_fill_values" not in attributes:  # only the estimators that predict need them
        state.pop("_fill_values", None)
    state.pop("_n_features_out", None)  # now derived from n_clusters_
    return state
