"""How far the demo's plants are. `serve` writes it down, and the pages show it."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from django.conf import settings


class Progress(NamedTuple):
    ready: int
    plants: int
    doing: str

    def __str__(self) -> str:
        return f"Plants ready: {self.ready} of {self.plants}. {self.doing}"


def _notice() -> Path:
    return settings.DATA_DIR / "progress.json"


def read() -> Progress | None:
    with suppress(OSError, ValueError):
        return Progress(*json.loads(_notice().read_text("utf-8")))
    return None


def write(progress: Progress | None) -> None:
    if progress is None:
        _notice().unlink(missing_ok=True)
        return
    draft = _notice().with_suffix(".new")
    draft.write_text(json.dumps(progress), "utf-8")
    # On Windows this fails while a page reads it. The next write makes up for that.
    with suppress(PermissionError):
        draft.replace(_notice())
