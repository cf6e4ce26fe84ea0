"""Validate all arguments of `fit`, and collect them in a `FitData`."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.jit import Bools, Ints
from . import input_warnings
from .assignment_rules import read_assignment_rules
from .fit_data import DEFAULT_CLUSTERS, FitData
from .geometry.reading import SampleGeometry
from .graphs.connectivity import choose_graph, find_graph
from .guesses.outliers import warn_about_total_row
from .images import count_matrix_nodes
from .islands import handle_islands
from .limits import check_goal, make_limits
from .missing_values import column_means, fill_missing_values
from .request import Request
from .rows import Rows, check_centers, check_init, check_weights, geometry_of
from .table import check_table, row_signature, rows_with_missing_values
from .unused_parameters import warn_if_parameters_unused


def read_fit_data(
    estimator: Any,
    request: Request,
    X: Any,
    y: Any,
    connectivity: Any,
    sample_weight: Any,
    sample_size: Any = None,
) -> FitData:
    """Validate the arguments of `fit`, match them to the rows of X, and handle missing values.

    `request` holds the estimator's parameters. As in scikit-learn's ``validate_data``, the number
    and the names of the features are stored on `estimator`.
    """
    if request.missing == "fill" and request.metric == "precomputed":
        raise ValueError(
            "missing='fill' takes features from neighbors, and with metric='precomputed' X "
            "has none. Fill the distances yourself, or set missing='drop'."
        )
    n_nodes = count_matrix_nodes([connectivity, y, request.connectivity])
    allow_nan = request.missing != "raise"
    table = check_table(X, request.metric, estimator, allow_nan=allow_nan, n_nodes=n_nodes)
    rows, geometry = Rows.of(X, table.shape[0]), geometry_of(X)
    given = choose_graph(request.connectivity, y, connectivity, table, geometry)
    weighted = bool(request.use_edge_weights)
    graph, rows = find_graph(given, X, table, rows, geometry, weighted=weighted)
    is_missing = _find_rows_to_drop(request, table, geometry, rows)
    rows = rows._replace(dropped=is_missing)
    if request.metric != "precomputed":
        warn_about_total_row(table, rows.describe, None if request.islands == "link" else graph)

    if request.n_clusters == "auto" and graph is None:
        raise ValueError(
            "n_clusters='auto' counts the clusters by the graph, but fit got no graph. "
            "Pass one as connectivity, or give n_clusters as a number."
        )
    k, fixed = _read_n_clusters_and_centers(request, rows)
    centers = None if request.centers is None else fixed
    limits = make_limits(
        request.min_cluster_size, request.max_cluster_size, sample_size, rows, centers
    )
    rules = read_assignment_rules(request, table, rows, fixed)
    has_forbidden_pairs = request.metric == "precomputed" and bool((table == np.inf).sum())
    check_goal(
        request.n_clusters, limits, restricts_reach=rules.restricts_reach or has_forbidden_pairs
    )
    data = FitData(
        request=request,
        X=table,
        graph=graph,
        rows=rows,
        k=k,
        fixed=fixed,
        limits=limits,
        rules=rules,
        init=None if request.init is None else check_init(request.init, rows),
        weight=check_weights(sample_weight, rows),
        kept=np.arange(rows.n),
        signature=row_signature(table),
        counts_rows=sample_size is None,
        geometry=geometry,
        sample_ids=rows.node_ids or rows.index,
    )
    warn_if_parameters_unused(estimator, data)
    cause = f"missing={request.missing!r}"
    if request.missing == "raise":  # then only the placeholders of an edge list are dropped
        cause = "leaving out the numbers that the edge list skips"
    data = handle_islands(data.drop_samples(is_missing, cause), whole=data)
    if request.missing == "fill":
        feature_names = getattr(estimator, "feature_names_in_", None)
        filled = fill_missing_values(data.X, data.graph, data.rows, feature_names)
        data = replace(data, X=filled, fill_values=column_means(data.X))
    return data


def _find_rows_to_drop(
    request: Request, table: Any, geometry: SampleGeometry | None, rows: Rows
) -> Bools:
    """Return a mask of the rows that are placeholders, or lack a value or a geometry."""
    is_missing = np.zeros(rows.n, bool) if rows.dropped is None else rows.dropped
    if request.missing == "drop":
        is_missing = is_missing | rows_with_missing_values(table, request.metric)
    if geometry is None or geometry.is_known.all():
        return is_missing
    if request.missing == "raise":
        raise ValueError(
            "X has a missing or empty geometry, or NaN for coordinates, in "
            f"{rows.describe(np.flatnonzero(~geometry.is_known))}. Give each row a geometry, or "
            "leave such rows out with missing='drop' or missing='fill'."
        )
    # A sample without a geometry has no neighbors, so even missing="fill" leaves it out.
    return is_missing | ~geometry.is_known


def _read_n_clusters_and_centers(request: Request, rows: Rows) -> tuple[int | None, Ints]:
    """Return the number of clusters, or None if the fit chooses it, and the given centers."""
    k = request.n_clusters
    if request.centers is not None:
        if request.fixed_centers is not None or isinstance(k, str):
            other = f"n_clusters={k!r}" if isinstance(k, str) else "fixed_centers"
            raise ValueError(
                f"centers and {other} cannot both be given: centers names all the centers. "
                "To name some and have the rest chosen, use only fixed_centers."
            )
        centers = check_centers(request.centers, "centers", rows)
        if k not in (DEFAULT_CLUSTERS, len(centers)):
            input_warnings.warn_n_clusters_ignored(k, len(centers))
        return len(centers), centers
    fixed = np.zeros(0, np.int64)
    if request.fixed_centers is not None and np.size(request.fixed_centers):
        fixed = check_centers(request.fixed_centers, "fixed_centers", rows)
    if isinstance(k, str):
        return None, fixed
    if len(fixed) > k:
        raise ValueError(
            f"fixed_centers has {len(fixed)} rows, more than n_clusters={k}, which includes the "
            "fixed centers. Raise n_clusters."
        )
    if k > rows.n:
        raise ValueError(
            f"n_clusters={k} is more than the number of rows, n_samples={rows.n}, and each "
            "center is a different row. Lower n_clusters."
        )
    return int(k), fixed
