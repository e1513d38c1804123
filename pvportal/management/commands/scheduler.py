import os
from typing import Any

from pvportal.jobs.broker import app
from pvportal.management.base import PortalCommand
from pvportal.supervision.supervisor import follow_supervisor


class Command(PortalCommand):
    help = (
        "Run the scheduler, which sends mail and has workers pick up lost work. `serve` starts this for you."
    )

    def handle(self, *args: Any, **options: Any) -> None:
        follow_supervisor()
        os.environ["CELERY_SKIP_CHECKS"] = "1"
        app.start(["--quiet", "beat", "--loglevel=WARNING"])
