"""Long commands on a real terminal. Each fit is held up, so that the work is long on any machine."""

import json
import os
import re
import subprocess
from contextlib import suppress
from dataclasses import asdict

import pytest

from fitting import Datasheet
from tests.readers.making import long_table
from tests.support.portal import Portal

pty = pytest.importorskip("pty")
pytestmark = pytest.mark.own_servers

SHEET = Datasheet(9.4, 39.6, 8.78, 31.9, 0.0047, -0.119, 60, "Example")
FIT = ("fit", "log.csv", "empty.csv", "--datasheet", "type.json")
SLOWLY = "time.sleep(1.5)"


@pytest.fixture
def portal(tmp_path):
    (tmp_path / "log.csv").write_text(long_table(*((name, "2026-06-17 12:00") for name in "AB")))
    (tmp_path / "empty.csv").touch()
    (tmp_path / "type.json").write_text(json.dumps(asdict(SHEET)))
    return Portal(tmp_path)


def on_a_terminal(portal, *arguments, stdout=None):
    """All that the terminal was sent."""
    ours, theirs = pty.openpty()
    with portal.start(*arguments, stdout=stdout or theirs, stderr=theirs):
        os.close(theirs)
        sent = b""
        with suppress(OSError):
            while more := os.read(ours, 4096):
                sent += more
    os.close(ours)
    return sent.decode()


def left_on_the_screen(sent):
    lines = []
    for line in sent.split("\n"):
        shown = ""
        for over in line.split("\r"):
            shown = over + shown[len(over) :]
        lines.append(shown.rstrip())
    return "\n".join(lines)


def test_fit_shows_progress_and_leaves_only_its_own_lines(portal):
    plain = portal.run(*FIT, expect=1)
    portal.before_each_fit(SLOWLY)
    sent = on_a_terminal(portal, *FIT)
    assert re.search(r"0:\d\d  Sweeps: 2 read, 0 fitted", sent)
    assert left_on_the_screen(sent) == plain.stderr + plain.stdout


def test_there_is_none_where_the_results_go_into_a_pipe(portal):
    portal.before_each_fit(SLOWLY)
    assert on_a_terminal(portal, *FIT, stdout=subprocess.PIPE) == "empty.csv: the file is empty\r\n"


def test_compiling_is_named(portal):
    portal.before_each_fit(f"import numba; numba.njit(lambda: 7)(); {SLOWLY}")
    assert "Compiling the numerics" in on_a_terminal(portal, *FIT)


def test_ingest_counts_the_modules_that_are_assessed(portal):
    portal.before_each_fit(SLOWLY)
    sent = on_a_terminal(portal, "ingest", "log.csv", "--plant", "Farm", "--datasheet", "type.json")
    assert re.search(r"Assessing: [01] of 2 modules", sent)
    screen = left_on_the_screen(sent)
    assert screen.endswith("Farm: 2 stored, 0 duplicate, 0 refused, 0 files not read, 0 skipped\n")
    assert "Assessing" not in screen
