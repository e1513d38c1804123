import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from pvportal.jobs import compiling, housekeeping, processes
from pvportal.plants.models import Role
from tests.needs import ROOT
from tests.support.plants import make_member, make_plant
from tests.support.servers import wait_for

pytestmark = pytest.mark.own_servers

_WORKING = """
import tempfile, time
from pvportal.jobs import processes
with processes.own_working_folder():
    print(processes.this_process(), tempfile.mkstemp()[1], sep="\\n", flush=True)
    time.sleep(300)
"""
_SUPERVISED = """
import subprocess, sys, time
from pvportal.supervision.supervisor import follow_supervisor
follow_supervisor()
print(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"]).pid, flush=True)
time.sleep(300)
"""


@contextmanager
def running(code, **variables):
    environment = os.environ | {"DJANGO_SETTINGS_MODULE": "pvportal.settings", **variables}
    command = [sys.executable, "-c", f"import django; django.setup()\n{code}"]
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen(command, env=environment, cwd=ROOT, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_process_lives_whatever_the_clocks_say_and_its_files_go_when_it_is_killed(monkeypatch, settings):
    with running(_WORKING) as worker:
        owner, file = worker.stdout.readline().strip(), Path(worker.stdout.readline().strip())
        assert file.is_relative_to(settings.DATA_DIR)
        me, now, boot = processes.this_process(), time.time(), psutil.boot_time()
        for drift in (0.02, -1.5, 3 * 86400):
            with monkeypatch.context() as clock:
                clock.setattr(time, "time", lambda drift=drift: now + drift)
                clock.setattr(psutil, "boot_time", lambda drift=drift: boot + drift)
                housekeeping.remove_abandoned_folders()
                assert processes.this_process() == me
                assert not processes.is_dead(owner) and not processes.is_dead(me) and file.exists()
    assert processes.is_dead(owner)
    housekeeping.remove_abandoned_folders()
    assert not list(processes.root().glob(f"{file.parent.name}*"))


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_child_and_what_it_started_end_with_a_killed_supervisor_without_a_pipe():
    with running(_WORKING) as supervisor:
        owner = supervisor.stdout.readline().strip()
        with running(_SUPERVISED, PVPORTAL_SUPERVISOR=owner) as child:
            grandchild = int(child.stdout.readline())
            time.sleep(0.5)
            assert child.poll() is None
            supervisor.kill()
            child.wait(60)
            wait_for(lambda: has_ended(grandchild), "the child's own process to end", 60)


def test_pages_say_so_while_the_numerics_are_compiled(db, client, monkeypatch):
    from fitting.kernels import jit

    client.force_login(make_member(make_plant(), Role.VIEWER))
    pages = []

    def look():
        pages.append(
            [b"Preparing the calc" in client.get(url).content for url in ("/", "/status/compiling/")]
        )

    def example():
        look()
        jit.compiled(lambda: 7)()
        look()

    # Its cache is a new folder, so that it does have to be compiled.
    monkeypatch.setattr("numba.config.CACHE_DIR", str(processes.root().parent / "compiled"))
    monkeypatch.setattr(compiling, "_fit_an_example", example)
    compiling.compile_ahead()
    look()
    assert pages == [[False, False], [True, True], [False, False]]


def test_compiling_ahead_leaves_nothing_to_compile_for_an_upload():
    code = """
import numpy as np, fitting
from fitting.simulate import EXAMPLE_DATASHEET, build_module, sweep
from pvportal.jobs import compiling
import gc
curve = sweep(build_module(EXAMPLE_DATASHEET), 900, 45, np.random.default_rng(0))
def loaded():
    kernels = [each for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher"]
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}
compiling._fit_an_example()
before = loaded()
fitting.calibrate([curve], EXAMPLE_DATASHEET), fitting.fit_curves([curve], EXAMPLE_DATASHEET)
print(len(before) > 0, loaded() - before)
"""
    with running(code) as process:
        assert process.stdout.readline().strip() == "True set()"
