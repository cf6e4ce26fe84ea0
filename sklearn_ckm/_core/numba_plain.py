"""The fallback backend, which compiles kernels with Numba's documented interface only.

It is used if `numba_bridge` fails. Before each call, every `Struct` is copied into one of Numba's
``StructRef`` objects. The copy shares the arrays, and its numbers are copied back after the call.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, cast

import numba
from numba.core import event

from .struct import Struct


def is_disabled() -> bool:
    """Return whether ``NUMBA_DISABLE_JIT`` is set, so that kernels should run as Python."""
    return bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


def bounds_checks() -> str:
    """Return "checked" if ``NUMBA_BOUNDSCHECK`` is set, and "unchecked" otherwise."""
    return "checked" if numba.config.BOUNDSCHECK else "unchecked"  # type: ignore[attr-defined]


def on_compile(callback: Callable[[], None]) -> AbstractContextManager[Any]:
    """Return a context in which `callback` is called whenever Numba starts to compile."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            callback()

        def on_end(self, _: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


def dispatcher(function: Callable[..., Any], is_entry: bool, **options: Any) -> Any:
    """Wrap `function` in a Numba dispatcher, without compiling it yet.

    `is_entry` is True for a kernel and False for a helper. Only kernels are cached on disk.
    """
    options.pop("optimize_for_size", None)  # Numba has no documented option for it.
    options = {"error_model": "numpy", "nogil": is_entry, **options}
    try:
        return numba.njit(function, cache=is_entry, **options)
    except RuntimeError:  # Numba found no writable cache directory.
        return numba.njit(function, **options)


class RecordType(numba.types.StructRef):
    """The Numba type of a copied struct. It is global, so that cached code can import it."""


@cache
def _structref() -> Any:
    """Import Numba's `structref` module, and register `RecordType` with it."""
    from numba.experimental import structref  # noqa: PLC0415  (only the fallback needs it)

    structref.register(RecordType)
    structref.define_boxing(RecordType, structref.StructRefProxy)
    return structref


@cache
def _converters(kind: Any) -> tuple[Any, Any]:
    """Return the functions that build a copy of a `kind` of struct, and that read its numbers."""
    proxy = type(kind.__name__, (_structref().StructRefProxy,), {})
    _structref().define_constructor(proxy, RecordType, list(kind.__annotations__))
    # Compiled code cannot look up a field by a string, so generate source that names each one.
    fields = "".join(f"record.{name}, " for name in kind._numbers)
    return proxy, numba.njit(eval(f"lambda record: ({fields})"))


def _copy_in(value: Any, copies: list[tuple[Struct, Any]]) -> Any:
    """Copy a struct and the structs in it, and list the pairs in `copies`. Pass other values on."""
    if not isinstance(value, Struct):
        return value
    fields = [_copy_in(getattr(value, name), copies) for name in type(value).__annotations__]
    copies.append((value, _converters(cast(Any, type(value)))[0](*fields)))
    return copies[-1][1]


def compile_for(compiled: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Compile a kernel for the types of `arguments`, and return the function to call."""
    compiled.compile(tuple(numba.typeof(_copy_in(value, [])) for value in arguments))

    def call(*arguments: Any) -> Any:
        copies: list[tuple[Struct, Any]] = []
        result = compiled(*[_copy_in(value, copies) for value in arguments])
        for struct, copy in copies:
            if struct._numbers and not struct._frozen:
                numbers = _converters(cast(Any, type(struct)))[1](copy)
                for name, number in zip(struct._numbers, numbers, strict=True):
                    setattr(struct, name, number)
        return result

    return call
