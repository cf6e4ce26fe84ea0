"""Large fits: a comparison with cut pursuit, and rasters with planted regions."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from cases import files_in, standardize
from measure import measure
from scipy.spatial import KDTree
from sklearn.metrics import adjusted_rand_score

from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_cut_edges

# The edge penalties to try on each of scikit-image's photographs.
PHOTOGRAPHS = {"chelsea": (100, 1000), "astronaut": (200, 5000), "retina": (300,)}

# For each raster: its side in pixels, the numbers of features and of regions, and the standard
# deviation of the noise. The means of the regions have a standard deviation of 1.
RASTERS = [(500, 4, 20, 4), (500, 4, 2000, 1), (775, 50, 20, 5), (1000, 4, 20, 2), (3163, 4, 20, 2)]


def lattice(rows, columns):
    """Return the adjacency matrix of a grid in which each pixel has four neighbors."""
    half = sp.kronsum(*(sp.eye_array(n, k=1, format="csr") for n in (columns, rows)))
    return sp.csr_array(half + half.T)


def pursuit_cases(folder):
    """Yield the name, the features, the graph and the edge penalties of each case."""
    from skimage import color, data  # noqa: PLC0415

    for name, file, graph in files_in(folder):
        yield name, standardize(file["X"]), graph, (0.7, 2)
    X, graph, _ = make_connected_blobs(100_000, 4, n_clusters=200, cluster_std=6, random_state=0)
    yield "blobs", X, graph, (50,)
    for name, penalties in PHOTOGRAPHS.items():
        pixels = color.rgb2lab(getattr(data, name)())
        yield name, pixels.reshape(-1, 3), lattice(*pixels.shape[:2]), penalties


def potts_energy(X, graph, labels, penalty):
    """Return the sum of squares around the cluster means, plus `penalty` for each cut edge."""
    explained = sum(np.bincount(labels, x) ** 2 for x in X.T) / np.bincount(labels)
    return np.square(X).sum() - explained.sum() + penalty * count_cut_edges(graph, labels)


def by_cut_pursuit(python, X, graph, penalty):
    """Return cut pursuit's labels and time. It needs NumPy 1, so it runs in another `python`."""
    with tempfile.TemporaryDirectory() as scratch:
        sp.save_npz(Path(scratch, "edges.npz"), sp.csr_matrix(sp.triu(graph) * penalty), False)
        np.save(Path(scratch, "X.npy"), X)
        script = Path(__file__).resolve().with_name("pursuit_worker.py")
        seconds = float(subprocess.check_output([python, script], cwd=scratch))
        return np.load(Path(scratch, "labels.npy")).astype(np.int64), seconds


def pursuit(folder, python):
    """Compare with cut pursuit on its own objective, using the number of regions that it finds."""
    if python is None:
        raise SystemExit(
            "Pass --peer with a Python that has cut pursuit installed. See doc/benchmarks.rst."
        )
    print("case, edge penalty, n, k, our objective / theirs, our seconds, theirs")
    for name, X, graph, penalties in pursuit_cases(folder):
        for penalty in penalties:
            labels, seconds = by_cut_pursuit(python, X, graph, penalty)
            k = int(labels.max()) + 1
            model = ConnectedKMedian(k, overlap=False, metric="sqeuclidean", random_state=0)
            unit = model.set_params(smoothness=1, effort=0).fit(X, graph).edge_price_
            run = measure(
                model.set_params(smoothness=penalty / unit, effort=1).fit_predict, X, graph
            )
            ours, theirs = (potts_energy(X, graph, each, penalty) for each in (run.result, labels))
            figures = f"{ours / theirs:.3f}, {run.seconds:.2f}, {seconds:.2f}"
            print(name, penalty, len(X), k, figures, sep=", ", flush=True)


def rasters(*_):
    """Fit `ConnectedRegions` on rasters of up to ten million pixels."""
    print("n, columns, k, noise, n_jobs, Rand index, seconds, MB")
    for side, width, k, noise in RASTERS:
        rng, pixels = np.random.default_rng(0), np.indices((side, side)).reshape(2, -1).T
        truth = KDTree(side * rng.random((k, 2))).query(pixels)[1]
        X = rng.normal(rng.normal(size=(k, width))[truth], noise)
        for n_jobs in (1, 2):
            model = ConnectedRegions(k, n_jobs=n_jobs, random_state=0)
            run = measure(model.fit_predict, X, lattice(side, side))
            rand = adjusted_rand_score(truth, run.result)
            figures = f"{rand:.3f}, {run.seconds:.1f}, {run.megabytes:.0f}"
            print(len(X), width, k, noise, n_jobs, figures, sep=", ", flush=True)
