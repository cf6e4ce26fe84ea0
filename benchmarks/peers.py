"""Other libraries' methods. Each takes a case and returns labels."""

import importlib.util
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import pairwise_distances


def _neighbours(case):
    return dict(enumerate(map(list, case.graph.tolil().rows)))


def ward(case):
    return AgglomerativeClustering(case.k, connectivity=case.graph).fit_predict(case.X)


def _geoda(method, *arguments):
    def run(case):
        pygeoda = import_module("pygeoda")
        lines = [f"0 {len(case.X)} layer id"]
        for node, others in _neighbours(case).items():
            lines += [f"{node} {len(others)}", " ".join(map(str, others))]
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "graph.gal")
            file.write_text("\n".join(lines) + "\n")
            weights = pygeoda.read_gal(str(file), [str(node) for node in range(len(case.X))])
        solve = getattr(pygeoda, method)
        return np.array(
            solve(case.k, weights, case.X.T.tolist(), *arguments, scale_method="raw")["Clusters"]
        )

    return run


def _spopt(method):
    def run(case):
        table = import_module("geopandas").GeoDataFrame(case.X).rename(columns=str)
        weights = import_module("libpysal").weights.W(_neighbours(case))
        model = getattr(import_module("spopt.region"), method)(table, weights, list(table), case.k)
        model.solve()
        return np.array(model.labels_)

    return run


def fasterpam(case):
    """It ignores the graph and the weights."""
    distances = pairwise_distances(case.X, metric=case.metric)
    return import_module("kmedoids").fasterpam(distances, case.k, random_state=0, n_cpu=1).labels


PEERS = {
    "Ward": ("sklearn", ward),
    "pygeoda SKATER": ("pygeoda", _geoda("skater")),
    "pygeoda REDCAP": ("pygeoda", _geoda("redcap", "fullorder-wardlinkage")),
    "pygeoda AZP": ("pygeoda", _geoda("azp_greedy")),
    "spopt SKATER": ("spopt.region", _spopt("Skater")),
    "spopt AZP": ("spopt.region", _spopt("AZP")),
    "FasterPAM": ("kmedoids", fasterpam),
}


def installed():
    """The methods whose library is there. It is imported now, so that this is not timed."""
    for name, (module, method) in PEERS.items():
        if importlib.util.find_spec(module.partition(".")[0]):
            import_module(module)
            yield name, method
        else:
            print(f"{name} is left out: pip install '.[benchmarks]'")
