import os
import subprocess
import sys

import pytest

from tests.needs import ROOT


@pytest.mark.slow
def test_the_web_process_starts_without_numba(tmp_path):
    code = "import sys, django; django.setup(); import pvportal.urls; sys.exit('numba' in sys.modules)"
    settings = {"DJANGO_SETTINGS_MODULE": "pvportal.settings", "PVPORTAL_DATA_DIR": str(tmp_path)}
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=os.environ | settings).returncode == 0
