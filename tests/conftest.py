"""Settings for all tests. They must be made before Numba is imported."""

import os
import tempfile
from pathlib import Path

from hypothesis import HealthCheck, settings

# Numba's cache does not record whether bounds are checked, so the tests have their own.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(tempfile.gettempdir(), "sklearn-ckm-tests")))
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
