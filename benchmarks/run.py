"""Measure cost, validity, time and peak memory. doc/benchmarks.rst has the results."""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import replace

import ablation
import geometry
import large
import networks
import networkx as nx
import numpy as np
import peers
import planning
import regions
import territories
from cases import Case, built_in, from_folder, landscape
from measure import measure
from report import cost_and_gap, fit, show
from threadpoolctl import threadpool_limits

from sklearn_ckm import ConnectedCommunities, ConnectedRegions, TreeConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs, make_dominating_set_instance
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.metrics import count_fragments, kmedian_cost


def cases_in(folder):
    return from_folder(folder) if folder else built_in()


def versus_peers(folder, timeout):
    """Compare the k-median cost with that of the other libraries, and check their validity."""
    methods = {
        "partition": lambda case: fit(case, {"overlap": False}).memberships_,
        "partition, 0.1": lambda case: fit(case, {"overlap": False, "effort": 0.1}).memberships_,
        "overlap": lambda case: fit(case, {}).memberships_,
        "no graph": lambda case: fit(replace(case, graph=None), {}).memberships_,
        **dict(peers.installed(peers.PEERS)),
    }
    for case in cases_in(folder):

        def describe(labels, case=case):
            cost = kmedian_cost(case.X, labels, metric=case.metric, sample_weight=case.weight)
            k = labels.shape[1] if labels.ndim == 2 else len(set(labels))
            pieces = count_fragments(case.graph, labels)
            validity = "valid" if k == pieces == case.k else f"{k} clusters in {pieces} pieces"
            return f"cost {cost:.7g}, {validity}"

        for name, method in methods.items():
            show(case, name, measure(method, case, timeout=timeout), describe)


def proofs(folder, _):
    """Measure the optimality gap that each solver proves."""
    for case in cases_in(folder):
        runs = {"certify": {"certify": True}}
        if len(case.X) <= 1200:
            runs["lp"] = {"solver": "lp", "max_time": 120}
        if len(case.X) <= 100:
            runs["exact"] = {"solver": "exact", "max_time": 300}
            runs["exact partition"] = {**runs["exact"], "overlap": False}
        for name, params in runs.items():
            show(case, name, measure(fit, case, params), cost_and_gap)


def scale(*_):
    """Measure time and memory on large inputs."""
    for side in (316, 1000):
        case = landscape(side)
        show(case, "default", measure(fit, case, {}), cost_and_gap)
        run = measure(ConnectedRegions(case.k, random_state=0).fit, case.X, case.graph)
        show(case, "regions", run, lambda model: cost_and_gap(model.clusterer_))
    networks.scale()
    rng = np.random.default_rng(0)
    hub = Case("wheel", rng.normal(size=(10_001, 3)), as_adjacency(nx.wheel_graph(10_001)), 10)
    show(hub, "default", measure(fit, hub, {}), cost_and_gap)
    X, graph, _ = make_connected_blobs(50_000, 6, n_clusters=435, cluster_std=5, random_state=0)
    many = Case("blobs", X, graph, 435)
    show(many, "default", measure(fit, many, {}), cost_and_gap)
    for n_jobs in (1, 2):
        case = landscape(55)
        show(
            case,
            f"n_init=2, {n_jobs} jobs",
            measure(fit, case, {"n_init": 2, "n_jobs": n_jobs}),
            cost_and_gap,
        )


def trees(*_):
    """Measure the dynamic program on trees of three shapes."""
    X = np.random.default_rng(0).normal(size=(10_000, 8))
    shapes = {
        "path": nx.path_graph(10_000),
        "star": nx.star_graph(9999),
        "random": nx.random_labeled_tree(10_000, seed=0),
    }
    for name, shape in shapes.items():
        case = Case(name, X, as_adjacency(shape), 10)
        show(case, "tree", measure(TreeConnectedKMedian(10).fit, X, case.graph), cost_and_gap)


def hard(*_):
    """Run the search and the exact solver on the paper's dominating-set instances."""
    for n in (30, 60, 150):
        case = Case(
            "dominating", *make_dominating_set_instance(nx.gnp_random_graph(n, 4.5 / n, seed=1)), 2
        )
        for solver in ("search", "exact"):
            show(case, solver, measure(fit, case, {"solver": solver, "max_time": 30}), cost_and_gap)


START = """
import sys, time, numpy, sklearn.cluster
times = [time.perf_counter()]
import sklearn_ckm.datasets
times.append(time.perf_counter())
X, graph, _ = sklearn_ckm.datasets.make_connected_blobs(500, random_state=0)
for _ in range(2):
    getattr(sklearn_ckm, sys.argv[1])(5, random_state=0).fit(X, graph)
    times.append(time.perf_counter())
print("import %.2f s, first fit %.2f s, second %.2f s" % tuple(numpy.diff(times)))
"""


def start_up(*_):
    """Time the import and the first fit in new processes, with an empty and a filled cache."""
    for estimator in ("ConnectedKMedian", "ConnectedRegions"):
        with tempfile.TemporaryDirectory() as cache:
            for name in ("empty cache", "later process"):
                print(f"{estimator}, {name}", end=": ", flush=True)
                subprocess.run(
                    [sys.executable, "-c", START, estimator],
                    env={**os.environ, "NUMBA_CACHE_DIR": cache},
                    check=True,
                )


def compile_everything():
    """Run small fits that compile the kernels, so that compilation is not timed."""
    X, graph, _ = make_connected_blobs(30, cluster_std=9, random_state=0)
    fit(Case("", X, graph, 3), {"solver": "lp", "certify": True})
    fit(Case("", X, graph, "max"), {"smoothness": 1, "min_cluster_size": 4})
    fit(Case("", X, graph, 3), {"solver": "exact", "min_cluster_size": 9, "overlap": False})
    TreeConnectedKMedian(3).fit(X)
    ConnectedCommunities(3).fit(X, graph)
    ConnectedRegions(3).fit(X, graph)


SUITES = {
    "peers": versus_peers,
    "proofs": proofs,
    "scale": scale,
    "trees": trees,
    "regions": regions.recovery,
    "series": regions.series,
    "networks": networks.recovery,
    "choose": regions.choose,
    "limits": planning.limits,
    "districts": planning.districts,
    "hess": planning.least_distance,
    "maxp": planning.most_regions,
    "territories": territories.on_maps,
    "customers": territories.at_scale,
    "geometry": geometry.build,
    "rasters": large.rasters,
    "auto": regions.auto,
    "hard": hard,
    "start-up": start_up,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites",
        nargs="*",
        metavar="SUITE",
        help=f"{', '.join(SUITES)}, pursuit, ablation; by default peers",
    )
    parser.add_argument("--data", metavar="FOLDER", help="cases in place of the built-in ones")
    parser.add_argument("--timeout", type=float, default=15, help="seconds for each run of a peer")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter to ablate"
    )
    parser.add_argument("--peer", metavar="PYTHON", help="the Python that has cut pursuit")
    arguments = parser.parse_args()
    SUITES["pursuit"] = lambda folder, _: large.pursuit(folder, arguments.peer)
    SUITES["ablation"] = lambda folder, _: ablation.compare(cases_in(folder), arguments.set)
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()}; choose from {', '.join(SUITES)}")
    threadpool_limits(1)
    compile_everything()
    for suite in arguments.suites or ["peers"]:
        SUITES[suite](arguments.data, arguments.timeout)


if __name__ == "__main__":
    main()
