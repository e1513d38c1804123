"""A reader such as `head` may leave at any time."""

import os
import subprocess

import pytest

from tests.support.plants import HEADING, rows


@pytest.mark.own_servers
def test_commands_finish_their_work_quietly_when_nobody_reads_their_output(portal, tmp_path):
    (tmp_path / "a.csv").write_text(HEADING + rows("A", [0]))
    portal.env.pop("PYTHONUNBUFFERED", None)

    def unread(*arguments, both=False):
        reader, writer = os.pipe()
        os.close(reader)
        process = portal.start(
            *arguments, stdout=writer, stderr=writer if both else subprocess.PIPE, text=True
        )
        os.close(writer)
        complaint = process.communicate(timeout=400)[1]
        return process.returncode, complaint or ""

    assert unread("ingest", "a.csv", "--plant", "Roof", both=True) == (0, "")
    assert portal.count("sweeps_fit") == 3
    for arguments in (("status", "--plant", "Roof"), ("backup", "b.zip"), ("fit", "--help")):
        assert unread(*arguments) == (0, ""), arguments
    assert unread("status", "--plant", "No such plant", both=True) == (1, "")
