"""Compiles the numerics ahead of the first upload, and lets the pages know while that lasts."""

import logging
import time
from contextlib import suppress
from pathlib import Path

from django.conf import settings

from pvportal.jobs import processes

log = logging.getLogger(__name__)

# Only for a process on another machine, whose death cannot be seen.
_LONGEST_SECONDS = 600


def _notice() -> Path:
    return settings.DATA_DIR / "compiling"


def in_progress() -> bool:
    try:
        recent = time.time() - _notice().stat().st_mtime < _LONGEST_SECONDS
        return recent and not processes.is_dead(_notice().read_text("utf-8"))
    except (OSError, ValueError):
        return False


def compile_ahead() -> None:
    """Compile the numerical code, or load it if it is compiled already."""
    from fitting.kernels.jit import when_compiling

    try:
        with when_compiling(_announce):
            _fit_an_example()
            _read_an_example()
    except Exception:
        # The worker still starts: the first real fit meets the same fault, and shows it on the status page.
        log.exception("The fitting code could not be compiled.")
    finally:
        with suppress(OSError):
            if _notice().read_text("utf-8") == processes.this_process():
                _notice().unlink()


def _announce() -> None:
    with suppress(OSError):
        if not in_progress():
            _notice().write_text(processes.this_process(), "utf-8")


def _read_an_example() -> None:
    from pvportal.readers.formats.exports import rows
    from pvportal.readers.tables.plain import plain_list

    plain_list("1;2")
    rows.compile_ahead()


def _fit_an_example() -> None:
    from fitting.warm_up import fit_an_example

    fit_an_example()
