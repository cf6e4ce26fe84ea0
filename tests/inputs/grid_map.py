"""An 8 x 8 map with four regions, in the formats in which users have such data."""

import io

import geopandas
import libpysal
import numpy as np
import pandas as pd
import rustworkx
import scipy.sparse as sp
import shapely

from instances import grid
from sklearn_ckm import ConnectedKMedian

_RNG = np.random.default_rng(0)

N = 64
GRID = grid(8, 8)
HEADS, TAILS = sp.triu(GRID).nonzero()
CELLS = np.c_[np.divmod(np.arange(N), 8)]  # the row and the column of each cell
X = 3.0 * (CELLS >= 4) + _RNG.normal(size=(N, 2))

# With sorted text ids that have leading zeros, as FIPS codes do.
IDS = np.array([f"{1001 + 2 * cell:05d}" for cell in range(N)])
TABLE = pd.DataFrame(X, index=IDS, columns=["a", "b"])
SHAPES = geopandas.GeoDataFrame(TABLE, geometry=shapely.box(*CELLS.T, *CELLS.T + 1))
EDGES = pd.DataFrame({"source": IDS[HEADS], "target": IDS[TAILS]})
PEOPLE = pd.Series(_RNG.integers(100, 900, N), index=IDS)
SHUFFLE = _RNG.permutation(N)

# With unsorted integer ids.
INT_IDS = 13001 + 2 * _RNG.permutation(N)
INT_TABLE = pd.DataFrame(X, index=INT_IDS, columns=["a", "b"])
NEIGHBORS = {INT_IDS[cell]: INT_IDS[row].tolist() for cell, row in enumerate(GRID.tolil().rows)}


def partition(n_clusters=4, **params):
    """Return a quick estimator, by default without overlap."""
    defaults = {"overlap": False, "solver": "search", "effort": 0.05, "random_state": 0}
    return ConnectedKMedian(n_clusters, **defaults | params)


def rook(shapes):
    return libpysal.graph.Graph.build_contiguity(shapes)


def to_rustworkx(payloads):
    """Return the grid as a rustworkx graph whose nodes hold `payloads`."""
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(payloads)
    graph.add_edges_from_no_data(list(zip(HEADS, TAILS, strict=True)))
    return graph


def through_csv(table):
    """Write `table` to CSV and read it back, which turns its index into a column."""
    return pd.read_csv(io.StringIO(table.to_csv()), dtype={"source": str, "target": str})
