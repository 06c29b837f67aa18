"""Numba kernels with a disk cache that stays correct."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# The files whose kernels each module's kernels can reach.
_foreign_files: dict[str, set[str]] = {}


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile on first use, without the GIL, with NumPy's rules for division, and cache on disk."""
    return _compile(function)


def vector_kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A `kernel` whose sums may be reordered so that they vectorise. NaN and infinity keep their meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def _compile(function: Callable[_Arguments, _Result], **options: Any) -> Callable[_Arguments, _Result]:
    function.__qualname__ += _digest_of_callees(function)
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Any, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the install folder nor the user's cache folder is writable: compile in each process.
        return cast(Any, numba.njit(**options)(function))


def _digest_of_callees(function: Callable[..., Any]) -> str:
    """Numba watches only a kernel's own file, so kernels imported by name go into its cache file's name."""
    files: set[str] = set()
    for value in function.__globals__.values():
        if isinstance(value, Dispatcher) and value.py_func.__module__ != function.__module__:
            files |= {inspect.getfile(value.py_func), *_foreign_files.get(value.py_func.__module__, ())}
    _foreign_files[function.__module__] = files
    if not files:
        return ""
    return "_" + hashlib.sha256(b"".join(Path(file).read_bytes() for file in sorted(files))).hexdigest()[:10]
