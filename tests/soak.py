"""Ordinary fits, drawn at random. Each has a valid answer, so any exception is a fault.

python tests/soak.py 20000           # the seeds 0 to 19999
python tests/soak.py 1 --first 123   # one of them again
"""

import argparse
import sys
import traceback
import warnings
from dataclasses import dataclass

import geopandas
import networkx as nx
import numpy as np
import scipy.sparse as sp
import shapely
from scipy.sparse.csgraph import connected_components, dijkstra
from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_extraction.image import grid_to_graph
from sklearn.neighbors import kneighbors_graph, radius_neighbors_graph

from sklearn_ckm import (
    ConnectedCommunities,
    ConnectedKMedian,
    ConnectedRegions,
    TreeConnectedKMedian,
)
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import as_adjacency, from_geometry

ESTIMATORS = ConnectedKMedian, ConnectedRegions, ConnectedCommunities, TreeConnectedKMedian


def several_components(points, rng):
    parts = np.array_split(points, rng.integers(2, 5))
    return sp.block_diag([kneighbors_graph(part, 3) for part in parts])


def from_networkx(make):
    return lambda points, rng: nx.to_scipy_sparse_array(make(len(points), int(rng.integers(999))))


GRAPHS = {
    "neighbors": lambda points, rng: kneighbors_graph(points, int(rng.integers(2, 8))),
    "radius": lambda points, _: radius_neighbors_graph(points, 25 / len(points) ** 0.5),
    "grid": lambda points, _: grid_to_graph(4, len(points) // 4),
    "tree": from_networkx(lambda n, seed: nx.barabasi_albert_graph(n, 1, seed)),
    "hubs": from_networkx(lambda n, seed: nx.barabasi_albert_graph(n, 3, seed)),
    "components": several_components,
}


def voronoi_cells(points, _):
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points)))
    return geopandas.GeoSeries(cells)


def lattice(points, rng):
    y, x = np.divmod(np.arange(len(points)), 4)
    return geopandas.GeoSeries.from_xy(x, y).rotate(rng.integers(90), origin=(0, 0))


GEOMETRIES = {
    "points": lambda points, _: geopandas.GeoSeries.from_xy(*points.T),
    "repeats": lambda points, _: geopandas.GeoSeries.from_xy(*points.round().T),
    "sphere": lambda points, _: geopandas.GeoSeries.from_xy(*(points * (15, 5)).T, crs=4326),
    "solid": lambda points, rng: geopandas.GeoSeries.from_xy(*points.T, rng.random(len(points))),
    "outlines": lambda points, _: geopandas.GeoSeries.from_xy(*points.T).buffer(0.1, 2),
    "cells": voronoi_cells,
    "lattice": lattice,
}

TABLES = {
    "blobs": lambda X, _: X,
    "counts": lambda X, rng: rng.poisson(np.exp(X / 5)),
    "binary": lambda X, _: X > 0,
    "duplicates": lambda X, rng: X[rng.integers(5, size=len(X))],
    "constant": lambda X, _: np.ones_like(X),
    "sparse": lambda X, _: sp.csr_array(np.maximum(X - 4, 0)),
}


@dataclass
class Case:
    """An input, and a partition of it that keeps to every rule that `CHOICES` draws."""

    rng: np.random.Generator
    X: object
    graph: sp.csr_array
    centers: np.ndarray
    planted: np.ndarray
    size: np.ndarray
    geometry: geopandas.GeoSeries | None

    @property
    def loads(self):
        return np.bincount(self.planted, self.size)

    def pick(self, *values):
        return values[self.rng.integers(len(values))]


