import argparse
import os
import signal
import socket
import threading
from http.client import HTTPConnection, HTTPException
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.db import connection
from filelock import FileLock, Timeout

from pvportal.accounts import links
from pvportal.jobs import broker, housekeeping
from pvportal.jobs.models import Job
from pvportal.management.base import PortalCommand
from pvportal.supervision import supervisor


class Command(PortalCommand):
    help = "Run the web server, the workers and the scheduler, until Ctrl-C."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on")
        parser.add_argument("--workers", type=int, default=1, help="workers besides the one for small jobs")
        parser.add_argument(
            "--demo", action="store_true", help="serve simulated plants from their own folder"
        )

    def handle(self, *args: Any, host: str, port: int, workers: int, demo: bool, **options: Any) -> None:
        if demo != settings.DEMO:
            raise CommandError("Write --demo in full, and leave PVPORTAL_DEMO unset.")
        if workers < 1:
            raise CommandError("--workers must be at least 1.")
        port = _free_port(host, port)
        try:
            with FileLock(settings.DATA_DIR / "serve.lock", timeout=0):
                self._serve(host, port, workers)
        except Timeout:
            raise CommandError(f"Another `serve` is already using {settings.DATA_DIR}.") from None

    def _serve(self, host: str, port: int, workers: int) -> None:
        os.environ["PVPORTAL_PORT"] = str(port)
        address = os.environ.get("PVPORTAL_URL", "").strip() and not settings.DEMO and settings.PUBLIC_URL
        address = address or f"http://127.0.0.1:{port}"
        stopping = threading.Event()
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            # Under nohup a hang-up is ignored, and stays so.
            if hasattr(signal, name) and (
                name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
            ):
                signal.signal(getattr(signal, name), lambda *_: stopping.set())
        housekeeping.remove_abandoned_folders()
        broker.reset_embedded_broker()
        children = [
            supervisor.Child("worker", "--quick-only"),
            *(supervisor.Child("worker") for _ in range(workers)),
            supervisor.Child("scheduler"),
        ]

        def keep_running_until(done: Any) -> None:
            while not stopping.wait(0.2) and not done():
                for child in children:
                    child.restart_if_dead()

        try:
            if settings.DEMO:
                from pvportal import demo

                self._print("Simulating a plant and fitting its sweeps. The first time, this takes a minute.")
                demo.populate()
                keep_running_until(lambda: not Job.objects.filter(failed=False).exists())
            children.append(supervisor.Child("web", "--host", host, "--port", str(port)))
            keep_running_until(lambda: _is_healthy(host, port))
            if not stopping.is_set():
                self._print_links(address)
            connection.close()
            keep_running_until(lambda: False)
        finally:
            supervisor.stop(children)

    def _print_links(self, address: str) -> None:
        self._print(f"pvportal is at {address}/ with its data in {settings.DATA_DIR}. Ctrl-C stops it.")
        if settings.DEMO:
            self._print(f"Open the simulated plant with this one-time link:\n  {address}{links.demo_path()}")
        elif path := links.setup_path():
            self._print(f"Create the first account with this one-time link:\n  {address}{path}")

    def _print(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()


def _free_port(host: str, port: int) -> int:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else error
        raise CommandError(f"Cannot listen on {host}:{port}: {cause}. Choose another with --port.") from None


def _is_healthy(host: str, port: int) -> bool:
    web = HTTPConnection({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port, timeout=2)
    try:
        web.request("GET", "/healthz", headers={"Host": "localhost"})
        return web.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        web.close()
