import argparse
import os
import socket
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.db import connection
from filelock import FileLock, Timeout

from pvportal import environment
from pvportal.accounts import links
from pvportal.jobs import broker, demo_progress, housekeeping
from pvportal.jobs.models import Job
from pvportal.management.base import PortalCommand
from pvportal.supervision import listening
from pvportal.supervision.supervisor import Supervisor


class Command(PortalCommand):
    help = "Run the web server, the workers and the scheduler, until Ctrl-C."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on")
        parser.add_argument("--workers", type=int, default=1, help="workers besides the one for small jobs")
        parser.add_argument("--web", type=int, help="web processes; by default one a core, and at most 4")
        parser.add_argument(
            "--demo", action="store_true", help="serve simulated plants from their own folder"
        )

    def execute(self, *args: Any, **options: Any) -> Any:
        self._print("Starting. After an installation or an upgrade, the database is prepared first.")
        return super().execute(*args, **options)

    def handle(self, *args: Any, host: str, port: int, workers: int, demo: bool, **options: Any) -> None:
        if demo != settings.DEMO:
            raise CommandError("Write --demo in full, and leave PVPORTAL_DEMO unset.")
        web = listening.default_web_processes() if options["web"] is None else options["web"]
        if min(workers, web) < 1:
            raise CommandError(f"--{'workers' if workers < 1 else 'web'} must be at least 1.")
        sockets = _open_port(host, port)
        port = sockets[0].getsockname()[1]
        if not listening.CAN_BE_SHARED:
            web = 1
            while sockets:
                sockets.pop().close()
        os.environ.update(PVPORTAL_SERVED_AT=listening.reached_at(host), PVPORTAL_PORT=str(port))
        try:
            with FileLock(settings.DATA_DIR / "serve.lock", timeout=0), Supervisor() as supervisor:
                housekeeping.remove_abandoned_folders()
                broker.reset_embedded_broker()
                for _ in range(web):
                    supervisor.start("web", "--host", host, "--port", str(port), sockets=sockets)
                supervisor.start("worker", "--quick-only")
                for _ in range(workers):
                    supervisor.start("worker")
                supervisor.start("scheduler")
                self._serve(supervisor, host, port)
        except Timeout:
            raise CommandError(f"Another `serve` is already using {settings.DATA_DIR}.") from None

    def _serve(self, supervisor: Supervisor, host: str, port: int) -> None:
        if settings.DEMO:
            self._start_demo()
        if supervisor.until(lambda: listening.is_healthy(host, port)):
            self._print_links(settings.PUBLIC_URL if environment.public_url() else environment.local_url())
            if settings.DEMO:
                supervisor.until(self._fill_demo)
            connection.close()
            supervisor.until(lambda: False)

    def _start_demo(self) -> None:
        """Add the demo's user, and the progress that its first page shows."""
        from pvportal import demo

        demo.add_user()
        self._missing = demo.missing_plants()
        demo_progress.write(demo.progress(len(self._missing)))
        self._said: demo_progress.Progress | None = None

    def _fill_demo(self) -> bool:
        """Report on the demo's plants, and add the next one. Return whether all are there and judged."""
        from pvportal import demo

        demo_progress.write(progress := demo.progress(len(self._missing)))
        if progress is None:
            failed = " Some of its work failed: see Status." * Job.objects.filter(failed=True).exists()
            self._print(f"The demo is ready.{failed}")
            return True
        if progress != self._said:
            self._print(str(progress))
            self._said = progress
        if self._missing:
            self._missing.pop(0)()
        return False

    def _print_links(self, address: str) -> None:
        self._print(f"pvportal is at {address}/ with its data in {settings.DATA_DIR}. Ctrl-C stops it.")
        if settings.DEMO:
            self._print(f"Open the simulated plants with this one-time link:\n  {address}{links.demo_path()}")
        elif path := links.setup_path():
            self._print(f"Create the first account with this one-time link:\n  {address}{path}")

    def _print(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()


def _open_port(host: str, port: int) -> list[socket.socket]:
    try:
        return listening.open_port(host, port)
    except (OSError, OverflowError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else error
        raise CommandError(f"Cannot listen on {host}:{port}: {cause}. Choose another with --port.") from None
