"""Authenticates a request from its headers, before the web server buffers a large body."""

import logging
from collections.abc import Mapping

from django.conf import settings
from django.contrib.auth import get_user
from django.contrib.sessions.backends.db import SessionStore
from django.db import Error, connection
from django.http import HttpRequest, parse_cookie

from pvportal.api import tokens

log = logging.getLogger(__name__)


def is_authenticated(headers: Mapping[str, str]) -> bool:
    """Return whether the headers hold a working token or a signed-in session."""
    try:
        return _has_token(headers.get("AUTHORIZATION", "")) or _is_signed_in(headers.get("COOKIE", ""))
    except Error as error:
        log.warning("A large request was not kept, since the database does not answer: %s", error)
        return False
    finally:
        # This runs outside any request, so Django would never renew the connection.
        connection.close()


def _has_token(authorization: str) -> bool:
    scheme, _, secret = authorization.partition(" ")
    token = tokens.find(secret.strip()) if scheme.lower() == "bearer" else None
    return bool(token and token.effective_role)


def _is_signed_in(cookies: str) -> bool:
    request = HttpRequest()
    request.session = SessionStore(parse_cookie(cookies).get(settings.SESSION_COOKIE_NAME))
    return get_user(request).is_authenticated
