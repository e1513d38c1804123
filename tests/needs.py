"""What some tests need of the machine. A user's machine skips them with the reason; CI fails instead."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI must provide this: {reason}")
    pytest.skip(reason)


def shared_data(relative):
    path = SHARED_DATA / relative
    if not path.exists():
        missing(f"the measured data set ../shared/data/{relative} is not here")
    return path


def program(*names):
    for name in names:
        if found := shutil.which(name):
            return found
    missing(f"{names[0]} is not on PATH")
