"""Kernels: functions that Numba compiles at their first call.

Compiled code never allocates: its arrays come from the caller, mostly in a `Struct`. Arrays
are C-contiguous and of ``int64``, ``float64`` or ``bool``, so that each function compiles once.

Kernels are compiled through `numba_bridge`, which is quick, or through `numba_plain` if that fails.
"""

import gc
import hashlib
import os
import re
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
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

# Held while a kernel is compiled. A fork waits for it, or the child would find Numba locked.
_compiling = threading.RLock()


def _wait_for_compiler() -> None:
    while True:
        with suppress(KeyboardInterrupt):
            if _compiling.acquire():
                return


def _release_compiler() -> None:
    _compiling.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_wait_for_compiler,
        after_in_parent=_release_compiler,
        after_in_child=lambda: globals().update(_compiling=threading.RLock()),
    )


def as_ints(values: Any) -> Ints:
    """`values` as the one kind of integer array that kernels take: writable and of 64 bits."""
    values = np.ascontiguousarray(values, np.int64)
    return values if values.flags.writeable else values.copy()


@cache
def _digest_of_compiled_sources() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if re.search(rb"\n(@|def )(kernel|helper|inline|reduction)\b|\bStruct\b", source):
            digest.update(source)
    return digest.hexdigest()[:10]


def _backend(name: str) -> ModuleType:
    """`numba_bridge` or `numba_plain`. They are imported late, because Numba is slow to load."""
    return import_module(f"{__package__}.numba_{name}")


class _Helper:
    """A function for compiled code. Called from Python, it runs as plain Python."""

    is_entry = False

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function, self._options = function, options
        self._dispatchers: dict[ModuleType, Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def dispatcher(self, backend: ModuleType) -> Any:
        """What `backend` makes of a copy of the function that calls its helpers' dispatchers."""
        if backend not in self._dispatchers:
            code, scope = self._function.__code__, dict(self._function.__globals__)
            for name in code.co_names:
                if isinstance(scope.get(name), _Helper):
                    scope[name] = scope[name].dispatcher(backend)
            copy = FunctionType(code, scope)
            # Numba names its cache files after the function. By itself it would miss an edit of a
            # helper in another file, and whether bounds are checked.
            variant = backend.__name__.rpartition("_")[2], _backend("plain").bounds_checks()
            copy.__qualname__ = "_".join([code.co_name, _digest_of_compiled_sources(), *variant])
            self._dispatchers[backend] = backend.dispatcher(copy, self.is_entry, **self._options)
        return self._dispatchers[backend]


class _Kernel(_Helper):
    """A function that is compiled when Python first calls it."""

    is_entry = True
    _run: Callable[..., Any] | None = None
    _bridge_works = True

    def __call__(self, *arguments: Any) -> Any:
        return (self._run or self._prepare(arguments))(*arguments)

    def _prepare(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """Compile in another thread, which Ctrl-C never reaches and the exit does not wait for.

        An interrupt inside Numba's import or its compiler would leave it broken for good.
        """
        outcome: Future[tuple[Callable[..., Any], Exception | None]] = Future()
        missed = threading.Event()

        def work() -> None:
            with _compiling, stopped_clock():
                collecting = gc.isenabled()
                gc.disable()  # collecting the compiler's many objects takes a tenth of its time
                try:
                    with _backend("plain").on_compile(missed.set):
                        outcome.set_result(self._compile(arguments))
                except BaseException as error:
                    outcome.set_exception(error)
                finally:
                    if collecting:
                        gc.enable()

        try:
            threading.Thread(target=work, name="sklearn_ckm compiler", daemon=True).start()
        except RuntimeError:  # the host allows no further thread
            work()
        while not wait([outcome], POLL).done:
            if missed.is_set():
                announce_compiling()
        self._run, failure = outcome.result()
        if failure is not None:
            warnings.warn(
                f"sklearn_ckm's shortcuts do not work with this Numba ({failure!r:.200}), so it "
                "uses Numba's documented interface. The answers are the same, but compiling and "
                "fitting take longer. Upgrade sklearn_ckm, or install an earlier Numba.",
                RuntimeWarning,
                stacklevel=2,
            )
        return self._run

    def _compile(self, arguments: tuple[Any, ...]) -> tuple[Callable[..., Any], Exception | None]:
        """The compiled function, and why the bridge has just been given up, if it has."""
        if _backend("plain").is_disabled():
            return self._function, None
        failure = None
        if _Kernel._bridge_works:
            try:
                return self._compile_with(_backend("bridge"), arguments), None
            except Exception as error:
                failure = error
        compiled = self._compile_with(_backend("plain"), arguments)
        # Only now is it known that the fault is the bridge's, and not the kernel's.
        _Kernel._bridge_works = False
        return compiled, failure

    def _compile_with(self, backend: ModuleType, arguments: tuple[Any, ...]) -> Any:
        dispatcher = self.dispatcher(backend)
        try:
            return backend.compile_for(dispatcher, arguments)
        except Exception:
            dispatcher.recompile()  # empties the cache, whose damaged files raise almost anything
            return backend.compile_for(dispatcher, arguments)


def kernel(function: F) -> F:
    """Compile, at its first call, a function that Python calls."""
    return cast(F, _Kernel(function))


def helper(function: F, **options: Any) -> F:
    """Compile a function as part of the kernels that call it."""
    return cast(F, _Helper(function, **options))


def inline(function: F) -> F:
    """Like `helper`, for code so hot that a call would show."""
    return helper(function, forceinline=True)


def reduction(function: F) -> F:
    """Like `helper`, and the compiler may reorder sums so as to vectorize them."""
    return helper(function, fastmath={"reassoc"})


def inline_reduction(function: F) -> F:
    """Both `inline` and `reduction`."""
    return helper(function, forceinline=True, fastmath={"reassoc"})
