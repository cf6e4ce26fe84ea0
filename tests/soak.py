"""Run many ordinary fits that are drawn at random, and check that each result is valid.

Each seed determines an estimator, a graph or a geometry, features, and two or three parameters that
differ from their defaults. The parameters are derived from a planted partition that satisfies them
all. So a valid answer always exists, and any exception is a fault.

    python tests/soak.py 20000           # the seeds 0 to 19999
    python tests/soak.py 1 --first 123   # only the seed 123

This does not check that a result is sensible. `estimators/test_option_pairs.py` does that.
"""

import argparse
import faulthandler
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
from scipy.spatial.distance import cdist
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
ESTIMATOR_PROBABILITIES = 0.45, 0.3, 0.2, 0.05

# One seed in this number draws islands that a maximum size forces the fit to split.
ISLAND_PERIOD = 20

# Seconds after which a fit counts as hanging, when this file is run as a script.
TIMEOUT = 600


def several_components(points, rng):
    """Return a graph that joins nearest neighbors within each of two to four sets of points."""
    parts = np.array_split(points, rng.integers(2, 5))
    return sp.block_diag([kneighbors_graph(part, 3) for part in parts])


def preferential_attachment(points, rng, edges_per_node):
    """Return a network with hubs, which is a tree if `edges_per_node` is 1."""
    network = nx.barabasi_albert_graph(len(points), edges_per_node, int(rng.integers(999)))
    return nx.to_scipy_sparse_array(network)


# Each function takes points in the plane and a random generator, and returns an adjacency matrix.
GRAPHS = {
    "neighbors": lambda points, rng: kneighbors_graph(points, int(rng.integers(2, 8))),
    "radius": lambda points, _: radius_neighbors_graph(points, 25 / len(points) ** 0.5),
    "grid": lambda points, _: grid_to_graph(4, len(points) // 4),
    "tree": lambda points, rng: preferential_attachment(points, rng, edges_per_node=1),
    "hubs": lambda points, rng: preferential_attachment(points, rng, edges_per_node=3),
    "components": several_components,
}


def voronoi_cells(points, _):
    """Return polygons that tile the plane, one around each point."""
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points)))
    return geopandas.GeoSeries(cells)


def lattice(points, rng):
    """Return as many points on a rotated square lattice, where many distances are tied."""
    y, x = np.divmod(np.arange(len(points)), 4)
    return geopandas.GeoSeries.from_xy(x, y).rotate(rng.integers(90), origin=(0, 0))


# Each function takes points in the plane and a random generator, and returns a GeoSeries.
GEOMETRIES = {
    "points": lambda points, _: geopandas.GeoSeries.from_xy(*points.T),
    "repeats": lambda points, _: geopandas.GeoSeries.from_xy(*points.round().T),
    "sphere": lambda points, _: geopandas.GeoSeries.from_xy(*(points * (15, 5)).T, crs=4326),
    "solid": lambda points, rng: geopandas.GeoSeries.from_xy(*points.T, rng.random(len(points))),
    "outlines": lambda points, _: geopandas.GeoSeries.from_xy(*points.T).buffer(0.1, 2),
    "cells": voronoi_cells,
    "lattice": lattice,
}

# Each function takes Gaussian blobs and a random generator, and returns the features to cluster.
FEATURES = {
    "blobs": lambda X, _: X,
    "counts": lambda X, rng: rng.poisson(np.exp(X / 5)),
    "binary": lambda X, _: X > 0,
    "duplicates": lambda X, rng: X[rng.integers(5, size=len(X))],
    "constant": lambda X, _: np.ones_like(X),
    "sparse": lambda X, _: sp.csr_array(np.maximum(X - 4, 0)),
}


@dataclass
class Case:
    """An input, and a planted partition that satisfies every constraint in `CHOICES`."""

    rng: np.random.Generator
    X: object
    graph: sp.csr_matrix
    centers: np.ndarray  # one sample of each planted cluster
    planted: np.ndarray  # each sample's planted cluster
    size: np.ndarray  # what each sample counts toward the size limits
    geometry: geopandas.GeoSeries | None = None

    @property
    def cluster_sizes(self):
        """The total size of each planted cluster."""
        return np.bincount(self.planted, self.size)

    def distances_to(self, centers, metric):
        """Return the distance from each sample to each of the samples `centers`."""
        X = np.array(self.X.toarray() if sp.issparse(self.X) else self.X, float)
        return cdist(X, X[centers], metric)

    def pick(self, *values):
        """Return one of `values` at random."""
        return values[self.rng.integers(len(values))]


