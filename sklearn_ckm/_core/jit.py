"""The package's only way to Numba.

Compiled code never allocates: its arrays come from the caller. That lets it run
without Numba's reference counting, which otherwise costs an atomic operation for
each array of each tuple that a helper receives. Arrays are C-contiguous, writable
and of ``int64``, ``float64`` or ``bool``, so that each function compiles once. For
the same reason a constant is passed to a helper as ``np.int64(0)``: Numba compiles a
copy for each literal.
"""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _digest_of_compiled_sources() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if re.search(rb"\n(@|def )(kernel|helper|inline|reduction|section)\b", source):
            digest.update(source)
    return digest.hexdigest()[:10]


_DIGEST = _digest_of_compiled_sources()


def kernel(function: F) -> F:
    """Compile, at its first call, a function that Python calls."""
    # Numba's cache misses an edit or an upgrade of a helper in another file. It names
    # its files after the function, so a new name keeps stale code from being loaded.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(F, njit(function, cache=True, nogil=True, **_OPTIONS))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder is writable.
        return cast(F, njit(function, nogil=True, **_OPTIONS))


def helper(function: F, **options: Any) -> F:
    """Compile a function that only compiled code may call."""
    return cast(F, njit(function, no_cpython_wrapper=True, **_OPTIONS, **options))


def inline(function: F) -> F:
    """Like `helper`, for hot code: a call would copy every field of its tuples."""
    return helper(function, forceinline=True)


def reduction(function: F) -> F:
    """Like `inline`, and the compiler may reorder sums so as to vectorise them."""
    return helper(function, forceinline=True, fastmath={"reassoc"})


def section(function: F) -> F:
    """A part of one other function. It is pasted in, which saves compiling it twice."""
    return helper(function, inline="always")
