"""The cache of compiled code reaches into numba. These tests fail if a release moves what it uses."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.needs import ROOT

pytestmark = pytest.mark.slow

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


def test_two_processes_that_miss_together_compile_once(tmp_path):
    (tmp_path / "kernel.py").write_text(HEADER + "@compiled\ndef f(): return 7")
    (tmp_path / "missed").mkdir()
    code = f"""
import os, pathlib, time, kernel
from fitting.kernels import jit
def meet():
    folder = pathlib.Path({str(tmp_path / "missed")!r})
    (folder / str(os.getpid())).touch()
    for _ in range(1200):
        if len(list(folder.iterdir())) < 2:
            time.sleep(0.05)
jit.before_compiling.append(meet)
print(kernel.f(), len(kernel.f.stats.cache_misses))
"""
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(lambda _: python(code, tmp_path), range(2))) == [["7", "0"], ["7", "1"]]
    assert len(list((tmp_path / "missed").iterdir())) == 2


@pytest.mark.parametrize("moved", ["caching.FunctionCache", "compiler_lock.global_compiler_lock"])
def test_numbas_own_cache_takes_over_if_its_private_parts_move(tmp_path, moved):
    (tmp_path / "kernel.py").write_text(HEADER + "@compiled\ndef f(): return 7")
    code = f"""
import numba
kept = numba.core.{moved}
del numba.core.{moved}
import kernel
numba.core.{moved} = kept
print(kernel.f(), type(kernel.f._cache).__name__)
"""
    assert python(code, tmp_path) == ["7", "FunctionCache"]
    assert list(tmp_path.rglob("kernel.f-*.nbc"))


def test_importing_the_package_is_light_and_its_whole_surface_loads():
    code = (
        "import sys, fitting; print('numba' in sys.modules); from fitting import *;"
        "print(*{'pvlib', 'pandas', 'django', 'scipy.optimize'} & set(sys.modules))"
    )
    assert python(code) == ["False"]
