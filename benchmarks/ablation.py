"""Measure how a tuning parameter of the search affects the objective and the time.

A parameter is named by its path in `SearchParameters`, as in ``levels.reduction=0.5`` or
``moves.perturbation.n_sites=1``. Setting a move's ratio to 0 switches that move off.
"""

import time
from unittest import mock

import numpy as np
from report import fit

from sklearn_ckm._solvers.search import driver

SEEDS = range(5)


def modes(case):
    """Yield the name and the estimator parameters of each kind of fit that is compared."""
    yield "partition", {"overlap": False}
    yield "overlap", {}
    yield "smoothness", {"overlap": False, "smoothness": 1}
    min_size = len(case.X) // case.k // 2
    yield "min size", {"overlap": False, "min_cluster_size": min_size, "effort": 0.1}


def replace_parameter(record, path, text):
    """Return a copy of `record` in which the field at the dotted `path` has the value `text`."""
    name, _, rest = path.partition(".")
    fields = {field: getattr(record, field) for field in type(record).__annotations__}
    if name not in fields:
        raise SystemExit(f"{type(record).__name__} has no {name!r}. It has {', '.join(fields)}.")
    old = fields[name]
    fields[name] = replace_parameter(old, rest, text) if rest else type(old)(float(text))
    return type(record)(**fields)


def measure(case, params, seed):
    """Return the log of the objective, or NaN if the size limit was not met, and the seconds."""
    start = time.process_time()
    try:
        objective = fit(case, {"solver": "search", "random_state": seed, **params}).objective_
    except ValueError:
        objective = np.nan
    return np.log(objective), time.process_time() - start


def compare(cases, changes):
    """Print the change in the objective and in the time for each ``PATH=VALUE`` in `changes`."""
    variants = {
        change: replace_parameter(driver.DEFAULT_PARAMETERS, *change.split("="))
        for change in changes
    }
    runs_by_mode = {}
    for case in cases:
        for mode, params in modes(case):
            runs_by_mode.setdefault(mode, []).extend((case, params, seed) for seed in SEEDS)
    for mode, runs in runs_by_mode.items():
        before = np.array([measure(*run) for run in runs])
        for change, parameters in variants.items():
            with mock.patch.object(driver, "DEFAULT_PARAMETERS", parameters):
                after = np.array([measure(*run) for run in runs])
            percent = 100 * (after[:, 0] - before[:, 0])
            error = np.nanstd(percent) / np.sqrt(np.isfinite(percent).sum())
            time_ratio = after[:, 1].sum() / before[:, 1].sum()
            effect = f"{np.nanmean(percent):+.2f}% ± {error:.2f}, time x {time_ratio:.2f}"
            print(f"{mode:11}{change}: {effect}", flush=True)
