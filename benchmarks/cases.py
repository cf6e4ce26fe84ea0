"""Inputs for the benchmarks: libpysal's example maps, generated graphs, or a folder of files."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.ndimage import gaussian_filter
from scipy.sparse.csgraph import connected_components
from sklearn.feature_extraction.image import grid_to_graph
from sklearn.preprocessing import StandardScaler

from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.graph import as_adjacency

# For each of libpysal's maps: its file, the features to use, and the number of clusters.
MAPS = {
    "columbus": ("columbus.shp", ["HOVAL", "INC", "CRIME", "OPEN", "PLUMB", "DISCBD"], 5),
    "sids": ("sids2.shp", ["SIDR74", "SIDR79", "NWR74", "NWR79"], 5),
    "georgia": ("G_utm.shp", ["PctRural", "PctBach", "PctEld", "PctFB", "PctPov", "PctBlack"], 6),
}


@dataclass
class Case:
    """One clustering problem: the features, the graph and the number of clusters."""

    name: str
    X: np.ndarray
    graph: sp.csr_array
    k: int
    metric: str = "euclidean"
    weight: np.ndarray | None = None


def standardize(X):
    return StandardScaler().fit_transform(np.asarray(X, float))


def built_in():
    """Yield the cases that need no data folder."""
    import geopandas  # noqa: PLC0415
    import libpysal  # noqa: PLC0415

    for name, (file, columns, k) in MAPS.items():
        areas = geopandas.read_file(libpysal.examples.get_path(file))
        graph = libpysal.graph.Graph.build_contiguity(areas, rook=False)
        yield Case(name, standardize(areas[columns]), as_adjacency(graph), k)
    for n in (500, 3000):
        X, graph, _ = make_connected_blobs(n, 6, n_clusters=30, cluster_std=5, random_state=0)
        yield Case(f"blobs_{n}", standardize(X), graph, 10)


def landscape(side, k=20):
    """Return a square grid with three smooth random features plus noise."""
    rng = np.random.default_rng(0)
    fields = [gaussian_filter(rng.normal(size=(side, side)), side / 25).ravel() for _ in range(3)]
    X = standardize(np.transpose(fields)) + rng.normal(0, 0.3, (side**2, 3))
    return Case(f"grid_{side}", X, as_adjacency(grid_to_graph(side, side)), k)


def files_in(folder):
    """Yield the name, the arrays and the graph of each .npz file in `folder`, which may be None."""
    for path in sorted(Path(folder).glob("*.npz")) if folder else []:
        file = dict(np.load(path))
        n = len(next(file[key] for key in ("X", "weight", "truth") if key in file))
        yield path.stem, file, as_adjacency(file["edges"], ids=range(n))


def from_folder(folder):
    """Yield the cases in `folder`. Their format is described in doc/benchmarks.rst."""
    index = Path(folder, "cases.json")
    if index.exists():
        entries = json.loads(index.read_text())
    else:
        entries = {file.stem: {"data": file.stem} for file in sorted(Path(folder).glob("*.npz"))}
    if not entries:
        raise SystemExit(f"{folder} has neither cases.json nor .npz files.")
    for name, entry in entries.items():
        file = np.load(Path(folder, f"{entry['data']}.npz"))
        X = file[entry.get("key", "X")].astype(float)
        graph = as_adjacency(file["edges"], ids=range(len(X)))
        rows = np.arange(len(X))
        if entry.get("largest"):
            component = connected_components(graph)[1]
            rows = np.flatnonzero(component == np.bincount(component).argmax())
        X = standardize(X[rows]) if entry.get("scale", True) else X[rows]
        weight = (
            file["weight"][rows] / file["weight"][rows].mean() if entry.get("weighted") else None
        )
        yield Case(
            name,
            X,
            graph[rows][:, rows],
            entry.get("k", 8),
            entry.get("metric", "euclidean"),
            weight,
        )
