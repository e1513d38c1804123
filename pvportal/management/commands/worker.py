import argparse
import os
import warnings
from typing import Any

from django.conf import settings

from pvportal.jobs import compiling, lanes, processes
from pvportal.jobs.broker import QUEUES, app
from pvportal.management.base import PortalCommand
from pvportal.supervision.supervisor import follow_supervisor


class Command(PortalCommand):
    help = "Run one Celery worker, which uses one core. `serve` starts these for you."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--quick-only", action="store_true", help="leave large imports to other workers")

    def handle(self, *args: Any, quick_only: bool, **options: Any) -> None:
        follow_supervisor()
        lanes.quick_only = quick_only
        if not quick_only:
            compiling.compile_ahead()
        # In the demo the import is what the user waits for, and a busy machine would starve it.
        if not (quick_only or settings.DEMO):
            processes.lower_priority()
        os.environ["CELERY_SKIP_CHECKS"] = "1"
        warnings.filterwarnings("ignore", message="You're running the worker with superuser")
        app.worker_main(
            [
                "--quiet",
                "worker",
                # The solo pool needs no fork, and so behaves the same on every system.
                "--pool=solo",
                f"--queues={'quick' if quick_only else ','.join(QUEUES)}",
                f"--hostname=worker-{os.getpid()}@%h",
                "--loglevel=WARNING",
                "--without-gossip",
                "--without-mingle",
                "--without-heartbeat",
            ]
        )
