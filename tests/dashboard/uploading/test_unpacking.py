"""Where the portal unpacks archives and workbooks."""

import errno
import io
import shutil
import tempfile

import pytest

from pvportal.jobs import queue
from pvportal.jobs.runner import is_disk_full
from pvportal.sweeps.models import Sweep
from pvportal.uploads import importing, intake, originals
from tests.readers.making import rows, two_columns, workbook, zipped
from tests.support.plants import make_plant


@pytest.fixture(params=["A7.xlsx", "A7.zip"])
def accepted(request, db):
    nested = zipped({"inner.zip": zipped({"A7.csv": two_columns()})})
    content = nested if request.param == "A7.zip" else workbook({"S": [["V", "I"], *rows()]})
    with queue.without_waking():
        yield intake.accept(make_plant(), [originals.keep(request.param, io.BytesIO(content))], "command")


def test_the_systems_temporary_folder_is_not_used(accepted, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    importing.process(accepted.id)
    assert Sweep.objects.count() == 1


def test_a_full_disk_is_not_blamed_on_the_file(accepted, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(shutil, "copyfileobj", no_room)
        with pytest.raises(OSError, match="too full") as raised:
            importing.process(accepted.id)
    assert is_disk_full(raised.value)
    importing.process(accepted.id)
    assert (Sweep.objects.count(), accepted.remarks.filter(kind="unreadable").count()) == (1, 0)
