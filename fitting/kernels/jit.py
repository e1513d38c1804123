"""The decorator that compiles a function and caches its machine code."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _fingerprint(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def compiled(function: Function) -> Function:
    """Compile on first use, without the GIL, and with NaN or infinity in place of exceptions.

    numba renews a cached function only when its own file changes, although the machine code includes all
    that it calls. So the stamp here covers the function's folder and the kernels.
    """
    dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        folders = (Path(function.__code__.co_filename).parent, Path(__file__).parent)
        dispatcher._cache._cache_file._source_stamp = tuple(_fingerprint(folder) for folder in folders)
    return cast(Function, dispatcher)
