"""Read the arguments of `fit` into a `FitData`."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.jit import Bools, Ints
from . import input_warnings
from .assignment_rules import read_assignment_rules
from .fit_data import DEFAULT_CLUSTERS, FitData
from .geometry.linking import link_components
from .geometry.reading import SampleGeometry
from .graphs.connectivity import choose, find_graph
from .guesses.outliers import warn_about_total_row
from .limits import check_goal, make_limits
from .missing_values import column_means, fill
from .request import Request
from .rows import Rows, check_centers, check_init, check_weights, places_of
from .table import check_table, row_signature, rows_with_gaps


def read_fit_data(
    estimator: Any,
    request: Request,
    X: Any,
    y: Any,
    connectivity: Any,
    sample_weight: Any,
    sample_size: Any = None,
) -> FitData:
    """Check the arguments, match them to the rows, and leave out or fill what is missing.

    As with scikit-learn's ``validate_data``, `estimator` gets the number and names of the columns.
    """
    if request.missing == "fill" and request.metric == "precomputed":
        raise ValueError(
            "missing='fill' takes features from neighbors, and with metric='precomputed' X "
            "has none. Fill the distances yourself, or set missing='drop'."
        )
    table = check_table(X, request.metric, estimator, allow_nan=request.missing != "raise")
    rows, weighted = Rows.of(X, table.shape[0]), bool(request.use_edge_weights)
    geometry = places_of(X)
    given = choose(request.connectivity, y, connectivity, table, geometry)
    graph, rows = find_graph(given, X, table, rows, geometry, weighted=weighted)
    dropped = rows_with_gaps(table, request.metric) & (request.missing == "drop")
    if geometry is not None:
        dropped |= _rows_without_place(geometry, rows, request.missing)
    rows = rows._replace(dropped=dropped)
    if request.metric != "precomputed":
        warn_about_total_row(table, rows.describe, None if request.islands == "link" else graph)

    if request.n_clusters == "auto" and graph is None:
        raise ValueError(
            "n_clusters='auto' counts the clusters by the graph, but there is none. Pass one as "
            "connectivity, or give n_clusters as a number."
        )
    k, fixed = _count_and_centers(request, rows)
    sides = request.min_cluster_size, request.max_cluster_size
    limits = make_limits(*sides, sample_size, rows, None if request.centers is None else fixed)
    rules = read_assignment_rules(request, table, rows, fixed)
    has_forbidden_pairs = request.metric == "precomputed" and bool((table == np.inf).sum())
    check_goal(request.n_clusters, limits, limits_reach=rules.limits_reach or has_forbidden_pairs)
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
    )
    data = data.without(dropped, f"missing={request.missing!r}")
    if request.islands == "drop":
        before, data = data.rows.n, data.without(data.small_islands(), "islands='drop'")
        input_warnings.most_rows_dropped(data.rows.n, before)
    elif request.islands == "link" and geometry is not None and data.graph is not None:
        data = replace(data, graph=link_components(data.graph, geometry.take(data.kept)))
    if request.missing != "fill":
        return data
    filled = fill(data.X, data.graph, data.rows, getattr(estimator, "feature_names_in_", None))
    return replace(data, X=filled, fill_values=column_means(data.X))


def _rows_without_place(geometry: SampleGeometry, rows: Rows, missing: str) -> Bools:
    """The rows that have no place on the map, and so are left out."""
    lacking = ~geometry.is_known
    if lacking.any() and missing == "raise":
        raise ValueError(
            f"The rows {rows.names(np.flatnonzero(lacking))} have a missing or empty geometry, "
            "or NaN for coordinates. Give them a place, or leave them out with missing='drop' or "
            "missing='fill'."
        )
    return lacking


def _count_and_centers(request: Request, rows: Rows) -> tuple[int | None, Ints]:
    """The number of clusters, or None if the fit chooses it, and the centers that are given."""
    k, some = request.n_clusters, request.fixed_centers
    if request.centers is not None:
        if some is not None or isinstance(k, str):
            other = f"n_clusters={k!r}" if isinstance(k, str) else "fixed_centers"
            raise ValueError(
                f"centers and {other} cannot both be given: centers names all the centers. "
                "To name some and have the rest chosen, use only fixed_centers."
            )
        centers = check_centers(request.centers, "centers", rows)
        if k not in (DEFAULT_CLUSTERS, len(centers)):
            input_warnings.centers_overrule(k, len(centers))
        return len(centers), centers
    fixed = np.zeros(0, np.int64)
    if some is not None and np.size(some):
        fixed = check_centers(some, "fixed_centers", rows)
    if isinstance(k, str):
        return None, fixed
    if len(fixed) > k:
        raise ValueError(
            f"fixed_centers has {len(fixed)} rows, more than n_clusters={k}, which counts "
            "them too. Raise n_clusters."
        )
    if k > rows.n:
        raise ValueError(
            f"n_clusters={k} is more than the number of rows, n_samples={rows.n}, and each "
            "center is a different row. Lower n_clusters."
        )
    return int(k), fixed
