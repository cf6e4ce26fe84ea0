"""Records of arrays and numbers that kernels receive by reference.

Numba passes a tuple by value, and each array in it takes seven numbers. With dozens of arrays, that
slows down every call, and slows down compilation even more. A `Struct` is passed as one pointer
instead, and kernels can also assign to its numeric fields.

The pointer leads to a block of 64-bit *words*. A number takes one word, and so does the address of
a nested struct. An array takes one word for the address of its data, and one for each dimension.
"""

from typing import Any, ClassVar, NamedTuple, dataclass_transform, get_args

import numpy as np


class Layout(NamedTuple):
    """The position of each field in the block of words of a struct.

    Each entry of `fields` has the field's name, the index of its first word, and its kind. The
    kind is a Python type for a number, ``(dtype, ndim)`` for an array, or a `Layout` for a struct.
    """

    name: str
    frozen: bool
    fields: tuple[tuple[str, int, Any], ...]


def dtype_of(annotation: Any) -> Any:
    """Return the dtype that is declared in an annotation of the form ``NDArray[dtype]``."""
    last = get_args(annotation)[-1]
    # Depending on NumPy's version, `last` is the scalar type itself or ``np.dtype[scalar type]``.
    return get_args(last)[0] if get_args(last) else last


class _Number:
    """A descriptor that keeps a numeric field in the words, so that kernels can change it."""

    def __init__(self, word: int, kind: type) -> None:
        self._word = word
        self._kind = kind
        self._view = "_reals" if kind is float else "_words"

    def __get__(self, struct: Any, _: Any = None) -> Any:
        return self if struct is None else self._kind(vars(struct)[self._view][self._word])

    def __set__(self, struct: Any, value: Any) -> None:
        vars(struct)[self._view][self._word] = value


@dataclass_transform(kw_only_default=True)
class Struct:
    """Base class of structs. A subclass declares its fields like a dataclass.

    A field can be a bool, an int, a float, a C-contiguous array with one or two dimensions, or
    another struct. Kernels can assign to int and float fields, unless the class is declared with
    ``frozen=True``. Arrays and nested structs can be changed in place, but not replaced.
    """

    _frozen: ClassVar[bool]
    _numbers: ClassVar[dict[str, type]]
    _others: ClassVar[dict[str, Any]]  # The dtype of each array, and the class of each struct.
    _defaults: ClassVar[dict[str, Any]]
    _layout: Layout
    _address: int

    def __init_subclass__(cls, *, frozen: bool = False) -> None:
        fields = cls.__annotations__
        cls._frozen = frozen
        cls._defaults = {name: vars(cls)[name] for name in fields if name in vars(cls)}
        cls._numbers = {name: kind for name, kind in fields.items() if kind in (bool, int, float)}
        cls._others = {
            name: np.dtype(dtype_of(kind)) if get_args(kind) else kind
            for name, kind in fields.items()
            if name not in cls._numbers
        }
        for word, (name, kind) in enumerate(cls._numbers.items()):
            setattr(cls, name, _Number(word, kind))

    def __init__(self, **values: Any) -> None:
        values = {**self._defaults, **values}
        own = vars(self)  # Write to the instance's dictionary, to bypass `__setattr__`.
        fields: list[Any] = [
            (name, i, kind) for i, (name, kind) in enumerate(self._numbers.items())
        ]
        words = [0] * len(fields)
        for name, declared in self._others.items():
            # The words hold only an address, so keep a reference that keeps the memory alive.
            value = own[name] = values[name]
            if isinstance(value, Struct):
                fields.append((name, len(words), value._layout))
                words.append(value._address)
            else:
                value = own[name] = np.asarray(value, declared, "C")
                if not value.flags.aligned:
                    value = own[name] = value.copy()
                fields.append((name, len(words), (declared, value.ndim)))
                words += [value.ctypes.data, *value.shape]
        block = np.array(words, np.uint64).view(np.int64)
        own["_layout"] = Layout(type(self).__name__, self._frozen, tuple(fields))
        own.update(_words=block, _reals=block.view(np.float64), _address=block.ctypes.data)
        for name in self._numbers:
            setattr(self, name, values[name])

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self):
            raise AttributeError(
                f"The field {name} cannot be replaced, because kernels hold its address. "
                "Change it in place."
            )
        super().__setattr__(name, value)

    def __reduce__(self) -> Any:
        values = {name: getattr(self, name) for name in type(self).__annotations__}
        return _rebuild, (type(self), values)


def _rebuild(kind: type, values: dict[str, Any]) -> Any:
    """Unpickle a struct. It is built anew, because its arrays have new addresses."""
    return kind(**values)
