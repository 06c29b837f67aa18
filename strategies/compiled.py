"""Numba kernels with a disk cache that stays correct."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache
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
    # A callee that stayed a function would be optimised anew in each caller, and the copy that was loaded first
    # would run. Reordered sums would then round differently on a cold cache and a warm one.
    options["forceinline"] = True
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    # If neither the install folder nor the user's cache folder is writable, each process compiles for itself.
    with suppress(RuntimeError):
        if hasattr(compiled, "py_func"):  # NUMBA_DISABLE_JIT leaves the plain function
            compiled._cache = _ForgivingCache(function)
    return compiled


class _ForgivingCache(FunctionCache):
    """A file that is damaged, outdated or cannot be written costs a compilation and nothing more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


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
