"""Settings and fixtures for all tests."""

import importlib
import os

import pytest
from hypothesis import HealthCheck, settings

# Numba and Matplotlib read these when they are imported, so they must be set first.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

# Hypothesis draws the same examples in every run, and sets no time limit, since kernels compile.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def dask_client():
    """Yield the client of a Dask cluster in this process, with one worker of two threads."""
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "host": "127.0.0.1"}
    with distributed.Client(dashboard_address=None, protocol="tcp://", **options) as client:
        yield client


@pytest.fixture
def raw_bounds(monkeypatch):
    """Return a list that collects the lower bound of each fit, as the solver returned it.

    A fit clips its bound to its cost. That would hide a false bound from a test of `lower_bound_`.
    """
    solving = importlib.import_module("sklearn_ckm._engine.solving")
    clip_bound, bounds = solving._clip_bound, []

    def record_and_clip(bound, cost):
        bounds.append(bound)
        return clip_bound(bound, cost)

    monkeypatch.setattr(solving, "_clip_bound", record_and_clip)
    return bounds
