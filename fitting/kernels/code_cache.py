"""Makes numba compile a function again when anything that it calls has changed.

Machine code includes all that a function calls, but numba watches only the function's own file.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import InTreeCacheLocator, UserProvidedCacheLocator, UserWideCacheLocator


@cache
def _fingerprint(folder: Path) -> str:
    """Hash the source files of a folder, and those of the kernels."""
    sources = sorted(folder.glob("*.py")) + sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


class Locator:
    """Finds a cache folder as numba does, and puts the fingerprint in the names of the cached files."""

    @staticmethod
    def from_function(function: Any, source_file: str) -> Any:
        label = f"{function.__code__.co_firstlineno}-{_fingerprint(Path(source_file).parent)}"
        for kind in (UserProvidedCacheLocator, InTreeCacheLocator, UserWideCacheLocator):
            if locator := kind.from_function(function, source_file):
                locator.get_disambiguator = lambda: label
                return locator
        return None


@contextmanager
def using_locator() -> Iterator[None]:
    """Set NUMBA_CACHE_LOCATOR_CLASSES for a moment, so that other users of numba are left alone."""
    before, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}.Locator"
    try:
        yield
    finally:
        config.CACHE_LOCATOR_CLASSES = before
