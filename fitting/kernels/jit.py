"""The decorators that compile a function and cache its machine code."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from fitting.kernels.code_cache import using_locator

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, to run without the GIL and with NaN or infinity in place of exceptions."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        with using_locator():
            return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can be written to, so every process compiles.
        return cast(Function, numba.njit(**options)(function))


def vectorised(function: Function) -> Function:
    """As `compiled`, but free to regroup sums, as vector instructions must. NaN is still honoured."""
    return compiled(function, fastmath={"reassoc", "contract"})


class _CompileListener(event.Listener):
    def __init__(self, callback: Callable[[], None]) -> None:
        self.callback = callback

    def on_start(self, _: event.Event) -> None:
        self.callback()

    def on_end(self, _: event.Event) -> None:
        pass


def when_compiling(callback: Callable[[], None]) -> AbstractContextManager[object]:
    """Within this context, call `callback` whenever a function is not in the cache and has to be compiled."""
    return event.install_listener("numba:compile", _CompileListener(callback))
