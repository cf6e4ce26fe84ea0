"""Large fits: beside cut pursuit on its own objective, and on rasters with planted regions."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from cases import files_in, standardized
from measure import measure
from scipy.spatial import KDTree
from sklearn.metrics import adjusted_rand_score

from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_cut_edges

# Two prices of an edge for scikit-image's photographs, or one for the largest.
PHOTOGRAPHS = {"chelsea": (100, 1000), "astronaut": (200, 5000), "retina": (300,)}

# The side, the columns, the regions, and the noise beside means of the variance 1.
RASTERS = [(500, 4, 20, 4), (500, 4, 2000, 1), (775, 50, 20, 5), (1000, 4, 20, 2), (3163, 4, 20, 2)]


def lattice(rows, columns):
    half = sp.kronsum(*(sp.eye_array(n, k=1, format="csr") for n in (columns, rows)))
    return sp.csr_array(half + half.T)


def priced_inputs(folder):
    from skimage import color, data  # noqa: PLC0415

    for name, file, graph in files_in(folder):
        yield name, standardized(file["X"]), graph, (0.7, 2)
    X, graph, _ = make_connected_blobs(100_000, 4, n_clusters=200, cluster_std=6, random_state=0)
    yield "blobs", X, graph, (50,)
    for name, prices in PHOTOGRAPHS.items():
        pixels = color.rgb2lab(getattr(data, name)())
        yield name, pixels.reshape(-1, 3), lattice(*pixels.shape[:2]), prices


def potts_energy(X, graph, labels, price):
    explained = sum(np.bincount(labels, x) ** 2 for x in X.T) / np.bincount(labels)
    return np.square(X).sum() - explained.sum() + price * count_cut_edges(graph, labels)


def by_cut_pursuit(python, X, graph, price):
    """Its labels and seconds. It needs NumPy 1, and so a Python of its own."""
    with tempfile.TemporaryDirectory() as scratch:
        sp.save_npz(Path(scratch, "edges.npz"), sp.csr_matrix(sp.triu(graph) * price), False)
        np.save(Path(scratch, "X.npy"), X)
        script = Path(__file__).resolve().with_name("pursuit_worker.py")
        seconds = float(subprocess.check_output([python, script], cwd=scratch))
        return np.load(Path(scratch, "labels.npy")).astype(np.int64), seconds


def pursuit(folder, python):
    if python is None:
        raise SystemExit("Name cut pursuit's Python with --peer; see doc/benchmarks.rst.")
    print("case, price, n, k, our objective / theirs, our seconds, theirs")
    for name, X, graph, prices in priced_inputs(folder):
        for price in prices:
            labels, seconds = by_cut_pursuit(python, X, graph, price)
            k = int(labels.max()) + 1
            model = ConnectedKMedian(k, overlap=False, metric="sqeuclidean", random_state=0)
            unit = model.set_params(smoothness=1, effort=0).fit(X, graph).edge_price_
            run = measure(model.set_params(smoothness=price / unit, effort=1).fit_predict, X, graph)
            ours, theirs = (potts_energy(X, graph, each, price) for each in (run.result, labels))
            figures = f"{ours / theirs:.3f}, {run.seconds:.2f}, {seconds:.2f}"
            print(name, price, len(X), k, figures, sep=", ", flush=True)


def rasters(*_):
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