# For each parameter of a constructor or of `fit`, a value other than the default.
CHOICES = {
    "n_clusters": lambda case: len(case.centers),  # `draw` turns it into a word where that applies
    "overlap": lambda _: False,
    "smoothness": lambda case: case.pick(0, 0.3, 1, 5),
    "threshold": lambda case: case.pick(0, 0.2, 1.5),
    "standardize": lambda _: True,
    "n_types": lambda case: min(2, len(case.centers)),
    "metric": lambda case: case.pick(
        "sqeuclidean", "cityblock", "chebyshev", "hamming", "canberra"
    ),
    "connectivity": lambda case: case.graph,
    "use_edge_weights": lambda _: True,
    "missing": lambda case: case.pick("fill", "drop"),
    "islands": lambda case: case.pick("separate", "link", "drop"),
    "cycles": lambda _: "mst",
    "centers": lambda case: case.centers,
    "fixed_centers": lambda case: case.centers[-2:],
    "init": lambda case: case.pick(case.planted, case.rng.integers(6, size=len(case.size))),
    "min_cluster_size": lambda case: np.ceil(case.loads.min() / 2),
    "max_cluster_size": lambda case: 1.5 * case.loads.max(),
    "solver": lambda case: case.pick("search", "kcenter", "lp", "exact"),
    "effort": lambda case: case.pick(0.3, 1),
    "certify": lambda case: len(case.size) <= 60,
    "n_init": lambda _: 2,
    "max_time": lambda _: 30,
    "n_jobs": lambda _: 2,
    "random_state": lambda case: np.random.RandomState(case.rng.integers(99)),
    "verbose": lambda _: False,
    "sample_weight": lambda case: case.rng.choice([0, 1, 2.5, 100], len(case.size)),
    "sample_size": lambda case: case.size,
}


def draw_case(rng, with_sizes):
    n = 4 * int(5 * 150 ** rng.random() ** 3)  # from 20 to 3,000, and mostly few
    X = make_blobs(n, rng.choice([2, 3, 8]), centers=12, random_state=rng.integers(10**6))[0]
    if rng.random() < 0.25:
        geometry = GEOMETRIES[rng.choice(list(GEOMETRIES))](X[:, :2], rng)
        graph = as_adjacency(from_geometry(geometry))
    else:
        geometry, graph = None, sp.csr_array(GRAPHS[rng.choice(list(GRAPHS))](X[:, :2], rng))
    graph = sp.triu((graph + graph.T) > 0, 1).astype(float)
    graph.data *= rng.lognormal(size=graph.nnz)
    graph = sp.csr_matrix(graph + graph.T)
    # The oldest SciPy finds paths only with 32-bit indices.
    graph.indices, graph.indptr = np.int32(graph.indices), np.int32(graph.indptr)
    order = rng.permutation(n)
    firsts = np.unique(connected_components(graph)[1][order], return_index=True)[1]
    centers = np.r_[order[firsts], np.delete(order, firsts)[: rng.integers(9)]]
    source = dijkstra(graph, indices=centers, min_only=True, return_predecessors=True)[2]
    size = rng.integers(1, 10, n) if with_sizes else np.ones(n)
    table = TABLES[rng.choice(list(TABLES))](X, rng)
    return Case(
        rng, table, graph, centers, np.unique(source, return_inverse=True)[1], size, geometry
    )


def names_of(estimator):
    """The parameters of the constructor and of `fit`."""
    return sorted({*estimator().get_params(), *estimator.fit.__kwdefaults__})


def make_compatible(estimator, params, case):
    """Change the pairs of parameters that are refused by name."""
    n, limited = len(case.size), {"min_cluster_size", "max_cluster_size"} & set(params)
    if "centers" in params:
        params.pop("fixed_centers", None)
    if params.get("solver", "search") != "search":
        refused = limited or {"smoothness", "overlap", "fixed_centers"} & set(params)
        if refused or (params["solver"] != "kcenter" and n > 24):
            params["solver"] = "search"
    goals = ["max"] * ("min_cluster_size" in params) + ["min"] * ("max_cluster_size" in params)
    goals *= "n_types" not in params
    goals += ["auto"] * (estimator in (ConnectedRegions, ConnectedCommunities))
    if goals and "centers" not in params and case.rng.random() < 0.3:
        params["n_clusters"] = case.pick(*goals)


