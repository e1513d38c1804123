import argparse
from datetime import datetime, time
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management.base import CommandError

from pvportal.alerts import subscriptions
from pvportal.alerts.models import Severity, Subscription
from pvportal.invocation import command
from pvportal.management.base import PortalCommand, plant_named

_ACTOR = "the command line"
_SEVERITIES = {severity.label.lower(): severity for severity in Severity}
_WEEKDAYS = {name.lower(): number for number, name in Subscription.WEEKDAYS.items()}


class Command(PortalCommand):
    help = "Mail a plant's alerts to an address, which needs no account. `serve` sends the mail."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("email", metavar="EMAIL")
        parser.add_argument("--plant", required=True, metavar="NAME")
        parser.add_argument("--severity", choices=_SEVERITIES, help="the lowest to mail; at first watch")
        parser.add_argument("--cadence", choices=Subscription.Cadence.values, help="at first at_once")
        parser.add_argument("--at", type=clock_time, metavar="HH:MM", help="of a digest, in the plant's zone")
        parser.add_argument("--weekday", choices=_WEEKDAYS, help="of a weekly digest")
        parser.add_argument("--remove", action="store_true", help="end the subscription")

    def handle(self, *args: Any, email: str, **options: Any) -> None:
        plant = plant_named(options["plant"])
        try:
            address = subscriptions.clean_address(email)
        except ValidationError as error:
            raise CommandError(error.message) from None
        if options["remove"]:
            subscriptions.unsubscribe(plant.id, address, _ACTOR)
            self.stdout.write(f"{address} gets no alerts of {plant}.")
            return
        choices = {
            "lowest_severity": _SEVERITIES.get(options["severity"]),
            "cadence": options["cadence"],
            "local_time": options["at"],
            "weekday": _WEEKDAYS.get(options["weekday"]),
        }
        given = {name: value for name, value in choices.items() if value is not None}
        subscription = subscriptions.subscribe(plant, address, _ACTOR, **given)
        self.stdout.write(f"{address} gets the alerts of {plant} {subscription.schedule}.")
        if not settings.MAIL_CONFIGURED:
            self.stdout.write(f"Mail waits in the outbox until `{command('serve')}` runs with EMAIL_URL set.")


def clock_time(text: str) -> time:
    return datetime.strptime(text, "%H:%M").time()
