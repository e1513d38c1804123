from typing import Any

from django.conf import settings
from django.core.management.base import CommandError

from pvportal.accounts import links
from pvportal.invocation import command
from pvportal.management.base import PortalCommand


class Command(PortalCommand):
    help = "Print the one-time link that creates the first account. `serve` does this for you."

    def handle(self, *args: Any, **options: Any) -> None:
        path = links.setup_path()
        if path is None:
            raise CommandError(
                f"There is an account already. `{command('changepassword EMAIL')}` sets a new password."
            )
        self.stdout.write(settings.PUBLIC_URL + path)
