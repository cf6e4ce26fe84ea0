"""Build the graph that an estimator uses if X has a geometry and no graph is given."""

from collections.abc import Callable

from ..._core.graph import Graph, to_weighted
from ..._core.jit import Ints
from .. import input_warnings
from ..guesses.outliers import warn_about_far_points
from ..guesses.stacking import warn_if_stacked
from ..messages import warn
from .building import build_geometry_graph
from .reading import SampleGeometry, find_impossible_degrees

# A lost CRS is pointed out if it could change more than this fraction of the edges, or of their
# weight. Less than that happens within about 15 degrees of the equator, and hardly moves a border.
_MAX_CHANGED_FRACTION = 0.02


def _build_graph(geometry: SampleGeometry, *, weighted: bool) -> Graph:
    """Return the graph of `geometry`, with its border lengths only if `weighted` is true."""
    graph = build_geometry_graph(geometry)
    return graph if weighted else graph._replace(weights=None)


def _warn_if_crs_matters(geometry: SampleGeometry, planar_graph: Graph, *, weighted: bool) -> None:
    """Warn if the coordinates could be degrees, and would then give another graph."""
    if len(find_impossible_degrees(geometry)):
        return
    planar = to_weighted(planar_graph)
    spherical = to_weighted(_build_graph(geometry._replace(lonlat=True), weighted=weighted))
    if abs(planar - spherical).sum() > _MAX_CHANGED_FRACTION * planar.sum():
        warn(
            "X's geometry has no coordinate reference system (CRS), so it was read as coordinates "
            "on a plane. If they are degrees of longitude and latitude, this gives the wrong "
            "neighbors. A ColumnTransformer drops the CRS unless you call its "
            "set_output(transform='pandas'). Do that, or build the graph from the original table "
            "and pass connectivity=sklearn_ckm.graph.from_geometry(gdf)."
        )


def build_default_graph(
    geometry: SampleGeometry, describe_rows: Callable[[Ints], str], *, weighted: bool
) -> Graph:
    """Return the graph of `geometry`, and warn if it may not be the one that the user expects.

    `describe_rows` names rows in a warning. The graph has weights only if `weighted` is true.
    """
    warn_if_stacked(geometry)
    warn_about_far_points(geometry, describe_rows)
    graph = _build_graph(geometry, weighted=weighted)
    if geometry.may_have_lost_crs:
        _warn_if_crs_matters(geometry, graph, weighted=weighted)
    if weighted and graph.weights is None:
        input_warnings.warn_no_weights()
    return graph
