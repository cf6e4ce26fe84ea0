"""The package's only way to Numba.

Compiled code never allocates: its arrays come from the caller. That lets it run
without Numba's reference counting, which otherwise costs an atomic operation for
each array of each tuple that a helper receives. Arrays are C-contiguous, writable
and of ``int64``, ``float64`` or ``bool``, so that each function compiles once. For
the same reason a constant is passed to a helper as ``int(np.int64(0))``: Numba
compiles a copy for each literal.
"""

import gc
import hashlib
import importlib
import re
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

F = TypeVar("F", bound=Callable[..., Any])


@cache
def _digest_of_compiled_sources() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if re.search(rb"\n(@|def )(kernel|helper|inline|reduction)\b", source):
            digest.update(source)
    return digest.hexdigest()[:10]


class _Compiled:
    """A function that is handed to Numba at its first use, since Numba is slow to import."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function, self._options, self._called = function, options, False

    @cached_property
    def _dispatcher(self) -> Any:
        numba = importlib.import_module("numba")
        options = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, **self._options}
        # Numba's cache misses an edit or an upgrade of a helper in another file. It names
        # its files after the function, so a new name keeps stale code from being loaded.
        self._function.__qualname__ = f"{self._function.__name__}_{_digest_of_compiled_sources()}"
        try:
            return numba.njit(self._function, **options)
        except RuntimeError:
            # Neither the package's folder nor the user's cache folder is writable.
            return numba.njit(self._function, **{**options, "cache": False})

    @property
    def _numba_type_(self) -> Any:
        """How Numba sees this object when compiled code calls it."""
        return self._dispatcher._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        if self._called or not gc.isenabled():
            return self._dispatcher(*arguments)
        # Compiling makes so many objects that collecting them takes a tenth of its time.
        gc.disable()
        try:
            return self._dispatcher(*arguments)
        finally:
            self._called = True
            gc.enable()


def kernel(function: F) -> F:
    """Compile, at its first call, a function that Python calls."""
    return cast(F, _Compiled(function, cache=True, nogil=True))


def helper(function: F, **options: Any) -> F:
    """Compile a function that only compiled code may call."""
    return cast(F, _Compiled(function, no_cpython_wrapper=True, **options))


def inline(function: F) -> F:
    """Like `helper`, for hot code: a call would copy every field of its tuples."""
    return helper(function, forceinline=True)


def reduction(function: F) -> F:
    """Like `inline`, and the compiler may reorder sums so as to vectorise them."""
    return helper(function, forceinline=True, fastmath={"reassoc"})
