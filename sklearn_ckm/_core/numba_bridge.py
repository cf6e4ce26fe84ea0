"""Compile quickly, with Numba's private names. They stand nowhere else.

If anything here fails, at import or while compiling, `jit` falls back to `numba_plain`.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any, ClassVar

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import caching, codegen, compiler
from numba.core.typing.templates import AttributeTemplate

from . import numba_plain
from .struct import Struct

# Without reference counts, which would cost an atomic operation for each use of an array.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}

_WORD = ir.IntType(64)


class _Library(codegen.JITCodeLibrary):
    """Code that is optimized once. Numba's earlier passes help only with reference counts."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        made = self._codegen._module_pass_manager()
        manager, *builder = made if isinstance(made, tuple) else [made]  # by Numba's version
        manager.run(self._final_module, *builder)


class _Helper(_Library):
    """A helper's code, which waits for an entry: it is not linked, optimized or run by itself.

    Numba would do all that again for each function above it, which took two thirds of the time.
    """

    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(generator, name)
        self.callees: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self.finalize()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)


def _callees_first(libraries: list[Any], found: dict[Any, None]) -> dict[Any, None]:
    for library in libraries:
        if library not in found:
            _callees_first(getattr(library, "callees", []), found)[library] = None
    return found


class _Entry(_Library):
    """A kernel's code, with all the helpers below it."""

    def finalize(self) -> None:
        # The linker drops a function that nothing has asked for yet, so callers go first.
        self._linking_libraries = [*reversed(_callees_first(self._linking_libraries, {}))]
        super().finalize()


# An override whose method has been renamed would be ignored, and half a library would be linked.
for _library in (_Library, _Helper, _Entry):
    for _name, _value in vars(_library).items():
        if callable(_value) and not hasattr(codegen.JITCodeLibrary, _name):
            raise AttributeError(f"Numba's JITCodeLibrary has no method {_name}")


class _Flags(compiler.Flags):
    """Options that are quick to compare, since equal ones share one copy.

    Numba looks them up for each operator that it compiles, which took a quarter of the time.
    """

    _copies: ClassVar[dict[str, "_Flags"]] = {}
    __hash__, __eq__ = object.__hash__, object.__eq__

    def copy(self) -> "_Flags":
        return self._copies.setdefault(repr(self), _Flags(self))


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.flags = _Flags(state.flags)
        kind = _Helper if state.flags.no_cpython_wrapper else _Entry
        state.library = kind(state.targetctx.codegen(), function.__name__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


def _general(kind: Any) -> Any:
    """The type that a helper takes for `kind`. Numba would compile a copy for each constant."""
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def _read_only(locator: type) -> type:
    """A kind of cache that looks where `locator` does, though it could not write there."""
    lenient = type("Locator", (locator,), {"ensure_cache_path": lambda _: None})
    finder = type("Finder", (caching.CompileResultCacheImpl,), {"_locator_classes": [lenient]})
    return type("Cache", (caching.FunctionCache,), {"_impl_class": finder})


def _load_prefilled(function: Callable[..., Any], *key: Any) -> Any:
    """The compiled `function` from a cache that Numba has passed over as read-only, or None."""
    for place in ("UserProvided", "InTree", "UserWide"):
        with suppress(Exception):
            name = f"{place}CacheLocator"
            locator = getattr(caching, name, None) or getattr(caching, f"_{name}")  # by version
            if locator.from_function(function, function.__code__.co_filename) is not None:
                return None
            if (found := _read_only(locator)(function).load_overload(*key)) is not None:
                return found
    return None


def dispatcher(function: Callable[..., Any], is_entry: bool, **options: Any) -> Any:
    """`function`, ready to be compiled. Only an entry can be called from Python."""
    options = {**_OPTIONS, "no_cpython_wrapper": not is_entry, **options}
    result = numba_plain.dispatcher(function, is_entry, pipeline_class=_Compiler, **options)
    resolve, load = result.get_call_template, result._cache.load_overload
    result.get_call_template = lambda args, kws: resolve([*map(_general, args)], kws)
    if is_entry:
        result._cache.load_overload = lambda *key: load(*key) or _load_prefilled(function, *key)
    return result


def compile_for(compiled: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Compile an entry for such `arguments`, and return the function to call."""
    compiled.compile(tuple(map(numba.typeof, arguments)))
    return compiled


class StructType(types.Type):
    """A pointer to a `Struct`'s words. `fields` has each one's name, first word and type."""

    def __init__(self, name: str, frozen: bool, fields: tuple[tuple[str, int, Any], ...]) -> None:
        self.frozen = frozen
        self.by_name = {field: (word, kind) for field, word, kind in fields}
        # Numba hashes a type at every turn, and a string remembers its hash.
        self._key = repr((name, frozen, [(*f[:2], str(f[2].key)) for f in fields]))
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self._key


@cache
def struct_type(layout: Any) -> StructType:
    """The type of the structs with this `struct.Layout`."""

    def field_type(kind: Any) -> Any:
        if kind in (bool, int, float):
            return {bool: types.boolean, int: types.int64, float: types.float64}[kind]
        if hasattr(kind, "fields"):
            return struct_type(kind)
        return types.Array(numba.from_dtype(kind[0]), kind[1], "C")

    fields = tuple((name, word, field_type(kind)) for name, word, kind in layout.fields)
    return StructType(layout.name, layout.frozen, fields)


# Numba asks an argument for this attribute, which is the quickest way to tell it a type.
_type_of_struct = cached_property(lambda struct: struct_type(struct._layout))
_type_of_struct.__set_name__(Struct, "_numba_type_")
Struct._numba_type_ = _type_of_struct  # type: ignore[attr-defined]


@extending.register_model(StructType)
class _StructModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@extending.unbox(StructType)
def _unbox(_: StructType, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:  # type: ignore[override]
        return struct.by_name.get(name, (0, None))[1]


def _slot(builder: Any, pointer: Any, word: int, content: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [_WORD(word)]), content.as_pointer())


@extending.lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    word, kind = struct.by_name[name]

    def load(offset: int, content: Any, *, constant: bool = True) -> Any:
        value = builder.load(_slot(builder, pointer, word + offset, content))
        if constant:  # lets the compiler lift the load out of loops
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if kind == types.boolean:
        return builder.trunc(load(0, _WORD), ir.IntType(1))
    if not isinstance(kind, types.Array):
        constant = struct.frozen or isinstance(kind, StructType)
        return load(0, context.get_value_type(kind), constant=constant)
    item = context.get_data_type(kind.dtype)
    size = _WORD(context.get_abi_sizeof(item))
    shape = [load(1 + axis, _WORD) for axis in range(kind.ndim)]
    flat = kind.ndim == 1
    parts = {
        "nitems": shape[0] if flat else builder.mul(*shape),
        "itemsize": size,
        "data": load(0, item.as_pointer()),
        "shape": context.make_tuple(builder, types.UniTuple(types.intp, kind.ndim), shape),
        "strides": context.make_tuple(
            builder,
            types.UniTuple(types.intp, kind.ndim),
            [size] if flat else [builder.mul(shape[1], size), size],
        ),
    }
    array, model = context.get_constant_null(kind), context.data_model_manager[kind]
    for part, value in parts.items():
        array = model.set(builder, array, value, part)
    return array


@extending.lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    word, kind = signature.args[0].by_name[name]
    assert kind in (types.int64, types.float64), f"kernels cannot assign to {name}"
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    builder.store(value, _slot(builder, arguments[0], word, value.type))
