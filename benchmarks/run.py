"""Measure cost, validity, time and peak memory. doc/benchmarks.rst has the results."""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import replace

import networkx as nx
import numpy as np
import peers
from cases import Case, built_in, from_folder, landscape
from measure import measure
from threadpoolctl import threadpool_limits

from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs, make_dominating_set_instance
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.metrics import count_fragments, kmedian_cost


def fit(case, params, size=None):
    model = ConnectedKMedian(case.k, metric=case.metric, **{"random_state": 0, **params})
    return model.fit(case.X, connectivity=case.graph, sample_weight=case.weight, sample_size=size)


def show(case, method, run, details):
    text = run.failure or f"{run.seconds:7.2f} s {run.megabytes:6.0f} MB  {details(run.result)}"
    print(f"{case.name:14} n={len(case.X):<8} k={case.k:<4}{method:18}{text}", flush=True)


def cost_and_gap(model):
    return f"cost {model.inertia_:.7g}" + f", gap_ {model.gap_:.2%}" * (model.lower_bound_ > 0)


def versus_peers(cases, timeout):
    methods = {
        "partition": lambda case: fit(case, {"overlap": False}).memberships_,
        "partition, 0.1": lambda case: fit(case, {"overlap": False, "effort": 0.1}).memberships_,
        "overlap": lambda case: fit(case, {}).memberships_,
        "no graph": lambda case: fit(replace(case, graph=None), {}).memberships_,
        **dict(peers.installed()),
    }
    for case in cases:

        def judge(labels, case=case):
            cost = kmedian_cost(case.X, labels, metric=case.metric, sample_weight=case.weight)
            k = labels.shape[1] if labels.ndim == 2 else len(set(labels))
            pieces = count_fragments(case.graph, labels)
            validity = "valid" if k == pieces == case.k else f"{k} clusters in {pieces} pieces"
            return f"cost {cost:.7g}, {validity}"

        for name, method in methods.items():
            show(case, name, measure(method, case, timeout=timeout), judge)


def proofs(cases, _):
    for case in cases:
        runs = {"certify": {"certify": True}}
        if len(case.X) <= 600:
            runs["lp"] = {"solver": "lp", "max_time": 120}
        if len(case.X) <= 100:
            runs["exact"] = {"solver": "exact", "max_time": 300}
            runs["exact partition"] = {**runs["exact"], "overlap": False}
        for name, params in runs.items():
            show(case, name, measure(fit, case, params), cost_and_gap)


def scale(*_):
    for side in (316, 1000):
        case = landscape(side)
        show(case, "default", measure(fit, case, {}), cost_and_gap)
    rng = np.random.default_rng(0)
    hub = Case("wheel", rng.normal(size=(10_001, 3)), as_adjacency(nx.wheel_graph(10_001)), 10)
    show(hub, "default", measure(fit, hub, {}), cost_and_gap)
    X, graph, _ = make_connected_blobs(50_000, 6, n_clusters=435, cluster_std=5, random_state=0)
    many = Case("blobs", X, graph, 435)
    show(many, "default", measure(fit, many, {}), cost_and_gap)
    for n_jobs in (1, 2):
        case = landscape(60)
        show(
            case,
            f"n_init=8, {n_jobs} jobs",
            measure(fit, case, {"n_init": 8, "n_jobs": n_jobs}),
            cost_and_gap,
        )


def trees(*_):
    X = np.random.default_rng(0).normal(size=(10_000, 8))
    shapes = {
        "path": nx.path_graph(10_000),
        "star": nx.star_graph(9999),
        "random": nx.random_labeled_tree(10_000, seed=0),
    }
    for name, shape in shapes.items():
        case = Case(name, X, as_adjacency(shape), 10)
        show(case, "tree", measure(TreeConnectedKMedian(10).fit, X, case.graph), cost_and_gap)


def limits(*_):
    X, graph, _, positions = make_connected_blobs(
        3000, 6, n_clusters=30, cluster_std=5, return_positions=True, random_state=0
    )
    people = np.random.default_rng(0).gamma(4, 1000, 3000).round()
    ideal = people.sum() / 18
    runs = [
        (Case("floor of 5%", X, graph, 10), people, (0.05 * people.sum(), None)),
        (Case("floor of 5", X, graph, 500), np.ones(3000), (5, None)),
        (
            Case("within 0.5%", positions, graph, 18, weight=people),
            people,
            (0.995 * ideal, 1.005 * ideal),
        ),
    ]
    for case, size, (low, high) in runs:

        def sizes(model, size=size):
            loads = size @ model.memberships_
            return f"{cost_and_gap(model)}, sizes {loads.min():.0f} to {loads.max():.0f}"

        for seed in range(5):
            params = {
                "overlap": False,
                "min_cluster_size": low,
                "max_cluster_size": high,
                "random_state": seed,
            }
            show(case, f"seed {seed}", measure(fit, case, params, size), sizes)


def hard(*_):
    for n in (30, 60, 150):
        case = Case(
            "dominating", *make_dominating_set_instance(nx.gnp_random_graph(n, 4.5 / n, seed=1)), 2
        )
        for solver in ("search", "exact"):
            show(case, solver, measure(fit, case, {"solver": solver, "max_time": 30}), cost_and_gap)


START = """
import time, numpy, sklearn.cluster
times = [time.perf_counter()]
from sklearn_ckm import ConnectedKMedian, datasets
times.append(time.perf_counter())
for _ in range(2):
    ConnectedKMedian(5, random_state=0).fit(*datasets.make_connected_blobs(50, random_state=0)[:2])
    times.append(time.perf_counter())
print("import %.2f s, first fit %.2f s, second %.2f s" % tuple(numpy.diff(times)))
"""


def start_up(*_):
    with tempfile.TemporaryDirectory() as cache:
        for name in ("empty cache", "later process"):
            print(name, end=": ", flush=True)
            subprocess.run(
                [sys.executable, "-c", START],
                env={**os.environ, "NUMBA_CACHE_DIR": cache},
                check=True,
            )


def compile_everything():
    X, graph, _ = make_connected_blobs(30, cluster_std=9, random_state=0)
    fit(Case("", X, graph, 3), {"solver": "lp", "certify": True})
    TreeConnectedKMedian(3).fit(X)


SUITES = {
    "peers": versus_peers,
    "proofs": proofs,
    "scale": scale,
    "trees": trees,
    "limits": limits,
    "hard": hard,
    "start-up": start_up,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; by default peers"
    )
    parser.add_argument(
        "--data", metavar="FOLDER", help="cases for peers and proofs, in place of the built-in ones"
    )
    parser.add_argument("--timeout", type=float, default=15, help="seconds for each run of peers")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()}; choose from {', '.join(SUITES)}")
    threadpool_limits(1)
    compile_everything()
    for suite in arguments.suites or ["peers"]:
        SUITES[suite](
            from_folder(arguments.data) if arguments.data else built_in(), arguments.timeout
        )


if __name__ == "__main__":
    main()
