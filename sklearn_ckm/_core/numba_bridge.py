"""The fast backend, and the only module that uses Numba's private interface.

It does two things:

- It shortens compilation, by linking and optimizing each kernel once together with its helpers.
- It teaches Numba to read and write a `Struct` through a pointer.

If anything here fails, at import or during compilation, `jit` falls back to `numba_plain`.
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

# Switch off reference counting, which would cost an atomic operation for each use of an array.
# Kernels do not need it, because they never allocate.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}


# The LLVM type of one word of a `Struct`.
_WORD = ir.IntType(64)


class _Library(codegen.JITCodeLibrary):
    """A code library that runs only the final optimization pass.

    Numba's earlier passes serve to remove reference counting, which our kernels do not have.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        made = self._codegen._module_pass_manager()
        # Newer versions of Numba return a pass builder together with the manager.
        manager, *builder = made if isinstance(made, tuple) else [made]
        manager.run(self._final_module, *builder)


class _Helper(_Library):
    """The code of a helper, which is linked and optimized only as a part of a kernel.

    By default, Numba repeats both steps for every function in the chain of callers. That accounts
    for two thirds of the compilation time.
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


class _CompactHelper(_Helper):
    """The code of a helper that is optimized for size."""

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if not function.is_declaration:
                function.attributes.add("optsize")
        super().add_ir_module(ir_module)


def _callees_first(libraries: list[Any], found: dict[Any, None]) -> dict[Any, None]:
    """Add `libraries` and their callees to the ordered set `found`, each after its callees."""
    for library in libraries:
        if library not in found:
            _callees_first(getattr(library, "callees", []), found)[library] = None
    return found


class _Entry(_Library):
    """The code of a kernel, together with all helpers that it calls directly or indirectly."""

    def finalize(self) -> None:
        # The linker drops functions that nothing refers to yet, so link callers before callees.
        self._linking_libraries = [*reversed(_callees_first(self._linking_libraries, {}))]
        super().finalize()


# If Numba renamed a method that we override, our version would be ignored and the library would be
# linked incompletely. Fail at import instead, so that `jit` falls back to the plain backend.
for _library in (_Library, _Helper, _CompactHelper, _Entry):
    for _name, _value in vars(_library).items():
        if callable(_value) and not hasattr(codegen.JITCodeLibrary, _name):
            raise AttributeError(f"Numba's JITCodeLibrary has no method {_name}")


class _Flags(compiler.Flags):
    """Compiler flags that are compared by identity. Equal flags share one object.

    Numba uses the flags as a dictionary key for each operator that it compiles. Comparing them by
    value accounts for a quarter of the compilation time.
    """

    _copies: ClassVar[dict[str, "_Flags"]] = {}
    __hash__, __eq__ = object.__hash__, object.__eq__

    def copy(self) -> "_Flags":
        return self._copies.setdefault(repr(self), _Flags(self))


class _Compiler(compiler.Compiler):
    """Numba's compiler pipeline, with the flags and code libraries that are defined above."""

    helper_library: ClassVar[type[_Helper]] = _Helper

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.flags = _Flags(state.flags)
        kind = self.helper_library if state.flags.no_cpython_wrapper else _Entry
        state.library = kind(state.targetctx.codegen(), function.__name__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _CompactCompiler(_Compiler):
    """The pipeline for helpers that are optimized for size."""

    helper_library = _CompactHelper


def _widen_type(kind: Any) -> Any:
    """Widen an argument's type, so that Numba does not compile a helper once per constant."""
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def _read_only_cache(locator: type) -> type:
    """Return a cache class that reads from the directory of `locator`, even if it is read-only."""
    lenient = type("Locator", (locator,), {"ensure_cache_path": lambda _: None})
    finder = type("Finder", (caching.CompileResultCacheImpl,), {"_locator_classes": [lenient]})
    return type("Cache", (caching.FunctionCache,), {"_impl_class": finder})


def _load_prefilled(function: Callable[..., Any], *key: Any) -> Any:
    """Load `function` from a read-only cache, such as one in a container image.

    Numba ignores cache directories that it cannot write to. We try those that come before the
    directory that it chose, and return None if none of them has the function.
    """
    for location in ("UserProvided", "InTree", "UserWide"):
        with suppress(Exception):
            name = f"{location}CacheLocator"
            # In older versions of Numba, the name starts with an underscore.
            locator = getattr(caching, name, None) or getattr(caching, f"_{name}")
            if locator.from_function(function, function.__code__.co_filename) is not None:
                return None
            if (found := _read_only_cache(locator)(function).load_overload(*key)) is not None:
                return found
    return None


def dispatcher(function: Callable[..., Any], is_entry: bool, **options: Any) -> Any:
    """Wrap `function` in a Numba dispatcher, without compiling it yet.

    `is_entry` is True for a kernel and False for a helper. Only a kernel can be called from Python.
    """
    options = {**_OPTIONS, "no_cpython_wrapper": not is_entry, **options}
    pipeline = _CompactCompiler if options.get("optimize_for_size") else _Compiler
    result = numba_plain.dispatcher(function, is_entry, pipeline_class=pipeline, **options)
    resolve, load = result.get_call_template, result._cache.load_overload
    result.get_call_template = lambda args, kws: resolve([*map(_widen_type, args)], kws)
    if is_entry:
        result._cache.load_overload = lambda *key: load(*key) or _load_prefilled(function, *key)
    return result


def compile_for(compiled: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Compile a kernel for the types of `arguments`, and return the function to call."""
    compiled.compile(tuple(map(numba.typeof, arguments)))
    return compiled


class StructType(types.Type):
    """The Numba type of a pointer to the words of a `Struct`.

    Each entry of `fields` has a field's name, the index of its first word, and its Numba type.
    """

    def __init__(self, name: str, frozen: bool, fields: tuple[tuple[str, int, Any], ...]) -> None:
        self.frozen = frozen
        self.by_name = {field: (word, kind) for field, word, kind in fields}
        # Numba hashes types very often, so use a string as the key: Python caches its hash.
        self._key = repr((name, frozen, [(*f[:2], str(f[2].key)) for f in fields]))
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self._key


@cache
def struct_type(layout: Any) -> StructType:
    """Return the Numba type of the structs that have this `struct.Layout`."""

    def field_type(kind: Any) -> Any:
        if kind in (bool, int, float):
            return {bool: types.boolean, int: types.int64, float: types.float64}[kind]
        if hasattr(kind, "fields"):
            return struct_type(kind)
        return types.Array(numba.from_dtype(kind[0]), kind[1], "C")

    fields = tuple((name, word, field_type(kind)) for name, word, kind in layout.fields)
    return StructType(layout.name, layout.frozen, fields)


# Numba reads an argument's type from the attribute `_numba_type_` if there is one. That is faster
# than any other way of typing an argument, and happens at every call of a kernel.
_type_of_struct = cached_property(lambda struct: struct_type(struct._layout))
_type_of_struct.__set_name__(Struct, "_numba_type_")
Struct._numba_type_ = _type_of_struct  # type: ignore[attr-defined]


@extending.register_model(StructType)
class _StructModel(extending.models.PrimitiveModel):
    """Represent a struct in compiled code as a pointer to its first word."""

    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@extending.unbox(StructType)
def _unbox(_: StructType, struct: Any, c: Any) -> Any:
    """Generate the code that converts a Python `Struct` to its pointer."""
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    """Tell Numba the type of each field of a struct."""

    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:  # type: ignore[override]
        return struct.by_name.get(name, (0, None))[1]


def _slot(builder: Any, pointer: Any, word: int, content: Any) -> Any:
    """Generate a pointer to one word of a struct, as a pointer to the LLVM type `content`."""
    return builder.bitcast(builder.gep(pointer, [_WORD(word)]), content.as_pointer())


@extending.lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    """Generate the code that reads the field `name` of a struct."""
    word, kind = struct.by_name[name]

    def load(offset: int, content: Any, *, constant: bool = True) -> Any:
        value = builder.load(_slot(builder, pointer, word + offset, content))
        if constant:  # This lets the compiler move the load out of loops.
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
    """Generate the code that assigns to the int or float field `name` of a struct."""
    word, kind = signature.args[0].by_name[name]
    assert kind in (types.int64, types.float64), f"kernels cannot assign to {name}"
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    builder.store(value, _slot(builder, arguments[0], word, value.type))
