"""`./run` in a checkout of its own, whose only requirement is a wheel made here."""

import os
import platform
import runpy
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.needs import ROOT

pytestmark = pytest.mark.own_servers


@pytest.fixture
def checkout(tmp_path):
    shutil.copy(ROOT / "run", tmp_path)
    wheel = tmp_path / "tiny-1-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr("tiny.py", "WORD = 'installed'")
        archive.writestr("tiny-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny\nVersion: 1\n")
        archive.writestr(
            "tiny-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
        )
        archive.writestr("tiny-1.dist-info/RECORD", "")
    (tmp_path / "requirements.txt").write_text(f"--no-index\n{wheel}\n")
    (tmp_path / "manage.py").write_text("import tiny; print(tiny.WORD)")
    return tmp_path


def test_uv_is_tried_first_and_pip_takes_over_without_byte_compiling(checkout):
    uv = checkout / "uv"
    uv.write_text('#!/bin/sh\necho "uv $1 $2 failed"; exit 1\n')
    uv.chmod(0o755)
    environment = os.environ | {"PATH": f"{checkout}{os.pathsep}{os.defpath}", "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, checkout / "run", "status"]
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2)
    )
    assert (first.stdout, second.stdout, second.stderr) == ("installed\n", "installed\n", ""), first.stderr
    assert "uv pip install failed" in first.stderr
    assert not list(checkout.rglob("tiny*.pyc"))


def test_an_intel_mac_is_told_why_before_anything_is_installed(checkout, monkeypatch):
    main = runpy.run_path(str(checkout / "run"))["main"]
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match="Intel Mac"):
        main([])
    assert not (checkout / ".venv").exists()


@pytest.mark.parametrize(
    ("minor", "arguments", "newest"), [(10, [], "3.15"), (16, [], "3.15"), (15, ["test"], "3.14")]
)
def test_an_unsupported_python_is_told_so_before_anything_is_installed(
    checkout, monkeypatch, minor, arguments, newest
):
    main = runpy.run_path(str(checkout / "run"))["main"]
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=f"to {newest}; this is 3.{minor}"):
        patch.setattr(sys, "version_info", (3, minor, 0))
        main(arguments)
    assert not (checkout / ".venv").exists()
