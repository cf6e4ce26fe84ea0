"""Decorators for the functions that Numba compiles.

A *kernel* is a compiled function that Python calls. It is compiled at its first call, and cached on
disk. A *helper* is a function that kernels call, and is compiled as a part of them.

Compiled code follows two rules:

- It never allocates memory. The caller provides all arrays, usually in a `Struct`.
- Its arrays are C-contiguous and hold ``int64``, ``float64`` or ``bool``, so that each function
  has one signature and is compiled only once.

There are two backends. `numba_bridge` compiles quickly, but uses Numba's private interface. If it
fails, we fall back to `numba_plain`, which uses only what Numba documents.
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

from .control import announce_compiling, pause_clock

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

F = TypeVar("F", bound=Callable[..., Any])

# Longest single wait for another thread, in seconds. On some systems a blocking wait ignores
# Ctrl-C, so we wait repeatedly for a time that is too short to notice.
POLL_SECONDS = 0.05

# Matches the source of a file that defines or uses one of the decorators below, or uses a `Struct`.
_COMPILED_CODE = re.compile(
    rb"\n(@|def )(kernel|helper|compact|inline|reduction|inline_reduction)\b|\bStruct\b"
)

# This lock is held while a kernel is compiled. A fork waits for it, because otherwise the child
# would inherit Numba's own lock in a locked state, and could never compile.
_compiling = threading.RLock()


def _wait_for_compiler() -> None:
    """Acquire the compilation lock before a fork. An exception would not stop the fork."""
    while True:
        with suppress(KeyboardInterrupt):
            if _compiling.acquire():
                return


def _release_compiler() -> None:
    """Release the compilation lock in the parent after a fork."""
    _compiling.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_wait_for_compiler,
        after_in_parent=_release_compiler,
        after_in_child=lambda: globals().update(_compiling=threading.RLock()),
    )


def as_ints(values: Any) -> Ints:
    """Convert `values` to the integer array that kernels expect: contiguous, writable, int64."""
    values = np.ascontiguousarray(values, np.int64)
    return values if values.flags.writeable else values.copy()


@cache
def _digest_of_compiled_sources() -> str:
    """Return a hash of all source files that contain compiled code or use a `Struct`."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if _COMPILED_CODE.search(source):
            digest.update(source)
    return digest.hexdigest()[:10]


def _backend(name: str) -> ModuleType:
    """Import the backend "bridge" or "plain". This is delayed because Numba is slow to import."""
    return import_module(f"{__package__}.numba_{name}")


class _Helper:
    """A function that kernels can call. When Python calls it, it runs without compilation."""

    is_entry = False

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function = function
        self._options = options
        self._dispatchers: dict[ModuleType, Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def dispatcher(self, backend: ModuleType) -> Any:
        """Return the Numba dispatcher of this function for `backend`.

        Numba cannot call a `_Helper`. So we compile a copy of the function, in whose globals each
        helper has been replaced by its own dispatcher.
        """
        if backend not in self._dispatchers:
            code, scope = self._function.__code__, dict(self._function.__globals__)
            for name in code.co_names:
                if isinstance(scope.get(name), _Helper):
                    scope[name] = scope[name].dispatcher(backend)
            copy = FunctionType(code, scope)
            # Numba names its cache files after the function, and would reuse them after a helper in
            # another file was edited or bounds checking was switched. So put both in the name.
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
        """Compile the kernel for these arguments, and return the compiled function.

        A `KeyboardInterrupt` during Numba's import or compilation would leave Numba broken for
        the rest of the process. So we compile in a daemon thread: Ctrl-C interrupts only the wait
        for it, and the interpreter can exit without waiting.
        """
        outcome: Future[tuple[Callable[..., Any], Exception | None]] = Future()
        cache_missed = threading.Event()

        def compile_in_background() -> None:
            with _compiling, pause_clock():
                # The compiler creates so many objects that garbage collection would take a tenth of
                # its time.
                gc_was_enabled = gc.isenabled()
                gc.disable()
                try:
                    with _backend("plain").on_compile(cache_missed.set):
                        outcome.set_result(self._compile(arguments))
                except BaseException as error:
                    outcome.set_exception(error)
                finally:
                    if gc_was_enabled:
                        gc.enable()

        try:
            threading.Thread(
                target=compile_in_background, name="sklearn_ckm compiler", daemon=True
            ).start()
        except RuntimeError:  # The system does not allow another thread.
            compile_in_background()
        while not wait([outcome], POLL_SECONDS).done:
            if cache_missed.is_set():
                announce_compiling()
        self._run, failure = outcome.result()
        if failure is not None:
            warnings.warn(
                "sklearn_ckm's fast compilation does not work with this version of Numba "
                f"({failure!r:.200}), so it falls back to Numba's documented interface. The "
                "results are the same, but compiling and fitting take longer. Upgrade "
                "sklearn_ckm, or install an earlier version of Numba.",
                RuntimeWarning,
                stacklevel=2,
            )
        return self._run

    def _compile(self, arguments: tuple[Any, ...]) -> tuple[Callable[..., Any], Exception | None]:
        """Compile with the first backend that works.

        Return the compiled function, and the exception if the bridge failed in this call.
        """
        if _backend("plain").is_disabled():
            return self._function, None
        failure = None
        if _Kernel._bridge_works:
            try:
                return self._compile_with(_backend("bridge"), arguments), None
            except Exception as error:
                failure = error
        compiled = self._compile_with(_backend("plain"), arguments)
        # The plain backend has succeeded, so the fault is in the bridge and not in the kernel.
        _Kernel._bridge_works = False
        return compiled, failure

    def _compile_with(self, backend: ModuleType, arguments: tuple[Any, ...]) -> Any:
        dispatcher = self.dispatcher(backend)
        try:
            return backend.compile_for(dispatcher, arguments)
        except Exception:
            # A damaged cache file can raise almost any exception. Empty the cache and try again.
            dispatcher.recompile()
            return backend.compile_for(dispatcher, arguments)


def kernel(function: F) -> F:
    """Mark a function that Python calls, to be compiled at its first call."""
    return cast(F, _Kernel(function))


def helper(function: F, **options: Any) -> F:
    """Mark a function that kernels call, to be compiled as a part of them."""
    return cast(F, _Helper(function, **options))


def compact(function: F) -> F:
    """Mark a helper that is optimized for size, because little time is spent in its own code.

    The compiler then neither unrolls its loops nor copies other helpers into it. In a large kernel,
    that saves a noticeable part of the time of the first compilation.
    """
    return helper(function, optimize_for_size=True)


def inline(function: F) -> F:
    """Mark a helper that is always inlined, because the overhead of a call would be measurable."""
    return helper(function, forceinline=True)


def reduction(function: F) -> F:
    """Mark a helper in which the compiler may reorder sums, so that it can vectorize them."""
    return helper(function, fastmath={"reassoc"})


def inline_reduction(function: F) -> F:
    """Mark a helper that is always inlined, and whose sums may be reordered."""
    return helper(function, forceinline=True, fastmath={"reassoc"})
