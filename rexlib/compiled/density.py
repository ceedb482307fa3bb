"""A compiled log density that kernels call through its address.

A sampler that calls the likelihood this way is compiled once, holds no copy of the likelihood's
code, and can be tested on any other density.
"""

import ctypes
from typing import Any, NamedTuple, Protocol

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rexlib.arrays import Floats
from rexlib.compiled.kernel import kernel

SIGNATURE = types.float64(
    types.voidptr, types.CPointer(types.float64), types.CPointer(types.float64), types.int64
)
"""`(context, theta, gradient, wanted) -> log density`. It fills `gradient` if `wanted` is 1."""

C_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_void_p] * 3, ctypes.c_int64)
"""The same for ctypes, which calls such a function from Python, or makes one from Python code."""


class Handle(NamedTuple):
    """The addresses of a C function with `SIGNATURE`, and of its context."""

    function: int
    context: int


class Density(Protocol):
    def handle(self) -> Handle:
        """A handle for the calling thread alone, good for as long as this object lives."""
        ...


@intrinsic
def call(typing: Any, function: Any, context: Any, theta: Any, gradient: Any, wanted: Any) -> Any:
    """Call a C function of `SIGNATURE`, with all five arguments given as integers."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = [target.get_value_type(kind) for kind in SIGNATURE.args]
        callee = builder.inttoptr(
            arguments[0], ir.FunctionType(ir.DoubleType(), kinds).as_pointer()
        )
        pointers = [builder.inttoptr(arguments[i + 1], kinds[i]) for i in range(3)]
        return builder.call(callee, [*pointers, arguments[4]])

    return types.float64(types.int64, types.int64, types.uintp, types.uintp, types.int64), generate


@kernel
def log_density(handle: Handle, theta: Floats) -> float:
    """The log density at a contiguous `theta`, or -inf where it has none."""
    return call(handle.function, handle.context, theta.ctypes.data, theta.ctypes.data, 0)


@kernel
def log_density_gradient(handle: Handle, theta: Floats, gradient: Floats) -> float:
    """The log density. Where that is finite, `gradient` is overwritten with its gradient."""
    return call(handle.function, handle.context, theta.ctypes.data, gradient.ctypes.data, 1)
