"""What a number of the search is worth. A mechanism is taken out by setting its share to 0."""

import time

import numpy as np
from report import fit

from sklearn_ckm._solvers.search.tuning import TUNING

SEEDS = range(5)


def modes(case):
    yield "partition", {"overlap": False}
    yield "overlap", {}
    yield "smoothness", {"overlap": False, "smoothness": 1}
    yield "floor", {"overlap": False, "min_cluster_size": len(case.X) // case.k // 2, "effort": 0.1}


def objective(case, params, seed):
    """The log of the objective, or NaN if the floor was not met, and the seconds."""
    start = time.process_time()
    try:
        value = fit(case, {"solver": "search", "random_state": seed, **params}).objective_
    except ValueError:
        value = np.nan
    return np.log(value), time.process_time() - start


def compare(cases, changes):
    """Print the change in the objective and in the time that each ``NAME=VALUE`` brings."""
    runs = {}
    for case in cases:
        for mode, params in modes(case):
            runs.setdefault(mode, []).extend((case, params, seed) for seed in SEEDS)
    for mode, own in runs.items():
        before = np.array([objective(*run) for run in own])
        for name, value in (change.split("=") for change in changes):
            default = getattr(TUNING, name)
            setattr(TUNING, name, float(value))
            after = np.array([objective(*run) for run in own])
            setattr(TUNING, name, default)
            points = 100 * (after[:, 0] - before[:, 0])
            error = np.nanstd(points) / np.sqrt(np.isfinite(points).sum())
            ratio = after[:, 1].sum() / before[:, 1].sum()
            change = f"{np.nanmean(points):+.2f}% ± {error:.2f}"
            print(f"{mode:11}{name}={value}: {change}, time x {ratio:.2f}", flush=True)
