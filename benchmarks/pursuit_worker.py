"""Run cut pursuit on one thread, on the files in the working directory, and print its time."""

import time

import numpy as np
import scipy.sparse as sp
from pycut_pursuit.cp_d0_dist import cp_d0_dist

X, edges = np.load("X.npy"), sp.load_npz("edges.npz")
arguments = X.shape[1], np.asfortranarray(X.T), np.uint32(edges.indptr), np.uint32(edges.indices)
options = {"edge_weights": edges.data[:1].astype(float), "max_num_threads": 1, "verbose": False}
start = time.perf_counter()
labels = cp_d0_dist(*arguments, **options)[0]
print(time.perf_counter() - start)
np.save("labels.npy", labels)
