"""A whole installation in its own folder, driven from outside as an operator would."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import psutil
import psycopg

from tests.needs import ROOT
from tests.support.servers import free_port, wait_for

_BEFORE_FIT = """
import os, time, fitting

def fit_curves(curves, *arguments):
    from fitting.engine import chain
    sizes = [len(curve.voltage) for curve in curves]
    {}
    return chain.fit_curves(curves, *arguments)

fitting.fit_curves = fit_curves
"""


class Portal:
    def __init__(self, folder, **variables):
        self.folder, self.port, self.server = folder, free_port(), None
        self.data, self.log = folder / "data", folder / "serve.log"
        self.url = f"http://127.0.0.1:{self.port}"
        self.program = [sys.executable, str(ROOT / "manage.py")]
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("DJANGO_", "DATABASE_URL"))}
        self.env = {**inherited, "PVPORTAL_DATA_DIR": str(self.data), **variables}

    def before_each_fit(self, statement):
        """Have every process run this line first; `sizes` holds the numbers of points in the batch."""
        (self.folder / "sitecustomize.py").write_text(_BEFORE_FIT.format(statement))
        self.env["PYTHONPATH"] = f"{self.folder}{os.pathsep}{ROOT}"

    def start(self, *arguments, **options):
        return subprocess.Popen(
            [*self.program, *map(str, arguments)], env=self.env, cwd=self.folder, **options
        )

    def run(self, *arguments, expect=0):
        process = self.start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        out, err = process.communicate(timeout=400)
        assert process.returncode == expect, out + err
        return subprocess.CompletedProcess(arguments, process.returncode, out, err)

    def status(self, plant):
        rows = map(json.loads, self.run("status", "--plant", plant, "--json").stdout.splitlines())
        return {row["module"]: row for row in rows}

    def serve(self, *arguments, web=1):
        """Each web process takes seconds to start. With `web=None`, `serve` chooses their number."""
        arguments += ("--web", web) if web else ()
        with self.log.open("w") as log:
            self.server = self.start("serve", "--port", self.port, *arguments, stdout=log, stderr=log)
        wait_for(lambda: "Ctrl-C" in self.log.read_text() or self.server.poll() is not None, "serve", 400)
        assert self.server.poll() is None, self.log.read_text()

    def one_time_link(self):
        return wait_for(lambda: re.search(r"one-time link:\s+(\S+)", self.log.read_text()), "the link")[1]

    def processes(self, kind=None):
        found = []
        for child in psutil.Process(self.server.pid).children():
            # One that has just been killed lingers until `serve` collects it.
            with suppress(psutil.NoSuchProcess):
                if kind in (None, *child.cmdline()):
                    found.append(child)
        return found

    def connect(self):
        if url := self.env.get("DATABASE_URL"):
            return psycopg.connect(url, autocommit=True)
        return closing(sqlite3.connect(self.data / "pvportal.sqlite3", timeout=60, isolation_level=None))

    def query(self, sql):
        with self.connect() as database:
            return database.execute(sql).fetchall()

    def count(self, rows):
        return self.query(f"SELECT count(*) FROM {rows}")[0][0]

    def wait_until_idle(self):
        wait_for(lambda: not self.count("jobs_job"), "the jobs to finish", 300)

    def stop(self):
        if self.server and self.server.poll() is None:
            self.server.send_signal(signal.SIGINT)
            self.server.wait(30)
