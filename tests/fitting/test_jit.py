"""Compiling and caching, each case in a new process."""

import os
import subprocess
import sys

import pytest

from tests.needs import ROOT

pytestmark = pytest.mark.slow

HEADER = "import numpy as np\nfrom fitting.kernels.jit import compiled\n"


def python(code, *paths):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, *paths)))}
    done = subprocess.run([sys.executable, "-B", "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_cached_code_is_used_until_something_that_it_calls_is_edited(tmp_path):
    (tmp_path / "outer.py").write_text(
        HEADER + "from inner import g\n@compiled\ndef f(): return np.full(1, g())"
    )
    (tmp_path / "inner.py").write_text(HEADER + "@compiled\ndef g(): return 1")
    code = """
import outer
from fitting.kernels.jit import when_compiling
heard = []
with when_compiling(lambda: heard.append(1)):
    print(outer.f()[0], "compiled" if heard else "cached")
"""
    assert python(code, tmp_path) == ["1", "compiled"]
    assert python(code, tmp_path) == ["1", "cached"]
    (tmp_path / "inner.py").write_text(HEADER + "@compiled\ndef g(): return 2")
    assert python(code, tmp_path) == ["2", "compiled"]


def test_a_function_that_cannot_be_cached_still_runs_and_numba_is_left_as_it_was():
    code = HEADER + "import numba; print(compiled(lambda: 7)(), repr(numba.config.CACHE_LOCATOR_CLASSES))"
    assert python(code) == ["7", "''"]


def test_importing_the_package_is_light_and_its_whole_surface_loads():
    code = (
        "import sys, fitting; print('numba' in sys.modules); from fitting import *;"
        "print(*{'pvlib', 'pandas', 'django', 'scipy.optimize'} & set(sys.modules))"
    )
    assert python(code) == ["False"]
