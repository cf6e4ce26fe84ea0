"""Records of arrays and numbers that kernels receive by reference.

Numba passes a tuple by value, as seven numbers for each array in it. With dozens of arrays
that makes each call slow, and compiling slower. A struct is one pointer, and kernels can
assign to its numbers.
"""

from typing import Any, ClassVar, NamedTuple, dataclass_transform, get_args

import numpy as np


class Layout(NamedTuple):
    """Each field's name, first word and kind: a number's type, (dtype, ndim) or a layout."""

    name: str
    frozen: bool
    fields: tuple[tuple[str, int, Any], ...]


def dtype_of(annotation: Any) -> Any:
    """The dtype of an ``NDArray[dtype]``, which holds whatever NumPy's default integer is."""
    last = get_args(annotation)[-1]
    return (get_args(last) or [last])[0]


class _Number:
    """A field whose value is held in the words, where kernels may have changed it."""

    def __init__(self, word: int, kind: type) -> None:
        self._word, self._kind = word, kind
        self._view = "_reals" if kind is float else "_words"

    def __get__(self, struct: Any, _: Any = None) -> Any:
        return self if struct is None else self._kind(vars(struct)[self._view][self._word])

    def __set__(self, struct: Any, value: Any) -> None:
        vars(struct)[self._view][self._word] = value


@dataclass_transform(kw_only_default=True)
class Struct:
    """Base class of structs, whose fields are declared as a dataclass's are.

    A field is a bool, an int, a float, a C-contiguous array of one or two dimensions, or
    another struct. Kernels can assign to ints and floats, unless it is `frozen`.
    """

    _frozen: ClassVar[bool]
    _numbers: ClassVar[dict[str, type]]
    _others: ClassVar[dict[str, Any]]  # each array's dtype, and each struct's class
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
        values, own = {**self._defaults, **values}, vars(self)
        fields: list[Any] = [
            (name, i, kind) for i, (name, kind) in enumerate(self._numbers.items())
        ]
        words = [0] * len(fields)
        for name, declared in self._others.items():
            value = own[name] = values[name]  # which keeps its memory alive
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
            raise AttributeError(f"Kernels hold the address of {name}. Change it in place.")
        super().__setattr__(name, value)

    def __reduce__(self) -> Any:
        values = {name: getattr(self, name) for name in type(self).__annotations__}
        return _rebuild, (type(self), values)


def _rebuild(kind: type, values: dict[str, Any]) -> Any:
    return kind(**values)
