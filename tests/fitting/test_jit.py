"""The cache of compiled code reaches into numba. These tests fail if a release moves what it uses."""

import os
import subprocess
import sys

from tests.needs import ROOT

HEADER = "import numpy as np\nfrom fitting.kernels.jit import compiled\n"


def python(code, *paths):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, *paths)))}
    done = subprocess.run([sys.executable, "-B", "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_cached_code_loads_without_the_compiler_and_follows_an_edit_to_what_it_calls(tmp_path):
    (tmp_path / "outer.py").write_text(
        HEADER + "from inner import g\n@compiled\ndef f(): return np.full(1, g())"
    )
    (tmp_path / "inner.py").write_text(HEADER + "@compiled\ndef g(): return 1")
    code = (
        "import sys, outer; print(outer.f()[0], len(outer.f.stats.cache_hits), 'scipy.linalg' in sys.modules)"
    )
    assert python(code, tmp_path)[:2] == ["1", "0"]
    assert python(code, tmp_path) == ["1", "1", "False"]
    (tmp_path / "inner.py").write_text(HEADER + "@compiled\ndef g(): return 2")
    assert python(code, tmp_path)[:2] == ["2", "0"]


def test_importing_the_package_is_light_and_its_whole_surface_loads():
    code = (
        "import sys, fitting; print('numba' in sys.modules); from fitting import *;"
        "print(*{'pvlib', 'pandas', 'django', 'scipy.optimize'} & set(sys.modules))"
    )
    assert python(code) == ["False"]