# For each parameter of a constructor or of `fit`, a function that draws a valid value for a case.
CHOICES = {
    "n_clusters": lambda case: len(case.centers),  # `draw_goal` may replace it with a string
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
    "candidate_centers": lambda case: np.r_[
        case.centers, case.rng.choice(len(case.size), case.pick(1, 10, len(case.size)))
    ],
    "max_distance": lambda case: case.pick(1, 1.2),  # `set_max_distance` scales it
    "move_cost": lambda case: case.pick(0.1, 3, 1e6),
    "init": lambda case: case.pick(case.planted, case.rng.integers(6, size=len(case.size))),
    "min_cluster_size": lambda case: np.ceil(case.cluster_sizes.min() / 2),
    "max_cluster_size": lambda case: 1.5 * case.cluster_sizes.max(),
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


def add_random_weights(graph, rng):
    """Return the symmetric adjacency matrix of `graph`, with random positive edge weights."""
    upper = sp.triu((graph + graph.T) > 0, 1).astype(float)
    upper.data *= rng.lognormal(size=upper.nnz)
    graph = sp.csr_matrix(upper + upper.T)
    # The oldest supported SciPy finds shortest paths only with 32-bit indices.
    graph.indices, graph.indptr = np.int32(graph.indices), np.int32(graph.indptr)
    return graph


def plant_partition(graph, rng):
    """Return random centers, at least one in each component, and each node's nearest center."""
    order = rng.permutation(graph.shape[0])
    first_of_component = np.unique(connected_components(graph)[1][order], return_index=True)[1]
    further_centers = np.delete(order, first_of_component)[: rng.integers(9)]
    centers = np.r_[order[first_of_component], further_centers]
    nearest = dijkstra(graph, indices=centers, min_only=True, return_predecessors=True)[2]
    return centers, np.unique(nearest, return_inverse=True)[1]


def draw_case(rng, *, with_sizes):
    """Draw a graph or a geometry, features, and a planted partition."""
    n = 4 * int(5 * 150 ** rng.random() ** 3)  # from 20 to 3,000 samples, and mostly few
    blobs = make_blobs(n, rng.choice([2, 3, 8]), centers=12, random_state=rng.integers(10**6))[0]
    points, geometry = blobs[:, :2], None
    if rng.random() < 0.25:
        geometry = GEOMETRIES[rng.choice(list(GEOMETRIES))](points, rng)
        graph = as_adjacency(from_geometry(geometry))
    else:
        graph = sp.csr_array(GRAPHS[rng.choice(list(GRAPHS))](points, rng))
    graph = add_random_weights(graph, rng)
    centers, planted = plant_partition(graph, rng)
    size = rng.integers(1, 10, n) if with_sizes else np.ones(n)
    X = FEATURES[rng.choice(list(FEATURES))](blobs, rng)
    return Case(rng, X, graph, centers, planted, size, geometry)


def draw_island_case(rng, *, with_sizes):
    """Draw a mainland and up to three islands, which are grids of equal square clusters.

    Each island has at least two planted clusters, so a maximum size forces the fit to split it.
    Its features vary less than the mainland's, which tempts a coarsening to merge it into one node.
    """
    width = rng.integers(3, 12)  # of a planted cluster, in samples
    mainland = rng.integers(3, 7, size=2)  # its height and width, in clusters
    islands = [(rng.integers(1, 3), 2) for _ in range(rng.integers(1, 4))]
    grids, features, planted, n_clusters = [], [], [], 0
    for height, length in [mainland, *islands]:
        spread = rng.choice([0, 0.1, 0.3, 1]) if grids else 1
        cells = np.argwhere(np.ones((height * width, length * width)))
        grids.append(grid_to_graph(height * width, length * width))
        features.append(spread * rng.normal(size=(len(cells), 3)))
        planted.append(n_clusters + (cells // width) @ [length, 1])
        n_clusters += height * length
    graph, planted = add_random_weights(sp.block_diag(grids), rng), np.concatenate(planted)
    centers = np.unique(planted, return_index=True)[1]
    size = rng.integers(1, 10, len(planted)) if with_sizes else np.ones(len(planted))
    return Case(rng, np.vstack(features), graph, centers, planted, size)


def parameter_names(estimator):
    """Return the names of the parameters of the constructor and of `fit`."""
    return sorted({*estimator().get_params(), *estimator.fit.__kwdefaults__})


def resolve_conflicts(params, case):
    """Change the combinations in `params` that the estimators refuse by design."""
    if "centers" in params:
        params.pop("fixed_centers", None)
    if "move_cost" in params and "init" not in params:
        params["init"] = CHOICES["init"](case)
    if "candidate_centers" in params and params.get("islands") == "drop":
        params["islands"] = "link"  # dropping could leave too few candidates
    if "solver" in params:
        need_search = {
            "min_cluster_size",
            "max_cluster_size",
            "smoothness",
            "overlap",
            "fixed_centers",
            "candidate_centers",
            "max_distance",
            "move_cost",
        }
        is_too_slow = params["solver"] in ("lp", "exact") and len(case.size) > 24
        if is_too_slow or need_search & set(params):
            params["solver"] = "search"


def set_max_distance(params, case):
    """Multiply `max_distance` by the largest distance in the planted partition.

    That partition does not hold for filled features, or for a spanning forest. There the limit is
    removed instead.
    """
    has_cycles = case.graph.nnz // 2 > len(case.size) - connected_components(case.graph)[0]
    if params.get("missing") == "fill" or ("cycles" in params and has_cycles):
        del params["max_distance"]
        return
    distances = case.distances_to(np.sort(case.centers), params.get("metric", "euclidean"))
    params["max_distance"] *= distances[np.arange(len(case.size)), case.planted].max()


def draw_goal(estimator, params, case):
    """Sometimes set `n_clusters` to one of the strings that suit the other `params`."""
    goals = []
    if "n_types" not in params:
        if "min_cluster_size" in params:
            goals.append("max")
        if "max_cluster_size" in params or (
            "max_distance" in params and estimator is ConnectedKMedian
        ):
            goals.append("min")
    if estimator in (ConnectedRegions, ConnectedCommunities):
        goals.append("auto")
    if goals and "centers" not in params and case.rng.random() < 0.3:
        params["n_clusters"] = case.pick(*goals)


def add_missing_values(case, params):
    """Return the features with NaN in some samples.

    If those are dropped, the planted partition must stay valid. So then at most one sample gets a
    NaN: a leaf of the graph that is no center, and none under a minimum size.
    """
    if params["missing"] == "fill":
        samples = np.arange(0, len(case.size), 7)
    elif "min_cluster_size" in params:
        samples = []
    else:
        leaves = np.flatnonzero(np.diff(case.graph.indptr) == 1)
        samples = np.setdiff1d(leaves, case.centers)[:1]
    X = np.array(case.X.toarray() if sp.issparse(case.X) else case.X, float)
    X[samples, 0] = np.nan
    return X


def draw_fit(seed):
    """Return an unfitted estimator, X, and the keyword arguments of `fit`."""
    rng = np.random.default_rng(seed)
    estimator = ESTIMATORS[rng.choice(len(ESTIMATORS), p=ESTIMATOR_PROBABILITIES)]
    accepted = parameter_names(estimator)
    names = rng.choice(accepted, rng.integers(2, 4), replace=False).tolist()
    if seed % ISLAND_PERIOD == 0 and "max_cluster_size" in accepted:
        case = draw_island_case(rng, with_sizes="sample_size" in names)
        # Coarsening is used most with an edge penalty and without overlap.
        likely = [name for name in ("smoothness", "overlap") if rng.random() < 0.7]
        names = sorted({*names, *likely, "max_cluster_size"} & set(accepted))
    else:
        case = draw_case(rng, with_sizes="sample_size" in names)

    usual = {"n_clusters": len(case.centers), "effort": 0.05, "random_state": seed, "cycles": "mst"}
    params = {name: value for name, value in usual.items() if name in accepted}
    params |= {name: CHOICES[name](case) for name in names}
    resolve_conflicts(params, case)
    if "max_distance" in params:
        set_max_distance(params, case)
    draw_goal(estimator, params, case)

    arguments = {name: params.pop(name) for name in names if name.startswith("sample_")}
    X = add_missing_values(case, params) if "missing" in params else case.X
    if case.geometry is not None:
        X = geopandas.GeoDataFrame(X.toarray() if sp.issparse(X) else X).rename(columns=str)
        X = X.set_geometry(case.geometry)
    elif "connectivity" not in params:
        arguments["connectivity"] = case.graph
    return estimator(**params), X, arguments


def count_components(graph, nodes):
    """Return the number of connected components of the subgraph on `nodes`."""
    return connected_components(graph[nodes][:, nodes])[0]


def audit(model, arguments):
    """Assert that the clusters are connected, contain their centers and satisfy the constraints.

    `arguments` holds the keyword arguments with which the model was fitted.
    """
    members, labels = sp.csc_array(model.memberships_), model.labels_
    params, k, is_kept = model.get_params(), model.n_clusters_, model.labels_ >= 0
    assert isinstance(model.n_clusters, str) or k == model.n_clusters
    assert np.array_equal(labels[model.cluster_centers_indices_], np.arange(k))
    assert np.array_equal(members.sum(axis=1) > 0, is_kept)
    assert "drop" in (model.missing, model.islands) or is_kept.all()
    assert params.get("overlap") or members.sum(axis=1).max() == 1
    for cluster in np.split(members.indices, members.indptr[1:-1]):
        assert count_components(model.connectivity_, cluster) == 1
    for name in ("centers", "fixed_centers"):
        if params.get(name) is not None:
            assert list(model.cluster_centers_indices_[: len(params[name])]) == list(params[name])
    if params.get("candidate_centers") is not None:
        given = [params[name] for name in ("centers", "fixed_centers") if params[name] is not None]
        allowed = np.concatenate([model.candidate_centers, *given])
        assert np.isin(model.cluster_centers_indices_, allowed).all()

    size = arguments.get("sample_size", np.ones(len(labels)))
    if isinstance(model, ConnectedCommunities):  # its limits apply to the partition alone
        cluster_sizes = np.bincount(labels[is_kept], size[is_kept])
    else:
        cluster_sizes = size @ members
    assert (params.get("min_cluster_size") or 0) <= cluster_sizes.min()
    assert cluster_sizes.max() <= (params.get("max_cluster_size") or np.inf)

    if hasattr(model, "merged_labels"):
        n_components = count_components(model.connectivity_, is_kept)
        assert len(set(model.merged_labels(n_components)[is_kept])) == n_components
    clusterer = getattr(model, "clusterer_", model)
    assert 0 <= clusterer.lower_bound_ <= clusterer.inertia_ < np.inf


def check(seed):
    """Run the fit of `seed` and audit it. Warnings other than the package's own are faults."""
    model, X, arguments = draw_fit(seed)
    with warnings.catch_warnings(action="error"):
        for expected in (InputWarning, ConvergenceWarning):
            warnings.simplefilter("ignore", expected)
        audit(model.fit(X, **arguments), arguments)
        if getattr(model, "max_distance", None) is not None:
            distances = model.transform(X)[model.memberships_.nonzero()]
            assert distances.max() <= model.max_distance * (1 + 1e-9)


def main():
    """Check a range of seeds, print each fault, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int, help="the number of fits")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--step", type=int, default=1, help=f"the step between seeds; {ISLAND_PERIOD} for islands"
    )
    parser.add_argument("--verbose", action="store_true", help="print each seed before its fit")
    options, n_faults = parser.parse_args(), 0
    for seed in range(options.first, options.first + options.count * options.step, options.step):
        if options.verbose:
            print(f"seed {seed}", flush=True)
        # This prints a traceback and exits, even if a compiled loop never returns to Python.
        faulthandler.dump_traceback_later(TIMEOUT, exit=True)
        try:
            check(seed)
        except Exception:
            n_faults += 1
            print(
                f"seed {seed}: {draw_fit(seed)[0]!r:.400}\n{traceback.format_exc(-2)}", flush=True
            )
    faulthandler.cancel_dump_traceback_later()
    print(f"{n_faults} faults in {options.count} fits")
    return int(n_faults > 0)


if __name__ == "__main__":
    sys.exit(main())
