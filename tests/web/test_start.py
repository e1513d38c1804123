import os
import subprocess
import sys

import pytest

from tests.needs import ROOT
from tests.support.plants import HEADING, history, write_datasheet

_DRAW = """
import sys
from django.http import QueryDict
from pvportal.dashboard.module.history import History, HistoryFilter
from pvportal.dashboard.module.views import FEEDS
module = Module.objects.get()
figure = FEEDS["history"](History(module, HistoryFilter(QueryDict(), module)))["rs"]
print("Now, 95 %" in [trace["name"] for trace in figure["data"]], "numba" in sys.modules)
"""


@pytest.mark.slow
def test_the_web_process_starts_without_numba(tmp_path):
    code = "import sys, django; django.setup(); import pvportal.urls; sys.exit('numba' in sys.modules)"
    settings = {"DJANGO_SETTINGS_MODULE": "pvportal.settings", "PVPORTAL_DATA_DIR": str(tmp_path)}
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=os.environ | settings).returncode == 0


def test_the_rs_chart_is_drawn_without_numba(portal, tmp_path):
    (tmp_path / "sweeps.csv").write_text(HEADING + history("A", added_rs=0.1))
    portal.run("ingest", "sweeps.csv", "--plant", "Roof", "--datasheet", write_datasheet(tmp_path))
    assert portal.run("shell", "-c", _DRAW).stdout.split()[-2:] == ["True", "False"]
