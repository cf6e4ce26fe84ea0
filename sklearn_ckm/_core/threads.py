"""Run BLAS and OpenMP on one thread, since the order of their sums depends on the number."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _libraries(api: str) -> ThreadpoolController:
    return ThreadpoolController().select(user_api=api)


class _SharedBlasLimit:
    """BLAS has one limit for the whole process, so only the last fit that ends may lift it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit.enter_context(_libraries("blas").limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.close()


_blas_limit = _SharedBlasLimit()


@contextmanager
def one_thread() -> Iterator[None]:
    """A block whose results do not depend on how many threads the libraries may use."""
    with _blas_limit, _libraries("openmp").limit(limits=1):
        yield
