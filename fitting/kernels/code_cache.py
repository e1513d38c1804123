"""numba's cache, with three changes. All reach into numba, and tests/fitting/test_jit.py holds them."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

# After this, a process that is compiling is taken to be suspended, and is no longer waited for.
_LONGEST_WAIT_SECONDS = 300


@cache
def _fingerprint(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


class _Cache(FunctionCache):
    def __init__(self, function: Any, before_compiling: Sequence[Callable[[], None]]) -> None:
        super().__init__(function)
        self.before_compiling, self.turn = before_compiling, ExitStack()
        self.lock_name = f"{function.__module__}.{function.__name__}.lock"
        if not hasattr(self._cache_file, "_source_stamp"):
            raise AttributeError("numba's cache has no source stamp")
        # Machine code includes all that a function calls, but numba watches only the function's own file.
        folders = (Path(function.__code__.co_filename).parent, Path(__file__).parent)
        self._cache_file._source_stamp = tuple(_fingerprint(folder) for folder in folders)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (code := self._load(sig, target_context)) is not None:
            return code
        for notify in self.before_compiling:
            notify()
        self._wait_for_turn()
        return self._load(sig, target_context)

    def _load(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba would first import all that it can compile, scipy.linalg included, which takes longer
            # than fitting thousands of sweeps. Running cached code needs the memory allocator alone.
            rtsys.initialize(target_context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(sig, target_context)
        except (AttributeError, TypeError):
            return super().load_overload(sig, target_context)

    def _wait_for_turn(self) -> None:
        """One process compiles a function, and the others load it. Callers lock first, so none deadlocks."""
        from filelock import FileLock

        with suppress(OSError, NotImplementedError):
            self.turn.enter_context(FileLock(Path(self.cache_path, self.lock_name), _LONGEST_WAIT_SECONDS))


def attach(dispatcher: Any, before_compiling: Sequence[Callable[[], None]]) -> None:
    if not hasattr(dispatcher, "_cache"):
        raise AttributeError("numba's dispatcher has no cache")
    store, load_or_compile = _Cache(dispatcher.py_func, before_compiling), dispatcher.compile

    def compile_in_turn(*arguments: Any, **options: Any) -> Any:
        # The turn that a miss takes ends here, whether compiling succeeds or not.
        with global_compiler_lock, store.turn:
            return load_or_compile(*arguments, **options)

    dispatcher._cache, dispatcher.compile = store, compile_in_turn
