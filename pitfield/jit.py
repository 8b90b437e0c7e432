"""How kernels are compiled: serial, cached, and free of the interpreter's lock.

The caller owns the parallel loop. Kernels allocate nothing, which lets Numba drop the reference
counts that threads would otherwise fight over. They must never see an infinity or a NaN, because
the arithmetic is allowed to assume that there are none.
"""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.core.cpu
import numpy as np
from numba.core.dispatcher import Dispatcher

from pitfield.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing that changes rounding: with full fastmath, a run that has just compiled differs in its
# last bits from one that loads the same kernels from the cache.
_ASSUMED = {"nnan", "ninf", "nsz"}
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": _ASSUMED,
    "error_model": "numpy",
}
# A private option. Without it the kernels are right, but slower on several threads.
if hasattr(numba.core.cpu.CPUTargetOptions, "_nrt"):
    _OPTIONS["_nrt"] = False
_LAST_TRIED = (0, 68)  # with `_load`, which uses private parts; later releases load as they like


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _cached(function)


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    _stamp(function)
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def formula(function: Function) -> Function:
    """Compile a small function into each loop that uses it, so that the loop can be vectorised."""
    return _cached(function, forceinline=True)


def _cached(function: Function, **options: Any) -> Function:
    _stamp(function)
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS | options)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return cast(Function, numba.njit(**_OPTIONS | options)(function))
    if hasattr(compiled, "_cache") and numba.version_info.short <= _LAST_TRIED:
        compiled._cache.load_overload = partial(_load, compiled._cache)
    return cast(Function, compiled)


def _load(store: Any, signature: Any, context: Any) -> Any:
    """Numba would first set up its whole compiler, which takes longer than loading every kernel.

    It still does that when it has something to compile.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with store._guard_against_spurious_io_errors():
        return store._load_overload(signature, context)


def _stamp(function: Callable[..., Any]) -> None:
    """Put the source of every formula that the function can reach into its cache key.

    Numba watches only the function's own file, and would go on running a stale formula that was
    imported from another.
    """
    imported = sorted(
        value.py_func.__qualname__
        for value in function.__globals__.values()
        if isinstance(value, Dispatcher) and value.py_func.__module__ != function.__module__
    )
    sources = _source(__file__) + _source(function.__code__.co_filename)
    digest = hashlib.sha256(sources + "".join(imported).encode())
    function.__qualname__ += f"_{digest.hexdigest()[:8]}"


@cache
def _source(filename: str) -> bytes:
    return Path(filename).read_bytes()


@formula
def at(values: Array, sample: int, index: int) -> float:
    """From an array that has a column for each index, or one for all."""
    return values[np.uint64(sample), np.uint64(min(index, values.shape[1] - 1))]


@formula
def unsigned(first: int, end: int) -> range:
    """A range whose indices need no check for a negative sign, which would stop vectorisation."""
    return range(np.uint64(first), np.uint64(max(first, end)))
