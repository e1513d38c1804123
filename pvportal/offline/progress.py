"""One line on a terminal that says how far long work has come. Pipes and scripts get none of it."""

import os
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_QUIET_SECONDS = 1.0
_STEP_SECONDS = 0.25
# Calling `describe` may take this share of the time.
_SHARE_OF_TIME = 0.03
_LONGEST_GAP_SECONDS = 5.0
_COMPILING = "Compiling the numerics, which is done only once"


def _is_interactive() -> bool:
    """Return False also if stdout is a pipe, since its reader writes to the same terminal."""
    try:
        piped = stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
        return sys.stderr.isatty() and not piped
    except (OSError, ValueError):
        return False


class Progress:
    """A context manager whose thread shows what `describe` returns, and calls `on_end` when it ends."""

    def __init__(self, describe: Callable[[], str], on_end: Callable[[], None] = lambda: None) -> None:
        self._describe, self._on_end = describe, on_end
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._done, self._compiling, self._lock = threading.Event(), threading.Event(), threading.Lock()
        self._line, self._listening = "", ExitStack()

    def __enter__(self) -> "Progress":
        if _is_interactive():
            from fitting.kernels.jit import when_compiling

            self._listening.enter_context(when_compiling(self._compiling.set))
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._thread.ident:
            self._listening.close()
            self._done.set()
            self._thread.join()
            self._draw("")

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Hide the progress line while other lines are printed."""
        with self._lock:
            line = self._line
            self._draw("")
            yield
            sys.stdout.flush()
            self._draw(line)

    def _draw(self, line: str) -> None:
        if line or self._line:
            with suppress(OSError):
                # A line that wraps could not be erased.
                width = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
                # The cursor is left at the start, so that a stray message is written over it, not after it.
                sys.stderr.write(f"\r{line.ljust(len(self._line))[:width]}\r")
                sys.stderr.flush()
        self._line = line

    def _watch(self) -> None:
        started, next_describe = time.monotonic(), 0.0
        text = text_when_compiling = None
        try:
            self._done.wait(_QUIET_SECONDS - _STEP_SECONDS)
            while not self._done.wait(_STEP_SECONDS):
                if (now := time.monotonic()) >= next_describe:
                    text = self._describe()
                    next_describe = now + min((time.monotonic() - now) / _SHARE_OF_TIME, _LONGEST_GAP_SECONDS)
                    # The compiler does not signal its end. Assume it is done once the text changes.
                    if self._compiling.is_set():
                        self._compiling.clear()
                        text_when_compiling = text
                minutes, seconds = divmod(int(now - started), 60)
                with self._lock:
                    self._draw(
                        f"{minutes}:{seconds:02}  {_COMPILING if text == text_when_compiling else text}"
                    )
        finally:
            self._on_end()
