"""Limit BLAS and OpenMP to one thread during a fit.

These libraries add floating-point numbers in an order that depends on their number of threads. The
rounding errors would then differ between machines, and so could the labels.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _find_libraries(api: str) -> ThreadpoolController:
    """Return a controller for the loaded libraries of one kind. The slow search is cached."""
    return ThreadpoolController().select(user_api=api)


class _SharedBlasLimit:
    """A context manager that keeps BLAS at one thread for as long as any fit is running.

    The limit applies to the whole process. If fits run in several threads, the first one to start
    sets the limit, and the last one to finish restores the previous value.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._n_running_fits = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._n_running_fits == 0:
                self._limit.enter_context(_find_libraries("blas").limit(limits=1))
            self._n_running_fits += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_running_fits -= 1
            if self._n_running_fits == 0:
                self._limit.close()


_blas_limit = _SharedBlasLimit()


@contextmanager
def one_thread() -> Iterator[None]:
    """Run the block with BLAS and OpenMP on one thread, so that its results are reproducible."""
    with _blas_limit, _find_libraries("openmp").limit(limits=1):
        yield
