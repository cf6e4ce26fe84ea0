"""Methods of other libraries to compare with. Each takes a case and returns labels."""

import importlib.util
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import pairwise_distances


def _neighbors(case):
    return dict(enumerate(map(list, case.graph.tolil().rows)))


def ward(case):
    return AgglomerativeClustering(case.k, connectivity=case.graph).fit_predict(case.X)


def _geoda_weights(case):
    """Convert the graph for pygeoda, which reads graphs only from files."""
    lines = [f"0 {len(case.X)} layer id"]
    for node, others in _neighbors(case).items():
        lines += [f"{node} {len(others)}", " ".join(map(str, others))]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "graph.gal")
        file.write_text("\n".join(lines) + "\n")
        return import_module("pygeoda").read_gal(str(file), list(map(str, range(len(case.X)))))


def _geoda(method, *arguments):
    def run(case):
        solve, columns = getattr(import_module("pygeoda"), method), case.X.T.tolist()
        result = solve(case.k, _geoda_weights(case), columns, *arguments, scale_method="raw")
        return np.array(result["Clusters"])

    return run


def geoda_maxp(case, size, min_size):
    solve, columns = import_module("pygeoda").maxp_greedy, case.X.T.tolist()
    result = solve(
        _geoda_weights(case), columns, size.tolist(), min_size, scale_method="raw", cpu_threads=1
    )
    return np.array(result["Clusters"])


def _solved_by_spopt(method, case, *arguments, **columns):
    table = import_module("geopandas").GeoDataFrame(case.X).rename(columns=str)
    weights = import_module("libpysal").weights.W(_neighbors(case))
    kind = getattr(import_module("spopt.region"), method)
    model = kind(table.assign(**columns), weights, list(table), *arguments)
    model.solve()
    return np.array(model.labels_)


def _spopt(method):
    return lambda case: _solved_by_spopt(method, case, case.k)


def spopt_maxp(case, size, min_size):
    return _solved_by_spopt("MaxPHeuristic", case, "people", min_size, people=size)


def fasterpam(case):
    """Run k-medoids with FasterPAM, which ignores the graph and the sample weights."""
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


MAXP_PEERS = {"pygeoda": ("pygeoda", geoda_maxp), "spopt": ("spopt.region", spopt_maxp)}


def installed(methods):
    """Yield the methods whose library is installed. Import it now, so that this is not timed."""
    for name, (module, method) in methods.items():
        if importlib.util.find_spec(module.partition(".")[0]):
            import_module(module)
            yield name, method
        else:
            print(f"{name} is left out: pip install '.[benchmarks]'")
