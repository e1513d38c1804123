"""A module type's datasheet from a JSON file."""

import json
import os
from pathlib import Path

from fitting.records import Datasheet
from pvportal.tracers.records import ReadError


def read_datasheet(path: str | os.PathLike[str]) -> Datasheet:
    try:
        return Datasheet(**json.loads(Path(path).read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise ReadError(f"the datasheet cannot be read: {error}") from error
