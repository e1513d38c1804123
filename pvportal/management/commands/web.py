import argparse
import sys
from typing import Any

from django.conf import settings
from django.urls import get_resolver

from pvportal.management import senders
from pvportal.management.base import PortalCommand
from pvportal.readers import LIMITS
from pvportal.supervision import listening, spooling
from pvportal.supervision.supervisor import follow_supervisor


class Command(PortalCommand):
    help = "Run one web process. `serve` starts this for you."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1")

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        follow_supervisor()
        # After each query, a request waits up to this long for the GIL. The default of 5 ms adds up.
        sys.setswitchinterval(0.0003)
        from pvportal.wsgi import application

        # Import the pages now, so that the first visitor does not wait for them.
        get_resolver().check()
        proxy = {"trusted_proxy": "*", "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
        spooling.make_server(
            application,
            senders.is_authenticated,
            **listening.server_options(host, port),
            threads=8,
            recv_bytes=2**18,
            # Above the upload limit, so that the portal's own error message is shown, not the server's.
            max_request_body_size=LIMITS.upload_bytes + 2**24,
            ident="pvportal",
            **(proxy if settings.BEHIND_TLS_PROXY else {}),
        ).run()
