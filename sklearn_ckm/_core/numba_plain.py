"""Compile with Numba's documented interface alone, for when `numba_bridge` fails.

A `Struct` is then copied into a ``StructRef`` for each call, and its numbers are copied back.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, cast

import numba
from numba.core import event

from .struct import Struct


def is_disabled() -> bool:
    """Whether ``NUMBA_DISABLE_JIT`` asks for plain Python."""
    return bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


def bounds_checks() -> str:
    """A word for what ``NUMBA_BOUNDSCHECK`` asks for."""
    return "checked" if numba.config.BOUNDSCHECK else "unchecked"  # type: ignore[attr-defined]


def on_compile(callback: Callable[[], None]) -> AbstractContextManager[Any]:
    """A block in which `callback` is called for each function that is not in the cache."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            callback()

        def on_end(self, _: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


def dispatcher(function: Callable[..., Any], is_entry: bool, **options: Any) -> Any:
    """`function`, ready to be compiled. An entry is cached, if there is a place to write to."""
    options = {"error_model": "numpy", "nogil": is_entry, **options}
    try:
        return numba.njit(function, cache=is_entry, **options)
    except RuntimeError:
        return numba.njit(function, **options)


class RecordType(numba.types.StructRef):
    """The type of every struct's copy. It has a name here so that cached code can find it."""


@cache
def _structref() -> Any:
    from numba.experimental import structref  # noqa: PLC0415  (only the fallback needs it)

    structref.register(RecordType)
    structref.define_boxing(RecordType, structref.StructRefProxy)
    return structref


@cache
def _converters(kind: Any) -> tuple[Any, Any]:
    """The constructor of a struct's copies, and a function that reads their numbers."""
    proxy = type(kind.__name__, (_structref().StructRefProxy,), {})
    _structref().define_constructor(proxy, RecordType, list(kind.__annotations__))
    # Compiled code can name a field only in its source.
    fields = "".join(f"record.{name}, " for name in kind._numbers)
    return proxy, numba.njit(eval(f"lambda record: ({fields})"))


def _copy_in(value: Any, copies: list[tuple[Struct, Any]]) -> Any:
    if not isinstance(value, Struct):
        return value
    fields = [_copy_in(getattr(value, name), copies) for name in type(value).__annotations__]
    copies.append((value, _converters(cast(Any, type(value)))[0](*fields)))
    return copies[-1][1]


def compile_for(compiled: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Compile an entry for such `arguments`, and return the function to call."""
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
