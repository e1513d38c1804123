"""The decorator that compiles a function and caches its machine code."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# Each is called when a function is missing from the cache, and so a wait begins.
before_compiling: list[Callable[[], None]] = []


def compiled(function: Function, _nrt: bool = True, **options: Any) -> Function:
    """Compile on first use, to run without the GIL and with NaN or infinity in place of exceptions."""
    options["_nrt"] = _nrt  # Unless stated, it is taken from the first caller.
    dispatcher: Any = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # No folder can be written to: compile in every process.
        try:
            from fitting.kernels.code_cache import attach

            attach(dispatcher, before_compiling)
        except (ImportError, AttributeError, TypeError):
            # numba has moved its private parts. Its own cache gives the same code, and is slower to load.
            dispatcher = numba.njit(cache=True, **_OPTIONS, **options)(function)
    return cast(Function, dispatcher)


def in_place(function: Function) -> Function:
    """As `compiled`, for a function that makes no array and gets none back from another.

    It need not count references to its arguments and their slices, which takes a fifth of the kernels' time.
    """
    return compiled(function, _nrt=False)


def vectorised(function: Function) -> Function:
    """As `in_place`, but free to regroup sums, as vector instructions must. NaN is still honoured."""
    return compiled(function, _nrt=False, fastmath={"reassoc", "contract"})