def with_gaps(case, params):
    """X with NaN in a few rows. One that is dropped is a leaf, so that all stays feasible."""
    rows = np.arange(0, len(case.size), 7)
    if params["missing"] == "drop":
        leaves = np.setdiff1d(np.flatnonzero(np.diff(case.graph.indptr) == 1), case.centers)
        rows = leaves[: int("min_cluster_size" not in params)]
    X = np.array(case.X.toarray() if sp.issparse(case.X) else case.X, float)
    X[rows, 0] = np.nan
    return X


def draw(seed):
    """An estimator with two or three parameters away from their defaults, X and fit's arguments."""
    rng = np.random.default_rng(seed)
    estimator = ESTIMATORS[rng.choice(4, p=[0.45, 0.3, 0.2, 0.05])]
    names = rng.choice(names_of(estimator), rng.integers(2, 4), replace=False).tolist()
    case = draw_case(rng, "sample_size" in names)
    usual = {"n_clusters": len(case.centers), "effort": 0.05, "random_state": seed, "cycles": "mst"}
    params = {name: value for name, value in usual.items() if name in names_of(estimator)}
    params |= {name: CHOICES[name](case) for name in names}
    make_compatible(estimator, params, case)
    arguments = {name: params.pop(name) for name in names if name.startswith("sample_")}
    X = with_gaps(case, params) if "missing" in params else case.X
    if case.geometry is not None:
        X = geopandas.GeoDataFrame(X.toarray() if sp.issparse(X) else X).rename(columns=str)
        X = X.set_geometry(case.geometry)
    elif "connectivity" not in params:
        arguments["connectivity"] = case.graph
    return estimator(**params), X, arguments


def audit(model, arguments):
    """Assert that the clusters are connected, hold their centers and keep to the rules."""
    members, labels = sp.csc_array(model.memberships_), model.labels_
    params, k = model.get_params(), model.n_clusters_
    assert isinstance(model.n_clusters, str) or k == model.n_clusters
    assert np.array_equal(labels[model.cluster_centers_indices_], np.arange(k))
    assert np.array_equal(members.sum(axis=1) > 0, labels >= 0)
    assert "drop" in (model.missing, model.islands) or labels.min() == 0
    assert params.get("overlap") or members.sum(axis=1).max() == 1
    for rows in np.split(members.indices, members.indptr[1:-1]):
        assert connected_components(model.connectivity_[rows][:, rows])[0] == 1
    for name in ("centers", "fixed_centers"):
        if params.get(name) is not None:
            assert list(model.cluster_centers_indices_[: len(params[name])]) == list(params[name])
    size = arguments.get("sample_size", np.ones(len(labels)))
    by_label = np.bincount(labels[labels >= 0], size[labels >= 0])
    loads = by_label if isinstance(model, ConnectedCommunities) else size @ members
    assert (params.get("min_cluster_size") or 0) <= loads.min()
    assert loads.max() <= (params.get("max_cluster_size") or np.inf)
    if hasattr(model, "merged_labels"):
        pieces = connected_components(model.connectivity_[labels >= 0][:, labels >= 0])[0]
        assert len(set(model.merged_labels(pieces)[labels >= 0])) == pieces
    inner = getattr(model, "clusterer_", model)
    assert 0 <= inner.lower_bound_ <= inner.inertia_ < np.inf


def check(seed):
    model, X, arguments = draw(seed)
    with warnings.catch_warnings(action="error"):
        for expected in (InputWarning, ConvergenceWarning):
            warnings.simplefilter("ignore", expected)
        audit(model.fit(X, **arguments), arguments)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    options, faults = parser.parse_args(), 0
    for seed in range(options.first, options.first + options.count):
        try:
            check(seed)
        except Exception:
            faults += 1
            print(f"seed {seed}: {draw(seed)[0]!r:.400}\n{traceback.format_exc(-2)}", flush=True)
    print(f"{faults} faults in {options.count} fits")
    sys.exit(faults > 0)
