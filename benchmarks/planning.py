"""Benchmarks with size limits: balanced districts, fewest cut edges, and most regions."""

import numpy as np
import peers
from cases import Case, files_in, landscape, standardize
from measure import measure
from report import cost_and_gap, fit, show
from scipy.spatial.distance import cdist

from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_fragments, kmedian_cost


def limits(*_):
    """Measure how the cost varies with the seed under three kinds of size limits."""
    X, graph, _, positions = make_connected_blobs(
        3000, 6, n_clusters=30, cluster_std=5, return_positions=True, random_state=0
    )
    people = np.random.default_rng(0).gamma(4, 1000, 3000).round()
    ideal = people.sum() / 18
    runs = [
        (Case("at least 5%", X, graph, 10), people, (0.05 * people.sum(), None)),
        (Case("at least 5", X, graph, 500), np.ones(3000), (5, None)),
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


def districts(folder, _):
    """Minimize the cut edges of districts of equal population, and show the published optimum."""
    if folder is None:
        raise SystemExit("districts needs --data FOLDER; doc/benchmarks.rst has its format.")
    for name, file, graph in files_in(folder):
        case = Case(name, np.zeros((graph.shape[0], 1)), graph, int(file["k"]))
        params = {"overlap": False, "smoothness": 1, "effort": 5}
        params |= {"min_cluster_size": int(file["floor"]), "max_cluster_size": int(file["ceiling"])}

        def cut(model, published=file["fewest_cut"]):
            return f"{model.objective_:.0f} cut edges, published {published}"

        show(case, "effort=5", measure(fit, case, params, file["weight"]), cut)


def least_distance(folder, _):
    """Minimize the weighted squared distance, and compare with published optima and bounds."""
    if folder is None:
        raise SystemExit("hess needs --data FOLDER; doc/benchmarks.rst has its format.")
    for name, file, graph in files_in(folder):
        distances, optimum = (
            cdist(file["coords"], file["coords"]).round() ** 2 / 1e6,
            file["optimum"],
        )
        case = Case(name, distances, graph, int(file["k"]), "precomputed", file["weight"])
        params = {"overlap": False}
        params |= {"min_cluster_size": int(file["floor"]), "max_cluster_size": int(file["ceiling"])}

        def gaps(model, optimum=optimum, theirs=file["root_bound"]):
            cost, bound, theirs = (
                np.array([model.inertia_, model.lower_bound_, theirs]) / optimum - 1
            )
            return f"cost {cost:+.2%}, bound {bound:+.2%}, published bound {theirs:+.2%}"

        methods = {"certify": {"certify": True}, "exact": {"solver": "exact", "max_time": 60}}
        for label, method in methods.items():
            show(case, label, measure(fit, case, params | method, file["weight"]), gaps)


def most_regions(folder, timeout):
    """Compare ``n_clusters="max"`` with max-p, at minimum sizes of 4 and 20 average samples."""
    maps = [(name, file["X"], graph, file["weight"]) for name, file, graph in files_in(folder)]
    for side in () if maps else (10, 23, 45):
        people = np.random.default_rng(0).gamma(2, 50, side**2).round()
        maps.append((f"grid_{side}", landscape(side).X, landscape(side).graph, people))
    methods = {
        "max": lambda case, size, min_size: fit(case, {"min_cluster_size": min_size}, size).labels_,
        **dict(peers.installed(peers.MAXP_PEERS)),
    }
    for name, X, graph, size in maps:
        case, people = Case(name, standardize(X), graph, "max"), size.astype(float)
        for min_size in np.round(people.mean() * np.array([4, 20])):

            def describe(labels, case=case, people=people, min_size=min_size):
                count = len(set(labels))
                valid = count_fragments(case.graph, labels) == count
                valid &= np.bincount(labels, people)[labels].min() >= min_size
                cost = kmedian_cost(case.X, labels)
                return f"{count} regions, cost {cost:.5g}" + ("" if valid else ", not valid")

            for method, run in methods.items():
                result = measure(run, case, people, float(min_size), timeout=timeout)
                show(case, f"{method} {min_size:.0f}", result, describe)
