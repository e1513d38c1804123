"""The decorator that compiles a function and caches its machine code."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _fingerprint(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


class _Cache(FunctionCache):
    """numba's cache, with two changes. Both reach into numba, and tests/fitting/test_jit.py holds them."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Machine code includes all that a function calls, but numba watches only the function's own file.
        folders = (Path(function.__code__.co_filename).parent, Path(__file__).parent)
        self._cache_file._source_stamp = tuple(_fingerprint(folder) for folder in folders)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all that it can compile, scipy.linalg included, which takes longer than
        # fitting thousands of sweeps. Running cached code needs the memory allocator alone.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, to run without the GIL and with NaN or infinity in place of exceptions."""
    dispatcher: Any = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # No folder can be written to: compile in every process.
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def vectorised(function: Function) -> Function:
    """As `compiled`, but free to regroup sums, as vector instructions must. NaN is still honoured."""
    return compiled(function, fastmath={"reassoc", "contract"})
