"""Passing a NamedTuple of arrays and numbers to a C function, as one address.

`Pinned` writes the tuple's numbers, and its arrays' addresses and shapes, into a row of 64-bit
words. `loader` makes the kernel that reads them back. The arrays are shared, not copied.
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

Fields = TypeVar("Fields", bound=tuple[Any, ...])

_WORD = ir.IntType(64)


class Pinned:
    """Keeps `fields` alive and readable at `address`.

    They are ints, floats, bools, C-contiguous arrays, or NamedTuples of those, with the types
    and numbers of dimensions of the example that `loader` was given.
    """

    def __init__(self, fields: tuple[Any, ...]) -> None:
        self.fields = fields
        self._words = np.array(list(_words(fields)), dtype=np.int64)
        self.address: int = self._words.ctypes.data


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for item in value:
            yield from _words(item)
    elif isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("only C-contiguous arrays can be pinned")
        yield value.ctypes.data
        yield from value.shape
    elif isinstance(value, float):
        yield int(np.float64(value).view(np.int64))
    else:
        yield int(value)


def loader(example: Fields) -> Callable[[Any], Fields]:
    """A function for kernels that takes a pinned address to a tuple of the example's type."""
    kind = numba.typeof(example)

    def load(typing: Any, address: Any) -> Any:
        def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            base = builder.bitcast(arguments[0], _WORD.as_pointer())
            words = (builder.load(builder.gep(base, [_WORD(i)])) for i in count())
            return _build(target, builder, kind, words)

        return kind(types.voidptr), generate

    return intrinsic(load)


def _build(target: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return target.make_tuple(builder, kind, [_build(target, builder, k, words) for k in kind])
    if isinstance(kind, types.Array):
        item = target.get_data_type(kind.dtype)
        data = builder.inttoptr(next(words), item.as_pointer())
        shape = [next(words) for _ in range(kind.ndim)]
        strides = [_WORD(target.get_abi_sizeof(item))]
        for length in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        array = target.make_array(kind)(target, builder)
        return populate_array(array, data, shape, strides, strides[-1], None)._getvalue()
    if isinstance(kind, types.Float):
        return builder.bitcast(next(words), ir.DoubleType())
    return target.cast(builder, next(words), types.int64, kind)
