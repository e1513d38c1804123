import subprocess
import sys

import pytest

from tests.needs import ROOT


@pytest.mark.own_servers
def test_merges_moves_and_deletions_finish_whichever_write_their_worker_is_killed_at(portal):
    command = [sys.executable, "-m", "tests.mending.killed_work"]
    done = subprocess.run(command, env=portal.env, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
