"""Kernels: functions that Numba compiles at their first call.

Compiled code never allocates: its arrays come from the caller, mostly in a `Struct`. Arrays
are C-contiguous and of ``int64``, ``float64`` or ``bool``, so that each function compiles once.
"""

import gc
import hashlib
import re
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .control import announce_compiling, stopped_clock

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

F = TypeVar("F", bound=Callable[..., Any])

# Waiting in steps of this many seconds lets Ctrl-C through on every system.
POLL = 0.05

_kernels: list["_Compiled"] = []


@cache
def _digest_of_compiled_sources() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if re.search(rb"\n(@|def )(kernel|helper|inline|reduction)\b|\bStruct\b", source):
            digest.update(source)
    return digest.hexdigest()[:10]


def _bridge() -> Any:
    from . import numba_bridge  # noqa: PLC0415  (Numba is slow to import)

    return numba_bridge


class _Compiled:
    """A function that is handed to Numba at its first use."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function, self._options, self._ready = function, options, False

    @cached_property
    def _dispatcher(self) -> Any:
        # Numba's cache misses an edit or an upgrade of a helper in another file. It names
        # its files after the function, so a new name keeps stale code from being loaded.
        self._function.__qualname__ = f"{self._function.__name__}_{_digest_of_compiled_sources()}"
        return _bridge().dispatcher(self._function, **self._options)

    @property
    def _numba_type_(self) -> Any:
        """How Numba sees this object when compiled code calls it."""
        return _bridge().type_of(self._dispatcher)

    def __call__(self, *arguments: Any) -> Any:
        if not self._ready:
            self._prepare(arguments)
        return self._dispatcher(*arguments)

    def _prepare(self, arguments: tuple[Any, ...]) -> None:
        """Compile in another thread, which Ctrl-C never reaches.

        An interrupt inside Numba's import or its compiler would leave it broken for good.
        """
        outcome: Future[None] = Future()
        missed = threading.Event()

        def work() -> None:
            collecting = gc.isenabled()
            gc.disable()  # collecting the compiler's many objects takes a tenth of its time
            try:
                with stopped_clock(), _bridge().on_compile(missed.set):
                    self._compile(arguments)
                outcome.set_result(None)
            except BaseException as error:
                outcome.set_exception(error)
            finally:
                if collecting:
                    gc.enable()

        try:
            threading.Thread(target=work, name="sklearn_ckm compiler").start()
        except RuntimeError:  # the host allows no further thread
            work()
        while not wait([outcome], POLL).done:
            if missed.is_set():
                announce_compiling()
        outcome.result()
        self._ready = True

    def _compile(self, arguments: tuple[Any, ...]) -> None:
        if self._dispatcher is self._function:  # NUMBA_DISABLE_JIT
            return
        signature = tuple(map(_bridge().type_of, arguments))
        try:
            self._dispatcher.compile(signature)
        except Exception:
            # A damaged cache file raises almost anything, and may be that of a kernel that
            # this one calls. `recompile` empties a kernel's cache. A real fault comes again.
            for other in _kernels:
                if "_dispatcher" in vars(other) and not other._dispatcher.signatures:
                    other._dispatcher.recompile()
            self._dispatcher.compile(signature)


def kernel(function: F) -> F:
    """Compile, at its first call, a function that Python calls."""
    _kernels.append(_Compiled(function, entry=True))
    return cast(F, _kernels[-1])


def helper(function: F, **options: Any) -> F:
    """Compile a function that only compiled code may call."""
    return cast(F, _Compiled(function, entry=False, **options))


def inline(function: F) -> F:
    """Like `helper`, for code so hot that a call would show."""
    return helper(function, forceinline=True)


def reduction(function: F) -> F:
    """Like `helper`, and the compiler may reorder sums so as to vectorise them."""
    return helper(function, fastmath={"reassoc"})


def inline_reduction(function: F) -> F:
    """Both `inline` and `reduction`."""
    return helper(function, forceinline=True, fastmath={"reassoc"})
