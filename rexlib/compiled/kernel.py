"""Decorators that compile a function once, without the GIL, and keep it on disk."""

import hashlib
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that works on NumPy arrays, for calls from Python or other kernels."""
    compiled = _dispatcher(function)
    compiled._cache = SourceCache(function)
    return compiled


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that cannot allocate a NumPy array.

    It counts no references, and is kept on disk as part of its callers.
    """
    return _dispatcher(function, _nrt=False, no_cpython_wrapper=True)


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    """Numba would compile a copy of the function for each constant that a caller passes."""
    compiled = numba.njit(**_OPTIONS, **options)(function)
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(
        [numba.types.unliteral(kind) for kind in kinds], named
    )
    return compiled


class CFunction:
    """A function with a C signature, compiled or read from disk when its address is first asked.

    It must raise nothing, since C has no way to pass an exception on.
    """

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self._compiled = CFunc(
            function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}
        )
        self._compiled._cache = SourceCache(function)
        self._lock = threading.Lock()

    @property
    def address(self) -> int:
        with self._lock:
            if self._compiled.address is None:
                self._compiled.compile()
        return self._compiled.address


class SourceCache(FunctionCache):
    """A disk cache that also notices edits to the modules a kernel's own module draws on.

    Numba looks at the kernel's file alone, so it would serve old code after an upgrade that
    changes only a callee.
    """

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), _digest(self._py_func.__module__))


@cache
def _digest(name: str) -> str:
    modules = _linked_modules(name)
    sources = (Path(str(modules[key].__file__)).read_bytes() for key in sorted(modules))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def _linked_modules(name: str) -> dict[str, ModuleType]:
    """The module, and every module that it takes compiled code from."""
    found: dict[str, ModuleType] = {}
    waiting = [name]
    while waiting:
        module = sys.modules[waiting.pop()]
        if module.__name__ not in found:
            found[module.__name__] = module
            waiting += [value.__module__ for value in vars(module).values() if _is_linked(value)]
    return found


def _is_linked(value: Any) -> bool:
    """Whether a kernel that names this object has part of it built in."""
    if not str(getattr(value, "__module__", "")).startswith("rexlib."):
        return False
    if isinstance(value, type):
        return issubclass(value, (tuple, int)) or value.__module__.startswith("rexlib.compiled")
    return hasattr(value, "py_func") or value.__module__.startswith("rexlib.compiled")
