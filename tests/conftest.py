"""Settings for all tests. They must be made before Numba is imported."""

import importlib
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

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
    """A Dask cluster of one worker with two threads, inside this process."""
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "host": "127.0.0.1"}
    with distributed.Client(dashboard_address=None, protocol="tcp://", **options) as client:
        yield client


@pytest.fixture
def raw_bounds(monkeypatch):
    """The bounds of a test's fits as the solvers return them, before they are clamped."""
    solving, bounds = importlib.import_module("sklearn_ckm._engine.solving"), []
    clamp = solving._clip_bound
    monkeypatch.setattr(solving, "_clip_bound", lambda b, c: bounds.append(b) or clamp(b, c))
    return bounds
