"""Stores a response so that only the same request can read it again.

A response may hold a token's secret, an invitation's link or a session's cookie. It is therefore encrypted
with a key that is derived from the request and is stored nowhere.
"""

import hashlib
import json
import secrets
import zlib
from http.cookies import SimpleCookie

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect

_SALT_BYTES = 16


def seal(request: HttpRequest, response: HttpResponse, key: bytes) -> bytes:
    # Signing in or out changes the session, and a second click may come with the old one or the new.
    sessions = [_session_of(request)]
    if cookie := response.cookies.get(settings.SESSION_COOKIE_NAME):
        sessions.append(cookie.value)
    cookies = [each.OutputString() for each in response.cookies.values()]
    head = json.dumps([sessions, response.status_code, dict(response.headers), cookies])
    salt = secrets.token_bytes(_SALT_BYTES)
    return salt + _xor_with_keystream(zlib.compress(head.encode() + b"\n" + response.content), key + salt)


def unseal(request: HttpRequest, sealed: bytes, key: bytes) -> HttpResponse | None:
    """Return None if the response was for another session, such as one that has signed out since."""
    plain = zlib.decompress(_xor_with_keystream(sealed[_SALT_BYTES:], key + sealed[:_SALT_BYTES]))
    head, _, content = plain.partition(b"\n")
    sessions, status, headers, cookies = json.loads(head)
    if _session_of(request) not in sessions:
        return None
    response = HttpResponseRedirect(headers["Location"]) if "Location" in headers else HttpResponse(content)
    response.status_code = status
    for name, value in headers.items():
        response[name] = value
    for cookie in cookies:
        response.cookies.update(SimpleCookie(cookie))
    return response


def _session_of(request: HttpRequest) -> str:
    return request.COOKIES.get(settings.SESSION_COOKIE_NAME, "")


def _xor_with_keystream(data: bytes, key: bytes) -> bytes:
    """Encrypt or decrypt, with SHAKE256 as a stream cipher. The standard library has no other."""
    keystream = hashlib.shake_256(key).digest(len(data))
    return (int.from_bytes(data) ^ int.from_bytes(keystream)).to_bytes(len(data))
